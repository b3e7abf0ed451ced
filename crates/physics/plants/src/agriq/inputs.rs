//! The inputs: their declarations and setters.

use twinstep_mobile::Arm;
use twinstep_sim::Signal;

use super::axis::Axis;
use super::{State, signal};

/// Commands are clamped to this magnitude, so that their sums stay finite.
const MAX_COMMAND: f64 = 1e9;

/// A name, a unit, a description and a setter.
type Input<T> = (
    &'static str,
    &'static str,
    &'static str,
    fn(&mut T, Option<f64>),
);

fn is_on(value: Option<f64>) -> bool {
    value.is_some_and(|value| value >= 0.5)
}

/// The inputs of the pitch axis and of each arm joint.
const AXIS_INPUTS: [Input<Axis>; 2] = [
    (
        "target_position",
        "rad",
        "position setpoint",
        |axis, value| axis.target_position = value,
    ),
    (
        "target_velocity",
        "rad/s",
        "velocity setpoint, or velocity feed-forward",
        |axis, value| axis.target_velocity = value,
    ),
];

const WHEEL: &str = "wheel speed setpoint; positive is forwards";
const GOAL: &str = "desired tool position; only used to compute `tool_error`";

const OTHER_INPUTS: [Input<State>; 10] = [
    (
        "left_wheel.target_velocity",
        "rad/s",
        WHEEL,
        |state, value| state.base.wheels[0].target_velocity = value,
    ),
    (
        "right_wheel.target_velocity",
        "rad/s",
        WHEEL,
        |state, value| state.base.wheels[1].target_velocity = value,
    ),
    (
        "gripper.close",
        "",
        "1 to close, 0 to open",
        |state, value| state.harvest.is_close_commanded = is_on(value),
    ),
    ("stop", "", "1 to stop every drive", |state, value| {
        state.stop_input = is_on(value)
    }),
    (
        "release",
        "",
        "a rising edge to 1 ends a stop and unsets the targets",
        |state, value| {
            state.release_due |= is_on(value) && !state.release_input;
            state.release_input = is_on(value);
        },
    ),
    (
        "skip.fruit",
        "",
        "index of a fruit that the controller skips, for the report",
        |state, value| state.harvest.skip[0] = value,
    ),
    (
        "skip.reason",
        "",
        "1 out of reach, 2 no safe base position, 3 base position missed, 4 no collision-free path, 5 not detected, 6 grasp failed",
        |state, value| state.harvest.skip[1] = value,
    ),
    ("tool_goal_x", "m", GOAL, |state, value| {
        state.tool_goal[0] = value
    }),
    ("tool_goal_y", "m", GOAL, |state, value| {
        state.tool_goal[1] = value
    }),
    ("tool_goal_z", "m", GOAL, |state, value| {
        state.tool_goal[2] = value
    }),
];

pub(super) fn declare(plant: &str) -> Vec<Signal> {
    let others =
        OTHER_INPUTS.map(|(name, unit, text, _)| signal(format!("{plant}.{name}"), unit, text));
    let of_axis = |axis| {
        AXIS_INPUTS
            .map(|(name, unit, text, _)| signal(format!("{plant}.{axis}.{name}"), unit, text))
    };
    let axes = ["pitch"].into_iter().chain(Arm::JOINT_NAMES);
    axes.flat_map(of_axis).chain(others).collect()
}

impl State {
    fn axes(&mut self) -> impl Iterator<Item = &mut Axis> {
        [&mut self.pitch].into_iter().chain(&mut self.joints)
    }

    pub(super) fn set_input(&mut self, input: usize, value: f64) {
        let value = value
            .is_finite()
            .then(|| value.clamp(-MAX_COMMAND, MAX_COMMAND));
        let count = AXIS_INPUTS.len();
        match input.checked_sub(count * (1 + self.joints.len())) {
            Some(other) => OTHER_INPUTS[other].3(self, value),
            None => {
                if let Some(axis) = self.axes().nth(input / count) {
                    AXIS_INPUTS[input % count].3(axis, value);
                }
            }
        }
    }

    /// Applies `stop` and `release` after all commands of the tick. A stopped robot discards its
    /// targets, including those that arrive with the release.
    pub(super) fn apply_stop_inputs(&mut self) {
        let is_released = std::mem::take(&mut self.release_due) && !self.stop_input;
        if self.is_stopped || self.stop_input {
            self.is_stopped = !is_released;
            self.axes().for_each(Axis::clear_targets);
            for wheel in &mut self.base.wheels {
                wheel.target_velocity = None;
            }
        }
    }
}
