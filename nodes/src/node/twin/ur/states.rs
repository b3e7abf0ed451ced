//! The driver's messages that are built from each sample of the arm.

use std::sync::Arc;

use nalgebra::{Isometry3, Vector3};
use r2r::Node;
use r2r::geometry_msgs::msg::{PoseStamped, Wrench, WrenchStamped};
use r2r::std_msgs::msg::{Bool, Float64};
use r2r::twinstep_msgs::msg::GearState;
use twinstep::Sample;
use twinstep_mechanics::Posture;

use super::Driver;
use super::arm::Arm;
use super::safety::{robot_mode, safety_mode};
use crate::endpoints::header;
use crate::geometry::{to_pose, to_vector};
use crate::program::FatalError;
use crate::twin::publishers::Publishers;
use crate::twin::robot_model::RobotModel;

/// Returns a function for the tool's pose from the encoders, in `link` or else in the world frame.
fn tool_pose_in(
    arm: &Arc<Arm>,
    link: Option<usize>,
) -> impl FnMut(&Sample) -> Isometry3<f64> + use<> {
    let (mut posture, positions) = (Posture::new(&arm.tree), arm.joint_outputs("position"));
    let arm = arm.clone();
    move |sample| {
        posture.update(&arm.tree, &positions.read(sample));
        let pose = |link| posture.world_from_link(&arm.tree, link);
        let world_from_tool = pose(arm.tool);
        link.map_or(world_from_tool, |link| pose(link).inv_mul(&world_from_tool))
    }
}

/// `frame` is the driver's name for the tool frame of the robot's own controller.
fn add_tool_publishers(
    node: &mut Node,
    driver: &Driver,
    publishers: &mut Publishers,
    frame: String,
) -> r2r::Result<()> {
    let (context, arm) = (&driver.context, &driver.arm);
    let rate = context.settings.state_rate;
    // The robot's own controller gives poses in `base`.
    let base = arm.tree.link("base").unwrap_or(0);
    let mut base_from_tool = tool_pose_in(arm, Some(base));
    let base = context.frame(&arm.tree.links()[base].name);
    publishers.add_periodic(
        node,
        "tcp_pose_broadcaster/pose",
        rate,
        move |sample, stamp| PoseStamped {
            header: header(stamp, &base),
            pose: to_pose(&base_from_tool(sample)),
        },
    )?;

    let parts = ["force", "torque"]
        .map(|part| arm.signals(['x', 'y', 'z'].map(|axis| format!("tool_{part}_{axis}"))));
    let (mut world_from_tool, tare) = (tool_pose_in(arm, None), driver.tare.subscribe());
    let mut sense = move |sample: &Sample| {
        let tool_from_world = world_from_tool(sample).rotation.inverse();
        (parts.each_ref()).map(|part| tool_from_world * Vector3::from(part.array::<3>(sample)))
    };
    let topic = "force_torque_sensor_broadcaster/wrench";
    publishers.add_periodic(node, topic, rate, move |sample, stamp| {
        let ([force, torque], tare) = (sense(sample), tare.borrow());
        let tare = tare.as_ref().filter(|tare| tare.epoch == sample.epoch);
        let zero = tare.map(&mut sense).unwrap_or_default();
        WrenchStamped {
            header: header(stamp, &frame),
            wrench: Wrench {
                force: to_vector(force - zero[0]),
                torque: to_vector(torque - zero[1]),
            },
        }
    })
}

fn add_gear_publisher(
    node: &mut Node,
    driver: &Driver,
    publishers: &mut Publishers,
) -> r2r::Result<()> {
    let (name, rate) = (
        driver.arm.joints.clone(),
        driver.context.settings.state_rate,
    );
    let [wind_up, torque, friction, error, temperature] = [
        "wind_up",
        "gear_torque",
        "friction_torque",
        "transmission_error",
        "temperature",
    ]
    .map(|quantity| driver.arm.joint_outputs(quantity));
    publishers.add_periodic(node, "gear_states", rate, move |sample, stamp| GearState {
        header: header(stamp, ""),
        name: name.clone(),
        wind_up: wind_up.read(sample),
        torque: torque.read(sample),
        friction_torque: friction.read(sample),
        transmission_error: error.read(sample),
        temperature: temperature.read(sample),
    })
}

fn add_status_publishers(
    node: &mut Node,
    driver: &Driver,
    publishers: &mut Publishers,
) -> r2r::Result<()> {
    let topic = |name| format!("io_and_status_controller/{name}");
    let safety = || {
        let arm = driver.arm.clone();
        move |sample: &Sample| arm.safety(sample)
    };
    publishers.add_on_change(node, &topic("safety_mode"), safety(), |now, _| {
        safety_mode(now)
    })?;
    publishers.add_on_change(node, &topic("robot_mode"), safety(), |now, _| {
        robot_mode(now)
    })?;
    publishers.add_on_change(node, &topic("robot_program_running"), safety(), |now, _| {
        Bool {
            data: now.stop.is_none(),
        }
    })?;
    let (safety, speed) = (safety(), driver.speed.subscribe());
    let topic = "speed_scaling_state_broadcaster/speed_scaling";
    publishers.add_periodic(
        node,
        topic,
        driver.context.settings.tf_rate,
        move |sample, _| {
            let fraction = match *speed.borrow() {
                _ if safety(sample).stop.is_some() => 0.0,
                (epoch, speed) if epoch == sample.epoch => speed,
                _ => 1.0,
            };
            Float64 {
                data: 100.0 * fraction,
            }
        },
    )
}

pub(super) fn add_publishers(
    node: &mut Node,
    driver: &Driver,
    publishers: &mut Publishers,
) -> Result<(), FatalError> {
    let (context, spec) = (&driver.context, &driver.arm.spec);
    let alias = format!("{}_controller", spec.tool);
    if let Some(mut robot_model) = RobotModel::of_main_plant(context)? {
        if context.settings.effort_is_torque {
            let joints = spec.joints.iter();
            robot_model.scale_efforts(joints.map(|joint| joint.drive.torque_per_ampere()));
        }
        let is_new = robot_model.tree.link(&alias).is_none();
        let aliases = is_new.then_some([spec.tool.as_str(), &alias]);
        robot_model.add_publishers(node, context, publishers, aliases.as_slice())?;
    }
    add_tool_publishers(node, driver, publishers, context.frame(&alias))?;
    add_gear_publisher(node, driver, publishers)?;
    Ok(add_status_publishers(node, driver, publishers)?)
}
