//! Which way is up, from an IMU and the speed.
//!
//! An accelerometer cannot tell a bank from a turn, but its integral can: the wrong share of gravity
//! in it would make the vehicle slide sideways ever faster, which wheels do not allow.

use nalgebra::{Matrix3, Vector3};
use twinstep_vehicle::{GRAVITY, Vehicle};

use crate::filters::follow;

/// Assumed variances that each second adds to the velocity, to gravity's part and to the gyro's bias.
const DRIFT: [f64; 3] = [1e-3, 1e-3, 1e-8];
/// Those at the start.
const DOUBT_AT_START: [f64; 3] = [0.1, 0.25, 1e-4];
/// Of the velocity that the wheels imply, averaged over a second, in (m/s)².
const WHEEL_VARIANCE: f64 = 1e-3;
/// What that grows by, for each (m/s)² of the sideways velocity that is only inferred.
const SLIP_VARIANCE: f64 = 0.5;
/// Below this speed in m/s and this yaw rate in rad/s, the vehicle stands still.
const STANDSTILL: [f64; 2] = [0.1, 0.03];
/// How slowly the yaw gyro's bias is learned at a standstill, in seconds.
const BIAS_LAG: f64 = 2.0;

/// A Kalman filter along one horizontal axis of the body.
#[derive(Clone, Copy, Debug)]
struct Axis {
    /// The velocity, gravity's part of the specific force, and the bias of the rate that tilts it.
    state: Vector3<f64>,
    covariance: Matrix3<f64>,
}

impl Axis {
    fn new(velocity: f64, gravity: f64) -> Self {
        Self {
            state: Vector3::new(velocity, gravity, 0.0),
            covariance: Matrix3::from_diagonal(&DOUBT_AT_START.into()),
        }
    }

    /// `rates` are those of the velocity and of gravity's part, but for what the state itself adds.
    fn predict(&mut self, rates: [f64; 2], upward: f64, step: f64) {
        let mut transition = Matrix3::identity();
        (transition[(0, 1)], transition[(1, 2)]) = (-step, -upward * step);
        self.state = transition * self.state + Vector3::new(rates[0], rates[1], 0.0) * step;
        self.covariance = transition * self.covariance * transition.transpose()
            + Matrix3::from_diagonal(&DRIFT.into()) * step;
    }

    fn correct(&mut self, velocity: f64, variance: f64) {
        let shared = self.covariance.column(0).into_owned();
        let weight = 1.0 / (shared[0] + variance);
        self.state += shared * (weight * (velocity - self.state[0]));
        self.covariance -= shared * shared.transpose() * weight;
        self.state[1] = self.state[1].clamp(-GRAVITY, GRAVITY);
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tilt {
    forward: Axis,
    sideways: Axis,
    yaw_bias: f64,
}

/// The sideways velocity of the centre if the rear tyres slip as they should, and its variance.
fn expected_slide(vehicle: &Vehicle, force: f64, yaw_rate: f64, speed: f64) -> (f64, f64) {
    let swing = vehicle.rear_axle_distance * yaw_rate;
    let slip = speed.abs() * force / (vehicle.rear_cornering * GRAVITY);
    let variance = WHEEL_VARIANCE + SLIP_VARIANCE * (swing * swing + slip * slip);
    (swing - slip, variance)
}

impl Tilt {
    /// Starts as if the motion were steady.
    pub fn new(vehicle: &Vehicle, force: &Vector3<f64>, rate: &Vector3<f64>, speed: f64) -> Self {
        let (slide, _) = expected_slide(vehicle, force.y, rate.z, speed);
        let limited = |gravity: f64| gravity.clamp(-GRAVITY, GRAVITY);
        Self {
            forward: Axis::new(speed, limited(force.x)),
            sideways: Axis::new(slide, limited(force.y - speed * rate.z)),
            yaw_bias: 0.0,
        }
    }

    /// `lean_rate` is how fast the body rolls on the road.
    pub fn update(
        &mut self,
        vehicle: &Vehicle,
        [force, rate]: [&Vector3<f64>; 2],
        speed: f64,
        lean_rate: f64,
        step: f64,
    ) {
        if speed.abs() < STANDSTILL[0] && rate.z.abs() < STANDSTILL[1] {
            follow(&mut self.yaw_bias, rate.z, step, BIAS_LAG);
        }
        let (yaw_rate, upward) = (self.yaw_rate(rate), self.upward());
        let (x, y) = (self.forward.state, self.sideways.state);
        let along = [force.x + yaw_rate * y[0], yaw_rate * y[1] - rate.y * upward];
        let across = [
            force.y - yaw_rate * speed,
            rate.x * upward - yaw_rate * x[1],
        ];
        self.forward.predict(along, upward, step);
        self.sideways.predict(across, upward, step);
        let (slide, variance) = expected_slide(vehicle, force.y, yaw_rate, speed);
        let sway = vehicle.sprung_height_above_roll_centre * lean_rate;
        self.forward.correct(speed, 10.0 * WHEEL_VARIANCE / step);
        self.sideways.correct(slide - sway, variance / step);
    }

    pub fn yaw_rate(&self, rate: &Vector3<f64>) -> f64 {
        rate.z - self.yaw_bias
    }

    /// Of the body, from the horizontal.
    pub fn roll(&self) -> f64 {
        libm::atan2(self.sideways.state[1], self.upward())
    }

    /// Gravity's part along the body's z axis.
    pub fn upward(&self) -> f64 {
        let (x, y) = (self.forward.state[1], self.sideways.state[1]);
        (GRAVITY * GRAVITY - x * x - y * y).max(0.0).sqrt()
    }
}
