//! How well a robot predicts the logs, row by row and in bounded memory.

use std::collections::{BTreeMap, VecDeque};

use twinstep_health::{JointPrediction, PayloadChange, Predictor};
use twinstep_sim::numerics::decimate;

use crate::LogRow;

/// The maximum number of points in each curve over time.
const MAX_POINTS: usize = 4000;
/// The bin width in the square root of speed.
const BIN: f64 = 0.04;

/// Sums of squared errors, for each joint.
#[derive(Clone, Debug, Default)]
pub(super) struct Errors(Vec<[f64; 2]>);

impl Errors {
    /// Adds an error for each joint, unless it is not finite.
    pub fn add(&mut self, errors: impl ExactSizeIterator<Item = f64>) {
        self.0.resize(self.0.len().max(errors.len()), [0.0; 2]);
        for (sums, error) in self.0.iter_mut().zip(errors) {
            if error.is_finite() {
                *sums = [sums[0] + 1.0, sums[1] + error * error];
            }
        }
    }

    /// `None` unless every joint has had one.
    pub fn rms(&self) -> Option<Vec<f64>> {
        let rms = |&[count, sum]: &[f64; 2]| (count > 0.0).then(|| (sum / count).sqrt());
        self.0
            .iter()
            .map(rms)
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty())
    }
}

/// The plot data of one joint.
#[derive(Clone, Debug, Default)]
pub(super) struct Curves {
    /// The time, and the measured and the predicted current.
    pub currents: Vec<[f64; 3]>,
    /// For each bin of speed: its count, and its sums of speed and of measured and fitted friction.
    pub friction: BTreeMap<i32, [f64; 4]>,
}

/// The row of a log that is furthest from its prediction, for one joint.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Worst {
    /// In N·m.
    pub error: f64,
    /// In s.
    pub time: f64,
}

/// Compares one robot's predictions with the measured currents.
pub(super) struct Score {
    pub predictor: Predictor,
    pending: VecDeque<f64>,
    pub errors: Errors,
    /// Empty if they are not wanted.
    pub curves: Vec<Curves>,
    /// For each joint that is drawn.
    pub worst: Vec<Worst>,
    rows: u64,
    /// The decimation factor of the curves.
    stride: u64,
    /// The length of the logs before this one, and the time of the latest row, in s.
    times: (f64, f64),
}

impl Curves {
    fn add_friction(&mut self, predicted: &JointPrediction, current: f64) {
        let speed = predicted.velocity;
        if predicted.sliding.abs() > 0.99 && speed.abs() > 0.005 {
            let fitted = predicted.dry + predicted.drag;
            let measured = fitted + (current - predicted.current) * predicted.torque_per_ampere;
            let bin = (speed.abs().min(100.0).sqrt() / BIN).ceil().copysign(speed);
            let sums = self.friction.entry(bin as i32).or_default();
            *sums = [
                sums[0] + 1.0,
                sums[1] + speed,
                sums[2] + measured,
                sums[3] + fitted,
            ];
        }
    }
}

impl Score {
    /// Curves are kept for `drawn` joints.
    pub fn new(predictor: Predictor, drawn: usize) -> Self {
        Self {
            predictor,
            pending: VecDeque::new(),
            errors: Errors::default(),
            curves: vec![Curves::default(); drawn],
            worst: vec![Worst::default(); drawn],
            rows: 0,
            stride: 1,
            times: (0.0, 0.0),
        }
    }

    pub fn push(&mut self, row: &LogRow, payload: PayloadChange) {
        let measured = &row.measurement;
        self.predictor.set_temperatures(&row.temperature);
        self.predictor.set_payload_change(payload);
        (self.predictor).push(measured.time, &measured.position, &measured.velocity);
        self.pending.extend(&measured.current);
        self.drain();
    }

    pub fn end_log(&mut self) {
        self.predictor.finish();
        self.drain();
        self.times.0 = self.times.1;
    }

    fn drain(&mut self) {
        while let Some(prediction) = self.predictor.pop() {
            let pairs = || prediction.joints.iter().zip(&self.pending);
            (self.errors).add(pairs().map(|(predicted, current)| current - predicted.current));
            self.times.1 = self.times.0 + prediction.time;
            for (curves, (predicted, &current)) in self.curves.iter_mut().zip(pairs()) {
                curves.add_friction(predicted, current);
                if self.rows.is_multiple_of(self.stride) {
                    (curves.currents).push([self.times.1, current, predicted.current]);
                }
            }
            for (worst, (predicted, current)) in self.worst.iter_mut().zip(pairs()) {
                let error = (current - predicted.current).abs() * predicted.torque_per_ampere;
                if error > worst.error {
                    (worst.error, worst.time) = (error, prediction.time);
                }
            }
            self.pending.drain(..prediction.joints.len());
            self.rows += 1;
            if (self.curves.first()).is_some_and(|it| it.currents.len() > MAX_POINTS) {
                self.stride *= 2;
                for curves in &mut self.curves {
                    decimate(&mut curves.currents, 1);
                }
            }
        }
    }
}
