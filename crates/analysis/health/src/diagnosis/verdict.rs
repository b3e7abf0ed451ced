//! What a monitor has to say.

use std::fmt;

use serde::{Deserialize, Serialize};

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
    /// A gear has play.
    Backlash,
    /// A joint's current ripples in step with its motor's turns.
    Vibration,
    /// A current reading is offset, out of scale, stuck or noisy.
    CurrentSensor,
    /// A joint's position and velocity are noisy, or disagree.
    Encoder,
    /// The currents are far from the prediction for much of the time, and no cause fits.
    Unexplained,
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
        }
    }
}

/// Something that a healthy arm would not show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The joint's name. For a payload or a contact, the joint in which it shows most.
    pub joint: String,
    /// What most likely lies behind it.
    pub cause: Cause,
    /// The form that the cause takes, such as `bias` or `order 2`.
    pub symptom: String,
    /// How large it is.
    pub size: f64,
    /// Of the size.
    pub unit: String,
    /// When it first shows, in the seconds of the measurements.
    pub start: f64,
    /// When it last shows.
    pub end: f64,
    /// What was seen, as a sentence.
    pub evidence: String,
}

impl Finding {
    /// The size with its unit, to three digits.
    pub fn amount(&self) -> String {
        match self.unit.as_str() {
            "rad" => format!("{} mrad", brief(1e3 * self.size)),
            unit => format!("{} {unit}", brief(self.size)),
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
pub(super) fn brief(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// The state of one joint, whether or not it gives a finding. What the motion could not show is
/// `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indicators {
    /// The joint's name.
    pub joint: String,
    /// Of measured less predicted current over all rows, in A.
    pub current_rmse: f64,
    /// The share by which friction is above the robot file's.
    pub friction: Option<f64>,
    /// The play between motor and link, in rad.
    pub backlash: Option<f64>,
    /// The amplitude of the order that is nearest its threshold, as a share of that threshold.
    pub vibration: Option<f64>,
    /// That order, in cycles for each turn of the motor.
    pub vibration_order: Option<f64>,
}

/// What a span of measurements says about an arm.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The load on the tool beyond what the robot file declares, in kg.
    pub payload_kg: f64,
    /// One standard deviation of that.
    pub payload_deviation_kg: f64,
    /// In the order of their starts. Empty when the arm is healthy.
    pub findings: Vec<Finding>,
    /// In the order of the arm's joints.
    pub joints: Vec<Indicators>,
    /// What limits the diagnosis.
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
    /// The current, in A.
    pub measured: Vec<f64>,
    /// The current that the motion takes, in A.
    pub predicted: Vec<f64>,
    /// Measured less predicted.
    pub residual: Vec<f64>,
    /// The same while the joint slides. While it sticks, the distance from the middle of the band
    /// of friction, anywhere in which the current may lie.
    pub unexplained: Vec<f64>,
    /// What `unexplained` stays within on a healthy arm, as a mean over 0.1 s.
    pub threshold: Vec<f64>,
}

/// The ripple in one joint's residual or twist, by cycles in each turn of its motor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OrderSpectrum {
    /// Each order that the rate of the rows could show, and its rms amplitude.
    pub lines: Vec<[f64; 2]>,
    /// Each of those orders, and its threshold with no load.
    pub thresholds: Vec<[f64; 2]>,
}
