//! A monitor's output, and the hysteresis of its levels.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Settings;

/// The fraction of the threshold at which caution begins.
const CAUTION_FRACTION: f64 = 0.75;
/// The hysteresis. A level is held until the LTR is below its trigger by this fraction of the
/// threshold, and the time to the threshold exceeds its trigger by this fraction.
const HYSTERESIS: f64 = 0.0625;

/// The roll-over risk level. The numbers are those of `twinstep_msgs/Rollover`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[repr(u8)]
pub enum Level {
    /// The input cannot be trusted.
    Unknown = 0,
    /// None of the below.
    Safe = 1,
    /// LTR is at three quarters of the threshold, or will reach it within the horizon.
    Caution = 2,
    /// LTR will reach the threshold within the warning time.
    Warning = 3,
    /// LTR is at the threshold or beyond.
    Critical = 4,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["unknown", "safe", "caution", "warning", "critical"][*self as usize])
    }
}

/// Why the level is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum UnknownReason {
    /// No motion sample has arrived within the timeout, or the timestamps have stopped advancing.
    StaleMotion,
    /// The sample is not finite, or physically implausible.
    BadMotion,
    /// The speed is missing, stale or impossible.
    Speed,
    /// The steering was given before or is needed, and is missing, stale or impossible.
    Steering,
    /// This is the first sample after a gap or a jump in time.
    Restart,
    /// The accelerometer does not read about 1 g upwards.
    Gravity,
    /// The IMU and the speed imply a slope too steep to drive on, so they contradict each other.
    Bank,
}

/// Advice for a signal that seems late.
const CHECK_TIMING: &str = "check the timestamps, and that the timeout exceeds the signal's period";

impl fmt::Display for UnknownReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::StaleMotion => "no new motion sample has arrived",
            Self::BadMotion => "the sample is not finite, or is impossibly large",
            Self::Speed => "the speed is missing, stale or impossible",
            Self::Steering => "the steering angle is missing, stale or impossible",
            Self::Restart => "time has jumped, or there was a gap between samples",
            Self::Gravity => {
                "the accelerometer does not read gravity along the body's z axis; it may read in g, \
                 be mounted in another orientation, or have gravity removed"
            }
            Self::Bank => {
                "the IMU and the speed imply an impossible bank; the IMU may be rotated from its \
                 declared mounting, its gyro may read in degrees, or the speed may have the wrong \
                 unit or sign"
            }
        })?;
        match self {
            Self::Speed | Self::Steering | Self::Restart => write!(f, "; {CHECK_TIMING}"),
            _ => Ok(()),
        }
    }
}

/// A vehicle's roll-over risk at one instant. The numbers are NaN while the level is unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The risk level, with hysteresis.
    pub level: Level,
    /// Why the level is unknown, if it is.
    pub doubt: Option<UnknownReason>,
    /// The load transfer ratio, from −1 to 1. At 1 all weight is on the right wheels.
    pub ltr: f64,
    /// In seconds: zero beyond the threshold, and at most the horizon.
    pub time_to_threshold: f64,
    /// The body's roll relative to its axles, in rad.
    pub roll: f64,
    /// The rate of that roll, in rad/s.
    pub roll_rate: f64,
    /// The road's bank angle, in rad.
    pub bank: f64,
}

impl Assessment {
    pub(crate) fn unknown(reason: UnknownReason) -> Self {
        Self {
            level: Level::Unknown,
            doubt: Some(reason),
            ltr: f64::NAN,
            time_to_threshold: f64::NAN,
            roll: f64::NAN,
            roll_rate: f64::NAN,
            bank: f64::NAN,
        }
    }
}

/// A level that rises immediately, and falls only after its cause has cleared, with hysteresis, for
/// the hold time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Latch {
    /// For caution, warning and critical: the time since its cause cleared, while it is active.
    clear_for: [Option<f64>; 3],
}

impl Latch {
    pub fn update(&mut self, ltr: f64, time_left: f64, step: f64, settings: &Settings) -> Level {
        let fraction = ltr.abs() / settings.threshold;
        let mut level = Level::Safe;
        let causes = [
            (Level::Caution, CAUTION_FRACTION, settings.horizon),
            (Level::Warning, 1.0, settings.warning_time),
            (Level::Critical, 1.0, 0.0),
        ];
        for (clear_for, (candidate, min_fraction, time)) in self.clear_for.iter_mut().zip(causes) {
            let margin = if clear_for.is_some() { HYSTERESIS } else { 0.0 };
            let time = (time * (1.0 + margin)).min(settings.horizon);
            *clear_for = if fraction >= min_fraction - margin || time_left < time {
                Some(0.0)
            } else {
                let longer = clear_for.map(|clear_for| clear_for + step);
                longer.filter(|&clear_for| clear_for <= settings.hold)
            };
            if clear_for.is_some() {
                level = candidate;
            }
        }
        level
    }
}
