//! Decimated history of a log for its plots, in constant memory.

use std::collections::VecDeque;

use twinstep_rollover::{Assessment, IsoLine, Monitor};

/// At this many buckets, adjacent pairs are merged. Must be even.
const MAX_BUCKETS: usize = 3000;
/// The path in the phase plane is kept for this many points on either side of the peak, which are
/// at least this far apart in seconds.
const PATH_POINTS: usize = 1000;
const PATH_STEP: f64 = 0.004;

/// Consecutive samples, reduced to the one with the largest LTR and the minimum time to threshold.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    pub time: f64,
    pub assessment: Assessment,
    pub truth: f64,
    samples: u64,
}

impl Bucket {
    fn merge(&mut self, later: &Self) {
        let (own, other) = (self.assessment, later.assessment);
        let samples = self.samples + later.samples;
        if other.ltr.abs() > own.ltr.abs() || own.doubt.is_some() {
            *self = *later;
        }
        self.assessment.time_to_threshold = own.time_to_threshold.min(other.time_to_threshold);
        (self.assessment.level, self.samples) = (own.level.max(other.level), samples);
    }
}

/// The sample with the largest LTR, and the iso-LTR lines for 0 and 1 at that time.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub assessment: Assessment,
    pub lines: [IsoLine; 2],
}

#[derive(Default)]
pub(super) struct History {
    pub buckets: Vec<Bucket>,
    /// Base-2 logarithm of the number of samples in a bucket.
    doublings: u32,
    pub peak: Option<Peak>,
    /// The latest roll and roll rate, and the time of the last.
    recent: VecDeque<[f64; 2]>,
    recent_time: f64,
    /// Number of points still to record after the peak, and the path once it is complete.
    remaining: usize,
    path: Vec<[f64; 2]>,
}

impl History {
    /// Adds a sample. `peak` is the monitor if this sample has the largest LTR so far.
    pub fn add(&mut self, time: f64, assessment: &Assessment, truth: f64, peak: Option<&Monitor>) {
        let lines = peak.and_then(|monitor| Some([monitor.iso_line(0.0)?, monitor.iso_line(1.0)?]));
        let assessment = *assessment;
        if let Some(lines) = lines {
            (self.peak, self.remaining) = (Some(Peak { assessment, lines }), PATH_POINTS);
        }
        if self.recent.is_empty() || (time - self.recent_time).abs() >= PATH_STEP {
            self.extend_path([assessment.roll, assessment.roll_rate]);
            self.recent_time = time;
        }
        let bucket = Bucket {
            time,
            assessment,
            truth,
            samples: 1,
        };
        match self.buckets.last_mut() {
            Some(last) if last.samples < 1 << self.doublings => last.merge(&bucket),
            _ => self.push(bucket),
        }
    }

    fn extend_path(&mut self, point: [f64; 2]) {
        if self.recent.len() == 2 * PATH_POINTS {
            self.recent.pop_front();
        }
        self.recent.push_back(point);
        if self.remaining == 1 {
            self.path = self.recent.iter().copied().collect();
        }
        self.remaining = self.remaining.saturating_sub(1);
    }

    fn push(&mut self, bucket: Bucket) {
        if self.buckets.len() == MAX_BUCKETS {
            for index in 0..MAX_BUCKETS / 2 {
                let later = self.buckets[2 * index + 1];
                self.buckets[index] = self.buckets[2 * index];
                self.buckets[index].merge(&later);
            }
            self.buckets.truncate(MAX_BUCKETS / 2);
            self.doublings += 1;
        }
        self.buckets.push(bucket);
    }

    /// Roll and roll rate around the peak.
    pub fn into_path(self) -> Vec<[f64; 2]> {
        match self.remaining {
            0 => self.path,
            _ => self.recent.into(),
        }
    }
}
