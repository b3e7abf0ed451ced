//! The joint's own controller: a position loop around a velocity loop, with feed-forward.

mod loops;
mod mode;
mod spec;
mod state;

use twinstep_lanes::Lanewise;

pub use loops::Servos;
pub use mode::{Mode, Modes};
pub use spec::ServoSpec;
pub use state::{Load, Loads, ServoState, ServoStates};

use crate::sensors::SensedLanes;
use crate::{DriveState, JointMotion, JointSpec, Sensed};

/// The model of a joint's sensors and controller, at one step length.
///
/// A step is [`plan`](Self::plan), then [`regulate`](Self::regulate), then the drive's own step,
/// then [`sense`](Self::sense).
#[derive(Clone, Debug)]
pub struct Servo(Servos);

impl Servo {
    /// The model for steps of `step` seconds. The spec must have passed [`JointSpec::check`].
    pub fn new(spec: &JointSpec, step: f64) -> Self {
        Self(Servos::single(spec, step))
    }

    /// The state in which the servo holds the link at `position`.
    pub fn at_rest(&self, position: f64, drive: &DriveState, load: Load) -> ServoState {
        let sensed = Sensed {
            link: Some(position),
            rotor: Some(drive.rotor_position),
            current: drive.current(),
        };
        self.at_rest_with(position, sensed, load, 0.0)
    }

    /// The same with these inputs to its sensors, and with its integrator supplying `offset` N·m
    /// more than the `load` of its model.
    #[doc(hidden)]
    pub fn at_rest_with(
        &self,
        position: f64,
        sensed: Sensed,
        load: Load,
        offset: f64,
    ) -> ServoState {
        let mut state = ServoState {
            load,
            torque: load.torque + offset,
            integral: offset,
            ..ServoState::default()
        };
        self.sense(&mut state, sensed);
        state.readings.velocity = 0.0;
        state.reference.position = position;
        state.trim = -self.0.motor_error(&ServoStates::of(&state));
        state
    }

    /// Reads the sensors.
    #[inline]
    pub fn sense(&self, state: &mut ServoState, sensed: Sensed) {
        state.change(|state| self.0.sense(state, SensedLanes::of(&sensed)));
    }

    /// Chooses the reference's acceleration for this step, and returns the reference at mid-step.
    #[inline]
    pub fn plan(&self, state: &mut ServoState, mode: Mode) -> JointMotion {
        state.change(|state| self.0.plan(state, &Modes::all(mode)).lane(0))
    }

    /// Whether the commands are driving the joint out of its range, so that the robot must stop.
    #[inline]
    pub fn is_leaving_range(&self, state: &ServoState, mode: Mode) -> bool {
        (self.0).is_leaving_range(&ServoStates::of(state), &Modes::all(mode))
    }

    /// The drive's current demand for this step, or `None` to cut its power.
    #[inline]
    pub fn regulate(
        &self,
        state: &mut ServoState,
        mode: Mode,
        load: Load,
        drive: &DriveState,
    ) -> Option<f64> {
        let (mode, load) = (Modes::all(mode), Loads::of(&load));
        let demand = state.change(|state| self.0.demand(state, &mode, load, &drive.winding));
        demand.lane(0)
    }
}
