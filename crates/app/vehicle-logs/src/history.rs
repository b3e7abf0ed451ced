//! What is kept of a log for its plots, in constant memory.

use std::collections::VecDeque;

use twinstep_rollover::{Assessment, IsoLine, Monitor};

/// When this many spans are full, each merges with its neighbour. Even.
const MOST_SPANS: usize = 3000;
/// The path in the phase plane is kept for this many points on either side of the peak, which are
/// at least this far apart in seconds.
const PATH_POINTS: usize = 1000;
const PATH_STEP: f64 = 0.004;

/// Some samples in a row, as the one with the largest LTR and the least time to the threshold.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub time: f64,
    pub assessment: Assessment,
    pub truth: f64,
    samples: u64,
}

impl Span {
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

/// The sample with the largest LTR, and where LTR would then have been 0 and 1.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub assessment: Assessment,
    pub lines: [IsoLine; 2],
}

#[derive(Default)]
pub(super) struct History {
    pub spans: Vec<Span>,
    /// A span holds 2 to this power samples.
    doublings: u32,
    pub peak: Option<Peak>,
    /// The latest roll and roll rate, and the time of the last.
    recent: VecDeque<[f64; 2]>,
    recent_time: f64,
    /// How many more points belong to the path round the peak, and that path once it is whole.
    awaited: usize,
    path: Vec<[f64; 2]>,
}

impl History {
    /// The monitor is given with a sample that is the peak so far.
    pub fn add(&mut self, time: f64, assessment: &Assessment, truth: f64, peak: Option<&Monitor>) {
        let lines = peak.and_then(|monitor| Some([monitor.iso_line(0.0)?, monitor.iso_line(1.0)?]));
        let assessment = *assessment;
        if let Some(lines) = lines {
            (self.peak, self.awaited) = (Some(Peak { assessment, lines }), PATH_POINTS);
        }
        if self.recent.is_empty() || (time - self.recent_time).abs() >= PATH_STEP {
            self.extend_path([assessment.roll, assessment.roll_rate]);
            self.recent_time = time;
        }
        let span = Span {
            time,
            assessment,
            truth,
            samples: 1,
        };
        match self.spans.last_mut() {
            Some(last) if last.samples < 1 << self.doublings => last.merge(&span),
            _ => self.push(span),
        }
    }

    fn extend_path(&mut self, point: [f64; 2]) {
        if self.recent.len() == 2 * PATH_POINTS {
            self.recent.pop_front();
        }
        self.recent.push_back(point);
        if self.awaited == 1 {
            self.path = self.recent.iter().copied().collect();
        }
        self.awaited = self.awaited.saturating_sub(1);
    }

    fn push(&mut self, span: Span) {
        if self.spans.len() == MOST_SPANS {
            for index in 0..MOST_SPANS / 2 {
                let later = self.spans[2 * index + 1];
                self.spans[index] = self.spans[2 * index];
                self.spans[index].merge(&later);
            }
            self.spans.truncate(MOST_SPANS / 2);
            self.doublings += 1;
        }
        self.spans.push(span);
    }

    /// Roll and roll rate around the peak.
    pub fn into_path(self) -> Vec<[f64; 2]> {
        match self.awaited {
            0 => self.path,
            _ => self.recent.into(),
        }
    }
}
