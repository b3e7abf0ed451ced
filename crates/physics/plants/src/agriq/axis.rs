//! A joint whose servo is perfect but for its limits of range, speed and acceleration.

use serde::{Deserialize, Serialize};

/// The rate at which the last of a position error dies away, in 1/s. Assumed.
const GAIN: f64 = 20.0;

/// The speed at which to close a gap, so as to stop at its end without braking harder than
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

    pub fn forget_targets(&mut self) {
        (self.target_position, self.target_velocity) = (None, None);
    }

    /// Moves on by `step` seconds. The drive gives the share `strength` of the speed that its
    /// servo asks for.
    pub fn advance(&mut self, limits: &Limits, strength: f64, step: f64) {
        let towards = |goal: f64| approach(goal - self.position, limits.acceleration);
        let [lower, upper] = limits.range.unwrap_or([f64::MIN, f64::MAX]);
        let asked = self.target_velocity.unwrap_or(0.0) + self.target_position.map_or(0.0, towards);
        let allowed = asked
            .clamp(-limits.speed, limits.speed)
            .max(towards(lower))
            .min(towards(upper));
        let most_change = limits.acceleration * step;
        self.velocity += (strength * allowed - self.velocity).clamp(-most_change, most_change);
        self.position = (self.position + self.velocity * step).clamp(lower, upper);
    }
}
