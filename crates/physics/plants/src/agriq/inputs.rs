//! The inputs: how each is declared, and what it is wired to.

use twinstep_mobile::Arm;
use twinstep_sim::Signal;

use super::axis::Axis;
use super::{State, signal};

/// No command counts for more than this, so that sums of them stay finite.
const LARGEST: f64 = 1e9;

/// A name, a unit, a description, and what takes the value.
type Input<T> = (
    &'static str,
    &'static str,
    &'static str,
    fn(&mut T, Option<f64>),
);

fn is_on(value: Option<f64>) -> bool {
    value.is_some_and(|value| value >= 0.5)
}

/// Of the pitch, and of each joint of the arm.
const AXIS_INPUTS: [Input<Axis>; 2] = [
    (
        "target_position",
        "rad",
        "position to reach",
        |axis, value| axis.target_position = value,
    ),
    (
        "target_velocity",
        "rad/s",
        "velocity to keep, or feed-forward",
        |axis, value| axis.target_velocity = value,
    ),
];

const WHEEL: &str = "speed to keep; positive is forwards";
const GOAL: &str = "where the tool should be; it moves nothing, and only gives `tool_error`";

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
        |state, value| state.harvest.is_told_to_close = is_on(value),
    ),
    ("stop", "", "1 to stop every drive", |state, value| {
        state.stop_input = is_on(value)
    }),
    (
        "release",
        "",
        "a rise to 1 ends a stop and unsets the targets",
        |state, value| {
            state.release_due |= is_on(value) && !state.release_input;
            state.release_input = is_on(value);
        },
    ),
    (
        "skip.fruit",
        "",
        "the index of a fruit that the controller gives up, for the report",
        |state, value| state.harvest.skip[0] = value,
    ),
    (
        "skip.reason",
        "",
        "1 out of reach, 2 no safe stop, 3 stop missed, 4 no clear path, 5 not found, 6 not caught",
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
        let value = value.is_finite().then(|| value.clamp(-LARGEST, LARGEST));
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

    /// Acts on `stop` and `release`, once every command of the tick is in. A stopped machine drops
    /// its targets, up to and including those that come with the release.
    pub(super) fn obey_stop(&mut self) {
        let is_released = std::mem::take(&mut self.release_due) && !self.stop_input;
        if self.is_stopped || self.stop_input {
            self.is_stopped = !is_released;
            self.axes().for_each(Axis::forget_targets);
            for wheel in &mut self.base.wheels {
                wheel.target_velocity = None;
            }
        }
    }
}
