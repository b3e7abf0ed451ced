//! Residual generation: turns measured rows into comparisons and blocks.

use std::collections::VecDeque;

use nalgebra::Vector4;
use twinstep_drives::OutOfRange;
use twinstep_plants::FittedArm;

use super::accumulator::{JointAccumulator, Reading};
use super::baseline::Baseline;
use super::blocks::{BLOCK, Block};
use super::limits::Limits;
use super::verdict::Comparison;
use crate::predictor::{Links, checked_links};
use crate::{Measurement, Predictor};

/// A block is closed at this many rows if its timestamps do not advance.
const MAX_ROWS: f64 = 1e4;

/// Predicts each row, and gathers the rows into blocks.
pub(super) struct ResidualGenerator {
    pub limits: Vec<Limits>,
    pub links: Links,
    tool: usize,
    pub predictor: Predictor,
    /// The rows whose predictions are still to come.
    pending: VecDeque<Measurement>,
    previous: Option<Measurement>,
    accumulators: Vec<JointAccumulator>,
    block: Block,
    near_edge: bool,
    comparison: Comparison,
}

impl ResidualGenerator {
    pub fn new(arm: &FittedArm, baseline: Option<&Baseline>) -> Result<Self, OutOfRange> {
        let predictor = Predictor::new(arm)?;
        let (links, tool) = checked_links(arm)?;
        let learnt = |name: &String| baseline.and_then(|baseline| baseline.joint.get(name));
        let joints = arm.joints.iter().enumerate();
        let limits: Vec<_> = joints
            .map(|(index, joint)| Limits::new(arm, index, learnt(&joint.name)))
            .collect();
        Ok(Self {
            accumulators: vec![JointAccumulator::default(); limits.len()],
            limits,
            links,
            tool,
            predictor,
            pending: VecDeque::new(),
            previous: None,
            block: Block::default(),
            near_edge: false,
            comparison: Comparison::default(),
        })
    }

    /// Adds a row. One with missing or non-finite values is dropped.
    pub fn push(
        &mut self,
        row: &Measurement,
        each: &mut dyn FnMut(&Comparison),
        blocks: &mut Vec<Block>,
    ) {
        let is_valid = |values: &[f64]| {
            values.len() == self.limits.len() && values.iter().all(|value| value.is_finite())
        };
        let has_motion =
            is_valid(&row.position) && (row.velocity.is_empty() || is_valid(&row.velocity));
        if row.time.is_finite() && has_motion && is_valid(&row.current) {
            self.predictor.push(row.time, &row.position, &row.velocity);
            self.pending.push_back(row.clone());
            self.drain(each, blocks);
        }
    }

    /// Outputs all buffered rows. The next row starts a new stretch.
    pub fn flush(&mut self, each: &mut dyn FnMut(&Comparison), blocks: &mut Vec<Block>) {
        self.predictor.finish();
        self.drain(each, blocks);
        blocks.extend(self.close());
        self.previous = None;
    }

    fn drain(&mut self, each: &mut dyn FnMut(&Comparison), blocks: &mut Vec<Block>) {
        while let Some(prediction) = self.predictor.pop().cloned() {
            let Some(row) = self.pending.pop_front() else {
                return;
            };
            let previous = self.previous.take().filter(|previous| {
                !prediction.starts_stretch && previous.velocity.len() == row.velocity.len()
            });
            let is_full = row.time - self.block.start > 0.999 * BLOCK || self.block.rows > MAX_ROWS;
            if previous.is_none() || is_full {
                blocks.extend(self.close());
            }
            if previous.is_none() {
                self.block.stretch += 1;
                self.accumulators
                    .iter_mut()
                    .for_each(JointAccumulator::restart);
            }
            if self.block.rows == 0.0 {
                self.block.start = row.time;
            }
            self.block.rows += 1.0;
            self.block.time += row.time - self.block.start;
            (self.block.end, self.block.has_velocity) = (row.time, !row.velocity.is_empty());
            self.near_edge |= prediction.near_edge;

            let step = previous.as_ref().map(|previous| row.time - previous.time);
            // A logger that samples faster than the robot repeats entire rows, which is not a
            // sensor fault.
            let is_fresh = previous.as_ref().is_some_and(|previous| {
                previous.position != row.position || previous.current != row.current
            });
            let out = &mut self.comparison;
            out.time = row.time;
            out.position.clone_from(&row.position);
            out.measured.clone_from(&row.current);
            let lists = [
                &mut out.velocity,
                &mut out.predicted,
                &mut out.residual,
                &mut out.unexplained,
                &mut out.threshold,
            ];
            lists.into_iter().for_each(Vec::clear);
            let joints = self.accumulators.iter_mut().zip(&self.limits);
            for (index, ((accumulator, limits), joint)) in
                joints.zip(&prediction.joints).enumerate()
            {
                let reading = Reading {
                    position: row.position[index],
                    velocity: row.velocity.get(index).copied().unwrap_or(joint.velocity),
                    current: row.current[index],
                };
                let operating = accumulator.add(limits, joint, reading, step, is_fresh);
                let residual = reading.current - joint.current;
                let unknown = if operating.sliding { 0.0 } else { joint.dry };
                out.velocity.push(joint.velocity);
                out.predicted.push(joint.current);
                out.residual.push(residual);
                out.unexplained
                    .push(residual + unknown / joint.torque_per_ampere);
                out.threshold.push(limits.tolerance(&operating, 0.0));
            }
            each(out);
            self.previous = Some(row);
        }
    }

    fn close(&mut self) -> Option<Block> {
        if self.block.rows == 0.0 {
            return None;
        }
        let next = Block {
            stretch: self.block.stretch,
            ..Block::default()
        };
        let mut block = std::mem::replace(&mut self.block, next);
        block.time = block.start + block.time / block.rows;
        block.joints = self
            .accumulators
            .iter_mut()
            .map(JointAccumulator::close)
            .collect();

        let position: Vec<f64> = block.joints.iter().map(|entry| entry.position).collect();
        let columns = self.links.levers(self.tool, &position);
        for ((entry, column), limits) in block.joints.iter_mut().zip(columns).zip(&self.limits) {
            let lever = Vector4::new(column[0], column[1], column[2], 0.0);
            entry.force = -lever / limits.torque_per_ampere;
        }

        let entries = || block.joints.iter();
        // The brakes are on if no current flows although gravity would require some. A link-side
        // sensor reads the same with the brakes on.
        let is_braked = (entries().zip(&self.limits)).all(|(entry, limits)| {
            !limits.has_torque_sensor && entry.measured.abs() < 0.3 * limits.coulomb
        }) && entries()
            .any(|entry| entry.operating.links.abs() > entry.operating.hold);
        let is_finite = entries().all(|entry| entry.squares.is_finite());
        let near_edge = std::mem::take(&mut self.near_edge);
        block.usable = is_finite && !is_braked && (block.is_still() || !near_edge);
        Some(block)
    }
}
