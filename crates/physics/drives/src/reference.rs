//! The reference generator: turns a goal, which may jump, into a motion that the joint can follow.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Lanewise, Mask, Real, lanewise};

use crate::{flush, saturate};
use twinstep_sim::Bound;

/// The reference corrects a position error at this rate, in 1/s,
const POSITION_RATE: f64 = 60.0;
/// and a speed error at this rate. Together they are critically damped.
const VELOCITY_RATE: f64 = 4.0 * POSITION_RATE;

/// The limits that the joint's controller enforces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LimitSpec {
    /// The minimum position, in rad.
    pub lower: f64,
    /// The maximum position, in rad.
    pub upper: f64,
    /// The maximum speed, in rad/s.
    pub velocity: f64,
    /// The maximum acceleration, in rad/s². With a heavy load the motor's torque lowers it.
    pub acceleration: f64,
    /// The maximum torque on the link, in N·m. It bounds torque commands and the acceleration, and
    /// the robot stops when the gear carries well over it.
    pub torque: f64,
    /// The distance from the reference at which the robot stops, in rad.
    pub following_error: f64,
    /// The winding temperature at which the robot stops, in °C.
    pub winding_temperature: f64,
}

impl LimitSpec {
    /// The value that means "no limit".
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

lanewise! {
    /// The [`LimitSpec`] of each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `LimitSpec`")]
    pub struct Limits<T> {
        pub lower: T,
        pub upper: T,
        pub velocity: T,
        pub acceleration: T,
        pub torque: T,
        pub following_error: T,
        pub winding_temperature: T,
    }
}

impl Limits {
    pub(crate) fn new(spec: &LimitSpec) -> Self {
        Self {
            lower: spec.lower,
            upper: spec.upper,
            velocity: spec.velocity,
            acceleration: spec.acceleration,
            torque: spec.torque,
            following_error: spec.following_error,
            winding_temperature: spec.winding_temperature,
        }
    }
}

/// The position, velocity and acceleration of a joint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct JointMotion {
    /// The position, in rad.
    pub position: f64,
    /// The velocity, in rad/s.
    pub velocity: f64,
    /// The acceleration, in rad/s².
    pub acceleration: f64,
}

impl JointMotion {
    /// This motion extrapolated by `time`, at constant acceleration.
    #[inline]
    pub fn after(&self, time: f64) -> Self {
        JointMotions::<f64>::of(self).after(time).lane(0)
    }
}

lanewise! {
    /// A [`JointMotion`] in each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Motion`")]
    pub struct JointMotions<T> for JointMotion {
        pub position: T,
        pub velocity: T,
        pub acceleration: T,
    }
}

impl<T: Real> JointMotions<T> {
    #[inline(always)]
    pub(crate) fn after(&self, time: T) -> Self {
        Self {
            position: self.position + time * (self.velocity + time * 0.5 * self.acceleration),
            velocity: flush(self.velocity + time * self.acceleration),
            acceleration: self.acceleration,
        }
    }
}

/// The speed at which to close `distance`, such that braking at `deceleration` stops exactly there.
#[inline(always)]
fn closing_speed<T: Real>(distance: T, deceleration: T) -> T {
    let linear_zone = deceleration / (POSITION_RATE * POSITION_RATE);
    let (is_near, linear) = (
        distance.abs().at_most(linear_zone),
        distance * POSITION_RATE,
    );
    if is_near.all() {
        return linear;
    }
    let braking = (deceleration * (distance.abs() * 2.0 - linear_zone)).sqrt();
    is_near.select(linear, braking.copysign(distance))
}

/// The acceleration that takes `reference` towards `goal` within the limits, of which
/// `max_acceleration` overrides one. A goal within the limits is followed without lag.
#[inline(always)]
pub(crate) fn tracking_acceleration<T: Real>(
    reference: &JointMotions<T>,
    goal: &JointMotions<T>,
    limits: &Limits<T>,
    max_acceleration: T,
    step: T,
) -> T {
    // Half is kept in reserve, because the reference itself needs time to reach a speed.
    let (here, braking) = (reference.position, max_acceleration * 0.5);
    let speed_error =
        goal.velocity + closing_speed(goal.position - here, braking) - reference.velocity;
    let wanted = goal.acceleration + speed_error * VELOCITY_RATE;

    // Far from the limits of speed and range, what follows would leave `wanted` as it is.
    let reach = (reference.velocity.abs() + max_acceleration * step) * 1.01;
    let room = (limits.upper - here).if_below(here - limits.lower);
    let is_clear = reach.below(limits.velocity.if_below(room * POSITION_RATE))
        & (reach * reach).below(braking * room)
        & wanted.abs().at_most(f64::INFINITY);
    if is_clear.all() {
        return saturate(wanted, max_acceleration);
    }
    let fastest = closing_speed(limits.upper - here, braking).min(limits.velocity);
    let slowest = closing_speed(limits.lower - here, braking).max(-limits.velocity);
    let allowed = wanted
        .min((fastest - reference.velocity) / step)
        .max((slowest - reference.velocity) / step);
    saturate(allowed, max_acceleration)
}
