//! Learns a baseline from healthy logs.

use std::collections::BTreeMap;

use twinstep_drives::OutOfRange;
use twinstep_plants::FittedArm;

use super::backlash::MismatchFit;
use super::baseline::{Baseline, JointBaseline};
use super::blocks::{BLOCK, Block, WINDOW};
use super::limits::Limits;
use super::orders::{ORDERS, Segment, Source, band_of, order_of};
use super::regression::ResidualTable;
use super::residuals::ResidualGenerator;
use super::verdict::round_to_3_digits;
use crate::{Measurement, PayloadChange};

/// A joint that slides for fewer blocks than this gets no baseline.
const MIN_SLIDING_BLOCKS: f64 = 20.0;

/// Sums over one joint's sliding blocks.
#[derive(Clone, Debug, Default)]
struct JointSums {
    blocks: f64,
    /// Sums of squares of the block-mean residual, and of the current, position and velocity noise.
    squares: [f64; 4],
    /// The weighted sum of the backlash estimates, and the sum of the weights.
    backlash: [f64; 2],
    orders: [f64; ORDERS],
}

/// Learns a [`Baseline`] from healthy logs, in one pass and in bounded memory.
pub struct BaselineLearner {
    generator: ResidualGenerator,
    blocks: Vec<Block>,
    joint_sums: BTreeMap<String, JointSums>,
    seconds: f64,
}

impl BaselineLearner {
    /// Creates a learner for logs that `arm` predicts.
    pub fn new(arm: &FittedArm) -> Result<Self, OutOfRange> {
        Ok(Self {
            generator: ResidualGenerator::new(arm, None)?,
            blocks: Vec::new(),
            joint_sums: BTreeMap::new(),
            seconds: 0.0,
        })
    }

    /// Ends a log, and predicts the next with another fit of the same arm, such as one from which
    /// that log was held out.
    pub fn use_arm(&mut self, arm: &FittedArm) -> Result<(), OutOfRange> {
        self.end_log();
        self.generator = ResidualGenerator::new(arm, None)?;
        Ok(())
    }

    /// Adds the next row of a log.
    pub fn push(&mut self, measurement: &Measurement) {
        self.generator
            .push(measurement, &mut |_| (), &mut self.blocks);
        if self.blocks.len() >= WINDOW {
            self.learn();
        }
    }

    /// Sets each joint's temperature in °C, for the friction of the following rows.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        self.generator.predictor.set_temperatures(temperatures);
    }

    /// Sets how the payload of the following rows differs from the arm's.
    pub fn set_payload_change(&mut self, change: PayloadChange) {
        self.generator.predictor.set_payload_change(change);
    }

    /// Ends a log. The next row starts another.
    pub fn end_log(&mut self) {
        self.generator.flush(&mut |_| (), &mut self.blocks);
        self.learn();
    }

    fn learn(&mut self) {
        let limits: &[Limits] = &self.generator.limits;
        let table = ResidualTable::new(&self.blocks, limits);
        let fit = table.fit_healthy();
        for (joint, limit) in limits.iter().enumerate() {
            let sums = self.joint_sums.entry(limit.name.clone()).or_default();
            for (index, block) in self.blocks.iter().enumerate() {
                let entry = &block.joints[joint];
                if block.usable && entry.operating.sliding {
                    let values = [
                        table.corrected_residual(&fit, joint, index),
                        entry.spread,
                        entry.position_noise,
                        entry.velocity_noise,
                    ];
                    sums.blocks += 1.0;
                    for (sum, value) in sums.squares.iter_mut().zip(values) {
                        *sum += value * value;
                    }
                }
                let segment = block.segment(joint, Source::Current);
                for (line, amplitude) in segment.into_iter().flat_map(Segment::lines) {
                    let peak = &mut sums.orders[band_of(order_of(line))];
                    *peak = peak.max(amplitude);
                }
            }
            if let Some(backlash) = MismatchFit::fit(&table, joint).backlash {
                sums.backlash[0] += backlash.value / backlash.variance;
                sums.backlash[1] += 1.0 / backlash.variance;
            }
        }
        self.seconds += BLOCK * self.blocks.len() as f64;
        self.blocks.clear();
    }

    /// The baseline of the logs so far. A joint that hardly moved in them is left out.
    pub fn finish(mut self) -> Baseline {
        self.end_log();
        let learnt = |limit: &Limits| {
            let sums = self.joint_sums.get(&limit.name)?;
            let [scatter, current_noise, position_noise, velocity_noise] = sums
                .squares
                .map(|sum| round_to_3_digits((sum / sums.blocks).sqrt()));
            let backlash = match sums.backlash {
                [sum, weight] if weight > 0.0 && limit.shows_gear() => (sum / weight).max(0.0),
                _ => limit.healthy.backlash,
            };
            // A joint that never made four consecutive motor revolutions keeps the assumed ripple.
            let orders = match sums.orders.iter().any(|&peak| peak > 0.0) {
                true => sums.orders.map(round_to_3_digits).to_vec(),
                false if !limit.shows_gear() => Vec::new(),
                false => limit
                    .healthy
                    .orders
                    .iter()
                    .copied()
                    .map(round_to_3_digits)
                    .collect(),
            };
            let joint = JointBaseline {
                scatter,
                current_noise,
                position_noise,
                velocity_noise,
                backlash: round_to_3_digits(backlash),
                orders,
            };
            (sums.blocks >= MIN_SLIDING_BLOCKS).then(|| (limit.name.clone(), joint))
        };
        Baseline {
            version: Baseline::VERSION,
            seconds: self.seconds.round(),
            logged_payload: None,
            joint: self.generator.limits.iter().filter_map(learnt).collect(),
        }
    }
}
