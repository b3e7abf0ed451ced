//! The history of some signals in constant memory, with every peak kept.

use twinstep_sim::Nanos;
use twinstep_sim::numerics::merge_pairs;

/// When this many buckets are full, adjacent pairs merge. Must be even.
const MAX_BUCKETS: usize = 1400;

/// The minimum and the maximum value of each signal in buckets of equally many samples.
pub(super) struct Envelope {
    /// The outputs that are kept.
    signals: Vec<usize>,
    /// The extremes of every output in the open bucket: a pass over all is faster than picking.
    low: Vec<f64>,
    high: Vec<f64>,
    open_span: [Nanos; 2],
    open_samples: u64,
    samples_per_bucket: u64,
    /// The first and the last time of each closed bucket.
    spans: Vec<[Nanos; 2]>,
    /// For each closed bucket, the extremes of each kept signal.
    extremes: Vec<[f64; 2]>,
}

impl Envelope {
    pub fn new(output_count: usize, signals: Vec<usize>) -> Self {
        Self {
            low: vec![f64::INFINITY; output_count],
            high: vec![f64::NEG_INFINITY; output_count],
            open_span: [Nanos::ZERO; 2],
            open_samples: 0,
            samples_per_bucket: 1,
            spans: Vec::with_capacity(MAX_BUCKETS),
            extremes: Vec::with_capacity(MAX_BUCKETS * signals.len()),
            signals,
        }
    }

    pub fn sample(&mut self, time: Nanos, outputs: &[f64]) {
        for ((low, high), &value) in self.low.iter_mut().zip(&mut self.high).zip(outputs) {
            // Unlike `f64::min`, these are single SIMD instructions. They also ignore NaN.
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
        if self.open_samples == 0 {
            self.open_span[0] = time;
        }
        self.open_span[1] = time;
        self.open_samples += 1;
        if self.open_samples == self.samples_per_bucket {
            self.close_bucket();
        }
    }

    fn close_bucket(&mut self) {
        self.spans.push(self.open_span);
        let extremes = self.signals.iter().map(|&i| [self.low[i], self.high[i]]);
        self.extremes.extend(extremes);
        self.low.fill(f64::INFINITY);
        self.high.fill(f64::NEG_INFINITY);
        self.open_samples = 0;
        if self.spans.len() < MAX_BUCKETS {
            return;
        }
        merge_pairs(&mut self.spans, 1, |kept, next| kept[1] = next[1]);
        merge_pairs(&mut self.extremes, self.signals.len(), |a, b| {
            *a = [a[0].min(b[0]), a[1].max(b[1])];
        });
        self.samples_per_bucket *= 2;
    }

    /// The first and the last time of each bucket, the open one included.
    pub fn spans(&self) -> impl Iterator<Item = [Nanos; 2]> {
        let open = (self.open_samples > 0).then_some(self.open_span);
        self.spans.iter().copied().chain(open)
    }

    /// The extremes of a kept `output` in each of those buckets.
    pub fn extremes(&self, output: usize) -> Vec<[f64; 2]> {
        let Some(place) = self.signals.iter().position(|&kept| kept == output) else {
            return Vec::new();
        };
        let closed = self.extremes.iter().skip(place).step_by(self.signals.len());
        let open = (self.open_samples > 0).then_some([self.low[output], self.high[output]]);
        closed.copied().chain(open).collect()
    }
}
