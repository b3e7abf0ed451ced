//! Navigation sensors: encoders, wheel odometry and localisation.

use serde::{Deserialize, Serialize};
use twinstep_mobile::{Agriq, BasePose};
use twinstep_sim::Noise;

use super::Sensors;
use super::base::roll;

impl Sensors {
    /// The quantised encoder reading at this angle.
    pub(super) fn encode(&self, angle: f64) -> f64 {
        let counts = libm::round(angle / self.encoder_step);
        match counts.is_finite() {
            true => counts * self.encoder_step,
            false => angle,
        }
    }
}

/// Dead reckoning from the wheel speeds, which ignores slip.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Odometry {
    pub pose: BasePose,
    /// The speed and the yaw rate.
    pub velocity: [f64; 2],
    /// Heading drift, in rad per metre of forward travel.
    pub drift: f64,
    noise: Noise,
}

impl Odometry {
    pub fn new(pose: BasePose, noise: Noise) -> Self {
        Self {
            pose,
            velocity: [0.0; 2],
            drift: 0.0,
            noise,
        }
    }

    pub fn advance(&mut self, robot: &Agriq, sensors: &Sensors, wheels: [f64; 2], step: f64) {
        let [speed, yaw_rate] = robot.front_velocity(wheels);
        self.velocity = [speed, yaw_rate + self.drift * speed];
        let radius = robot.base.wheel_radius;
        let counted = robot.wheel_speeds(self.velocity).map(|wheel| {
            let sigma = sensors.odometry_noise * (wheel.abs() * radius * step).sqrt();
            wheel + sigma * self.noise.normal() / (radius * step)
        });
        self.pose = roll(robot, &self.pose, counted, step);
    }
}

/// Fixes of the front module's pose, as from a dual-antenna GNSS receiver.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Localisation {
    /// The latest x, y and heading.
    pub fix: [f64; 3],
    pub fixes: f64,
    noise: Noise,
}

impl Localisation {
    pub fn new(noise: Noise) -> Self {
        Self {
            fix: [0.0; 3],
            fixes: 0.0,
            noise,
        }
    }

    pub fn take_fix(&mut self, sensors: &Sensors, pose: &BasePose) {
        self.fix = [
            pose.x + sensors.position_noise * self.noise.normal(),
            pose.y + sensors.position_noise * self.noise.normal(),
            pose.heading + sensors.heading_noise * self.noise.normal(),
        ];
        self.fixes += 1.0;
    }
}
