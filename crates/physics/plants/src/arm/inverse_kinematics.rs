//! The inverse kinematics of an arm as it is mounted and configured.

use twinstep_drives::{LimitSpec, OutOfRange};
use twinstep_mechanics::InverseKinematics;

use super::FittedArm;

impl FittedArm {
    /// The solver for the TCP's pose in the world. It moves the arm's joints within their limits,
    /// and the joints that mimic them. A gripper's joints and locked joints keep their positions.
    pub fn inverse_kinematics(&self) -> Result<InverseKinematics, OutOfRange> {
        let (tree, tool) = self.tree()?;
        let bound = |limit: f64| match limit.abs() < LimitSpec::NONE {
            true => limit,
            false => f64::INFINITY.copysign(limit),
        };
        let free = self.arm_joints().into_iter().map(|joint| {
            let limits = &self.joints[joint].drive.limits;
            (joint, [limits.lower, limits.upper].map(bound))
        });
        let (tcp, couple) = (self.tool_from_tcp(), |q: &mut [f64]| self.follow_leaders(q));
        Ok(InverseKinematics::new(tree, tool, tcp, free, couple))
    }
}
