//! Commands for the base, the panel, the arm and the gripper.

use std::f64::consts::TAU;
use std::rc::Rc;

use r2r::Node;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::std_msgs::msg::{Bool, Float64, Float64MultiArray};
use twinstep_mobile::{Agriq, Arm};

use crate::endpoints::{instant, listen};
use crate::geometry::from_vector;
use crate::twin::host::{Host, Inputs};

/// A speed or a yaw rate beyond this is a mistake, in m/s or rad/s.
const ABSURD: f64 = 1e6;
/// How far from zero an endless joint may be sent, in rad.
const ENDLESS: [f64; 2] = [-1e6, 1e6];

/// The inputs that `cmd_vel` sets.
pub fn wheels(plant: &str) -> [String; 2] {
    ["left", "right"].map(|side| format!("{plant}.{side}_wheel.target_velocity"))
}

struct Controls {
    host: Rc<Host>,
    robot: Agriq,
}

impl Controls {
    /// Both wheels are slowed alike if one would be too fast, so that the path keeps its curve.
    fn roll(&self, twist: &Twist) -> Result<Inputs, String> {
        let parts = [&twist.linear, &twist.angular].map(from_vector);
        let is_absurd = |value: &&f64| !(-ABSURD..=ABSURD).contains(*value);
        if let Some(value) = parts.iter().flatten().find(is_absurd) {
            return Err(format!("it holds {value:e}: give m/s and rad/s"));
        }
        let speeds = self.robot.wheel_speeds([twist.linear.x, twist.angular.z]);
        let excess = speeds[0].abs().max(speeds[1].abs()) / self.robot.base.max_wheel_speed;
        let speeds = speeds.map(|speed| speed / excess.max(1.0));
        Ok(wheels(&self.host.plant).into_iter().zip(speeds).collect())
    }

    /// A stamp of zero means now.
    fn check_age(&self, stamp: &Time) -> Result<(), String> {
        let age = instant(&self.host.now()) - instant(stamp);
        match *stamp == Time::default() || age.abs() <= self.host.settings.cmd_vel_timeout.seconds()
        {
            true => Ok(()),
            false => Err("its stamp is further from the twin's time than `cmd_vel_timeout`: check `use_sim_time`".to_owned()),
        }
    }

    fn drive(&self, topic: &str, command: Result<Inputs, String>) {
        let timeout = self.host.settings.cmd_vel_timeout;
        self.host.obey(topic, command, Some(timeout));
    }

    fn aim(&self, joint: &str, angle: f64, [least, most]: [f64; 2]) -> Result<Inputs, String> {
        if !(least..=most).contains(&angle) {
            return Err(format!(
                "`{joint}` is given {angle}: use {least:.4} to {most:.4} rad"
            ));
        }
        let input = |quantity| self.host.signal(&format!("{joint}.target_{quantity}"));
        Ok(vec![
            (input("position"), angle),
            (input("velocity"), f64::NAN),
        ])
    }

    /// An endless joint takes the shorter way round.
    fn pose_arm(&self, angles: &[f64]) -> Result<Inputs, String> {
        let names = Arm::JOINT_NAMES;
        if angles.len() != names.len() {
            let (given, wanted) = (angles.len(), names.len());
            return Err(format!("there are {given} values for {wanted} joints"));
        }
        let present = self
            .host
            .column(names.map(|joint| format!("{joint}.position")));
        let latest = self.host.latest.borrow();
        let present = latest.as_ref().map(|sample| present.read(sample));
        let mut inputs = Inputs::new();
        for (joint, (name, &angle)) in names.into_iter().zip(angles).enumerate() {
            let range = self.robot.arm.range(joint);
            let turns = match (&present, range) {
                (Some(present), None) => ((present[joint] - angle) / TAU).round(),
                _ => 0.0,
            };
            inputs.extend(self.aim(name, angle + turns * TAU, range.unwrap_or(ENDLESS))?);
        }
        Ok(inputs)
    }
}

pub fn serve(node: &mut Node, host: &Rc<Host>, robot: &Agriq) -> r2r::Result<()> {
    let this = &Rc::new(Controls {
        host: host.clone(),
        robot: robot.clone(),
    });
    // /cmd_vel is where a real robot listens, so no one is led to publish there for the twin.
    let private = if node.namespace()? == "/" { "~/" } else { "" };
    listen(node, &format!("{private}cmd_vel"), this, |this, twist| {
        this.drive("cmd_vel", this.roll(&twist));
    })?;
    let stamped = format!("{private}cmd_vel_stamped");
    listen(
        node,
        &stamped,
        this,
        |this, TwistStamped { header, twist }| {
            let command = this
                .check_age(&header.stamp)
                .and_then(|()| this.roll(&twist));
            this.drive("cmd_vel_stamped", command);
        },
    )?;
    listen(node, "cmd_pitch", this, |this, Float64 { data }| {
        let command = this.aim("pitch", data, this.robot.panel.pitch);
        this.host.obey("cmd_pitch", command, None);
    })?;
    listen(node, "cmd_arm", this, |this, angles: Float64MultiArray| {
        this.host.obey("cmd_arm", this.pose_arm(&angles.data), None);
    })?;
    listen(node, "cmd_gripper", host, |host, Bool { data }| {
        let command = vec![(host.signal("gripper.close"), f64::from(data))];
        host.obey("cmd_gripper", Ok(command), None);
    })
}
