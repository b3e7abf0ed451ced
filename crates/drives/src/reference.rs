//! From a goal, which may jump, to a motion that the joint can follow.

use serde::{Deserialize, Serialize};

use crate::range::Bound;
use crate::{flush, saturate};

/// The reference closes a gap in position at this rate, in 1/s,
const POSITION_RATE: f64 = 60.0;
/// and one in speed at this rate. Together they are critically damped.
const VELOCITY_RATE: f64 = 4.0 * POSITION_RATE;

/// What the joint's controller allows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LimitSpec {
    /// The least position, in rad.
    pub lower: f64,
    /// The greatest position, in rad.
    pub upper: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s². With a heavy load the motor's torque lowers it.
    pub acceleration: f64,
    /// On the link, in N·m. It bounds torque commands and the acceleration, and the robot stops
    /// when the gear carries well over it.
    pub torque: f64,
    /// The distance from the reference at which the robot stops, in rad.
    pub following_error: f64,
    /// The winding temperature at which the robot stops, in °C.
    pub winding_temperature: f64,
}

impl LimitSpec {
    /// The size of a limit that stands for none.
    pub const NONE: f64 = 1e9;

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            ("limits.lower", self.lower, -Self::NONE, Self::NONE, "rad"),
            ("limits.upper", self.upper, self.lower, Self::NONE, "rad"),
            ("limits.velocity", self.velocity, 1e-6, Self::NONE, "rad/s"),
            (
                "limits.acceleration",
                self.acceleration,
                1e-3,
                Self::NONE,
                "rad/s²",
            ),
            ("limits.torque", self.torque, 1e-6, Self::NONE, "N·m"),
            (
                "limits.following_error",
                self.following_error,
                1e-5,
                Self::NONE,
                "rad",
            ),
            (
                "limits.winding_temperature",
                self.winding_temperature,
                0.0,
                Self::NONE,
                "°C",
            ),
        ]
    }
}

/// A position and its rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Motion {
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
    /// In rad/s².
    pub acceleration: f64,
}

impl Motion {
    /// Where this motion is `time` later, at constant acceleration.
    #[inline]
    pub fn after(&self, time: f64) -> Self {
        Self {
            position: self.position + time * (self.velocity + 0.5 * time * self.acceleration),
            velocity: flush(self.velocity + time * self.acceleration),
            acceleration: self.acceleration,
        }
    }
}

/// The speed at which to close `distance`, such that braking at `deceleration` ends on the spot.
#[inline]
fn closing_speed(distance: f64, deceleration: f64) -> f64 {
    let linear_zone = deceleration / (POSITION_RATE * POSITION_RATE);
    if distance.abs() <= linear_zone {
        return POSITION_RATE * distance;
    }
    (deceleration * (2.0 * distance.abs() - linear_zone))
        .sqrt()
        .copysign(distance)
}

/// The acceleration that takes `reference` towards `goal` within the limits, of which
/// `most_acceleration` overrides one. A goal that keeps within them is followed without lag.
#[inline]
pub(crate) fn pursue(
    reference: &Motion,
    goal: &Motion,
    limits: &LimitSpec,
    most_acceleration: f64,
    step: f64,
) -> f64 {
    // Half is held back, for the reference itself takes a moment to reach a speed.
    let towards =
        |position: f64| closing_speed(position - reference.position, 0.5 * most_acceleration);
    let fastest = towards(limits.upper).min(limits.velocity);
    let slowest = towards(limits.lower).max(-limits.velocity);
    let speed_error = goal.velocity + towards(goal.position) - reference.velocity;
    let wanted = goal.acceleration + VELOCITY_RATE * speed_error;
    let allowed = wanted
        .min((fastest - reference.velocity) / step)
        .max((slowest - reference.velocity) / step);
    saturate(allowed, most_acceleration)
}
