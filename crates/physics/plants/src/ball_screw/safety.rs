//! The actuator's safety stops and brake.

use serde::{Deserialize, Serialize};
use twinstep_drives::Mode;
use twinstep_drives::screw::{ActuatorSpec, ActuatorState};

/// The measured speed may exceed its limit by this factor.
const OVERSPEED: f64 = 1.15;
/// The brake engages when the screw is slower than this, in rad/s,
const STANDSTILL: f64 = 0.5;
/// or this long after the motor began to slow it, in s.
const BRAKING_TIMEOUT: f64 = 0.5;

/// Why it stopped. The numbers are those of the `stop_reason` signal, and the same as an arm's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Reason {
    Requested = 1,
    SpeedLimit = 3,
    FollowingError = 4,
    Overheating = 5,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Safety {
    #[default]
    Running,
    /// The motor has been slowing the screw for this long, in s.
    Slowing(Reason, f64),
    Braked(Reason),
}

impl Safety {
    pub fn reason(self) -> Option<Reason> {
        match self {
            Self::Running => None,
            Self::Slowing(reason, _) | Self::Braked(reason) => Some(reason),
        }
    }

    /// Decelerates the screw with the motor, before the brake engages.
    pub fn slow_down(&mut self, reason: Reason) {
        if *self == Self::Running {
            *self = Self::Slowing(reason, 0.0);
        }
    }

    /// Checks the limits, and returns the servo's mode for the next step.
    pub fn supervise(&mut self, now: &ActuatorState, spec: &ActuatorSpec, step: f64) -> Mode {
        let (servo, limits) = (&now.servo, &spec.limits);
        let per_radian = spec.screw.travel_per_radian();
        let speed = servo.readings.velocity.abs();
        if now.temperatures()[1] > limits.winding_temperature {
            self.slow_down(Reason::Overheating);
        }
        if per_radian * speed > OVERSPEED * limits.velocity {
            self.slow_down(Reason::SpeedLimit);
        }
        if per_radian * servo.following_error.abs() > limits.following_error {
            // A motor that cannot follow cannot slow the screw either.
            *self = Self::Braked(self.reason().unwrap_or(Reason::FollowingError));
        }
        if let Self::Slowing(reason, elapsed) = *self {
            let is_still = speed.max(servo.reference.velocity.abs()) < STANDSTILL;
            *self = match is_still || elapsed >= BRAKING_TIMEOUT {
                true => Self::Braked(reason),
                false => Self::Slowing(reason, elapsed + step),
            };
        }
        match self {
            Self::Running => servo.commanded_mode(),
            Self::Slowing(..) => Mode::Hold,
            Self::Braked(_) => Mode::Off,
        }
    }

    /// The action and its cause, as text that follows the actuator's name.
    pub fn describe(self) -> &'static str {
        match self.reason() {
            None => "accepts commands again",
            Some(Reason::Requested) => "brakes on request",
            Some(Reason::SpeedLimit) => "brakes: it is over its speed limit",
            Some(Reason::FollowingError) => "brakes: it exceeds its following-error limit",
            Some(Reason::Overheating) => "brakes: its winding is too hot",
        }
    }
}
