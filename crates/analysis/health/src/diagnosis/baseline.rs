//! What a healthy arm's residuals look like, and how that is learnt.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use twinstep_drives::OutOfRange;
use twinstep_plants::FittedArm;
use twinstep_sim::suggest;

use super::WINDOW;
use super::blocks::{BLOCK, Block};
use super::coupling::Coupling;
use super::digest::Digest;
use super::fit::Table;
use super::limits::Limits;
use super::orders::{ORDERS, Segment, Source, band_of, order_of};
use crate::Measurement;

/// A joint that slides for fewer blocks than this gets no baseline.
const FEWEST_BLOCKS: f64 = 20.0;

/// How far a healthy arm strays from its robot file. Thresholds are multiples of these figures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Baseline {
    /// Of this table's layout.
    pub version: u32,
    /// The length of the logs that it was learnt from, in s.
    pub seconds: f64,
    #[serde(default)]
    pub(super) joint: BTreeMap<String, JointBaseline>,
}

/// One healthy joint, while it slides.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct JointBaseline {
    /// The rms of the residual's means over 0.1 s, in A.
    pub scatter: f64,
    /// The rms of the residual about those means, in A.
    pub current_noise: f64,
    /// The scatter of the position about the integral of the velocity, in rad.
    pub position_noise: f64,
    /// The scatter of the velocity from row to row, in rad/s.
    pub velocity_noise: f64,
    /// The play, in rad.
    pub backlash: f64,
    /// The highest amplitude near each whole order from 1 up, in A.
    pub orders: Vec<f64>,
}

impl Baseline {
    /// The newest layout, which is the one that is written.
    pub const VERSION: u32 = 1;

    /// Refuses a baseline that is not of `arm`, or that holds impossible values. Keys are those
    /// within the baseline's table.
    pub fn check(&self, arm: &FittedArm) -> Result<(), OutOfRange> {
        if !(1..=Self::VERSION).contains(&self.version) {
            return Err(OutOfRange {
                key: "version".to_owned(),
                message: format!(
                    "the baseline has version {}, and this twinstep reads version {}",
                    self.version,
                    Self::VERSION
                ),
                help: "use a newer twinstep, or run `twinstep identify` again".to_owned(),
            });
        }
        let names = || arm.joints.iter().map(|joint| &joint.name);
        for (name, joint) in &self.joint {
            if !names().any(|known| known == name) {
                return Err(OutOfRange {
                    key: format!("joint.{name}"),
                    message: format!("the baseline has a joint `{name}`, which the robot lacks"),
                    help: suggest(name, names()),
                });
            }
            let bounds = [
                ("scatter", joint.scatter, 0.0, 1e4, "A"),
                ("current_noise", joint.current_noise, 0.0, 1e4, "A"),
                ("position_noise", joint.position_noise, 0.0, 10.0, "rad"),
                ("velocity_noise", joint.velocity_noise, 0.0, 1e3, "rad/s"),
                ("backlash", joint.backlash, 0.0, 10.0, "rad"),
            ];
            let orders = joint.orders.iter();
            let orders = orders.map(|&amplitude| ("orders", amplitude, 0.0, 1e4, "A"));
            OutOfRange::check(bounds.into_iter().chain(orders))
                .map_err(|error| error.in_joint(name))?;
        }
        Ok(())
    }
}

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
        let brief = super::verdict::brief;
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
