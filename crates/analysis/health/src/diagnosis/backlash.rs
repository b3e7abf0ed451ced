//! Backlash estimation from the encoder mismatch.
//!
//! On a UR arm the position is measured at the link and the velocity at the motor. The encoder
//! mismatch, which is the position minus the integral of the velocity, is therefore the gear's
//! deflection. It steps by the backlash when the gear torque reverses.

use nalgebra::{Matrix5, Vector5};

use super::regression::ResidualTable;
use super::statistics::{persistent_run, quantile};
use super::verdict::{Cause, Finding, round_to_3_digits};

/// Blocks that are further apart than this, in s, are not compared for backlash.
const MAX_CROSSING_TIME: f64 = 10.0;
/// The number of blocks that a link may take to cross the backlash after a torque reversal.
const CROSSING_BLOCKS: usize = 3;
/// Timestamp jitter adds position noise. A crossing may be off by this multiple of that noise: a
/// random walk of a thousand rows.
const RANDOM_WALK_FACTOR: f64 = 30.0;
/// A backlash estimate is reported as an indicator if its standard deviation is below this, in rad,
/// or below a quarter of its value.
const MAX_DEVIATION: f64 = 2e-4;
/// Backlash has begun once the encoder mismatch has moved by this fraction of the threshold.
const ONSET_FRACTION: f64 = 0.5;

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
    /// The backlash estimate from this reversal alone, in rad.
    backlash: f64,
    deviation: f64,
}

/// A robust regression of one joint's encoder mismatch.
pub(super) struct MismatchFit {
    pub joint: usize,
    /// In rad, if the gear's torque reversed at least twice.
    pub backlash: Option<Estimate>,
    pub crossings: Vec<Crossing>,
    /// For each block, the flank that the teeth bear on: 1, −1, or 0 if that is unknown.
    pub flanks: Vec<f64>,
    /// For each block, the mismatch in rad minus the gear's wind-up: first with the robot file's
    /// stiffness, then with the fitted stiffness and velocity lag.
    pub mismatches: Vec<[f64; 2]>,
}

impl MismatchFit {
    /// Fits the changes of the mismatch from block to block.
    pub fn fit(table: &ResidualTable, joint: usize) -> Self {
        let (blocks, limits) = (table.blocks, &table.limits[joint]);
        let torques = |block: usize| {
            let load = table.points[joint][block].load * limits.torque_per_ampere;
            blocks[block].joints[joint]
                .gear_torque
                .map(|torque| torque + load)
        };
        let flank = |block: usize| {
            let ([min, max], operating) = (torques(block), &blocks[block].joints[joint].operating);
            let margin =
                limits.bearing * if operating.sliding { 0.6 } else { 3.0 } + 0.5 * (max - min);
            match blocks[block].has_velocity && !table.points[joint][block].masked {
                true if min > margin => 1.0,
                true if max < -margin => -1.0,
                _ => 0.0,
            }
        };
        let mut flanks: Vec<f64> = (0..blocks.len()).map(flank).collect();
        for interval in flanks.chunk_by_mut(|a, b| a == b) {
            let crossing = CROSSING_BLOCKS.min(interval.len() - 1).max(1);
            interval[..crossing].fill(0.0);
        }
        let wind_up = |block| torques(block).iter().sum::<f64>() * 0.5 * limits.compliance;
        // The regressors of backlash, velocity lag, extra wind-up, scale error and drift.
        let terms = |block: usize| {
            let entry = &blocks[block].joints[joint];
            let columns = Vector5::new(
                -0.5 * flanks[block],
                entry.velocity,
                -wind_up(block),
                entry.position,
                blocks[block].time,
            );
            (columns, entry.mismatch + wind_up(block))
        };
        let known: Vec<usize> = (0..blocks.len())
            .filter(|&block| flanks[block] != 0.0)
            .collect();
        let change = |pair: &[usize]| {
            let (a, b) = (&blocks[pair[0]], &blocks[pair[1]]);
            let (before, after, seconds) = (terms(pair[0]), terms(pair[1]), b.time - a.time);
            let integration_error =
                b.joints[joint].integration_error - a.joints[joint].integration_error;
            // The integral's noise is a random walk.
            let scale = (10.0 * seconds).max(1.0).sqrt() + integration_error / 1e-4;
            (a.stretch == b.stretch && seconds < MAX_CROSSING_TIME).then(|| {
                (
                    pair[1],
                    ((after.0 - before.0) / scale, (after.1 - before.1) / scale),
                )
            })
        };
        let (ends, changes): (Vec<usize>, Vec<(Vector5<f64>, f64)>) =
            known.windows(2).filter_map(change).unzip();

        let prior = Vector5::new(0.1, 0.02, 1.0, 0.1, 0.1).map(|x: f64| 1.0 / (x * x));
        let (mut parameters, mut variance, mut deviation) = (Vector5::zeros(), f64::INFINITY, 1e-4);
        for round in 0..5 {
            let (mut normal, mut right) = (Matrix5::from_diagonal(&prior), Vector5::zeros());
            for (columns, value) in &changes {
                let error: f64 = (value - columns.dot(&parameters)) / deviation;
                let weight_factor = if round == 0 {
                    1.0
                } else {
                    1.0 / (1.0 + error * error / 9.0)
                };
                let weighted = columns * (weight_factor / (deviation * deviation));
                normal += weighted * columns.transpose();
                right += weighted * *value;
            }
            let Some(factor) = normal.cholesky() else {
                break;
            };
            (parameters, variance) = (factor.solve(&right), factor.inverse()[(0, 0)]);
            let errors = changes
                .iter()
                .map(|(columns, value)| (value - columns.dot(&parameters)).abs());
            // A few changes can be fitted exactly, which says nothing of their noise.
            let min = 1e-5 + 1e-3 / changes.len().max(1) as f64;
            deviation = quantile(errors, 0.68).unwrap_or(0.0).max(min);
        }
        let crossings = ends
            .iter()
            .zip(&changes)
            .filter(|(_, change)| change.0[0] != 0.0);
        let crossings: Vec<_> = crossings
            .map(|(&block, (columns, value))| {
                let fitted = parameters[0] + (value - columns.dot(&parameters)) / columns[0];
                // A poorly determined drift would accumulate over a long stop and look like
                // backlash.
                let drift = (parameters[3] * columns[3] + parameters[4] * columns[4]) / columns[0];
                Crossing {
                    block,
                    backlash: fitted + drift.min(0.0),
                    deviation: deviation / columns[0].abs(),
                }
            })
            .collect();
        let mismatch = |block| {
            let (columns, value) = terms(block);
            [
                value,
                value - parameters[1] * columns[1] - parameters[2] * columns[2],
            ]
        };
        let backlash = Estimate {
            value: parameters[0],
            variance,
        };
        Self {
            joint,
            backlash: (crossings.len() >= 2 && variance.is_finite()).then_some(backlash),
            crossings,
            mismatches: (0..blocks.len()).map(mismatch).collect(),
            flanks,
        }
    }

    /// The backlash in rad, if the motion determines it well enough for a trend.
    pub fn reliable_backlash(&self) -> Option<f64> {
        let Estimate { value, variance } = self.backlash?;
        (variance.sqrt() < MAX_DEVIATION.max(0.25 * value)).then_some(value)
    }

    /// The largest backlash that the joint shows more than once, in rad.
    pub fn max_backlash(&self) -> Option<f64> {
        let mut estimates: Vec<f64> = self
            .crossings
            .iter()
            .map(|crossing| crossing.backlash)
            .collect();
        estimates.sort_by(|a, b| b.total_cmp(a));
        Some(estimates.get(1)?.max(self.backlash?.value).max(0.0))
    }

    /// The first block in which the link moves within new backlash, between the last crossing
    /// without it and the first with it. Those may be seconds apart.
    fn onset(&self, healthy: usize, worn: usize, threshold: f64) -> usize {
        let departure =
            |block: usize| (self.mismatches[block][1] - self.mismatches[healthy][1]).abs();
        let Some(first) = (healthy..worn).find(|&it| departure(it) > ONSET_FRACTION * threshold)
        else {
            return worn;
        };
        // Follow the departure back to where it rises out of the noise.
        let has_begun = |&block: &usize| departure(block) > 0.2 * ONSET_FRACTION * threshold;
        let rise = (healthy..first).rev().take_while(has_begun);
        rise.last().unwrap_or(first)
    }

    /// Detects backlash that has grown by the wear limit, in a run of crossings or in all of them
    /// together.
    pub fn backlash(&self, table: &ResidualTable) -> Option<Finding> {
        let (backlash, limits) = (self.backlash?, &table.limits[self.joint]);
        let entries = table.blocks.iter().map(|block| &block.joints[self.joint]);
        let noises = (entries.filter(|entry| entry.operating.sliding)).map(|it| it.position_noise);
        let noise = quantile(noises, 0.5).unwrap_or(0.0) - 2.0 * limits.healthy.position_noise;
        let threshold = limits.backlash() + RANDOM_WALK_FACTOR * noise.max(0.0);
        let is_wide = |value: f64, deviation: f64| {
            value > threshold.max(limits.healthy.backlash + 4.0 * deviation)
        };
        let typical = quantile(self.crossings.iter().map(|it| it.backlash), 0.5)?;
        let is_all_wide =
            is_wide(backlash.value, backlash.variance.sqrt()) && typical > 0.5 * backlash.value;
        let shows = self
            .crossings
            .iter()
            .map(|it| match is_wide(it.backlash, it.deviation) {
                false if it.backlash + it.deviation > threshold => None,
                is_wide => Some(is_wide),
            });
        let all = 0..self.crossings.len();
        let (run, size) = match persistent_run(&shows.collect::<Vec<_>>(), 2.0) {
            Some(run) if run != all || !is_all_wide => {
                let estimates = self.crossings[run.clone()].iter().map(|it| it.backlash);
                (run, quantile(estimates, 0.5)?)
            }
            _ if is_all_wide => (all, backlash.value),
            _ => return None,
        };
        let start = match &self.crossings[..=run.start] {
            [.., healthy, worn] => self.onset(healthy.block, worn.block, threshold),
            _ => 0,
        };
        let end = (self.crossings.get(run.end)).map_or(table.blocks.len(), |after| after.block);
        let evidence = format!(
            "The encoder mismatch steps by this much when the gear torque reverses, which it does \
             {} times. The threshold is {} mrad.",
            run.len(),
            round_to_3_digits(1e3 * threshold)
        );
        let (kind, span) = ((Cause::Backlash, "play"), start..end);
        Some(table.finding(self.joint, kind, (size, "rad"), &span, evidence))
    }
}
