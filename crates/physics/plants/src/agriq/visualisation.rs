//! Charts, the top view and the 3D model for reports.

use nalgebra::Vector2;
use twinstep_mobile::{Arm, Region, Row};
use twinstep_sim::{Chart, Interface, Mechanism, Outline, Plan};

use super::AgriqSpec;
use super::urdf::{TOOL, urdf_in_world};

const BASE_JOINTS: [&str; 4] = ["left_wheel", "right_wheel", "articulation", "pitch"];

fn ring(corners: &[[f64; 2]]) -> Vec<[f64; 2]> {
    corners.iter().chain(corners.first()).copied().collect()
}

fn footprint(row: &Row) -> Vec<[f64; 2]> {
    let (from, to) = (Vector2::from(row.from), Vector2::from(row.to));
    let along = (to - from).normalize();
    let side = Vector2::new(-along.y, along.x) * (0.5 * row.width);
    ring(&[from + side, to + side, to - side, from - side].map(Into::into))
}

fn top_view(plant: &str, spec: &AgriqSpec) -> Plan {
    let tracks = [
        ("front module", "base_*.true_position"),
        ("odometry", "odometry.*"),
        ("tool", "tool_*"),
    ];
    let track = |(name, outputs): (&str, &str)| {
        let output = |axis| format!("{plant}.{}", outputs.replace('*', axis));
        (name.to_owned(), ["x", "y"].map(output))
    };
    let regions = |list: &[Region]| list.iter().map(|region| ring(&region.corners)).collect();
    let dots = spec
        .fruit
        .iter()
        .map(|fruit| vec![[fruit.position[0], fruit.position[1]]]);
    let outlines: [(&str, Vec<_>); 5] = [
        ("rows", spec.scene.rows.iter().map(footprint).collect()),
        ("fruit", dots.collect()),
        ("route", vec![spec.route.0.clone()]),
        ("keep in", regions(&spec.scene.keep_in)),
        ("keep out", regions(&spec.scene.keep_out)),
    ];
    let outline = |(name, lines): (&str, Vec<Vec<_>>)| {
        let name = name.to_owned();
        lines
            .iter()
            .any(|line| !line.is_empty())
            .then_some(Outline { name, lines })
    };
    Plan {
        title: "The route from above".to_owned(),
        labels: ["x (m)", "y (m)"].map(str::to_owned),
        to_scale: true,
        tracks: tracks.map(track).into(),
        outlines: outlines.into_iter().filter_map(outline).collect(),
    }
}

/// An interface that holds only the visualisations.
pub(super) fn declare(plant: &str, spec: &AgriqSpec) -> Interface {
    let (has_fruit, has_route) = (!spec.fruit.is_empty(), !spec.route.0.is_empty());
    let clearances = if spec.scene.rows.is_empty() {
        "arm_clearance"
    } else {
        "*_clearance"
    };
    let charts = [
        ("Fruit", "fruit.*", has_fruit),
        (
            "Distance from the tool to its goal",
            "tool_error",
            !has_fruit,
        ),
        ("Cross-track error", "*cross_track_error", has_route),
        ("Clearance", clearances, true),
        ("Tip-over margin", "tip_over_margin", true),
        ("Manipulability", "manipulability", true),
        ("Wheel speeds", "*_wheel.velocity", true),
        ("Articulation", "articulation.position", true),
        ("Pitch", "pitch.position", true),
        ("Arm joints", "joint_*.position", true),
    ];
    let chart = |(title, signals, is_relevant): (&str, &str, bool)| {
        is_relevant.then(|| Chart {
            title: title.to_owned(),
            signals: format!("{plant}.{signals}"),
        })
    };
    let joints = BASE_JOINTS.into_iter().chain(Arm::JOINT_NAMES);
    Interface {
        charts: charts.into_iter().filter_map(chart).collect(),
        plans: vec![top_view(plant, spec)],
        mechanisms: vec![Mechanism {
            plant: plant.to_owned(),
            urdf: urdf_in_world(&spec.robot),
            joints: joints.map(str::to_owned).collect(),
            tool: TOOL.to_owned(),
            mounting: [0.0; 6],
        }],
        ..Interface::default()
    }
}
