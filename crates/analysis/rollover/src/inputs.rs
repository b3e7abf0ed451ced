//! A monitor's inputs, and their plausibility checks.

use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;
use twinstep_vehicle::{Readings, Truth, Wheel};

use crate::filters::Trend;

/// Plausibility limits for a vehicle on its wheels, in m/s², rad/s and rad.
const MAX_ACCELERATION: f64 = 1000.0;
const MAX_RATE: f64 = 50.0;
const MAX_ANGLE: f64 = std::f64::consts::PI;

/// False for NaN too.
fn all_within(values: impl IntoIterator<Item = f64>, max: f64) -> bool {
    values.into_iter().all(|value| value.abs() <= max)
}

/// One sample of an inertial measurement unit, in its own axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Imu {
    /// The specific force in m/s², as an accelerometer reads it: 9.81 upwards at rest.
    pub acceleration: [f64; 3],
    /// In rad/s.
    pub angular_velocity: [f64; 3],
}

impl From<&Readings> for Imu {
    fn from(readings: &Readings) -> Self {
        Self {
            acceleration: readings.acceleration,
            angular_velocity: readings.angular_velocity,
        }
    }
}

impl Imu {
    pub(crate) fn is_plausible(&self) -> bool {
        all_within(self.acceleration, MAX_ACCELERATION)
            && all_within(self.angular_velocity, MAX_RATE)
    }
}

/// An IMU's pose on the body. By default it is at the centre of the sprung mass, aligned with the
/// body's axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mounting {
    pub(crate) body_from_imu: UnitQuaternion<f64>,
    pub(crate) offset: Vector3<f64>,
}

impl Mounting {
    /// `rotation` is the IMU's orientation in the body as a quaternion x, y, z, w, as tf gives it.
    /// `offset` leads from the centre of the sprung mass to the IMU, in m along the body's axes.
    pub fn new(rotation: [f64; 4], offset: [f64; 3]) -> Result<Self, OutOfRange> {
        let rotation = Quaternion::from(rotation);
        let offset = Vector3::from(offset);
        OutOfRange::check([
            ("length of the quaternion", rotation.norm(), 0.9, 1.1, ""),
            ("distance to the IMU", offset.norm(), 0.0, 30.0, "m"),
        ])?;
        Ok(Self {
            body_from_imu: UnitQuaternion::new_normalize(rotation),
            offset,
        })
    }

    /// Rotates a sample into the body's axes. It does not correct for the IMU's offset.
    pub fn in_body_axes(&self, imu: &Imu) -> Imu {
        let rotate = |vector: [f64; 3]| (self.body_from_imu * Vector3::from(vector)).into();
        Imu {
            acceleration: rotate(imu.acceleration),
            angular_velocity: rotate(imu.angular_velocity),
        }
    }
}

/// One sample from a vehicle whose own instruments have removed gravity, in SI units.
///
/// The fields have the same meanings as in a [`State`](crate::State).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measurements {
    /// Kinematic, so zero at rest on a bank.
    pub lateral_acceleration: f64,
    /// Kinematic, so zero at rest. Zero if unknown.
    pub vertical_acceleration: f64,
    /// Zero if unknown.
    pub bank: f64,
    /// If unknown, it is estimated from the roll equation.
    pub roll: Option<f64>,
    /// If unknown, it is differentiated from the roll.
    pub roll_rate: Option<f64>,
    /// If unknown, the forecast cannot use the steering.
    pub yaw_rate: Option<f64>,
    /// If unknown, the wheels move sideways with the body, and not vertically.
    pub wheels: Option<[[f64; 2]; 4]>,
}

impl From<&Truth> for Measurements {
    /// Ideal measurements of the simulated truck.
    fn from(truth: &Truth) -> Self {
        let accelerations =
            |wheel: Wheel| [wheel.lateral_acceleration, wheel.vertical_acceleration];
        Self {
            lateral_acceleration: truth.lateral_acceleration,
            vertical_acceleration: truth.vertical_acceleration,
            bank: truth.bank,
            roll: Some(truth.roll),
            roll_rate: Some(truth.roll_rate),
            yaw_rate: Some(truth.yaw_rate),
            wheels: Some(truth.wheels.map(accelerations)),
        }
    }
}

impl Measurements {
    pub(crate) fn is_plausible(&self) -> bool {
        let body = [self.lateral_acceleration, self.vertical_acceleration];
        let wheels = self.wheels.into_iter().flatten().flatten();
        all_within(body, MAX_ACCELERATION)
            && all_within(wheels, 100.0 * MAX_ACCELERATION)
            && all_within(self.roll.into_iter().chain([self.bank]), MAX_ANGLE)
            && all_within(self.roll_rate.into_iter().chain(self.yaw_rate), MAX_RATE)
    }
}

/// An input signal with its own sample rate.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Channel {
    /// The latest valid sample, and its time.
    latest: Option<(f64, Trend)>,
    /// Whether an invalid sample has arrived since.
    is_invalid: bool,
}

impl Channel {
    /// Adds a sample. It is invalid if its magnitude exceeds `max`.
    pub fn push(&mut self, time: f64, value: f64, max: f64, lag: f64, timeout: f64) {
        self.is_invalid = !(time.is_finite() && all_within([value], max));
        match &mut self.latest {
            _ if self.is_invalid => {}
            Some((last, trend)) if (time - *last).abs() <= timeout => {
                if time > *last {
                    trend.update(value, time - *last, lag);
                    *last = time;
                }
            }
            latest => *latest = Some((time, Trend::steady(value))),
        }
    }

    pub fn is_in_use(&self) -> bool {
        self.is_invalid || self.latest.is_some()
    }

    /// The signal, if it is valid and fresh at `time`.
    pub fn at(&self, time: f64, timeout: f64) -> Option<Trend> {
        self.recent(time, timeout).filter(|_| !self.is_invalid)
    }

    /// The last valid sample, unless it is stale at `time`.
    pub fn recent(&self, time: f64, timeout: f64) -> Option<Trend> {
        let (last, trend) = self.latest?;
        ((time - last).abs() <= timeout).then_some(trend)
    }

    /// The last valid value, however old.
    pub fn last(&self) -> f64 {
        self.latest.map_or(0.0, |(_, trend)| trend.value)
    }
}
