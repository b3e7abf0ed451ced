//! SKELETON
#![allow(unused_variables)]

use nalgebra::Isometry3;

use crate::{Arm, Form, Joints};

/// A posture that puts the tool at a pose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solution {
    /// Each from 0 to 2π.
    pub q: Joints,
    /// In rad.
    pub swivel: f64,
    /// c_mod.
    pub manipulability: f64,
}

impl Arm {
    /// Every posture within the limits, at most eight, that gives this pose at this swivel angle.
    pub fn solve(
        &self,
        arm_from_tool: &Isometry3<f64>,
        swivel: f64,
    ) -> impl Iterator<Item = Joints> + use<> {
        std::iter::empty()
    }

    /// The posture with the best c_mod, over every swivel angle and branch. It ignores obstacles.
    pub fn solve_best(&self, arm_from_tool: &Isometry3<f64>, form: Form) -> Option<Solution> {
        unimplemented!()
    }

    /// The swivel angle of a posture, in rad.
    pub fn swivel(&self, q: &Joints) -> f64 {
        unimplemented!()
    }
}
