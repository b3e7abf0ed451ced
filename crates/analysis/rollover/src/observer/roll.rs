//! The roll equation of the body: I (φ̈_R + φ̈) + K φ + C φ̇ = m_s h_s f.
//!
//! Here f is the lateral specific force at the centre of the sprung mass, in the body's axes. An
//! accelerometer there measures it directly, so it already includes gravity and the bank.

use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

/// The observer's bandwidth, in rad/s. A higher one passes more gyro noise.
const BANDWIDTH: f64 = 30.0;

/// The suspension's share of the body's roll relative to the road. Tyre deflection gives the rest.
pub(crate) fn suspension_share(vehicle: &Vehicle) -> f64 {
    let arm = vehicle.sprung_mass * vehicle.sprung_height_above_roll_centre;
    let on_tyres = 1.0 + direct_arm(vehicle).max(0.0) / arm;
    let tyres = vehicle.tyre_stiffness * vehicle.track_width * vehicle.track_width;
    1.0 / (1.0 + on_tyres * vehicle.roll_stiffness / tyres)
}

/// The moment that bypasses the suspension, per m/s² of lateral acceleration.
fn direct_arm(vehicle: &Vehicle) -> f64 {
    vehicle.sprung_mass * vehicle.roll_centre_height
        + vehicle.unsprung_mass * vehicle.unsprung_height
}

/// The body as an oscillator, driven by the lateral specific force along the road.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RollModel {
    pub inertia: f64,
    pub damping: f64,
    /// The springs' roll stiffness, minus gravity's overturning moment per radian.
    pub stiffness: f64,
    /// m_s h_s.
    pub arm: f64,
    /// The moment that bypasses the suspension, per m/s².
    pub direct_arm: f64,
}

impl RollModel {
    pub fn new(vehicle: &Vehicle) -> Self {
        let arm = vehicle.sprung_mass * vehicle.sprung_height_above_roll_centre;
        Self {
            inertia: vehicle.roll_inertia / suspension_share(vehicle),
            damping: vehicle.roll_damping,
            stiffness: vehicle.roll_stiffness - arm * GRAVITY,
            arm,
            direct_arm: direct_arm(vehicle),
        }
    }

    /// Advances roll and roll rate under a `moment`, by the trapezoidal rule.
    pub fn advance(&self, [roll, rate]: [f64; 2], moment: f64, step: f64) -> [f64; 2] {
        let drag = self.damping + self.stiffness * step / 2.0;
        let excess = moment - self.stiffness * roll - drag * rate;
        let change = excess * step / (self.inertia + drag * step / 2.0);
        [roll + (rate + change / 2.0) * step, rate + change]
    }
}

/// Splits the gyro's reading into the body's roll relative to the axles and the roll of the axles
/// themselves.
///
/// High-frequency motion is attributed to the body. The residual of the roll equation is attributed
/// to the road, and so is the gyro's bias.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct RollObserver {
    pub roll: f64,
    pub roll_rate: f64,
    share: f64,
    road_rate: f64,
    /// The last sample.
    force: f64,
    gyro: f64,
}

impl RollObserver {
    /// Starts from the steady state.
    pub fn new(vehicle: &Vehicle, force: f64, gyro: f64) -> Self {
        let arm = vehicle.sprung_mass * vehicle.sprung_height_above_roll_centre;
        Self {
            roll: arm * force / vehicle.roll_stiffness,
            roll_rate: 0.0,
            share: suspension_share(vehicle),
            road_rate: gyro,
            force,
            gyro,
        }
    }

    pub fn update(&mut self, vehicle: &Vehicle, force: f64, gyro: f64, step: f64) {
        let (stiffness, damping) = (vehicle.roll_stiffness, vehicle.roll_damping);
        let arm = vehicle.sprung_mass * vehicle.sprung_height_above_roll_centre;
        // The gains place both poles of the error dynamics at the bandwidth, or else overdamp it.
        let rate_gain = BANDWIDTH * BANDWIDTH / stiffness;
        let roll_gain = ((2.0 * BANDWIDTH - rate_gain * damping) / stiffness).max(0.0);
        // The roll equation's residual over the step, as an impulse, solved implicitly with its own
        // correction.
        let mean_rate = self.share * ((gyro + self.gyro) / 2.0 - self.road_rate);
        let moment = arm * (force + self.force) / 2.0
            - stiffness * (self.roll + mean_rate * step / 2.0)
            - damping * mean_rate;
        let roll_per_impulse = roll_gain + rate_gain * step;
        let impulse = (moment * step - vehicle.roll_inertia * (gyro - self.gyro))
            / (1.0 + step * (stiffness * roll_per_impulse / 2.0 + damping * rate_gain));
        self.roll += mean_rate * step + roll_per_impulse * impulse;
        self.road_rate -= rate_gain * impulse / self.share;
        self.roll_rate = self.share * (gyro - self.road_rate);
        (self.force, self.gyro) = (force, gyro);
    }
}
