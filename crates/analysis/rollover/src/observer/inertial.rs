//! The motion from an IMU and the speed alone.

use nalgebra::Vector3;
use twinstep_vehicle::{GRAVITY, Vehicle};

use super::roll::{RollObserver, suspension_share};
use super::tilt::Tilt;
use super::{Motion, ROLL_ACCELERATION_LAG};
use crate::filters::{Trend, follow, follow_rate};
use crate::{Imu, Mounting, State};

/// The lag on the specific force and on the angular acceleration, in seconds.
const SMOOTHING: f64 = 0.005;
/// What the upward specific force is averaged over, in seconds, and the bounds of that mean in g.
const GRAVITY_LAG: f64 = 0.5;
const GRAVITY_BOUNDS: std::ops::Range<f64> = 0.3..2.5;
/// No vehicle drives on a steeper slope than this, in rad.
const MOST_SLOPE: f64 = 0.8;
/// With less bank than this, in rad, a steep slope may be hard braking that the IMU does not report.
const LEAST_BANK: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertial {
    /// The last sample, as an IMU at the sprung centre along the body's axes would have read it.
    pub force: Vector3<f64>,
    pub rate: Vector3<f64>,
    angular_acceleration: Vector3<f64>,
    smooth_force: Vector3<f64>,
    mean_upward: f64,
    /// Whether it has ever felt gravity the right way up.
    pub has_stood: bool,
    roll: RollObserver,
    roll_rate: Trend,
    tilt: Tilt,
}

/// The specific force at the sprung centre and the angular velocity, in the body's axes, but for
/// what angular acceleration adds.
fn in_body(imu: &Imu, mounting: &Mounting) -> [Vector3<f64>; 2] {
    let imu = mounting.turn(imu);
    let [force, rate] = [imu.acceleration, imu.angular_velocity].map(Vector3::from);
    [force - rate.cross(&rate.cross(&mounting.offset)), rate]
}

impl Inertial {
    pub fn new(vehicle: &Vehicle, mounting: &Mounting, imu: &Imu, speed: f64) -> Self {
        let [force, rate] = in_body(imu, mounting);
        Self {
            force,
            rate,
            angular_acceleration: Vector3::zeros(),
            smooth_force: force,
            mean_upward: force.z,
            has_stood: false,
            roll: RollObserver::new(vehicle, force.y, rate.x),
            roll_rate: Trend::default(),
            tilt: Tilt::new(vehicle, &force, &rate, speed),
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
            follow_rate(
                &mut self.angular_acceleration[axis],
                change,
                step,
                SMOOTHING,
            );
        }
        let force = force - self.angular_acceleration.cross(&mounting.offset);
        for axis in 0..3 {
            follow(&mut self.smooth_force[axis], force[axis], step, SMOOTHING);
        }
        self.has_stood |= self.feels_gravity();
        follow(&mut self.mean_upward, force.z, step, GRAVITY_LAG);
        self.roll.update(vehicle, force.y, rate.x, step);
        let roll_rate = self.roll.roll_rate;
        self.roll_rate
            .update(roll_rate, step, ROLL_ACCELERATION_LAG);
        let means = [&((force + self.force) / 2.0), &((rate + self.rate) / 2.0)];
        self.tilt.update(vehicle, means, speed, roll_rate, step);
        (self.force, self.rate) = (force, rate);
    }

    /// False for an accelerometer that is upside down, reads in g, or has had gravity taken out.
    pub fn feels_gravity(&self) -> bool {
        GRAVITY_BOUNDS.contains(&(self.mean_upward / GRAVITY))
    }

    /// Whether the road seems too steep to drive on. An IMU that is turned about z takes a bend for
    /// a bank and a climb at once, so the two count together.
    pub fn is_too_steep(&self, bank: f64) -> bool {
        bank.abs() > MOST_SLOPE
            || (bank.abs() > LEAST_BANK && self.tilt.upward() < GRAVITY * libm::cos(MOST_SLOPE))
    }

    pub fn motion(&self, vehicle: &Vehicle) -> Motion {
        let roll = self.roll.roll;
        let bank = self.tilt.roll() - roll / suspension_share(vehicle);
        let ((sin, cos), (bank_sin, bank_cos)) = (libm::sincos(roll), libm::sincos(bank));
        // The full estimator adds back just the gravity that is taken out here, so an error in the
        // bank does not reach its LTR.
        let force = self.smooth_force;
        let lateral = force.y * cos - force.z * sin - GRAVITY * bank_sin;
        let vertical = force.y * sin + force.z * cos - GRAVITY * bank_cos;
        let above_wheels = vehicle.sprung_height_above_roll_centre + vehicle.roll_centre_height
            - vehicle.unsprung_height;
        let wheel = [
            lateral + above_wheels * self.angular_acceleration.x,
            vertical,
        ];
        Motion {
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
