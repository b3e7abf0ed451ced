//! Filters that are stable for any time between samples.

/// Moves `value` towards `target`, as a first-order lag does in the time `step`.
pub(crate) fn follow(value: &mut f64, target: f64, step: f64, lag: f64) {
    *value += (target - *value) * step / (lag + step);
}

/// Moves `rate` towards `change` ÷ `step` likewise. A tiny step does not magnify noise.
pub(crate) fn follow_rate(rate: &mut f64, change: f64, step: f64, lag: f64) {
    *rate += (change - *rate * step) / (lag + step);
}

/// A signal and its rate of change, which is smoothed by two equal lags.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trend {
    pub value: f64,
    pub rate: f64,
    /// The rate after the first lag.
    rough_rate: f64,
}

impl Trend {
    pub fn steady(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    pub fn update(&mut self, value: f64, step: f64, lag: f64) {
        follow_rate(&mut self.rough_rate, value - self.value, step, lag);
        follow(&mut self.rate, self.rough_rate, step, lag);
        self.value = value;
    }
}
