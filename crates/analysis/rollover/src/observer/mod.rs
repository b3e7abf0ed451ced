//! From what is measured to all that the estimators and the predictors need.

mod inertial;
mod instruments;
mod roll;
mod tilt;

pub(crate) use inertial::Inertial;
pub(crate) use instruments::Instruments;
pub(crate) use roll::RollModel;

use crate::State;

/// Of each of the two lags that smooth the roll acceleration, in seconds.
const ROLL_ACCELERATION_LAG: f64 = 0.03;

/// The motion of the vehicle at one moment.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion {
    pub state: State,
    pub roll_acceleration: f64,
    pub yaw_rate: Option<f64>,
}
