//! What a monitor computes, and when it warns.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::Estimator;

/// How the time to the threshold is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Predictor {
    /// No prediction: the time is zero beyond the threshold, and otherwise the horizon.
    Threshold,
    /// Along the tangent in the phase plane of roll and roll rate, after Tota et al. (2022).
    Ilpt,
    /// By rolling a model of the vehicle forward, with the steering's rate if that is known.
    #[default]
    Forecast,
}

/// What a [`Monitor`](crate::Monitor) computes, and when it warns. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Full by default.
    pub estimator: Estimator,
    /// The forecast by default.
    pub predictor: Predictor,
    /// The size of LTR that is critical: 0.8.
    pub threshold: f64,
    /// How far ahead to look: 0.5.
    pub horizon: f64,
    /// A time to the threshold below this is a warning: 0.4. More warns earlier, and more often in
    /// vain.
    pub warning_time: f64,
    /// How long a level stays after its cause has gone: 0.3.
    pub hold: f64,
    /// The age at which a signal is stale: 0.3.
    pub timeout: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            estimator: Estimator::default(),
            predictor: Predictor::default(),
            threshold: 0.8,
            horizon: 0.5,
            warning_time: 0.4,
            hold: 0.3,
            timeout: 0.3,
        }
    }
}

impl Settings {
    /// Refuses the first impossible setting.
    pub fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("threshold", self.threshold, 0.1, 1.0, ""),
            ("horizon", self.horizon, 0.05, 2.0, "s"),
            ("warning_time", self.warning_time, 0.01, self.horizon, "s"),
            ("hold", self.hold, 0.0, 60.0, "s"),
            ("timeout", self.timeout, 0.001, 5.0, "s"),
        ])
    }
}
