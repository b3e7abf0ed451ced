//! SKELETON
#![allow(unused_variables)]

use nalgebra::{Isometry3, SMatrix};

use crate::Arm;

/// The angles of the arm's seven joints, in rad.
pub type Joints = [f64; 7];

impl Arm {
    /// The names of the joints, from the foot to the hand.
    pub const JOINT_NAMES: [&str; 7] = [
        "joint_1", "joint_2", "joint_3", "joint_4", "joint_5", "joint_6", "joint_7",
    ];

    /// The least and the most angle of a joint, counted from 0, or `None` if it turns without end.
    pub fn range(&self, joint: usize) -> Option<[f64; 2]> {
        (joint % 2 == 1).then(|| self.limits[joint / 2])
    }

    /// The pose of the tool.
    pub fn arm_from_tool(&self, q: &Joints) -> Isometry3<f64> {
        unimplemented!()
    }

    /// The tool's linear and then angular velocity, in the arm's axes, per unit of joint speed.
    pub fn jacobian(&self, q: &Joints) -> SMatrix<f64, 6, 7> {
        unimplemented!()
    }
}
