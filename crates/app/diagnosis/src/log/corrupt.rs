//! Drops the corrupt rows that a logger writes from a stale or misaligned buffer.
//!
//! The rows are split into runs wherever the arm could not have got from one row to the next. A
//! short run between long ones is corrupt. A jump in one joint's position alone splits nothing, so
//! that a faulty encoder reaches the diagnosis.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use twinstep_health::Predictor;
use twinstep_input::{Effort, JointRow};
use twinstep_plants::ArmSpec;

/// A run of this many closely spaced rows is real motion.
const MIN_RUN: usize = 32;
/// If this many rows hold no such run, they are poses or in the wrong units, and are all kept.
const MAX_HELD: usize = 512;
/// A position may change by this much more than the speed limit allows, in rad.
const POSITION_MARGIN: f64 = 0.3;
/// No joint's velocity changes by this much between rows, in rad/s.
const MAX_VELOCITY_STEP: f64 = 100.0;
/// Nor its effort by this multiple of the drive's maximum.
const MAX_EFFORT_STEP: f64 = 4.0;

#[derive(Clone, Default)]
pub(super) struct CorruptRowFilter {
    /// Each joint's maximum speed and effort. With none, every row is kept.
    limits: Vec<[f64; 2]>,
    rows: VecDeque<JointRow>,
    /// How many of `rows` are known to be kept.
    ready: usize,
    previous: Option<JointRow>,
    /// The length of the present run, and how many of its rows follow no gap.
    run: usize,
    close_rows: usize,
    has_long_run: bool,
    /// Whether rows have been kept without a long run since the last one.
    is_irregular: bool,
    /// The time and the timestamp of the last row given out, and what is added to times.
    last: Option<(f64, f64)>,
    shift: f64,
    /// The timestamp of the first row that is kept, if rows were dropped before it.
    pub start: Option<f64>,
    pub dropped: usize,
}

impl CorruptRowFilter {
    /// For a log whose efforts are in this unit, if that is known.
    pub fn new(arm: &ArmSpec, effort: Option<Effort>) -> Self {
        let limits = arm.joints.iter().map(|joint| {
            let drive = &joint.drive;
            let per_ampere = match effort {
                Some(Effort::Current) => 1.0,
                _ => drive.torque_per_ampere().max(1.0),
            };
            let speed = drive.limits.velocity.min(TAU);
            [speed, drive.motor.max_current * per_ampere]
        });
        Self {
            limits: limits.collect(),
            ..Self::default()
        }
    }

    /// Starts again, for another pass.
    pub fn reset(&mut self) {
        *self = Self {
            limits: std::mem::take(&mut self.limits),
            ..Self::default()
        };
    }

    /// Whether the arm cannot have got `from` one row `to` the next in `step` seconds.
    fn is_break(&self, from: &JointRow, to: &JointRow, step: f64) -> bool {
        let mut jumps = 0;
        for (joint, [speed, effort]) in self.limits.iter().enumerate() {
            let change = |from: &[f64], to: &[f64]| match (from.get(joint), to.get(joint)) {
                (Some(from), Some(to)) => (to - from).abs(),
                _ => 0.0,
            };
            let travel = change(&from.position, &to.position);
            jumps += usize::from(travel > POSITION_MARGIN + speed * step);
            if travel > 2.0 * TAU
                || change(&from.velocity, &to.velocity) > MAX_VELOCITY_STEP
                || change(&from.effort, &to.effort) > MAX_EFFORT_STEP * effort
            {
                return true;
            }
        }
        jumps >= 2
    }

    pub fn push(&mut self, row: JointRow) {
        if let Some(previous) = &self.previous {
            // A corrupt row's time is as wrong as the rest of it, so a gap excuses no travel.
            let step = Some(row.time - previous.time).filter(|&it| it <= Predictor::LONGEST_GAP);
            match self.is_break(previous, &row, step.unwrap_or(0.0)) {
                true => (self.run, self.close_rows) = (0, 0),
                false => self.close_rows += usize::from(step.is_some()),
            }
        }
        let previous = self.previous.get_or_insert_default();
        previous.time = row.time;
        previous.position.clone_from(&row.position);
        previous.velocity.clone_from(&row.velocity);
        previous.effort.clone_from(&row.effort);
        self.run += 1;
        self.rows.push_back(row);
        if self.close_rows >= MIN_RUN {
            self.has_long_run = true;
            self.release(self.run);
        } else if self.rows.len() - self.ready > MAX_HELD {
            (self.ready, self.is_irregular) = (self.ready + 1, true);
        }
    }

    /// Decides on the rows that are held, of which the last `good` are a long run.
    fn release(&mut self, good: usize) {
        let end = self.rows.len().saturating_sub(good).max(self.ready);
        if !std::mem::take(&mut self.is_irregular) && self.has_long_run {
            self.dropped += self.rows.drain(self.ready..end).count();
        }
        self.ready = self.rows.len();
    }

    /// Decides on the last rows of the log.
    pub fn finish(&mut self) {
        self.release(0);
    }

    /// The next row that is kept, with its time cleared of the jumps that corrupt rows caused.
    pub fn pop(&mut self) -> Option<JointRow> {
        self.ready = self.ready.checked_sub(1)?;
        let mut row = self.rows.pop_front()?;
        match self.last {
            None if row.time > 0.0 => {
                self.shift = -row.time;
                self.start = Some(row.stamp).filter(|stamp| stamp.is_finite());
            }
            Some((time, stamp)) if row.stamp > stamp => {
                let stamped = time + (row.stamp - stamp);
                if row.time + self.shift > stamped + Predictor::LONGEST_GAP {
                    self.shift = stamped - row.time;
                }
            }
            _ => {}
        }
        row.time += self.shift;
        self.last = Some((row.time, row.stamp));
        Some(row)
    }
}
