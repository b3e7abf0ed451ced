//! A joint with an ideal servo, limited only in position, velocity and acceleration.

use serde::{Deserialize, Serialize};

/// Position gain near the target, in 1/s. Assumed.
const GAIN: f64 = 20.0;

/// The approach speed that stops at the end of `gap` without decelerating faster than
/// `acceleration`. It has the sign of the gap.
pub(super) fn approach(gap: f64, acceleration: f64) -> f64 {
    let speed = (GAIN * gap.abs()).min((acceleration * gap.abs()).sqrt());
    speed.copysign(gap)
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub range: Option<[f64; 2]>,
    pub speed: f64,
    pub acceleration: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Axis {
    pub position: f64,
    pub velocity: f64,
    pub target_position: Option<f64>,
    pub target_velocity: Option<f64>,
}

impl Axis {
    pub fn at(position: f64) -> Self {
        Self {
            position,
            ..Self::default()
        }
    }

    pub fn clear_targets(&mut self) {
        (self.target_position, self.target_velocity) = (None, None);
    }

    /// Advances by `step` seconds. The drive delivers the fraction `effectiveness` of the speed
    /// that its servo demands.
    pub fn advance(&mut self, limits: &Limits, effectiveness: f64, step: f64) {
        let towards = |goal: f64| approach(goal - self.position, limits.acceleration);
        let [lower, upper] = limits.range.unwrap_or([f64::MIN, f64::MAX]);
        let demanded =
            self.target_velocity.unwrap_or(0.0) + self.target_position.map_or(0.0, towards);
        let allowed = demanded
            .clamp(-limits.speed, limits.speed)
            .max(towards(lower))
            .min(towards(upper));
        let max_change = limits.acceleration * step;
        self.velocity += (effectiveness * allowed - self.velocity).clamp(-max_change, max_change);
        self.position = (self.position + self.velocity * step).clamp(lower, upper);
    }
}
