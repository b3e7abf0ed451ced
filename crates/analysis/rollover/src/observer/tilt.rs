//! Estimates the direction of gravity from an IMU and the speed, with Kalman filters.
//!
//! An accelerometer cannot distinguish a bank from a turn, but its integral can: an error in the
//! gravity component integrates to a growing lateral velocity, which the tyres do not allow.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

use crate::filters::low_pass;

/// The assumed process noise, as variance per second, of the velocity, the gravity component and
/// the gyro bias.
const PROCESS_NOISE: [f64; 3] = [1e-3, 1e-3, 1e-8];
/// The initial variances of the same three states.
const INITIAL_VARIANCE: [f64; 3] = [0.1, 0.25, 1e-4];
/// The measurement variance of the velocity that the wheels imply, averaged over a second, in
/// (m/s)².
const WHEEL_VARIANCE: f64 = 1e-3;
/// The increase in that variance per (m/s)² of modelled lateral velocity.
const SLIP_VARIANCE: f64 = 0.5;
/// Below this speed in m/s and this yaw rate in rad/s, the vehicle is at a standstill.
const STANDSTILL: [f64; 2] = [0.1, 0.03];
/// The time constant for estimating the yaw gyro's bias at a standstill, in s.
const BIAS_LAG: f64 = 2.0;

/// A Kalman filter along one horizontal axis of the body.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct AxisFilter {
    /// The velocity, the gravity component of the specific force, and the bias of the gyro axis
    /// that tilts it.
    #[serde(with = "super::matrix")]
    state: Vector3<f64>,
    #[serde(with = "super::matrix")]
    covariance: Matrix3<f64>,
}

impl AxisFilter {
    fn new(velocity: f64, gravity: f64) -> Self {
        Self {
            state: Vector3::new(velocity, gravity, 0.0),
            covariance: Matrix3::from_diagonal(&INITIAL_VARIANCE.into()),
        }
    }

    /// `rates` are the derivatives of the velocity and the gravity component, without the terms
    /// that depend on the state.
    fn predict(&mut self, rates: [f64; 2], upward: f64, step: f64) {
        let mut transition = Matrix3::identity();
        (transition[(0, 1)], transition[(1, 2)]) = (-step, -upward * step);
        self.state = transition * self.state + Vector3::new(rates[0], rates[1], 0.0) * step;
        self.covariance = transition * self.covariance * transition.transpose()
            + Matrix3::from_diagonal(&PROCESS_NOISE.into()) * step;
    }

    fn correct(&mut self, velocity: f64, variance: f64) {
        let cross_covariance = self.covariance.column(0).into_owned();
        let weight = 1.0 / (cross_covariance[0] + variance);
        self.state += cross_covariance * (weight * (velocity - self.state[0]));
        self.covariance -= cross_covariance * cross_covariance.transpose() * weight;
        self.state[1] = self.state[1].clamp(-GRAVITY, GRAVITY);
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct TiltFilter {
    forward: AxisFilter,
    sideways: AxisFilter,
    yaw_bias: f64,
}

/// The lateral velocity of the centre of mass under a linear rear tyre model, and its variance.
fn expected_lateral_velocity(
    vehicle: &Vehicle,
    force: f64,
    yaw_rate: f64,
    speed: f64,
) -> (f64, f64) {
    let swing = vehicle.rear_axle_distance * yaw_rate;
    let slip = speed.abs() * force / (vehicle.rear_cornering * GRAVITY);
    let variance = WHEEL_VARIANCE + SLIP_VARIANCE * (swing * swing + slip * slip);
    (swing - slip, variance)
}

impl TiltFilter {
    /// Starts from the steady state.
    pub fn new(vehicle: &Vehicle, force: &Vector3<f64>, rate: &Vector3<f64>, speed: f64) -> Self {
        let (lateral_velocity, _) = expected_lateral_velocity(vehicle, force.y, rate.z, speed);
        let limited = |gravity: f64| gravity.clamp(-GRAVITY, GRAVITY);
        Self {
            forward: AxisFilter::new(speed, limited(force.x)),
            sideways: AxisFilter::new(lateral_velocity, limited(force.y - speed * rate.z)),
            yaw_bias: 0.0,
        }
    }

    /// `roll_rate` is the body's roll rate relative to the road.
    pub fn update(
        &mut self,
        vehicle: &Vehicle,
        [force, rate]: [&Vector3<f64>; 2],
        speed: f64,
        roll_rate: f64,
        step: f64,
    ) {
        if speed.abs() < STANDSTILL[0] && rate.z.abs() < STANDSTILL[1] {
            low_pass(&mut self.yaw_bias, rate.z, step, BIAS_LAG);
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
        let (lateral_velocity, variance) =
            expected_lateral_velocity(vehicle, force.y, yaw_rate, speed);
        let sway = vehicle.sprung_height_above_roll_centre * roll_rate;
        self.forward.correct(speed, 10.0 * WHEEL_VARIANCE / step);
        self.sideways
            .correct(lateral_velocity - sway, variance / step);
    }

    pub fn yaw_rate(&self, rate: &Vector3<f64>) -> f64 {
        rate.z - self.yaw_bias
    }

    /// The body's roll from the horizontal.
    pub fn roll(&self) -> f64 {
        libm::atan2(self.sideways.state[1], self.upward())
    }

    /// The gravity component along the body's z axis.
    pub fn upward(&self) -> f64 {
        let (x, y) = (self.forward.state[1], self.sideways.state[1]);
        (GRAVITY * GRAVITY - x * x - y * y).max(0.0).sqrt()
    }
}
