//! The decimated curves of a comparison, in bounded memory.

use std::collections::VecDeque;

use twinstep_health::{Comparison, Predictor};
use twinstep_sim::numerics::{decimate, merge_pairs};

/// The maximum number of points in a curve. At this length it is decimated by two.
const MAX_POINTS: usize = 2000;
/// Residuals are drawn as means over this long, in s, which is what the thresholds apply to.
const SPAN: f64 = 0.1;

/// A time, and values for each joint.
#[derive(Clone, Debug)]
pub(super) struct Point<const N: usize> {
    pub time: f64,
    pub joints: Vec<[f64; N]>,
}

pub(super) struct History {
    /// The measured, the predicted and the controller's current, of one row in each `row_stride`.
    pub currents: Vec<Point<3>>,
    /// The unexplained current and its threshold: the worst of each `span_stride` spans.
    pub residuals: Vec<Point<2>>,
    /// The middle of each gap in the log, up to [`MAX_POINTS`].
    pub gaps: Vec<f64>,
    /// The controller's currents in the rows that are not yet predicted.
    expected: VecDeque<Vec<f64>>,
    rows: u64,
    row_stride: u64,
    spans: u64,
    span_stride: u64,
    /// The start of the present span and its sums, and how many rows those hold.
    span: Point<2>,
    span_rows: f64,
    last_time: f64,
}

/// Keeps, for each joint, the residual that is larger relative to its threshold.
fn keep_worst(kept: &mut Point<2>, other: &Point<2>) {
    for (kept, other) in kept.joints.iter_mut().zip(&other.joints) {
        if other[0].abs() * kept[1] > kept[0].abs() * other[1] {
            *kept = *other;
        }
    }
}

impl History {
    pub fn new(joints: usize) -> Self {
        Self {
            currents: Vec::new(),
            residuals: Vec::new(),
            gaps: Vec::new(),
            expected: VecDeque::new(),
            rows: 0,
            row_stride: 1,
            spans: 0,
            span_stride: 1,
            span: Point {
                time: 0.0,
                joints: vec![[0.0; 2]; joints],
            },
            span_rows: 0.0,
            last_time: 0.0,
        }
    }

    /// Takes the controller's currents of the row that has just been read.
    pub fn expect(&mut self, currents: &[f64]) {
        self.expected.push_back(currents.to_vec());
    }

    pub fn add(&mut self, row: &Comparison) {
        let expected = self.expected.pop_front().unwrap_or_default();
        if self.rows.is_multiple_of(self.row_stride) {
            let pairs = row.measured.iter().zip(&row.predicted).enumerate();
            let joints = pairs.map(|(joint, (&measured, &predicted))| {
                [
                    measured,
                    predicted,
                    expected.get(joint).copied().unwrap_or(f64::NAN),
                ]
            });
            self.currents.push(Point {
                time: row.time,
                joints: joints.collect(),
            });
        }
        self.rows += 1;
        if self.currents.len() == MAX_POINTS {
            decimate(&mut self.currents, 1);
            self.row_stride *= 2;
        }
        if row.time - self.last_time > Predictor::LONGEST_GAP && self.gaps.len() < MAX_POINTS {
            self.gaps.push(row.time.midpoint(self.last_time));
        }
        if row.time - self.span.time >= SPAN {
            self.finish();
        }
        if self.span_rows == 0.0 {
            self.span.time = row.time;
        }
        (self.span_rows, self.last_time) = (self.span_rows + 1.0, row.time);
        let values = row.unexplained.iter().zip(&row.threshold);
        for (sums, (unexplained, threshold)) in self.span.joints.iter_mut().zip(values) {
            *sums = [sums[0] + unexplained, sums[1] + threshold];
        }
    }

    /// Ends the present span.
    pub fn finish(&mut self) {
        let rows = std::mem::take(&mut self.span_rows);
        if rows == 0.0 {
            return;
        }
        let means = self.span.joints.iter_mut();
        let means = means.map(|sums| std::mem::take(sums).map(|sum| sum / rows));
        let point = Point {
            joints: means.collect(),
            time: self.span.time.midpoint(self.last_time),
        };
        match self.residuals.last_mut() {
            Some(last) if !self.spans.is_multiple_of(self.span_stride) => keep_worst(last, &point),
            _ => self.residuals.push(point),
        }
        self.spans += 1;
        if self.residuals.len() == MAX_POINTS {
            merge_pairs(&mut self.residuals, 1, keep_worst);
            self.span_stride *= 2;
        }
    }
}
