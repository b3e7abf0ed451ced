//! Unwrapping of angles that a logger has wrapped to ±π.

use std::f64::consts::{PI, TAU};

use super::counted;

/// An angle has wrapped if it jumps from one end of ±π to the other, each within this, in rad.
const NEAR_END: f64 = 0.3;

pub(super) struct Unwrapper {
    is_prismatic: Vec<bool>,
    /// Each joint's latest angle as it was logged, and what has been added to it.
    joints: Vec<(f64, f64)>,
    wraps: u64,
}

impl Unwrapper {
    pub fn new(is_prismatic: Vec<bool>) -> Self {
        Self {
            joints: vec![(0.0, 0.0); is_prismatic.len()],
            is_prismatic,
            wraps: 0,
        }
    }

    /// Unwraps the positions of the next row.
    pub fn apply(&mut self, positions: &mut [f64]) {
        // The margin is for a π that was rounded up.
        let is_at_end = |angle: f64| (PI - NEAR_END..PI + 0.01).contains(&angle.abs());
        let joints = positions
            .iter_mut()
            .zip(&mut self.joints)
            .zip(&self.is_prismatic);
        for ((angle, (last, added)), _) in joints.filter(|(_, slides)| !**slides) {
            if *angle * *last < 0.0 && is_at_end(*angle) && is_at_end(*last) {
                *added += TAU.copysign(*last);
                self.wraps += 1;
            }
            *last = *angle;
            if *added != 0.0 {
                *angle += *added;
            }
        }
    }

    pub fn note(&self) -> Option<String> {
        counted(self.wraps, "angles unwrapped at ±π")
    }
}
