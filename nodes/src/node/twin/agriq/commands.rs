//! Commands for the base, the panel, the arm and the gripper.

use std::f64::consts::TAU;
use std::rc::Rc;

use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::std_msgs::msg::{Bool, Float64, Float64MultiArray};
use twinstep_mobile::{Agriq, Arm};

use crate::endpoints::{stamp_seconds, subscribe_latest};
use crate::geometry::from_vector;
use crate::twin::context::{Inputs, TwinContext};

/// Maximum plausible magnitude of a twist component, in m/s or rad/s.
const MAX_TWIST: f64 = 1e6;
/// Range of commands accepted for a continuous joint, in rad.
const CONTINUOUS_RANGE: [f64; 2] = [-1e6, 1e6];

/// The inputs that `cmd_vel` sets.
pub fn wheel_inputs(plant: &str) -> [String; 2] {
    ["left", "right"].map(|side| format!("{plant}.{side}_wheel.target_velocity"))
}

struct Controls {
    context: Rc<TwinContext>,
    robot: Agriq,
}

impl Controls {
    /// If one wheel would saturate, both speeds are scaled, which preserves the path's curvature.
    fn wheel_targets(&self, twist: &Twist) -> Result<Inputs, String> {
        let parts = [&twist.linear, &twist.angular].map(from_vector);
        let is_implausible = |value: &&f64| !(-MAX_TWIST..=MAX_TWIST).contains(*value);
        if let Some(value) = parts.iter().flatten().find(is_implausible) {
            return Err(format!("the twist contains {value:e}: give m/s and rad/s"));
        }
        let speeds = self.robot.wheel_speeds([twist.linear.x, twist.angular.z]);
        let excess = speeds[0].abs().max(speeds[1].abs()) / self.robot.base.max_wheel_speed;
        let speeds = speeds.map(|speed| speed / excess.max(1.0));
        Ok(wheel_inputs(&self.context.plant)
            .into_iter()
            .zip(speeds)
            .collect())
    }

    /// A stamp of zero means now.
    fn check_age(&self, stamp: &Time) -> Result<(), String> {
        let age = stamp_seconds(&self.context.now()) - stamp_seconds(stamp);
        match *stamp == Time::default() || age.abs() <= self.context.settings.cmd_vel_timeout.seconds()
        {
            true => Ok(()),
            false => Err("the stamp differs from the twin's time by more than `cmd_vel_timeout`: check `use_sim_time`".to_owned()),
        }
    }

    fn drive(&self, topic: &str, command: Result<Inputs, String>) {
        let timeout = self.context.settings.cmd_vel_timeout;
        self.context
            .command_from_topic(topic, command, Some(timeout));
    }

    fn joint_target(
        &self,
        joint: &str,
        angle: f64,
        [min, max]: [f64; 2],
    ) -> Result<Inputs, String> {
        if !(min..=max).contains(&angle) {
            return Err(format!(
                "`{joint}` is given {angle}: use {min:.4} to {max:.4} rad"
            ));
        }
        let input = |quantity| self.context.signal(&format!("{joint}.target_{quantity}"));
        Ok(vec![
            (input("position"), angle),
            (input("velocity"), f64::NAN),
        ])
    }

    /// A continuous joint turns in the shorter direction.
    fn arm_targets(&self, angles: &[f64]) -> Result<Inputs, String> {
        let names = Arm::JOINT_NAMES;
        if angles.len() != names.len() {
            let (given, wanted) = (angles.len(), names.len());
            return Err(format!("there are {given} values for {wanted} joints"));
        }
        let positions = self
            .context
            .output_indices(names.map(|joint| format!("{joint}.position")));
        let latest = self.context.latest.borrow();
        let positions = latest.as_ref().map(|sample| positions.read(sample));
        let mut inputs = Inputs::new();
        for (joint, (name, &angle)) in names.into_iter().zip(angles).enumerate() {
            let range = self.robot.arm.range(joint);
            let turns = match (&positions, range) {
                (Some(positions), None) => ((positions[joint] - angle) / TAU).round(),
                _ => 0.0,
            };
            inputs.extend(self.joint_target(
                name,
                angle + turns * TAU,
                range.unwrap_or(CONTINUOUS_RANGE),
            )?);
        }
        Ok(inputs)
    }
}

pub fn serve(node: &mut Node, context: &Rc<TwinContext>, robot: &Agriq) -> r2r::Result<()> {
    let this = &Rc::new(Controls {
        context: context.clone(),
        robot: robot.clone(),
    });
    // A real robot subscribes to /cmd_vel, so the twin must not invite commands there.
    let private = if node.namespace()? == "/" { "~/" } else { "" };
    subscribe_latest(node, &format!("{private}cmd_vel"), this, |this, twist| {
        this.drive("cmd_vel", this.wheel_targets(&twist));
    })?;
    let stamped = format!("{private}cmd_vel_stamped");
    subscribe_latest(
        node,
        &stamped,
        this,
        |this, TwistStamped { header, twist }| {
            let command = this
                .check_age(&header.stamp)
                .and_then(|()| this.wheel_targets(&twist));
            this.drive("cmd_vel_stamped", command);
        },
    )?;
    subscribe_latest(node, "cmd_pitch", this, |this, Float64 { data }| {
        let command = this.joint_target("pitch", data, this.robot.panel.pitch);
        this.context.command_from_topic("cmd_pitch", command, None);
    })?;
    subscribe_latest(node, "cmd_arm", this, |this, angles: Float64MultiArray| {
        this.context
            .command_from_topic("cmd_arm", this.arm_targets(&angles.data), None);
    })?;
    subscribe_latest(node, "cmd_gripper", context, |context, Bool { data }| {
        let command = vec![(context.signal("gripper.close"), f64::from(data))];
        context.command_from_topic("cmd_gripper", Ok(command), None);
    })
}
