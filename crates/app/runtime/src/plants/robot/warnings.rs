//! What the user should know about a robot before it runs.

use twinstep_drives::{JointSpec, LimitSpec};

use super::Robot;
use super::anatomy::Anatomy;
use super::joints::DriveKind;

/// No arm carries a payload whose weight, at this lever in m, overloads its strongest joint.
const MIN_LEVER: f64 = 0.1;
/// The number of other tips that a warning lists.
const MAX_LISTED: usize = 8;

fn motor_torque(drive: &JointSpec) -> f64 {
    drive.torque_per_ampere() * drive.motor.max_current
}

impl Robot {
    /// Logs which link was chosen as the tool, unless a file names it or it is `tool0`.
    #[doc(hidden)]
    pub fn report_tool(&self) {
        let tool = &self.arm.tool;
        match self.other_tips.as_deref() {
            None => {}
            Some([]) => tracing::info!("the tool is link `{tool}`"),
            Some(others) => tracing::warn!(
                "guessing that the tool is link `{tool}`, and not `{}`: set `tool` to choose",
                others[..others.len().min(MAX_LISTED)].join("` or `")
            ),
        }
    }

    pub(super) fn warn_before_run(&self) {
        self.report_tool();
        if let Ok((tree, tool)) = self.arm.tree()
            && !tree.joints().is_empty()
            && Anatomy::new(&tree).chain(tool).next().is_none()
        {
            let tool = &self.arm.tool;
            tracing::warn!("no joint moves the tool `{tool}`, so its payload loads no joint");
        }
        for index in self.arm.arm_joints() {
            let (joint, unit) = (&self.arm.joints[index], self.arm.unit(index, "N·m"));
            let (name, max, limit) = (
                &joint.name,
                motor_torque(&joint.drive),
                joint.drive.limits.torque,
            );
            if max < limit && limit < LimitSpec::NONE {
                tracing::warn!(
                    "the motor of `{name}` gives {max:.0} {unit}, less than the joint's limit of {limit} {unit}"
                );
            }
        }
        for (kind, drives) in [
            (
                DriveKind::Harmonic,
                "Universal Robots drives, sized by effort limit or load",
            ),
            (DriveKind::BallScrew, "ball-screw drives"),
            (DriveKind::Finger, "simple actuators for the gripper"),
        ] {
            let joints = self.assumed.iter().filter(|it| it.0 == kind);
            let joints: Vec<&str> = joints.map(|it| it.1.as_str()).collect();
            if !joints.is_empty() {
                tracing::warn!("assuming {drives}: {}", joints.join(", "));
            }
        }
        if let Some(overload) = self.overload() {
            tracing::warn!("{overload}");
        }
    }

    /// Why the arm cannot hold its start pose or carry its payload, if that is so.
    fn overload(&self) -> Option<String> {
        let (arm, mass) = (&self.arm, self.arm.payload.mass);
        let (torques, joints) = (arm.holding_torques().ok()?, arm.arm_joints());
        let capacity = |joint: usize| {
            let drive = &arm.joints[joint].drive;
            motor_torque(drive).min(drive.limits.torque)
        };
        let ratio = |joint: usize| torques[joint].abs() / capacity(joint);
        let worst = *joints
            .iter()
            .max_by(|a, b| ratio(**a).total_cmp(&ratio(**b)))?;
        if ratio(worst) > 1.0 {
            let (name, unit) = (&arm.joints[worst].name, arm.unit(worst, "N·m"));
            return Some(format!(
                "the arm is overloaded, and cannot hold its start pose with a payload of {mass} kg: \
                 `{name}` needs {:.1} {unit}, and its limit is {:.1} {unit}",
                torques[worst].abs(),
                capacity(worst)
            ));
        }
        // A lift may carry the weight past joints with vertical axes.
        let has_lift = joints.iter().any(|&joint| arm.is_prismatic(joint));
        let strongest = joints.into_iter().map(capacity).reduce(f64::max)?;
        (mass * arm.gravity * MIN_LEVER > strongest && !has_lift).then(|| {
            format!(
                "the arm cannot carry a payload of {mass} kg: its strongest joint, with \
                 {strongest:.1} N·m, is overloaded by that weight at a lever of {MIN_LEVER} m"
            )
        })
    }
}
