//! An IMU, a speedometer and a steering sensor.

use serde::{Deserialize, Serialize};
use twinstep_sim::Noise;
use twinstep_sim::OutOfRange;

/// The sensors' errors, each as a standard deviation. Noise is sampled for every reading, and a
/// bias once for each axis and seed. The defaults are assumed, for a cheap MEMS IMU.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SensorSpec {
    /// Multiplies all of the errors. Zero gives ideal signals.
    pub scale: f64,
    /// In m/s².
    pub accelerometer_noise: f64,
    /// In m/s².
    pub accelerometer_bias: f64,
    /// In rad/s.
    pub gyro_noise: f64,
    /// In rad/s.
    pub gyro_bias: f64,
    /// In m/s.
    pub speed_noise: f64,
    /// In rad.
    pub steer_noise: f64,
}

impl Default for SensorSpec {
    fn default() -> Self {
        Self {
            scale: 1.0,
            accelerometer_noise: 0.05,
            accelerometer_bias: 0.03,
            gyro_noise: 0.002,
            gyro_bias: 0.001,
            speed_noise: 0.02,
            steer_noise: 0.0002,
        }
    }
}

impl SensorSpec {
    pub(crate) fn check(&self) -> Result<(), OutOfRange> {
        let errors = [
            ("sensors.scale", self.scale, ""),
            (
                "sensors.accelerometer_noise",
                self.accelerometer_noise,
                "m/s²",
            ),
            (
                "sensors.accelerometer_bias",
                self.accelerometer_bias,
                "m/s²",
            ),
            ("sensors.gyro_noise", self.gyro_noise, "rad/s"),
            ("sensors.gyro_bias", self.gyro_bias, "rad/s"),
            ("sensors.speed_noise", self.speed_noise, "m/s"),
            ("sensors.steer_noise", self.steer_noise, "rad"),
        ];
        OutOfRange::check(errors.map(|(key, value, unit)| (key, value, 0.0, 100.0, unit)))
    }
}

/// The sensor readings. The IMU is at the centre of the sprung mass, aligned with the body's axes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Readings {
    /// In m/s². At rest on level ground it is 9.81 along z.
    pub acceleration: [f64; 3],
    /// In rad/s.
    pub angular_velocity: [f64; 3],
    /// In m/s. Negative is backwards.
    pub speed: f64,
    /// The mean angle of the front wheels, in rad.
    pub steer: f64,
}

/// The error state of one sensor channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Channel {
    noise: Noise,
    /// In standard deviations.
    bias: f64,
    /// The noise of the current reading, in standard deviations.
    draw: f64,
}

/// The errors of the current readings, and the noise streams for later ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sensors([Channel; 8]);

impl Sensors {
    pub fn new(seed: u64, name: &str) -> Self {
        Self(std::array::from_fn(|index| {
            let mut noise = Noise::new(seed, &format!("{name}.sensor.{index}"));
            let (bias, draw) = (noise.normal(), noise.normal());
            Channel { noise, bias, draw }
        }))
    }

    pub fn advance(&mut self) {
        for channel in &mut self.0 {
            channel.draw = channel.noise.normal();
        }
    }

    pub fn read(&self, spec: &SensorSpec, exact: &Readings) -> Readings {
        let error = |index: usize, noise: f64, bias: f64| {
            spec.scale * (noise * self.0[index].draw + bias * self.0[index].bias)
        };
        let three = |first: usize, exact: [f64; 3], noise, bias| {
            std::array::from_fn(|axis| exact[axis] + error(first + axis, noise, bias))
        };
        let (noise, bias) = (spec.accelerometer_noise, spec.accelerometer_bias);
        Readings {
            acceleration: three(0, exact.acceleration, noise, bias),
            angular_velocity: three(3, exact.angular_velocity, spec.gyro_noise, spec.gyro_bias),
            speed: exact.speed + error(6, spec.speed_noise, 0.0),
            steer: exact.steer + error(7, spec.steer_noise, 0.0),
        }
    }
}
