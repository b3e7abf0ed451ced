//! The servo's commands and state.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Lanewise, Mask, Maybe, Real, lanewise};

use super::{Mode, Modes};
use crate::goal::{Goal, Goals};
use crate::reference::JointMotions;
use crate::sensors::ReadingLanes;
use crate::{JointMotion, Readings, Target};

/// The load on a joint along its reference, according to the controller's nominal model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Load {
    /// The torque, in N·m.
    pub torque: f64,
    /// The inertia of the links about this joint, in kg·m².
    pub inertia: f64,
}

/// The state of a [`Servo`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ServoState {
    /// The latest readings.
    pub readings: Readings,
    /// The motion that the loops follow now.
    pub reference: JointMotion,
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
    /// The output encoder's correction to the error that the motor's encoder measures.
    pub(super) trim: f64,
    pub(super) integral: f64,
    pub(super) is_yielding: bool,
    pub(super) torque: f64,
    /// The jump in torque that the last change of mode would have caused, and the fraction left of
    /// it.
    pub(super) handover: (f64, f64),
}

impl ServoState {
    /// Applies `change` to this state, viewed as a single SIMD lane.
    #[inline(always)]
    pub(super) fn change<R>(&mut self, change: impl FnOnce(&mut ServoStates) -> R) -> R {
        let mut lanes = ServoStates::of(self);
        let result = change(&mut lanes);
        *self = lanes.lane(0);
        result
    }

    /// Sets a target, or with `None` unsets it.
    #[inline]
    pub fn command(&mut self, target: Target, value: Option<f64>) {
        let mut goal = Goals::<f64>::of(&self.goal);
        match value {
            Some(_) => goal.set(target, Maybe::of(&value)),
            None => goal.unset(0, target),
        }
        self.goal = goal.lane(0);
    }

    /// Unsets every target, after a stop.
    pub fn forget_commands(&mut self) {
        self.change(ServoStates::forget_commands);
    }

    /// The mode that the commands select. A mode whose target is unset becomes [`Mode::Hold`].
    #[inline]
    pub fn commanded_mode(&self) -> Mode {
        let mode = ServoStates::<f64>::of(self).commanded_mode();
        mode.lane(0).unwrap_or_default()
    }

    /// The current position setpoint, from the commands or else from the servo's reference, if
    /// there is one.
    #[inline]
    pub fn wanted_position(&self) -> Option<f64> {
        ServoStates::<f64>::of(self).wanted_position().lane(0)
    }

    /// Moves the reference to the joint's actual position. The integrator is frozen until the
    /// commands are cleared, so that the joint does not push ever harder on an obstacle.
    pub fn yield_to_load(&mut self) {
        self.change(|state| state.yield_to_load(true));
    }
}

lanewise! {
    /// A [`Load`] in each SIMD lane.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `Load`")]
    pub struct Loads<T> for Load {
        pub torque: T,
        pub inertia: T,
    }
}

lanewise! {
    /// A [`ServoState`] in each SIMD lane, with the same methods.
    #[derive(Clone, Copy, Debug, Default)]
    #[expect(missing_docs, reason = "they are those of `ServoState`")]
    pub struct ServoStates<T> for ServoState {
        pub readings: ReadingLanes<T>,
        pub reference: JointMotions<T>,
        pub following_error: T,
        pub chosen_mode: Modes<T>,
        pub(super) mode: Modes<T>,
        pub(super) goal: Goals<T>,
        pub(super) load: Loads<T>,
        pub(super) filtered_velocity: T,
        pub(super) trim: T,
        pub(super) integral: T,
        pub(super) is_yielding: T::Mask,
        pub(super) torque: T,
        pub(super) handover: (T, T),
    }
}

impl<T: Real> ServoStates<T> {
    /// Sets a target in the lanes that have a `value`.
    #[inline(always)]
    pub fn set_target(&mut self, target: Target, value: Maybe<T>) {
        self.goal.set(target, value);
    }

    /// Unsets a target in one lane.
    #[inline]
    pub fn unset_target(&mut self, lane: usize, target: Target) {
        self.goal.unset(lane, target);
    }

    /// As [`ServoState::forget_commands`].
    pub fn forget_commands(&mut self) {
        self.is_yielding = T::Mask::NONE;
        self.goal = Goals::default();
    }

    /// As [`ServoState::commanded_mode`].
    #[inline(always)]
    pub fn commanded_mode(&self) -> Modes<T> {
        let (chosen, goal) = (&self.chosen_mode, &self.goal);
        let is_open = !chosen.is_some();
        let position = (is_open | chosen.position) & goal.get(Target::Position).is_some;
        let velocity = (is_open | chosen.velocity) & goal.get(Target::Velocity).is_some;
        let torque = (is_open | chosen.torque) & goal.get(Target::Torque).is_some;
        Modes {
            position,
            velocity: velocity & !position,
            torque: torque & !(position | velocity),
            hold: !(position | velocity | torque),
            off: T::Mask::NONE,
        }
    }

    /// As [`ServoState::wanted_position`].
    #[inline(always)]
    pub fn wanted_position(&self) -> Maybe<T> {
        let is_commanded = self.goal.has_position;
        Maybe::new(
            is_commanded | !self.mode.is_free(),
            is_commanded.select(self.goal.motion.position, self.reference.position),
        )
    }

    /// As [`ServoState::yield_to_load`], in these `lanes`.
    #[inline(always)]
    pub fn yield_to_load(&mut self, lanes: T::Mask) {
        self.is_yielding = self.is_yielding | lanes;
        self.follow_joint(lanes);
    }

    #[inline(always)]
    pub(super) fn follow_joint(&mut self, lanes: T::Mask) {
        let (reference, speed) = (&mut self.reference, self.readings.velocity);
        let position = reference.position - self.following_error;
        reference.position = lanes.select(position, reference.position);
        reference.velocity = lanes.select(speed, reference.velocity);
        self.filtered_velocity = lanes.select(speed, self.filtered_velocity);
        self.following_error = lanes.select(T::ZERO, self.following_error);
        self.integral = lanes.select(T::ZERO, self.integral);
    }
}
