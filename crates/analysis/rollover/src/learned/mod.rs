//! The learned estimator of Tota et al. (2022): one LSTM layer and a linear output, at 100 Hz.
//!
//! It is trained by `python -m twinstep.train`, on the [`DrivingData`] made here.

mod drives;
mod manoeuvres;
mod network;
mod tensors;

use twinstep_vehicle::{Readings, Vehicle};

#[doc(hidden)]
#[allow(deprecated)]
pub use crate::compat::{Drives, Learned};
pub use drives::DrivingData;
pub use network::Lstm;
pub use tensors::WeightsError;

const INPUTS: usize = 8;
const OUTPUTS: usize = 3;

/// The network's estimate from the readings so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LstmEstimate {
    /// The body's roll relative to its axles, in rad.
    pub roll: f64,
    /// The front axle's load transfer ratio, from −1 to 1.
    pub front_ltr: f64,
    /// The rear axle's load transfer ratio, from −1 to 1.
    pub rear_ltr: f64,
}

impl LstmEstimate {
    /// The whole vehicle's load transfer ratio, with each axle weighted by its load at rest.
    pub fn ltr(&self, vehicle: &Vehicle) -> f64 {
        let [front, rear] = vehicle.axle_masses();
        (front * self.front_ltr + rear * self.rear_ltr) / (front + rear)
    }
}

/// The network's inputs, in their order.
fn inputs(readings: &Readings) -> [f32; INPUTS] {
    let ([ax, ay, az], [wx, wy, wz]) = (readings.acceleration, readings.angular_velocity);
    [readings.speed, ax, ay, az, wx, wy, wz, readings.steer].map(|value| value as f32)
}
