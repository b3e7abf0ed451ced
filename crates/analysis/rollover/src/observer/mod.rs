//! State observers: from the measurements to the state that the estimators and predictors need.

mod inertial;
mod instruments;
mod matrix;
mod roll;
mod tilt;

pub(crate) use inertial::InertialObserver;
pub(crate) use instruments::MeasurementObserver;
pub(crate) use roll::RollModel;

use crate::State;

/// The time constant of each of the two filters on the roll acceleration, in s.
const ROLL_ACCELERATION_LAG: f64 = 0.03;

/// An observer's estimate of the vehicle's motion at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MotionEstimate {
    pub state: State,
    pub roll_acceleration: f64,
    pub yaw_rate: Option<f64>,
}
