//! The rows that a fit works on, kept in bounded memory however long the logs are.

use std::collections::VecDeque;

use serde::Serialize;
use twinstep_sim::Noise;

use crate::predictor::MOVING_SPEED;
use crate::{Measurement, PayloadChange, Smoothed, Smoother};

/// Rows closer together than this, in s, are redundant after smoothing.
const MIN_STEP: f64 = 0.0075;
/// Rows are kept or dropped in contiguous blocks of this many, so that the friction state can be
/// tracked.
const BLOCK_ROWS: usize = 512;
const MAX_BLOCKS: usize = 64;
/// The correlation time of model errors, in s. Each such interval counts as one observation.
pub(crate) const CORRELATION_TIME: f64 = 0.25;
/// After this much travel in one direction, in rad, friction no longer depends on its history.
const SLIDING_TRAVEL: f64 = 2e-3;
/// The weight of a row while the friction state is unknown.
const UNKNOWN_MEMORY_WEIGHT: f64 = 0.25;
/// The weight of a row halves after this long at rest, in s, since the error hardly changes during
/// a stop.
const REST_TIME: f64 = 1.2;

/// How one joint moved in the logs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The lowest position, in rad.
    pub lowest: f64,
    /// The highest position, in rad.
    pub highest: f64,
    /// The maximum speed, in rad/s.
    pub top_speed: f64,
    /// The time spent going backward and forward, in s.
    pub moving: [f64; 2],
}

/// A row, with each joint's current and how many observations that counts for.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub row: Smoothed,
    pub current: Vec<f64>,
    pub weight: Vec<f64>,
    /// How long each joint has been at rest since it last slid, in s. It is 0 if it never has.
    pub rest_time: Vec<f64>,
    /// In °C. It may be empty or hold NaN.
    pub temperature: Vec<f64>,
    pub payload_change: PayloadChange,
}

#[derive(Debug, Default)]
struct Block {
    log: usize,
    number: u64,
    /// The block with the lowest priority is dropped first.
    priority: f64,
    /// The travel that reproduces each joint's friction state at the first row.
    lead: Vec<f64>,
    samples: Vec<Sample>,
}

/// One joint's history in this stretch.
#[derive(Clone, Copy, Debug, Default)]
struct JointHistory {
    /// The travel and the encoder mismatch since the last row that was kept.
    travel: f64,
    mismatch: f64,
    lead: f64,
    has_slid: bool,
    rest_time: f64,
}

/// Collects logs for a fit. Beyond about four minutes it keeps a weighted random sample of their
/// blocks, which favours those in which rarely used joints move.
#[derive(Debug)]
pub struct Dataset {
    smoother: Smoother,
    /// The currents of the rows that are still in the smoother.
    currents: VecDeque<f64>,
    /// Their payloads, and that of the following rows.
    payload_changes: VecDeque<PayloadChange>,
    payload_change: PayloadChange,
    history: Vec<JointHistory>,
    temperature: Vec<f64>,
    /// The time since the last row that was kept, in s.
    elapsed: f64,
    open: Block,
    blocks: Vec<Block>,
    random: Noise,
    seconds: f64,
    coverage: Vec<Coverage>,
}

impl Dataset {
    /// Creates an empty dataset for an arm with this many joints.
    pub fn new(joints: usize) -> Self {
        let empty = Coverage {
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            top_speed: 0.0,
            moving: [0.0; 2],
        };
        Self {
            smoother: Smoother::new(joints),
            currents: VecDeque::new(),
            payload_changes: VecDeque::new(),
            payload_change: PayloadChange::default(),
            history: vec![JointHistory::default(); joints],
            temperature: Vec::new(),
            elapsed: 0.0,
            open: Block::default(),
            blocks: Vec::new(),
            random: Noise::new(0, "evidence"),
            seconds: 0.0,
            coverage: vec![empty; joints],
        }
    }

    /// Sets each joint's temperature in °C, for the following rows. It may be empty or hold NaN.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        temperatures.clone_into(&mut self.temperature);
    }

    /// Sets how the payload of the following rows differs from the one that is fitted.
    pub fn set_payload_change(&mut self, change: PayloadChange) {
        self.payload_change = change;
    }

    /// Adds a row of finite values.
    pub fn push(&mut self, row: &Measurement) {
        assert_eq!(row.current.len(), self.history.len());
        self.smoother.push(row.time, &row.position, &row.velocity);
        self.currents.extend(&row.current);
        self.payload_changes.push_back(self.payload_change);
        self.drain();
    }

    /// Ends a log. Its rows count from then on.
    pub fn end_log(&mut self) {
        self.smoother.finish();
        self.drain();
        self.close_block();
        self.open.log += 1;
    }

    /// How each joint has moved.
    pub fn coverage(&self) -> &[Coverage] {
        &self.coverage
    }

    /// The retained rows of the logs for whose zero-based index `is_selected` is true.
    pub(crate) fn samples(&self, is_selected: &dyn Fn(usize) -> bool) -> Vec<&Sample> {
        let blocks = self.blocks.iter().filter(|block| is_selected(block.log));
        blocks.flat_map(|block| &block.samples).collect()
    }

    fn drain(&mut self) {
        while let Some(row) = self.smoother.pop() {
            let (joints, step) = (self.history.len(), row.step.unwrap_or(0.0));
            self.elapsed += step;
            self.seconds += step;
            let states = self.history.iter_mut().zip(&mut self.coverage);
            for ((history, coverage), motion) in states.zip(&row.joints) {
                if row.step.is_none() {
                    *history = JointHistory::default();
                }
                history.travel += motion.travel;
                history.mismatch += motion.mismatch;
                history.lead =
                    (history.lead + motion.travel).clamp(-SLIDING_TRAVEL, SLIDING_TRAVEL);
                history.has_slid |= history.lead.abs() == SLIDING_TRAVEL;
                history.rest_time += step;
                coverage.lowest = coverage.lowest.min(motion.position);
                coverage.highest = coverage.highest.max(motion.position);
                coverage.top_speed = coverage.top_speed.max(motion.velocity.abs());
                if motion.velocity.abs() > MOVING_SPEED {
                    coverage.moving[usize::from(motion.velocity > 0.0)] += step;
                    history.rest_time = 0.0;
                }
            }
            let current = self.currents.drain(..joints);
            let payload_change = self.payload_changes.pop_front().unwrap_or_default();
            if row.step.is_some() && self.elapsed < MIN_STEP {
                continue;
            }
            let (row, current) = (row.clone(), current.collect());
            self.keep(row, current, payload_change);
        }
    }

    fn keep(&mut self, mut row: Smoothed, current: Vec<f64>, payload_change: PayloadChange) {
        let elapsed = std::mem::take(&mut self.elapsed);
        row.step = row.step.map(|_| elapsed);
        let is_still = (row.joints.iter()).all(|joint| joint.velocity.abs() < MOVING_SPEED);
        let observations = match row.step {
            // A row that stands alone, such as a pose at rest.
            None if is_still => 1.0,
            _ if row.near_edge && !is_still => 0.0,
            _ => (elapsed / CORRELATION_TIME).min(1.0),
        };
        let mut weight = Vec::with_capacity(current.len());
        for (history, motion) in self.history.iter_mut().zip(&mut row.joints) {
            motion.travel = std::mem::take(&mut history.travel);
            motion.mismatch = std::mem::take(&mut history.mismatch);
            let known = [UNKNOWN_MEMORY_WEIGHT, 1.0][usize::from(history.has_slid)];
            weight.push(observations * known / (1.0 + (history.rest_time / REST_TIME).powi(2)));
        }
        if self.open.samples.is_empty() {
            self.open.lead = self.history.iter().map(|history| history.lead).collect();
        }
        self.open.samples.push(Sample {
            row,
            current,
            weight,
            rest_time: (self.history.iter())
                .map(|it| if it.has_slid { it.rest_time } else { 0.0 })
                .collect(),
            temperature: self.temperature.clone(),
            payload_change,
        });
        if self.open.samples.len() == BLOCK_ROWS {
            self.close_block();
        }
    }

    /// Weighted reservoir sampling (Efraimidis and Spirakis, 2006).
    fn close_block(&mut self) {
        let next = Block {
            log: self.open.log,
            number: self.open.number + 1,
            ..Block::default()
        };
        let mut block = std::mem::replace(&mut self.open, next);
        let sampling_weight = self.coverage.iter().enumerate().map(|(joint, coverage)| {
            let speeds = block.samples.iter().map(|it| it.row.joints[joint].velocity);
            let moving = speeds.filter(|speed| speed.abs() > MOVING_SPEED).count();
            let usual = (coverage.moving[0] + coverage.moving[1]) / self.seconds.max(1.0);
            moving as f64 / BLOCK_ROWS as f64 / (usual + 0.01)
        });
        let sampling_weight = sampling_weight.sum::<f64>() + 0.05;
        block.priority = libm::log(self.random.uniform()) / sampling_weight;
        if !block.samples.is_empty() {
            self.blocks.push(block);
        }
        if self.blocks.len() > MAX_BLOCKS {
            let priority = |at: &usize| self.blocks[*at].priority;
            let min = (0..self.blocks.len()).min_by(|a, b| priority(a).total_cmp(&priority(b)));
            self.blocks.remove(min.unwrap_or(0));
        }
        // A block whose predecessor was dropped starts a new stretch.
        let mut expected = None;
        for block in &mut self.blocks {
            if expected.replace(block.number + 1) != Some(block.number) {
                let row = &mut block.samples[0].row;
                row.step = None;
                for (motion, lead) in row.joints.iter_mut().zip(&block.lead) {
                    motion.travel = *lead;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_log_stays_within_bounds_and_keeps_the_one_move_of_an_idle_joint() {
        let mut dataset = Dataset::new(2);
        for row in 0..200_000 {
            let time = 0.01 * f64::from(row);
            let rare = f64::from(u8::from((900.0..910.0).contains(&time)));
            dataset.push(&Measurement {
                time,
                position: vec![time, (time - 900.0).clamp(0.0, 10.0)],
                velocity: vec![1.0, rare],
                current: vec![0.0; 2],
            });
        }
        dataset.end_log();
        let samples = dataset.samples(&|_| true);
        assert!(samples.len() <= MAX_BLOCKS * BLOCK_ROWS);
        let moving = samples.iter().filter(|it| it.row.joints[1].velocity > 0.5);
        assert!(moving.count() > 500);
        for pair in samples.windows(2) {
            let is_broken = pair[1].row.time - pair[0].row.time > 0.015;
            assert_eq!(is_broken, pair[1].row.step.is_none());
        }
    }
}
