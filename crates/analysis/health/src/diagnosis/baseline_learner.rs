//! Learns a baseline from healthy logs.

use std::collections::BTreeMap;

use twinstep_drives::OutOfRange;
use twinstep_plants::FittedArm;

use super::backlash::Coupling;
use super::baseline::{Baseline, JointBaseline};
use super::blocks::{BLOCK, Block, WINDOW};
use super::limits::Limits;
use super::orders::{ORDERS, Segment, Source, band_of, order_of};
use super::regression::Table;
use super::residuals::Digest;
use super::verdict::brief;
use crate::Measurement;

/// A joint that slides for fewer blocks than this gets no baseline.
const FEWEST_BLOCKS: f64 = 20.0;

/// Sums over one joint's sliding blocks.
#[derive(Clone, Debug, Default)]
struct Tally {
    blocks: f64,
    /// The scatter, and the noise of current, position and velocity.
    squares: [f64; 4],
    /// Of the estimates of play, each times its weight, and of the weights.
    play: [f64; 2],
    orders: [f64; ORDERS],
}

/// Learns a [`Baseline`] from healthy logs, in one pass and in bounded memory.
pub struct BaselineLearner {
    digest: Digest,
    blocks: Vec<Block>,
    tallies: BTreeMap<String, Tally>,
    seconds: f64,
}

impl BaselineLearner {
    /// For logs that `arm` is to predict.
    pub fn new(arm: &FittedArm) -> Result<Self, OutOfRange> {
        Ok(Self {
            digest: Digest::new(arm, None)?,
            blocks: Vec::new(),
            tallies: BTreeMap::new(),
            seconds: 0.0,
        })
    }

    /// Ends a log, and predicts the next by another fit of the same arm, such as one that has not
    /// seen it.
    pub fn use_arm(&mut self, arm: &FittedArm) -> Result<(), OutOfRange> {
        self.end_log();
        self.digest = Digest::new(arm, None)?;
        Ok(())
    }

    /// Takes the next row of a log.
    pub fn push(&mut self, measurement: &Measurement) {
        self.digest.push(measurement, &mut |_| (), &mut self.blocks);
        if self.blocks.len() >= WINDOW {
            self.learn();
        }
    }

    /// Sets each joint's temperature in °C, for the friction of the rows to come.
    pub fn set_temperatures(&mut self, temperatures: &[f64]) {
        self.digest.predictor.set_temperatures(temperatures);
    }

    /// Ends a log. The next row starts another.
    pub fn end_log(&mut self) {
        self.digest.flush(&mut |_| (), &mut self.blocks);
        self.learn();
    }

    fn learn(&mut self) {
        let limits: &[Limits] = &self.digest.limits;
        let table = Table::new(&self.blocks, limits);
        let fit = table.healthy();
        for (joint, limit) in limits.iter().enumerate() {
            let tally = self.tallies.entry(limit.name.clone()).or_default();
            for (index, block) in self.blocks.iter().enumerate() {
                let entry = &block.joints[joint];
                if block.usable && entry.effort.sliding {
                    let values = [
                        table.left_over(&fit, joint, index),
                        entry.spread,
                        entry.position_noise,
                        entry.velocity_noise,
                    ];
                    tally.blocks += 1.0;
                    for (sum, value) in tally.squares.iter_mut().zip(values) {
                        *sum += value * value;
                    }
                }
                let segment = block.segment(joint, Source::Current);
                for (line, amplitude) in segment.into_iter().flat_map(Segment::lines) {
                    let peak = &mut tally.orders[band_of(order_of(line))];
                    *peak = peak.max(amplitude);
                }
            }
            if let Some(play) = Coupling::fit(&table, joint).play {
                tally.play[0] += play.value / play.variance;
                tally.play[1] += 1.0 / play.variance;
            }
        }
        self.seconds += BLOCK * self.blocks.len() as f64;
        self.blocks.clear();
    }

    /// The baseline of the logs so far. A joint that hardly moved in them is left out.
    pub fn finish(mut self) -> Baseline {
        self.end_log();
        let learnt = |limit: &Limits| {
            let tally = self.tallies.get(&limit.name)?;
            let [scatter, current_noise, position_noise, velocity_noise] =
                tally.squares.map(|sum| brief((sum / tally.blocks).sqrt()));
            let play = match tally.play {
                [sum, weight] if weight > 0.0 => (sum / weight).max(0.0),
                _ => limit.healthy.backlash,
            };
            // A joint that never made four turns of its motor in one go keeps the assumed ripple.
            let orders = match tally.orders.iter().any(|&peak| peak > 0.0) {
                true => tally.orders.map(brief).to_vec(),
                false => limit.healthy.orders.iter().copied().map(brief).collect(),
            };
            let joint = JointBaseline {
                scatter,
                current_noise,
                position_noise,
                velocity_noise,
                backlash: brief(play),
                orders,
            };
            (tally.blocks >= FEWEST_BLOCKS).then(|| (limit.name.clone(), joint))
        };
        Baseline {
            version: Baseline::VERSION,
            seconds: self.seconds.round(),
            joint: self.digest.limits.iter().filter_map(learnt).collect(),
        }
    }
}
