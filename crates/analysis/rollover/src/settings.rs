//! What a monitor computes, and when it warns.

use serde::{Deserialize, Serialize};
use twinstep_sim::OutOfRange;

use crate::Estimator;

/// How the time to the threshold is predicted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Predictor {
    /// No prediction: the time is zero beyond the threshold, and otherwise the horizon.
    Threshold,
    /// The ISO-LTR predictive time: extrapolation along the tangent in the phase plane of roll and
    /// roll rate, after Tota et al. (2022).
    Ilpt,
    /// Forward simulation of a vehicle model, with the steering's rate if that is known.
    #[default]
    Forecast,
}

/// What a [`Monitor`](crate::Monitor) computes, and when it warns. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The LTR estimator. The default is `Full`.
    pub estimator: Estimator,
    /// The predictor. The default is `Forecast`.
    pub predictor: Predictor,
    /// The critical magnitude of the LTR. The default is 0.8.
    pub threshold: f64,
    /// The prediction horizon. The default is 0.5.
    pub horizon: f64,
    /// A time to the threshold below this raises a warning. The default is 0.4. A higher value
    /// warns earlier, with more false alarms.
    pub warning_time: f64,
    /// How long a level is held after its cause has cleared. The default is 0.3.
    pub hold: f64,
    /// The age at which a signal is stale. The default is 0.3.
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
    /// Rejects the first invalid setting.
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
