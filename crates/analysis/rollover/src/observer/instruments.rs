//! The observer for a vehicle's own measurements. It estimates the signals that are missing.

use twinstep_vehicle::{GRAVITY, Vehicle};

use super::{MotionEstimate, ROLL_ACCELERATION_LAG, RollModel};
use crate::filters::{Trend, low_pass_rate};
use crate::{Measurements, State};

/// The time constant of the filter that differentiates the roll, in s.
const ROLL_RATE_LAG: f64 = 0.005;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MeasurementObserver {
    last: Measurements,
    model: RollModel,
    /// The roll, and the rate that it implies.
    roll: [f64; 2],
    roll_rate: Trend,
}

fn moment(model: &RollModel, measured: &Measurements) -> f64 {
    model.arm * (measured.lateral_acceleration + GRAVITY * libm::sin(measured.bank))
}

impl MeasurementObserver {
    /// Starts from the steady state.
    pub fn new(vehicle: &Vehicle, measured: &Measurements) -> Self {
        let model = RollModel::new(vehicle);
        let settled = moment(&model, measured) / model.stiffness;
        Self {
            last: *measured,
            model,
            roll: [measured.roll.unwrap_or(settled), 0.0],
            roll_rate: Trend::steady(measured.roll_rate.unwrap_or(0.0)),
        }
    }

    pub fn update(&mut self, measured: &Measurements, step: f64) {
        if let Some(roll) = measured.roll {
            let change = roll - std::mem::replace(&mut self.roll[0], roll);
            low_pass_rate(&mut self.roll[1], change, step, ROLL_RATE_LAG);
        } else {
            let moment = (moment(&self.model, &self.last) + moment(&self.model, measured)) / 2.0;
            self.roll = self.model.advance(self.roll, moment, step);
        }
        let rate = measured.roll_rate.unwrap_or(self.roll[1]);
        self.roll_rate.update(rate, step, ROLL_ACCELERATION_LAG);
        self.last = *measured;
    }

    pub fn motion(&self) -> MotionEstimate {
        let measured = &self.last;
        let carried = [[measured.lateral_acceleration, 0.0]; 4];
        MotionEstimate {
            state: State {
                roll: self.roll[0],
                roll_rate: self.roll_rate.value,
                bank: measured.bank,
                lateral_acceleration: measured.lateral_acceleration,
                vertical_acceleration: measured.vertical_acceleration,
                wheels: measured.wheels.unwrap_or(carried),
            },
            roll_acceleration: self.roll_rate.rate,
            yaw_rate: measured.yaw_rate,
        }
    }
}
