//! Filters that are stable for any sampling interval.

use serde::{Deserialize, Serialize};

/// A first-order low-pass filter with time constant `lag`: moves `value` towards `target` over the
/// time `step`.
pub(crate) fn low_pass(value: &mut f64, target: f64, step: f64, lag: f64) {
    *value += (target - *value) * step / (lag + step);
}

/// A low-pass filtered derivative: moves `rate` towards `change` ÷ `step`. A tiny step does not
/// amplify noise.
pub(crate) fn low_pass_rate(rate: &mut f64, change: f64, step: f64, lag: f64) {
    *rate += (change - *rate * step) / (lag + step);
}

/// A signal and its rate of change, which is smoothed by two equal first-order low-pass filters.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Trend {
    pub value: f64,
    pub rate: f64,
    /// The rate after the first filter.
    first_stage: f64,
}

impl Trend {
    pub fn steady(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    pub fn update(&mut self, value: f64, step: f64, lag: f64) {
        low_pass_rate(&mut self.first_stage, value - self.value, step, lag);
        low_pass(&mut self.rate, self.first_stage, step, lag);
        self.value = value;
    }
}
