//! What the servo is asked to do, and what it remembers.

use serde::{Deserialize, Serialize};

use crate::goal::Goal;
use crate::{Motion, Readings, Target};

/// What the servo regulates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    /// Comes to rest and stays there.
    #[default]
    Hold,
    /// Follows the target position. The other targets are feed-forward.
    Position,
    /// Follows the target velocity. Acceleration and torque are feed-forward.
    Velocity,
    /// Gives the target torque, with nothing added for gravity or friction.
    Torque,
    /// Unpowered, with the brake on.
    Off,
}

/// What the robot's own model says that a joint carries along its reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Load {
    /// In N·m.
    pub torque: f64,
    /// Of the links about this joint, in kg·m².
    pub inertia: f64,
}

/// The state of a [`Servo`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ServoState {
    /// The latest readings.
    pub readings: Readings,
    /// The motion that the loops follow now.
    pub reference: Motion,
    /// The reference less the position, as the servo sees it, in rad.
    pub following_error: f64,
    /// The mode that a controller has chosen. With `None`, the targets that are set decide.
    pub chosen_mode: Option<Mode>,
    /// The mode of the latest step. `None` before the first.
    pub(super) mode: Option<Mode>,
    pub(super) goal: Goal,
    pub(super) load: Load,
    /// The reference's speed, delayed just as the measured speed is.
    pub(super) filtered_velocity: f64,
    /// What the output's encoder adds to the error that the motor's encoder shows.
    pub(super) trim: f64,
    pub(super) integral: f64,
    pub(super) is_yielding: bool,
    pub(super) torque: f64,
    /// The jump in torque that the last change of mode would have caused, and the share left of it.
    pub(super) handover: (f64, f64),
}

impl ServoState {
    /// Sets a target, or with `None` unsets it.
    #[inline]
    pub fn command(&mut self, target: Target, value: Option<f64>) {
        self.goal.set(target, value);
    }

    /// Unsets every target, after a stop.
    pub fn forget_commands(&mut self) {
        self.is_yielding = false;
        self.goal = Goal::default();
    }

    /// The mode that the commands ask for. One whose target is unset holds instead.
    #[inline]
    pub fn commanded_mode(&self) -> Mode {
        let usable = |(mode, target): &(Mode, Target)| {
            self.chosen_mode.is_none_or(|chosen| chosen == *mode)
                && self.goal.get(*target).is_some()
        };
        let modes = [
            (Mode::Position, Target::Position),
            (Mode::Velocity, Target::Velocity),
            (Mode::Torque, Target::Torque),
        ];
        modes
            .into_iter()
            .find(usable)
            .map_or(Mode::Hold, |(mode, _)| mode)
    }

    /// Where the commands want the joint now, if they or the servo's own reference say.
    #[inline]
    pub fn wanted_position(&self) -> Option<f64> {
        match self.mode {
            _ if self.goal.has_position => Some(self.goal.motion.position),
            Some(Mode::Torque | Mode::Off) => None,
            _ => Some(self.reference.position),
        }
    }

    /// Gives up the reference for where the joint really is. Until the commands are forgotten the
    /// integrator rests, so that the joint does not push ever harder on whatever stopped it.
    pub fn yield_to_load(&mut self) {
        self.is_yielding = true;
        self.follow_joint();
    }

    pub(super) fn follow_joint(&mut self) {
        self.reference.position -= self.following_error;
        self.reference.velocity = self.readings.velocity;
        self.filtered_velocity = self.readings.velocity;
        (self.following_error, self.integral) = (0.0, 0.0);
    }
}
