//! Position against velocity: play in the gear.
//!
//! On a UR arm the position is the link's and the velocity is the motor's. So the position less the
//! integral of the velocity is the gear's twist, which steps by the play when its torque reverses.

use nalgebra::{Matrix5, Vector5};

use super::regression::Table;
use super::statistics::{lasting, quantile};
use super::verdict::{Cause, Finding, brief};

/// Blocks that are further apart than this, in s, are not compared for play.
const LONGEST_CROSSING: f64 = 10.0;
/// The blocks that a link may take to cross its gap, once the torque has reversed.
const SEATING: usize = 3;
/// Poor stamps make the position scatter, and a crossing may then be off by this multiple of that:
/// a random walk of a thousand rows.
const WANDER: f64 = 30.0;
/// A play is an indicator if its deviation is below this, in rad, or below a quarter of itself.
const SURE: f64 = 2e-4;

/// A measured value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub value: f64,
    pub variance: f64,
}

/// One reversal of a gear's torque.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    /// The first block after it.
    block: usize,
    /// What it alone makes of the play, in rad.
    play: f64,
    deviation: f64,
}

/// How one joint's position follows its velocity.
pub(super) struct Coupling {
    pub joint: usize,
    /// In rad, if the gear's torque reversed at least twice.
    pub play: Option<Estimate>,
    pub crossings: Vec<Crossing>,
    /// For each block, the flank that the teeth bear on: 1, −1, or 0 if that is not sure.
    pub sides: Vec<f64>,
    /// For each block, the mismatch in rad less the gear's wind-up: as the robot file has that,
    /// and as fitted together with the velocity's lag.
    pub twists: Vec<[f64; 2]>,
}

impl Coupling {
    /// Fits the changes of the mismatch from block to block.
    pub fn fit(table: &Table, joint: usize) -> Self {
        let (blocks, limits) = (table.blocks, &table.limits[joint]);
        let torques = |block: usize| {
            let load = table.points[joint][block].load * limits.torque_per_ampere;
            blocks[block].joints[joint]
                .gear_torque
                .map(|torque| torque + load)
        };
        let side = |block: usize| {
            let ([least, most], effort) = (torques(block), &blocks[block].joints[joint].effort);
            let margin =
                limits.bearing * if effort.sliding { 0.6 } else { 3.0 } + 0.5 * (most - least);
            match blocks[block].has_velocity && !table.points[joint][block].masked {
                true if least > margin => 1.0,
                true if most < -margin => -1.0,
                _ => 0.0,
            }
        };
        let mut sides: Vec<f64> = (0..blocks.len()).map(side).collect();
        for spell in sides.chunk_by_mut(|a, b| a == b) {
            let crossing = SEATING.min(spell.len() - 1).max(1);
            spell[..crossing].fill(0.0);
        }
        let wind_up = |block| torques(block).iter().sum::<f64>() * 0.5 * limits.compliance;
        // The play, the velocity's lag, more wind-up, an error of scale, and a drift.
        let terms = |block: usize| {
            let entry = &blocks[block].joints[joint];
            let columns = Vector5::new(
                -0.5 * sides[block],
                entry.velocity,
                -wind_up(block),
                entry.position,
                blocks[block].time,
            );
            (columns, entry.mismatch + wind_up(block))
        };
        let sure: Vec<usize> = (0..blocks.len())
            .filter(|&block| sides[block] != 0.0)
            .collect();
        let change = |pair: &[usize]| {
            let (a, b) = (&blocks[pair[0]], &blocks[pair[1]]);
            let (before, after, seconds) = (terms(pair[0]), terms(pair[1]), b.time - a.time);
            let doubt = b.joints[joint].doubt - a.joints[joint].doubt;
            // The integral's noise is a random walk.
            let scale = (10.0 * seconds).max(1.0).sqrt() + doubt / 1e-4;
            (a.stretch == b.stretch && seconds < LONGEST_CROSSING).then(|| {
                (
                    pair[1],
                    ((after.0 - before.0) / scale, (after.1 - before.1) / scale),
                )
            })
        };
        let (ends, changes): (Vec<usize>, Vec<(Vector5<f64>, f64)>) =
            sure.windows(2).filter_map(change).unzip();

        let prior = Vector5::new(0.1, 0.02, 1.0, 0.1, 0.1).map(|x: f64| 1.0 / (x * x));
        let (mut sizes, mut variance, mut deviation) = (Vector5::zeros(), f64::INFINITY, 1e-4);
        for round in 0..5 {
            let (mut normal, mut right) = (Matrix5::from_diagonal(&prior), Vector5::zeros());
            for (columns, value) in &changes {
                let error: f64 = (value - columns.dot(&sizes)) / deviation;
                let trust = if round == 0 {
                    1.0
                } else {
                    1.0 / (1.0 + error * error / 9.0)
                };
                let weighted = columns * (trust / (deviation * deviation));
                normal += weighted * columns.transpose();
                right += weighted * *value;
            }
            let Some(factor) = normal.cholesky() else {
                break;
            };
            (sizes, variance) = (factor.solve(&right), factor.inverse()[(0, 0)]);
            let errors = changes
                .iter()
                .map(|(columns, value)| (value - columns.dot(&sizes)).abs());
            // A few changes can be fitted exactly, which says nothing of their noise.
            let least = 1e-5 + 1e-3 / changes.len().max(1) as f64;
            deviation = quantile(errors, 0.68).unwrap_or(0.0).max(least);
        }
        let crossings = ends
            .iter()
            .zip(&changes)
            .filter(|(_, change)| change.0[0] != 0.0);
        let crossings: Vec<_> = crossings
            .map(|(&block, (columns, value))| {
                let fitted = sizes[0] + (value - columns.dot(&sizes)) / columns[0];
                // A drift that is fitted loosely would add up to a play over a long stop.
                let drift = (sizes[3] * columns[3] + sizes[4] * columns[4]) / columns[0];
                Crossing {
                    block,
                    play: fitted + drift.min(0.0),
                    deviation: deviation / columns[0].abs(),
                }
            })
            .collect();
        let twist = |block| {
            let (columns, value) = terms(block);
            [value, value - sizes[1] * columns[1] - sizes[2] * columns[2]]
        };
        let play = Estimate {
            value: sizes[0],
            variance,
        };
        Self {
            joint,
            play: (crossings.len() >= 2 && variance.is_finite()).then_some(play),
            crossings,
            twists: (0..blocks.len()).map(twist).collect(),
            sides,
        }
    }

    /// The play in rad, if the motion fixes it well enough for a trend.
    pub fn sure_play(&self) -> Option<f64> {
        let Estimate { value, variance } = self.play?;
        (variance.sqrt() < SURE.max(0.25 * value)).then_some(value)
    }

    /// The widest play that the joint shows more than once, in rad.
    pub fn widest(&self) -> Option<f64> {
        let mut plays: Vec<f64> = self
            .crossings
            .iter()
            .map(|crossing| crossing.play)
            .collect();
        plays.sort_by(|a, b| b.total_cmp(a));
        Some(plays.get(1)?.max(self.play?.value).max(0.0))
    }

    /// Play that has grown by the wear limit, in a run of crossings or in all of them together.
    pub fn backlash(&self, table: &Table) -> Option<Finding> {
        let (play, limits) = (self.play?, &table.limits[self.joint]);
        let entries = table.blocks.iter().map(|block| &block.joints[self.joint]);
        let noises = (entries.filter(|entry| entry.effort.sliding)).map(|it| it.position_noise);
        let noise = quantile(noises, 0.5).unwrap_or(0.0) - 2.0 * limits.healthy.position_noise;
        let threshold = limits.backlash() + WANDER * noise.max(0.0);
        let is_wide = |value: f64, deviation: f64| {
            value > threshold.max(limits.healthy.backlash + 4.0 * deviation)
        };
        let typical = quantile(self.crossings.iter().map(|it| it.play), 0.5)?;
        let is_all_wide = is_wide(play.value, play.variance.sqrt()) && typical > 0.5 * play.value;
        let shows = self
            .crossings
            .iter()
            .map(|it| match is_wide(it.play, it.deviation) {
                false if it.play + it.deviation > threshold => None,
                is_wide => Some(is_wide),
            });
        let all = 0..self.crossings.len();
        let (run, size) = match lasting(&shows.collect::<Vec<_>>(), 2.0) {
            Some(run) if run != all || !is_all_wide => {
                let plays = self.crossings[run.clone()].iter().map(|it| it.play);
                (run, quantile(plays, 0.5)?)
            }
            _ if is_all_wide => (all, play.value),
            _ => return None,
        };
        let start = run
            .start
            .checked_sub(1)
            .map_or(0, |before| self.crossings[before].block);
        let end = (self.crossings.get(run.end)).map_or(table.blocks.len(), |after| after.block);
        let evidence = format!(
            "Position and velocity part by this much when the gear's torque reverses, which it \
             does {} times. The threshold is {} mrad.",
            run.len(),
            brief(1e3 * threshold)
        );
        let (kind, span) = ((Cause::Backlash, "play"), start..end);
        Some(table.finding(self.joint, kind, (size, "rad"), &span, evidence))
    }
}
