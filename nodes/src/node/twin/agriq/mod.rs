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
use super::context::TwinContext;
use super::publishers::{OutputIndices, Publishers};
use super::robot_model::{RobotModel, WORLD};
use crate::diagnostics::{ERROR, WARN, entry};
use crate::endpoints::header;
use crate::geometry::{diagonal, to_pose, to_transform};
use crate::program::FatalError;
pub use commands::wheel_inputs;

/// The outputs that give x, y, the heading, the speed and the yaw rate of the front module.
const ODOMETRY: [&str; 5] = [
    "odometry.x",
    "odometry.y",
    "odometry.heading",
    "odometry.speed",
    "odometry.yaw_rate",
];
const GROUND_TRUTH: [&str; 5] = [
    "base_x.true_position",
    "base_y.true_position",
    "base_heading.true_position",
    "true_speed",
    "true_yaw_rate",
];

fn planar_pose([x, y, heading]: [f64; 3]) -> Isometry3<f64> {
    pose_from_xyz_rpy([x, y, 0.0, 0.0, 0.0, heading])
}

fn add_odometry_publishers(
    node: &mut Node,
    context: &TwinContext,
    publishers: &mut Publishers,
) -> r2r::Result<()> {
    let settings = &context.settings;
    for (topic, frame, outputs) in [
        ("odom", "odom", ODOMETRY),
        ("ground_truth", "map", GROUND_TRUTH),
    ] {
        let (outputs, [frame, base]) = (
            context.output_indices(outputs),
            [frame, "base_link"].map(|name| context.frame(name)),
        );
        publishers.add_periodic(node, topic, settings.state_rate, move |sample, stamp| {
            let mut odometry = Odometry {
                header: header(stamp, &frame),
                child_frame_id: base.clone(),
                ..Odometry::default()
            };
            odometry.pose.pose = to_pose(&planar_pose(outputs.array(sample)));
            let twist = &mut odometry.twist.twist;
            [_, _, _, twist.linear.x, twist.angular.z] = outputs.array::<5>(sample);
            odometry
        })?;
    }
    let (outputs, has_map) = (
        [ODOMETRY, GROUND_TRUTH].map(|names| context.output_indices(names)),
        settings.map_to_odom,
    );
    let [map_to_odom, odom_to_base] =
        [["map", "odom"], ["odom", "base_link"]].map(|pair| pair.map(|name| context.frame(name)));
    publishers.add_periodic(node, "/tf", settings.tf_rate, move |sample, stamp| {
        let [odom_from_base, map_from_base] = outputs
            .each_ref()
            .map(|pose| planar_pose(pose.array(sample)));
        let mut transforms = vec![to_transform(stamp, &odom_to_base, &odom_from_base)];
        if has_map {
            let map_from_odom = map_from_base * odom_from_base.inverse();
            transforms.push(to_transform(stamp, &map_to_odom, &map_from_odom));
        }
        TFMessage { transforms }
    })
}

fn add_localisation_publisher(
    node: &mut Node,
    context: &TwinContext,
    publishers: &mut Publishers,
    spec: &AgriqSpec,
) -> r2r::Result<()> {
    let fix = context
        .output_indices(["x", "y", "heading", "fixes"].map(|part| format!("localisation.{part}")));
    let (position_noise, heading_noise) = (spec.sensors.position_noise, spec.sensors.heading_noise);
    let map = context.frame("map");
    publishers.add_on_change(
        node,
        "localisation",
        move |sample| fix.array::<4>(sample),
        move |&[x, y, heading, _], stamp| {
            let mut fix = PoseWithCovarianceStamped {
                header: header(stamp, &map),
                ..Default::default()
            };
            fix.pose.pose = to_pose(&planar_pose([x, y, heading]));
            fix.pose.covariance =
                diagonal([position_noise, position_noise, 0.0, 0.0, 0.0, heading_noise]);
            fix
        },
    )
}

struct AgriqAdapter {
    /// The tip-over margin, the arm's and base's clearances, and whether the robot is stopped.
    safety: OutputIndices,
    min_margin: f64,
}

impl Adapter for AgriqAdapter {
    fn diagnose(&self, _: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
        let [margin, arm, base, stopped] = self.safety.array(sample);
        let problems = [
            (
                margin < self.min_margin,
                WARN,
                "the tip-over margin is below its minimum",
            ),
            (
                stopped != 0.0,
                ERROR,
                "the robot is stopped until a rising edge of its input `release`",
            ),
            (arm.min(base) <= 0.0, ERROR, "the robot is in collision"),
            (margin <= 0.0, ERROR, "the robot would tip over"),
        ];
        let problems = (problems.into_iter().filter(|problem| problem.0))
            .map(|(_, level, text)| (level, text.to_owned()));
        let values = [
            ("tip-over margin (rad)", format!("{margin:.3}")),
            ("clearance of the arm (m)", format!("{arm:.3}")),
            ("clearance of the base (m)", format!("{base:.3}")),
        ];
        vec![entry("safety", problems, &values)]
    }
}

pub(super) fn serve(
    node: &mut Node,
    context: &Rc<TwinContext>,
    publishers: &mut Publishers,
    spec: &AgriqSpec,
) -> Result<Rc<dyn Adapter>, FatalError> {
    let robot_model = RobotModel::new(context, &context.plant, &urdf(&spec.robot))?;
    robot_model
        .add_publishers(node, context, publishers, &[[WORLD, "map"]])?
        .subscribe_commands(node, context)?;
    add_odometry_publishers(node, context, publishers)?;
    add_localisation_publisher(node, context, publishers, spec)?;
    publishers.add_scalar(node, context, "tip_over_margin")?;
    commands::serve(node, context, &spec.robot)?;
    Ok(Rc::new(AgriqAdapter {
        safety: context.output_indices([
            "tip_over_margin",
            "arm_clearance",
            "base_clearance",
            "stopped",
        ]),
        min_margin: spec.scene.min_tip_over_margin,
    }))
}
