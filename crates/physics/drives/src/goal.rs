//! The latest commands, and the motion that is interpolated or extrapolated from them.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Lanewise, Mask, Maybe, Real, lanewise};

use crate::reference::JointMotions;
use crate::{JointMotion, LimitSpec, saturate};

/// The maximum interval between the commands of a stream, in s.
const MAX_STREAM_INTERVAL: f64 = 0.25;
/// A stream's rates are trusted for one and a half of its intervals, and at least this long, in s.
const MIN_LIFETIME: f64 = 0.05;
/// The rates of a command outside a stream are trusted for this long, in s.
const FIRST_LIFETIME: f64 = 0.1;

/// One of the quantities that a joint can be commanded to reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Target {
    Position,
    Velocity,
    Acceleration,
    Torque,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Setpoint {
    value: f64,
    /// The time since the command, in s. Zero until a step has been taken.
    age: f64,
    /// The time since the previous command, if the two are part of a stream.
    interval: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Goal {
    targets: [Option<Setpoint>; 4],
    /// Whether `motion` comes from the position, rather than from the velocity.
    has_position: bool,
    /// The remaining time for which `motion` is extrapolated, before it settles on that command.
    lifetime: f64,
    motion: JointMotion,
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Setpoints<T> for Setpoint {
        value: T,
        age: T,
        interval: Maybe<T>,
    }
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Goals<T> for Goal {
        targets: [Maybe<Setpoints<T>>; 4],
        pub has_position: T::Mask,
        lifetime: T,
        pub motion: JointMotions<T>,
    }
}

impl<T: Real> Goals<T> {
    #[inline(always)]
    pub fn get(&self, target: Target) -> Maybe<T> {
        let setpoint = &self.targets[target as usize];
        Maybe::new(setpoint.is_some, setpoint.value.value)
    }

    /// Sets `target` in the lanes that have a `value`.
    #[inline(always)]
    pub fn set(&mut self, target: Target, value: Maybe<T>) {
        let slot = &mut self.targets[target as usize];
        let Setpoints { age, interval, .. } = slot.value;
        let since = Maybe::new(age.below(1.001 * MAX_STREAM_INTERVAL), age);
        let interval = age.equals(0.0).select(interval, since);
        let setpoint = Setpoints {
            value: saturate(value.value, LimitSpec::NONE.into()),
            age: T::ZERO,
            interval: Maybe::new(slot.is_some & interval.is_some, interval.value),
        };
        let value_now = value.is_some.select(setpoint, slot.value);
        *slot = Maybe::new(slot.is_some | value.is_some, value_now);
    }

    #[inline(always)]
    pub fn unset(&mut self, lane: usize, target: Target) {
        self.targets[target as usize].set_lane(lane, &None);
    }

    #[inline(always)]
    fn primary(&self) -> Maybe<Setpoints<T>> {
        let [position, velocity, ..] = self.targets;
        self.has_position.select(position, velocity)
    }

    /// A target as feed-forward. A target that is much older than the primary command is stale, and
    /// is ignored.
    #[inline(always)]
    pub fn feed_forward(&self, target: Target) -> Maybe<T> {
        let (setpoint, primary) = (&self.targets[target as usize], self.primary());
        let is_recent = (setpoint.value.age).at_most(primary.value.age + MIN_LIFETIME);
        Maybe::new(
            setpoint.is_some & primary.is_some & is_recent,
            setpoint.value.value,
        )
    }

    /// Applies new commands. A position with a velocity is extrapolated until the next command. A
    /// stream of positions alone is interpolated linearly, and so lags by one interval.
    #[inline(always)]
    pub fn take_commands(&mut self, ignore_position: T::Mask) {
        let has_position = !ignore_position & self.get(Target::Position).is_some;
        let is_same_kind =
            !(std::mem::replace(&mut self.has_position, has_position) ^ has_position);
        let primary = self.primary();
        let Setpoints {
            value,
            age,
            interval,
        } = primary.value;
        let is_fresh = primary.is_some & (age.equals(0.0) | !is_same_kind);
        if !is_fresh.any() {
            return;
        }
        let velocity = self.feed_forward(Target::Velocity);
        let acceleration = self.feed_forward(Target::Acceleration).unwrap_or(T::ZERO);
        let motion = JointMotions {
            position: has_position.select(value, T::ZERO),
            velocity: velocity.unwrap_or(T::ZERO),
            acceleration: velocity.is_some.select(acceleration, T::ZERO),
        };
        let of_stream = T::from(MIN_LIFETIME).max(interval.value * 1.5);
        let lifetime = interval.is_some.select(of_stream, FIRST_LIFETIME.into()) - age;
        let mut taken = (motion, lifetime);
        let is_joined = is_fresh & !velocity.is_some & interval.is_some & is_same_kind;
        if is_joined.any() {
            let line = JointMotions {
                position: self.motion.position,
                velocity: (value - self.motion.position) / interval.value,
                acceleration: T::ZERO,
            };
            taken = is_joined.select((line, interval.value), taken);
        }
        (self.motion, self.lifetime) = is_fresh.select(taken, (self.motion, self.lifetime));
    }

    /// Advances by one step.
    #[inline(always)]
    pub fn advance(&mut self, step: T) {
        for setpoint in &mut self.targets {
            setpoint.value.age += step;
        }
        self.lifetime -= step;
        let is_extrapolated = self.lifetime.above(step * -0.5);
        let primary = self.primary();
        let value = primary.is_some.select(primary.value.value, T::ZERO);
        let settled = JointMotions {
            position: self.has_position.select(value, T::ZERO),
            velocity: self.has_position.select(T::ZERO, value),
            acceleration: T::ZERO,
        };
        self.motion = is_extrapolated.select(self.motion.after(step), settled);
    }
}
