//! The truck's sensors and controls, on the topics that ROS vehicle drivers use.

use std::rc::Rc;

use r2r::Node;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::{Imu, JointState};
use r2r::std_msgs::msg::Float64;
use twinstep::Sample;
use twinstep_bridge::Status;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_plants::truck::TruckSpec;

use super::Adapter;
use super::context::TwinContext;
use super::publishers::{OutputIndices, Publishers};
use super::robot_model::{self, WORLD};
use crate::diagnostics::{ERROR, WARN, entry};
use crate::endpoints::{header, subscribe_latest};
use crate::geometry::{diagonal, to_pose, to_vector};
use crate::program::FatalError;

/// The frame of the body and of its IMU.
const BODY_FRAME: &str = "base_link";
/// Maximum speed setpoint of the driver model, in m/s.
const MAX_SPEED: f64 = 100.0;

fn add_sensor_publishers(
    node: &mut Node,
    context: &TwinContext,
    publishers: &mut Publishers,
    spec: &TruckSpec,
) -> r2r::Result<()> {
    let (rate, errors) = (context.settings.state_rate, &spec.sensors);
    let [accelerometer_noise, gyro_noise, speed_noise] = [
        errors.accelerometer_noise,
        errors.gyro_noise,
        errors.speed_noise,
    ]
    .map(|noise| noise * errors.scale);
    let [acceleration, angular_velocity] = ["acceleration", "angular_velocity"].map(|part| {
        context.output_indices(["x", "y", "z"].map(|axis| format!("imu.{part}_{axis}")))
    });
    let (frame, gyro) = (context.frame(BODY_FRAME), angular_velocity.clone());
    publishers.add_periodic(node, "imu/data", rate, move |sample, stamp| {
        let mut imu = Imu {
            header: header(stamp, &frame),
            linear_acceleration: to_vector(acceleration.array::<3>(sample)),
            linear_acceleration_covariance: diagonal([accelerometer_noise; 3]),
            angular_velocity: to_vector(gyro.array::<3>(sample)),
            angular_velocity_covariance: diagonal([gyro_noise; 3]),
            orientation_covariance: diagonal([0.0; 3]),
            ..Imu::default()
        };
        // By `sensor_msgs/Imu`'s convention, this marks the orientation as unavailable.
        imu.orientation_covariance[0] = -1.0;
        imu
    })?;

    let pose = ["x", "y", "z", "roll", "pitch", "yaw"].map(|part| format!("{part}.true_position"));
    let (pose, speed) = (
        context.output_indices(pose),
        context.output_indices(["speed"]),
    );
    let [world, frame] = [WORLD, BODY_FRAME].map(|name| context.frame(name));
    publishers.add_periodic(node, "odom", rate, move |sample, stamp| {
        let mut odometry = Odometry {
            header: header(stamp, &world),
            child_frame_id: frame.clone(),
            ..Odometry::default()
        };
        odometry.pose.pose = to_pose(&pose_from_xyz_rpy(pose.array(sample)));
        let twist = &mut odometry.twist;
        [twist.twist.linear.x] = speed.array(sample);
        twist.twist.angular = to_vector(angular_velocity.array::<3>(sample));
        twist.covariance = diagonal([speed_noise, 0.0, 0.0, gyro_noise, gyro_noise, gyro_noise]);
        odometry
    })?;

    let (steer, name) = (context.output_indices(["steer"]), context.joint("steering"));
    publishers.add_periodic(node, "steering", rate, move |sample, stamp| JointState {
        header: header(stamp, ""),
        name: vec![name.clone()],
        position: steer.read(sample),
        ..JointState::default()
    })
}

/// Holds the outputs that flag wheel lift, leaving the road and roll-over.
struct TruckAdapter(OutputIndices);

impl Adapter for TruckAdapter {
    fn diagnose(&self, _: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
        let problems = [
            (WARN, "a wheel has lifted off"),
            (
                ERROR,
                "the truck has left the road, and stays there until a reset",
            ),
            (
                ERROR,
                "the truck has rolled over, and stays there until a reset",
            ),
        ];
        let problems = (problems.into_iter().zip(self.0.read(sample)))
            .filter(|(_, output)| *output != 0.0)
            .map(|((level, text), _)| (level, text.to_owned()));
        vec![entry("safety", problems, &[])]
    }
}

pub(super) fn serve(
    node: &mut Node,
    context: &Rc<TwinContext>,
    publishers: &mut Publishers,
    spec: &TruckSpec,
) -> Result<Rc<dyn Adapter>, FatalError> {
    robot_model::serve(node, context, publishers)?;
    add_sensor_publishers(node, context, publishers, spec)?;
    publishers.add_scalar(node, context, "true_ltr")?;
    let max_steer = spec.vehicle.max_steer;
    for (topic, input, min, max) in [
        ("cmd_steer", "target_steer", -max_steer, max_steer),
        ("cmd_brake", "brake", 0.0, 1.0),
        ("cmd_throttle", "throttle", -1.0, 1.0),
        ("cmd_speed", "target_speed", -MAX_SPEED, MAX_SPEED),
    ] {
        subscribe_latest(node, topic, context, move |context, Float64 { data }| {
            let command = match data.is_nan() || (min..=max).contains(&data) {
                true => Ok(vec![(context.signal(input), data)]),
                false => Err(format!(
                    "the value is {data}: use {min} to {max}, or NaN to leave it to the driver model"
                )),
            };
            context.command_from_topic(topic, command, None);
        })?;
    }
    let flags = context.output_indices(["wheels_lifted", "off_road", "rolled_over"]);
    Ok(Rc::new(TruckAdapter(flags)))
}
