//! Limits the drift of a stationary joint's integrated velocity from its measured position.
//!
//! A velocity that dithers by one encoder count integrates to a random walk, which would corrupt
//! the friction state in a long stop.

use super::MOVING_SPEED;

/// A joint settles for this long after it stops, in s. Its velocity resolves that better than its
/// position.
const SETTLING_TIME: f64 = 1.0;
/// The maximum drift from the smoothed position after settling, in rad: about three counts of the
/// output encoder.
const MAX_DRIFT: f64 = 4e-5;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DriftLimiter {
    /// The time at rest, in s.
    rest_time: f64,
    /// How far the travel has run ahead of the position, in rad.
    drift: f64,
}

impl DriftLimiter {
    /// The corrected travel for a `step` in which the position `moved` and the velocity integrates
    /// to `travel`.
    pub fn limit(&mut self, step: Option<f64>, speed: f64, moved: f64, travel: f64) -> f64 {
        match step.filter(|_| speed.abs() <= MOVING_SPEED) {
            Some(step) => self.rest_time += step,
            None => *self = Self::default(),
        }
        if self.rest_time < SETTLING_TIME {
            return travel;
        }
        // Travel is only ever reduced. Otherwise position quantisation would disturb the friction
        // state.
        self.drift -= moved;
        let room = (
            (-MAX_DRIFT - self.drift).min(0.0),
            (MAX_DRIFT - self.drift).max(0.0),
        );
        let travel = travel.max(room.0).min(room.1);
        self.drift += travel;
        travel
    }
}
