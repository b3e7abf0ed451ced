//! The truck's sensors and controls, as a vehicle's drivers offer them.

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
use super::body::{self, WORLD};
use super::feeds::{Column, Feeds};
use super::host::Host;
use crate::diagnostics::{ERROR, WARN, entry};
use crate::endpoints::{header, listen};
use crate::geometry::{diagonal, to_pose, to_vector};
use crate::program::Fatal;

/// The frame of the body and of its IMU.
const BODY: &str = "base_link";
/// The most that the driver may be asked for, in m/s.
const FASTEST: f64 = 100.0;

fn show_sensors(
    node: &mut Node,
    host: &Host,
    feeds: &mut Feeds,
    spec: &TruckSpec,
) -> r2r::Result<()> {
    let (rate, errors) = (host.settings.state_rate, &spec.sensors);
    let [force_noise, turn_noise, speed_noise] = [
        errors.accelerometer_noise,
        errors.gyro_noise,
        errors.speed_noise,
    ]
    .map(|noise| noise * errors.scale);
    let [force, turn] = ["acceleration", "angular_velocity"]
        .map(|part| host.column(["x", "y", "z"].map(|axis| format!("imu.{part}_{axis}"))));
    let (frame, gyro) = (host.frame(BODY), turn.clone());
    feeds.every(node, "imu/data", rate, move |sample, stamp| {
        let mut imu = Imu {
            header: header(stamp, &frame),
            linear_acceleration: to_vector(force.array::<3>(sample)),
            linear_acceleration_covariance: diagonal([force_noise; 3]),
            angular_velocity: to_vector(gyro.array::<3>(sample)),
            angular_velocity_covariance: diagonal([turn_noise; 3]),
            orientation_covariance: diagonal([0.0; 3]),
            ..Imu::default()
        };
        // This says that it measures no orientation.
        imu.orientation_covariance[0] = -1.0;
        imu
    })?;

    let pose = ["x", "y", "z", "roll", "pitch", "yaw"].map(|part| format!("{part}.true_position"));
    let (pose, speed) = (host.column(pose), host.column(["speed"]));
    let [world, frame] = [WORLD, BODY].map(|name| host.frame(name));
    feeds.every(node, "odom", rate, move |sample, stamp| {
        let mut odometry = Odometry {
            header: header(stamp, &world),
            child_frame_id: frame.clone(),
            ..Odometry::default()
        };
        odometry.pose.pose = to_pose(&pose_from_xyz_rpy(pose.array(sample)));
        let twist = &mut odometry.twist;
        [twist.twist.linear.x] = speed.array(sample);
        twist.twist.angular = to_vector(turn.array::<3>(sample));
        twist.covariance = diagonal([speed_noise, 0.0, 0.0, turn_noise, turn_noise, turn_noise]);
        odometry
    })?;

    let (steer, name) = (host.column(["steer"]), host.joint("steering"));
    feeds.every(node, "steering", rate, move |sample, stamp| JointState {
        header: header(stamp, ""),
        name: vec![name.clone()],
        position: steer.read(sample),
        ..JointState::default()
    })
}

/// The outputs that say what has befallen the truck.
struct Mishaps(Column);

impl Adapter for Mishaps {
    fn diagnose(&self, _: &Status, sample: &Sample) -> Vec<DiagnosticStatus> {
        let troubles = [
            (WARN, "a wheel is in the air"),
            (ERROR, "it has left the road, and stays there until a reset"),
            (ERROR, "it has rolled over, and stays there until a reset"),
        ];
        let troubles = (troubles.into_iter().zip(self.0.read(sample)))
            .filter(|(_, output)| *output != 0.0)
            .map(|((level, text), _)| (level, text.to_owned()));
        vec![entry("safety", troubles, &[])]
    }
}

pub(super) fn serve(
    node: &mut Node,
    host: &Rc<Host>,
    feeds: &mut Feeds,
    spec: &TruckSpec,
) -> Result<Rc<dyn Adapter>, Fatal> {
    body::serve(node, host, feeds)?;
    show_sensors(node, host, feeds, spec)?;
    feeds.number(node, host, "true_ltr")?;
    let lock = spec.vehicle.max_steer;
    for (topic, input, least, most) in [
        ("cmd_steer", "target_steer", -lock, lock),
        ("cmd_brake", "brake", 0.0, 1.0),
        ("cmd_throttle", "throttle", -1.0, 1.0),
        ("cmd_speed", "target_speed", -FASTEST, FASTEST),
    ] {
        listen(node, topic, host, move |host, Float64 { data }| {
            let command = match data.is_nan() || (least..=most).contains(&data) {
                true => Ok(vec![(host.signal(input), data)]),
                false => Err(format!(
                    "it is {data}: use {least} to {most}, or NaN to leave it to the driver"
                )),
            };
            host.obey(topic, command, None);
        })?;
    }
    let mishaps = host.column(["wheels_lifted", "off_road", "rolled_over"]);
    Ok(Rc::new(Mishaps(mishaps)))
}
