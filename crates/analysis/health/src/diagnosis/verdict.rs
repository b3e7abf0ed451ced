//! The results of a diagnosis.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

/// The likely cause of a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The tool carries more, or less, than the robot file declares.
    Payload,
    /// Something pushes on the arm.
    Contact,
    /// A joint's friction is higher than temperature explains.
    Friction,
    /// A gear has excess backlash.
    Backlash,
    /// A joint has a vibration that is synchronous with its motor's rotation.
    Vibration,
    /// A current reading has a bias or a gain error, or is stuck or noisy.
    CurrentSensor,
    /// A joint's position and velocity are noisy, or disagree.
    Encoder,
    /// The currents are far from the prediction for much of the time, and no cause fits.
    Unexplained,
    /// A link-side torque reading has a bias or a gain error, or is stuck or noisy.
    TorqueSensor,
}

impl Cause {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Payload => "payload",
            Self::Contact => "contact",
            Self::Friction => "friction",
            Self::Backlash => "backlash",
            Self::Vibration => "vibration",
            Self::CurrentSensor => "current_sensor",
            Self::Encoder => "encoder",
            Self::Unexplained => "unexplained",
            Self::TorqueSensor => "torque_sensor",
        }
    }
}

/// A detected anomaly, with its likely cause.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The joint's name. For a payload or a contact, the joint in which it shows most.
    pub joint: String,
    /// The most likely cause.
    pub cause: Cause,
    /// The form that the cause takes, such as `bias` or `order 2`.
    pub symptom: String,
    /// The magnitude.
    pub size: f64,
    /// The unit of `size`.
    pub unit: String,
    /// The time of first detection, in s on the measurements' clock.
    pub start: f64,
    /// The time of last detection.
    pub end: f64,
    /// The supporting observation, as a sentence.
    pub evidence: String,
}

impl Finding {
    /// The size with its unit, to three digits.
    pub fn amount(&self) -> String {
        match self.unit.as_str() {
            "rad" => format!("{} mrad", round_to_3_digits(1e3 * self.size)),
            "m" => format!("{} mm", round_to_3_digits(1e3 * self.size)),
            unit => format!("{} {unit}", round_to_3_digits(self.size)),
        }
    }

    pub(super) fn overlaps(&self, other: &Self, margin: f64) -> bool {
        self.start <= other.end + margin && other.start <= self.end + margin
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cause, amount) = (self.cause.name(), self.amount());
        write!(f, "{}: {cause}, {amount}. {}", self.joint, self.evidence)
    }
}

/// `value` to three significant digits.
pub(super) fn round_to_3_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// The condition indicators of one joint, whether or not it has a finding. An indicator is `None`
/// if the motion did not make it observable.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indicators {
    /// The joint's name.
    pub joint: String,
    /// The rms of measured minus predicted current over all rows, in A.
    pub current_rmse: f64,
    /// The relative rise in friction above the robot file's value.
    pub friction: Option<f64>,
    /// The backlash between motor and link, in rad.
    pub backlash: Option<f64>,
    /// The amplitude of the order that is nearest its threshold, as a fraction of that threshold.
    pub vibration: Option<f64>,
    /// That order, in cycles per motor revolution.
    pub vibration_order: Option<f64>,
}

fn number_or_nan<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

/// The diagnosis of an arm over an interval of measurements.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The load on the tool beyond what the robot file declares, in kg. It is NaN, and null in
    /// JSON, if another finding makes it unknown.
    #[serde(deserialize_with = "number_or_nan")]
    pub payload_kg: f64,
    /// The standard deviation of `payload_kg`.
    #[serde(deserialize_with = "number_or_nan")]
    pub payload_deviation_kg: f64,
    /// Sorted by start time. Empty when the arm is healthy.
    pub findings: Vec<Finding>,
    /// In the order of the arm's joints.
    pub joints: Vec<Indicators>,
    /// Limitations of this diagnosis.
    pub notes: Vec<String>,
}

/// One row of measurements beside its prediction. Each list has a value for each joint.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// In s.
    pub time: f64,
    /// In rad.
    pub position: Vec<f64>,
    /// Filtered, in rad/s.
    pub velocity: Vec<f64>,
    /// The measured current, in A.
    pub measured: Vec<f64>,
    /// The current predicted from the motion, in A.
    pub predicted: Vec<f64>,
    /// Measured minus predicted current.
    pub residual: Vec<f64>,
    /// Equal to `residual` while the joint slides. While it sticks, the current may lie anywhere in
    /// the static friction band, and this is the distance from the band's centre.
    pub unexplained: Vec<f64>,
    /// The bound on the 0.1 s mean of `unexplained` for a healthy arm.
    pub threshold: Vec<f64>,
}

/// The order spectrum of one joint's current residual or encoder mismatch. An order is a number of
/// cycles per motor revolution.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OrderSpectrum {
    /// Each order that the sample rate resolves, and its rms amplitude.
    pub lines: Vec<[f64; 2]>,
    /// Each of those orders, and its threshold with no load.
    pub thresholds: Vec<[f64; 2]>,
}
