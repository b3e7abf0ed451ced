//! Agri.Q as a mobile base with the frames of REP 105, and an arm on it.

mod commands;

use std::rc::Rc;

use nalgebra::Isometry3;
use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::tf2_msgs::msg::TFMessage;
use twinstep::Sample;
use twinstep_bridge::Status;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_plants::agriq::{AgriqSpec, urdf};

use super::Adapter;
use super::body::{Body, WORLD};
use super::feeds::{Column, Feeds};
use super::host::Host;
use crate::diagnostics::{ERROR, WARN, entry};
use crate::endpoints::header;
use crate::geometry::{diagonal, to_pose, to_transform};
use crate::program::Fatal;
pub use commands::wheels;

/// The outputs that give x, y, the heading, the speed and the yaw rate of the front module.
const RECKONED: [&str; 5] = [
    "odometry.x",
    "odometry.y",
    "odometry.heading",
    "odometry.speed",
    "odometry.yaw_rate",
];
const TRUE: [&str; 5] = [
    "base_x.true_position",
    "base_y.true_position",
    "base_heading.true_position",
    "true_speed",
    "true_yaw_rate",
];

fn on_ground([x, y, heading]: [f64; 3]) -> Isometry3<f64> {
    pose_from_xyz_rpy([x, y, 0.0, 0.0, 0.0, heading])
}

fn show_motion(node: &mut Node, host: &Host, feeds: &mut Feeds) -> r2r::Result<()> {
    let settings = &host.settings;
    for (topic, frame, outputs) in [("odom", "odom", RECKONED), ("ground_truth", "map", TRUE)] {
        let (outputs, [frame, base]) = (
            host.column(outputs),
            [frame, "base_link"].map(|name| host.frame(name)),
        );
        feeds.every(node, topic, settings.state_rate, move |sample, stamp| {
            let mut odometry = Odometry {
                header: header(stamp, &frame),
                child_frame_id: base.clone(),
                ..Odometry::default()
            };
            odometry.pose.pose = to_pose(&on_ground(outputs.array(sample)));
            let twist = &mut odometry.twist.twist;
            [_, _, _, twist.linear.x, twist.angular.z] = outputs.array::<5>(sample);
            odometry
        })?;
    }
    let (outputs, has_map) = (
        [RECKONED, TRUE].map(|names| host.column(names)),
        settings.map_to_odom,
    );
    let [upper, lower] =
        [["map", "odom"], ["odom", "base_link"]].map(|pair| pair.map(|name| host.frame(name)));
    feeds.every(node, "/tf", settings.tf_rate, move |sample, stamp| {
        let [odom_from_base, map_from_base] =
            outputs.each_ref().map(|pose| on_ground(pose.array(sample)));
        let mut transforms = vec![to_transform(stamp, &lower, &odom_from_base)];
        if has_map {
            let map_from_odom = map_from_base * odom_from_base.inverse();
            transforms.push(to_transform(stamp, &upper, &map_from_odom));
        }
        TFMessage { transforms }
    })
}

fn show_fixes(
    node: &mut Node,
    host: &Host,
    feeds: &mut Feeds,
    spec: &AgriqSpec,
) -> r2r::Result<()> {
    let fix =
        host.column(["x", "y", "heading", "fixes"].map(|part| format!("localisation.{part}")));
    let (along, about) = (spec.sensors.position_noise, spec.sensors.heading_noise);
    let map = host.frame("map");
    feeds.on_change(
        node,
        "localisation",
        move |sample| fix.array::<4>(sample),
        move |&[x, y, heading, _], stamp| {
            let mut fix = PoseWithCovarianceStamped {
                header: header(stamp, &map),
                ..Default::default()
            };
            fix.pose.pose = to_pose(&on_ground([x, y, heading]));
            fix.pose.covariance = diagonal([along, along, 0.0, 0.0, 0.0, about]);
            fix
        },
    )
}

struct Rover {
    /// The tip-over margin, the clearances of the arm and of the base, and whether it is stopped.
    safety: Column,
    least_margin: f64,
}

impl Adapter for Rover {
    fn diagnose(&self, _: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
        let [margin, arm, base, stopped] = self.safety.array(sample);
        let troubles = [
            (
                margin < self.least_margin,
                WARN,
                "it is near to tipping over",
            ),
            (
                stopped != 0.0,
                ERROR,
                "it is stopped until its input `release` rises",
            ),
            (arm.min(base) <= 0.0, ERROR, "it touches something"),
            (margin <= 0.0, ERROR, "it would tip over"),
        ];
        let troubles = (troubles.into_iter().filter(|trouble| trouble.0))
            .map(|(_, level, text)| (level, text.to_owned()));
        let values = [
            ("tip-over margin (rad)", format!("{margin:.3}")),
            ("clearance of the arm (m)", format!("{arm:.3}")),
            ("clearance of the base (m)", format!("{base:.3}")),
        ];
        vec![entry("safety", troubles, &values)]
    }
}

pub(super) fn serve(
    node: &mut Node,
    host: &Rc<Host>,
    feeds: &mut Feeds,
    spec: &AgriqSpec,
) -> Result<Rc<dyn Adapter>, Fatal> {
    let body = Body::new(host, &host.plant, &urdf(&spec.robot))?;
    body.show(node, host, feeds, &[[WORLD, "map"]])?
        .obey(node, host)?;
    show_motion(node, host, feeds)?;
    show_fixes(node, host, feeds, spec)?;
    feeds.number(node, host, "tip_over_margin")?;
    commands::serve(node, host, &spec.robot)?;
    Ok(Rc::new(Rover {
        safety: host.column([
            "tip_over_margin",
            "arm_clearance",
            "base_clearance",
            "stopped",
        ]),
        least_margin: spec.scene.min_tip_over_margin,
    }))
}
