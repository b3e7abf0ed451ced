//! Unwrapping of angles that a logger has wrapped to ±π.

use std::f64::consts::{PI, TAU};

use super::counted;

/// An angle has wrapped if it jumps from one end of ±π to the other, each within this, in rad.
const NEAR_END: f64 = 0.3;

#[derive(Default)]
pub(super) struct Unwrapper {
    /// Each joint's latest angle as it was logged, and what has been added to it.
    joints: Vec<(f64, f64)>,
    wraps: u64,
}

impl Unwrapper {
    /// Unwraps the positions of the next row.
    pub fn apply(&mut self, positions: &mut [f64]) {
        // The margin is for a π that was rounded up.
        let is_at_end = |angle: f64| (PI - NEAR_END..PI + 0.01).contains(&angle.abs());
        self.joints.resize(positions.len(), (0.0, 0.0));
        for (angle, (last, added)) in positions.iter_mut().zip(&mut self.joints) {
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
