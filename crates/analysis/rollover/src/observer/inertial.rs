//! The observer for an IMU and a speed signal.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

use super::roll::{RollObserver, suspension_share};
use super::tilt::TiltFilter;
use super::{MotionEstimate, ROLL_ACCELERATION_LAG};
use crate::filters::{Trend, low_pass, low_pass_rate};
use crate::{Imu, Mounting, State};

/// The time constant of the filters on the specific force and the angular acceleration, in s.
const SMOOTHING: f64 = 0.005;
/// The averaging time of the upward specific force, in s, and the valid range of that mean, in g.
const GRAVITY_LAG: f64 = 0.5;
const GRAVITY_BOUNDS: std::ops::Range<f64> = 0.3..2.5;
/// No vehicle drives on a steeper slope than this, in rad.
const MAX_SLOPE: f64 = 0.8;
/// Below this bank, in rad, an apparently steep slope may be hard braking that the IMU does not
/// report.
const MIN_BANK: f64 = 0.2;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct InertialObserver {
    /// The last sample, transformed to the centre of the sprung mass and the body's axes.
    #[serde(with = "super::matrix")]
    pub force: Vector3<f64>,
    #[serde(with = "super::matrix")]
    pub rate: Vector3<f64>,
    #[serde(with = "super::matrix")]
    angular_acceleration: Vector3<f64>,
    #[serde(with = "super::matrix")]
    smooth_force: Vector3<f64>,
    mean_upward: f64,
    /// Whether gravity has ever been measured the right way up.
    pub has_been_upright: bool,
    roll: RollObserver,
    roll_rate: Trend,
    tilt: TiltFilter,
}

/// The specific force at the centre of the sprung mass and the angular velocity, in the body's
/// axes, without the correction for angular acceleration.
fn in_body(imu: &Imu, mounting: &Mounting) -> [Vector3<f64>; 2] {
    let imu = mounting.in_body_axes(imu);
    let [force, rate] = [imu.acceleration, imu.angular_velocity].map(Vector3::from);
    [force - rate.cross(&rate.cross(&mounting.offset)), rate]
}

impl InertialObserver {
    pub fn new(vehicle: &Vehicle, mounting: &Mounting, imu: &Imu, speed: f64) -> Self {
        let [force, rate] = in_body(imu, mounting);
        Self {
            force,
            rate,
            angular_acceleration: Vector3::zeros(),
            smooth_force: force,
            mean_upward: force.z,
            has_been_upright: false,
            roll: RollObserver::new(vehicle, force.y, rate.x),
            roll_rate: Trend::default(),
            tilt: TiltFilter::new(vehicle, &force, &rate, speed),
        }
    }

    pub fn update(
        &mut self,
        vehicle: &Vehicle,
        mounting: &Mounting,
        imu: &Imu,
        speed: f64,
        step: f64,
    ) {
        let [force, rate] = in_body(imu, mounting);

        for axis in 0..3 {
            let change = rate[axis] - self.rate[axis];
            low_pass_rate(
                &mut self.angular_acceleration[axis],
                change,
                step,
                SMOOTHING,
            );
        }
        let force = force - self.angular_acceleration.cross(&mounting.offset);
        for axis in 0..3 {
            low_pass(&mut self.smooth_force[axis], force[axis], step, SMOOTHING);
        }
        self.has_been_upright |= self.measures_gravity();
        low_pass(&mut self.mean_upward, force.z, step, GRAVITY_LAG);
        self.roll.update(vehicle, force.y, rate.x, step);
        let roll_rate = self.roll.roll_rate;
        self.roll_rate
            .update(roll_rate, step, ROLL_ACCELERATION_LAG);
        let means = [&((force + self.force) / 2.0), &((rate + self.rate) / 2.0)];
        self.tilt.update(vehicle, means, speed, roll_rate, step);
        (self.force, self.rate) = (force, rate);
    }

    /// False for an accelerometer that is upside down, reads in g, or has gravity removed.
    pub fn measures_gravity(&self) -> bool {
        GRAVITY_BOUNDS.contains(&(self.mean_upward / GRAVITY))
    }

    /// Whether the road seems too steep to drive on. An IMU that is rotated about z mistakes a bend
    /// for both a bank and a grade, so the two are checked together.
    pub fn is_too_steep(&self, bank: f64) -> bool {
        bank.abs() > MAX_SLOPE
            || (bank.abs() > MIN_BANK && self.tilt.upward() < GRAVITY * libm::cos(MAX_SLOPE))
    }

    pub fn motion(&self, vehicle: &Vehicle) -> MotionEstimate {
        let roll = self.roll.roll;
        let bank = self.tilt.roll() - roll / suspension_share(vehicle);
        let ((sin, cos), (bank_sin, bank_cos)) = (libm::sincos(roll), libm::sincos(bank));
        // The full estimator adds back exactly the gravity that is removed here, so an error in the
        // bank does not affect its LTR.
        let force = self.smooth_force;
        let lateral = force.y * cos - force.z * sin - GRAVITY * bank_sin;
        let vertical = force.y * sin + force.z * cos - GRAVITY * bank_cos;
        let above_wheels = vehicle.sprung_height_above_roll_centre + vehicle.roll_centre_height
            - vehicle.unsprung_height;
        let wheel = [
            lateral + above_wheels * self.angular_acceleration.x,
            vertical,
        ];
        MotionEstimate {
            state: State {
                roll,
                roll_rate: self.roll.roll_rate,
                bank,
                lateral_acceleration: lateral,
                vertical_acceleration: vertical,
                wheels: [wheel; 4],
            },
            roll_acceleration: self.roll_rate.rate,
            yaw_rate: Some(self.tilt.yaw_rate(&self.rate)),
        }
    }
}
