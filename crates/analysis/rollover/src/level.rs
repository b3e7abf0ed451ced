//! What a monitor says, and the hysteresis of its levels.

use std::fmt;

use crate::Settings;

/// The part of the threshold at which caution begins.
const CAUTION_SHARE: f64 = 0.75;
/// A level stays until LTR is lower than what raised it by this part of the threshold, and the
/// time to the threshold longer by this part of the warning time.
const MARGIN: f64 = 0.0625;

/// How near a roll-over is. The numbers are those of `twinstep_msgs/Rollover`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// No sample of the motion has come within the timeout, or their stamps stand still.
    StaleMotion,
    /// The sample is not finite, or beyond what a vehicle can do.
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

/// What to do about a signal that seems late.
const CHECK_TIMING: &str = "check the stamps, and that the timeout exceeds the signal's period";

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::StaleMotion => "no fresh sample of the motion has come",
            Self::BadMotion => "the sample is not finite, or is impossibly large",
            Self::Speed => "the speed is missing, stale or impossible",
            Self::Steering => "the steering angle is missing, stale or impossible",
            Self::Restart => "time has jumped, or there was a gap between samples",
            Self::Gravity => {
                "the accelerometer does not read gravity along the body's z axis; it may read in g, \
                 be turned, or have gravity taken out"
            }
            Self::Bank => {
                "the IMU and the speed imply an impossible bank; the IMU may be turned from its \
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

/// How near a vehicle is to rolling over. The numbers are NaN while the level is unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// With hysteresis.
    pub level: Level,
    /// Why the level is unknown, if it is.
    pub doubt: Option<Doubt>,
    /// From −1 to 1, where all weight is on the right wheels.
    pub ltr: f64,
    /// In seconds: zero beyond the threshold, and at most the horizon.
    pub time_to_threshold: f64,
    /// Of the body on its axles, in rad.
    pub roll: f64,
    /// Likewise, in rad/s.
    pub roll_rate: f64,
    /// Of the road, in rad.
    pub bank: f64,
}

impl Assessment {
    pub(crate) fn unknown(doubt: Doubt) -> Self {
        Self {
            level: Level::Unknown,
            doubt: Some(doubt),
            ltr: f64::NAN,
            time_to_threshold: f64::NAN,
            roll: f64::NAN,
            roll_rate: f64::NAN,
            bank: f64::NAN,
        }
    }
}

/// A level that rises at once, and falls only when its cause has been well clear for a while.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latch {
    /// For caution, warning and critical: how long its cause has been gone, while it is on.
    quiet: [Option<f64>; 3],
}

impl Latch {
    pub fn update(&mut self, ltr: f64, time_left: f64, step: f64, settings: &Settings) -> Level {
        let share = ltr.abs() / settings.threshold;
        let mut level = Level::Safe;
        let causes = [
            (Level::Caution, CAUTION_SHARE, settings.horizon),
            (Level::Warning, 1.0, settings.warning_time),
            (Level::Critical, 1.0, 0.0),
        ];
        for (quiet, (this, least_share, time)) in self.quiet.iter_mut().zip(causes) {
            let margin = if quiet.is_some() { MARGIN } else { 0.0 };
            let time = (time * (1.0 + margin)).min(settings.horizon);
            *quiet = if share >= least_share - margin || time_left < time {
                Some(0.0)
            } else {
                let longer = quiet.map(|quiet| quiet + step);
                longer.filter(|&quiet| quiet <= settings.hold)
            };
            if quiet.is_some() {
                level = this;
            }
        }
        level
    }
}
