//! The latest commands, and the motion that they stand for between one and the next.

use serde::{Deserialize, Serialize};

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
struct Given {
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
    pub has_position: bool,
    /// For how much longer `motion` runs on before it settles on that command.
    lifetime: f64,
    pub motion: Motion,
}

impl Goal {
    #[inline]
    pub fn get(&self, target: Target) -> Option<f64> {
        self.targets[target as usize].map(|given| given.value)
    }

    #[inline]
    pub fn set(&mut self, target: Target, value: Option<f64>) {
        let slot = &mut self.targets[target as usize];
        let interval = slot.and_then(|before| match before.age {
            0.0 => before.interval,
            age => Some(age).filter(|age| *age < 1.001 * LONGEST_INTERVAL),
        });
        *slot = value.map(|value| Given {
            value: saturate(value, LimitSpec::NONE),
            age: 0.0,
            interval,
        });
    }

    #[inline]
    fn ruling(&self) -> Option<Given> {
        let target = if self.has_position {
            Target::Position
        } else {
            Target::Velocity
        };
        self.targets[target as usize]
    }

    /// A target as feed-forward. One left over from well before the ruling command is not meant so.
    #[inline]
    pub fn feed_forward(&self, target: Target) -> Option<f64> {
        let (given, ruling) = self.targets[target as usize].zip(self.ruling())?;
        (given.age <= ruling.age + SHORTEST_LIFETIME).then_some(given.value)
    }

    /// Takes up fresh commands. A position with a velocity is extrapolated until the next comes. A
    /// stream of bare positions is joined by straight lines, and so lags by one interval.
    #[inline]
    pub fn take_commands(&mut self, ignore_position: bool) {
        let has_position = !ignore_position && self.get(Target::Position).is_some();
        let goes_on = std::mem::replace(&mut self.has_position, has_position) == has_position;
        let Some(Given {
            value,
            age,
            interval,
        }) = self.ruling().filter(|given| given.age == 0.0 || !goes_on)
        else {
            return;
        };
        let velocity = self.feed_forward(Target::Velocity);
        if let (None, Some(interval), true) = (velocity, interval, goes_on) {
            self.motion.velocity = (value - self.motion.position) / interval;
            (self.motion.acceleration, self.lifetime) = (0.0, interval);
            return;
        }
        self.motion = Motion {
            position: if has_position { value } else { 0.0 },
            velocity: velocity.unwrap_or(0.0),
            acceleration: velocity
                .and(self.feed_forward(Target::Acceleration))
                .unwrap_or(0.0),
        };
        self.lifetime = interval.map_or(FIRST_LIFETIME, |interval| {
            SHORTEST_LIFETIME.max(1.5 * interval)
        }) - age;
    }

    /// Moves on by a step.
    #[inline]
    pub fn advance(&mut self, step: f64) {
        for given in self.targets.iter_mut().flatten() {
            given.age += step;
        }
        self.lifetime -= step;
        let value = self.ruling().map_or(0.0, |given| given.value);
        self.motion = match self.has_position {
            _ if self.lifetime > -0.5 * step => self.motion.after(step),
            true => Motion {
                position: value,
                ..Motion::default()
            },
            false => Motion {
                velocity: value,
                ..Motion::default()
            },
        };
    }
}
