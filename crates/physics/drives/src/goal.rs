//! The latest commands, and the motion that they stand for between one and the next.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Lanewise, Mask, Maybe, Real, lanewise};

use crate::reference::Motions;
use crate::{LimitSpec, Motion, saturate};

/// Commands up to this far apart, in s, are a stream.
const LONGEST_INTERVAL: f64 = 0.25;
/// A stream's rates are trusted for one and a half of its intervals, and at least this long, in s.
const SHORTEST_LIFETIME: f64 = 0.05;
/// The rates of a command that follows no other are trusted for this long, in s.
const FIRST_LIFETIME: f64 = 0.1;

/// One of the quantities that a joint can be told to reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Target {
    Position,
    Velocity,
    Acceleration,
    Torque,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Given {
    value: f64,
    /// In s. Zero until a step has been taken.
    age: f64,
    /// The time from the command before, if the two are part of a stream.
    interval: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Goal {
    targets: [Option<Given>; 4],
    /// Whether `motion` comes from the position, rather than from the velocity.
    has_position: bool,
    /// For how much longer `motion` runs on before it settles on that command.
    lifetime: f64,
    motion: Motion,
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Givens<T> for Given {
        value: T,
        age: T,
        interval: Maybe<T>,
    }
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Goals<T> for Goal {
        targets: [Maybe<Givens<T>>; 4],
        pub has_position: T::Mask,
        lifetime: T,
        pub motion: Motions<T>,
    }
}

impl<T: Real> Goals<T> {
    #[inline(always)]
    pub fn get(&self, target: Target) -> Maybe<T> {
        let given = &self.targets[target as usize];
        Maybe::new(given.is_some, given.value.value)
    }

    /// Sets `target` in the lanes that have a `value`.
    #[inline(always)]
    pub fn set(&mut self, target: Target, value: Maybe<T>) {
        let slot = &mut self.targets[target as usize];
        let Givens { age, interval, .. } = slot.value;
        let since = Maybe::new(age.below(1.001 * LONGEST_INTERVAL), age);
        let interval = age.equals(0.0).select(interval, since);
        let given = Givens {
            value: saturate(value.value, LimitSpec::NONE.into()),
            age: T::ZERO,
            interval: Maybe::new(slot.is_some & interval.is_some, interval.value),
        };
        let value_now = value.is_some.select(given, slot.value);
        *slot = Maybe::new(slot.is_some | value.is_some, value_now);
    }

    #[inline(always)]
    pub fn unset(&mut self, lane: usize, target: Target) {
        self.targets[target as usize].set_lane(lane, &None);
    }

    #[inline(always)]
    fn ruling(&self) -> Maybe<Givens<T>> {
        let [position, velocity, ..] = self.targets;
        self.has_position.select(position, velocity)
    }

    /// A target as feed-forward. One left over from well before the ruling command is not meant so.
    #[inline(always)]
    pub fn feed_forward(&self, target: Target) -> Maybe<T> {
        let (given, ruling) = (&self.targets[target as usize], self.ruling());
        let is_recent = (given.value.age).at_most(ruling.value.age + SHORTEST_LIFETIME);
        Maybe::new(
            given.is_some & ruling.is_some & is_recent,
            given.value.value,
        )
    }

    /// Takes up fresh commands. A position with a velocity is extrapolated until the next comes. A
    /// stream of bare positions is joined by straight lines, and so lags by one interval.
    #[inline(always)]
    pub fn take_commands(&mut self, ignore_position: T::Mask) {
        let has_position = !ignore_position & self.get(Target::Position).is_some;
        let goes_on = !(std::mem::replace(&mut self.has_position, has_position) ^ has_position);
        let ruling = self.ruling();
        let Givens {
            value,
            age,
            interval,
        } = ruling.value;
        let is_fresh = ruling.is_some & (age.equals(0.0) | !goes_on);
        if !is_fresh.any() {
            return;
        }
        let velocity = self.feed_forward(Target::Velocity);
        let acceleration = self.feed_forward(Target::Acceleration).unwrap_or(T::ZERO);
        let motion = Motions {
            position: has_position.select(value, T::ZERO),
            velocity: velocity.unwrap_or(T::ZERO),
            acceleration: velocity.is_some.select(acceleration, T::ZERO),
        };
        let of_stream = T::from(SHORTEST_LIFETIME).max(interval.value * 1.5);
        let lifetime = interval.is_some.select(of_stream, FIRST_LIFETIME.into()) - age;
        let mut taken = (motion, lifetime);
        let is_joined = is_fresh & !velocity.is_some & interval.is_some & goes_on;
        if is_joined.any() {
            let line = Motions {
                position: self.motion.position,
                velocity: (value - self.motion.position) / interval.value,
                acceleration: T::ZERO,
            };
            taken = is_joined.select((line, interval.value), taken);
        }
        (self.motion, self.lifetime) = is_fresh.select(taken, (self.motion, self.lifetime));
    }

    /// Moves on by a step.
    #[inline(always)]
    pub fn advance(&mut self, step: T) {
        for given in &mut self.targets {
            given.value.age += step;
        }
        self.lifetime -= step;
        let runs_on = self.lifetime.above(step * -0.5);
        let ruling = self.ruling();
        let value = ruling.is_some.select(ruling.value.value, T::ZERO);
        let settled = Motions {
            position: self.has_position.select(value, T::ZERO),
            velocity: self.has_position.select(T::ZERO, value),
            acceleration: T::ZERO,
        };
        self.motion = runs_on.select(self.motion.after(step), settled);
    }
}
