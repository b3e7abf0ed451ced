//! The bench as a URDF description, with the masses of its model.

use std::f64::consts::FRAC_PI_2;

use twinstep_sim::Mechanism;

use super::{ARM, BenchSpec, HIP, KNEE, SLIDE};
use crate::declare::visual;

/// The short side of the parallelogram, in m. It does not affect the motion.
const UPRIGHT: f64 = 0.2;
const FRAME: &str = "0.72 0.75 0.79 1";
const BARS: &str = "0.36 0.56 0.78 1";
const LEG: &str = "0.85 0.55 0.2 1";
const DARK: &str = "0.2 0.21 0.23 1";

fn block([x, y, z]: [f64; 3], centre: [f64; 3], colour: &str) -> String {
    visual(
        &format!(r#"<box size="{x} {y} {z}"/>"#),
        centre,
        [0.0; 2],
        colour,
    )
}

/// A bar that hangs from its joint.
fn bar(length: f64, width: f64, colour: &str) -> String {
    block([width, width, length], [0.0, 0.0, -length / 2.0], colour)
}

/// A drive on a joint's axis.
fn drum(radius: f64) -> String {
    let geometry = format!(r#"<cylinder radius="{radius}" length="0.14"/>"#);
    visual(&geometry, [0.0; 3], [FRAC_PI_2, 0.0], DARK)
}

fn point_mass(mass: f64, below: f64) -> String {
    format!(
        r#"<inertial><origin xyz="0 0 -{below}"/><mass value="{mass}"/><inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/></inertial>"#
    )
}

/// x is forwards and z up, from the plate's centre when the slide is at zero.
pub(super) fn mechanism(plant: &str, spec: &BenchSpec) -> Mechanism {
    let links = &spec.links;
    let ([arm, thigh, shank], masses, depth) = (links.lengths, links.masses, links.plate_depth);
    let ([back, front], plate) = (spec.slide.travel, spec.sensors.cell_spacing + 0.1);
    let (post, middle) = (depth + UPRIGHT + 0.2, (back + front) / 2.0);
    let frame = block(
        [front - back + plate, 0.1, 0.08],
        [middle, 0.0, -0.08],
        FRAME,
    ) + &block([0.08, 0.08, post], [-arm, 0.14, post / 2.0 - 0.12], FRAME);
    let mut urdf = format!("<robot name=\"{plant}\">\n<link name=\"frame\">{frame}</link>\n");

    let limit = |axis: usize, [lower, upper]: [f64; 2]| {
        let (unit, lever) = (spec.axes()[axis], spec.levers()[axis]);
        let (effort, velocity) = (unit.peak_torque / lever, unit.max_speed * lever);
        format!(
            r#"<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="{velocity}"/>"#
        )
    };
    let own = |axis: usize| limit(axis, spec.axes()[axis].travel);
    let countered = limit(ARM, [-spec.arm.travel[1], -spec.arm.travel[0]]);
    let ball = visual(
        r#"<sphere radius="0.035"/>"#,
        [0.0, 0.0, 0.035 - shank],
        [0.0; 2],
        DARK,
    );
    #[rustfmt::skip]
    let joints = [
        ("arm", ["frame", "lower_bar"], [-arm, depth], own(ARM), [point_mass(masses[0], arm), drum(0.07), bar(arm, 0.04, BARS)].concat()),
        ("upright", ["lower_bar", "hip_carrier"], [0.0, -arm], countered, block([0.05, 0.06, UPRIGHT], [0.0, 0.0, UPRIGHT / 2.0], BARS)),
        ("hip", ["hip_carrier", "thigh"], [0.0, 0.0], own(HIP), [point_mass(masses[1], thigh), drum(0.07), bar(thigh, 0.06, LEG)].concat()),
        ("knee", ["thigh", "shank"], [0.0, -thigh], own(KNEE), [point_mass(masses[2], shank), drum(0.05), bar(shank - 0.035, 0.035, LEG), ball].concat()),
        ("upper_arm", ["frame", "upper_bar"], [-arm, depth + UPRIGHT], own(ARM), drum(0.025) + &bar(arm, 0.04, BARS)),
        ("slide", ["frame", "plate"], [0.0, 0.0], own(SLIDE), point_mass(links.slide_mass, 0.0) + &block([plate, 0.22, 0.04], [0.0, 0.0, -0.02], BARS)),
    ];
    for (joint, [parent, child], [x, z], limit, content) in &joints {
        let (kind, axis) = match *joint {
            "slide" => ("prismatic", "1 0 0"),
            _ => ("revolute", "0 -1 0"),
        };
        urdf += &format!(
            r#"<link name="{child}">{content}</link>
<joint name="{joint}" type="{kind}"><parent link="{parent}"/><child link="{child}"/><origin xyz="{x} 0 {z}"/><axis xyz="{axis}"/>{limit}</joint>
"#
        );
    }
    urdf += &format!(
        r#"<link name="sole"/>
<joint name="sole_mount" type="fixed"><parent link="shank"/><child link="sole"/><origin xyz="0 0 -{shank}"/></joint>
</robot>
"#
    );
    Mechanism {
        plant: plant.to_owned(),
        urdf,
        joints: joints.iter().map(|joint| joint.0.to_owned()).collect(),
        tool: "sole".to_owned(),
        mounting: [0.0; 6],
    }
}
