//! Position against velocity: play in the gear, and faults of the encoders.
//!
//! On a UR arm the position is the link's and the velocity is the motor's. So the position less the
//! integral of the velocity is the gear's twist, which steps by the play when its torque reverses.

use nalgebra::{Matrix5, Vector5};

use super::blocks::{lasting, quantile};
use super::fit::Table;
use super::verdict::brief;
use super::{Cause, Finding};

/// Blocks that are further apart than this, in s, are not compared for play.
const LONGEST_CROSSING: f64 = 3.0;
/// The stamps of rows may be this far off, in s.
const JITTER: f64 = 0.004;
/// The widest play that is allowed for where none could be measured, in rad.
const UNSEEN_PLAY: f64 = 0.02;
/// Noise and freezes must show in this many more blocks than not.
pub(super) const LASTING: f64 = 12.0;

/// A measured value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub value: f64,
    pub variance: f64,
}

/// How one joint's position follows its velocity.
pub(super) struct Coupling {
    joint: usize,
    /// In rad, if the gear's torque reversed at least twice.
    pub play: Option<Estimate>,
    crossings: usize,
    /// For each block, the flank that the teeth bear on: 1, −1, or 0 if that is not sure.
    sides: Vec<f64>,
    /// For each block, the mismatch less the velocity's lag and the gear's wind-up, in rad.
    twists: Vec<f64>,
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
        let sides: Vec<f64> = (0..blocks.len()).map(side).collect();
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
            (a.stretch == b.stretch && seconds < LONGEST_CROSSING)
                .then(|| ((after.0 - before.0) / scale, (after.1 - before.1) / scale))
        };
        let changes: Vec<(Vector5<f64>, f64)> = sure.windows(2).filter_map(change).collect();
        let crossings = changes.iter().filter(|change| change.0[0] != 0.0).count();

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
            deviation = quantile(errors, 0.68).unwrap_or(0.0).max(1e-5);
        }
        let twist = |block| {
            let (columns, value) = terms(block);
            value - sizes[1] * columns[1] - sizes[2] * columns[2]
        };
        let play = Estimate {
            value: sizes[0],
            variance,
        };
        Self {
            joint,
            play: (crossings >= 2 && variance.is_finite()).then_some(play),
            crossings,
            twists: (0..blocks.len()).map(twist).collect(),
            sides,
        }
    }

    /// Play that has grown by the wear limit.
    pub fn backlash(&self, table: &Table) -> Option<Finding> {
        let (play, limits) = (self.play?, &table.limits[self.joint]);
        let is_sure = play.value - limits.healthy.backlash > 4.0 * play.variance.sqrt();
        (is_sure && play.value > limits.backlash()).then(|| {
            let evidence = format!(
                "Position and velocity part by this much when the gear's torque reverses, which it \
                 does {} times. The threshold is {} mrad.",
                self.crossings,
                brief(1e3 * limits.backlash())
            );
            let (kind, span) = ((Cause::Backlash, "play"), 0..table.blocks.len());
            table.finding(self.joint, kind, (play.value, "rad"), &span, evidence)
        })
    }

    /// The plainest fault of the joint's encoders.
    pub fn fault(&self, table: &Table) -> Option<Finding> {
        (self.freezes(table))
            .or_else(|| self.noise(table))
            .or_else(|| self.parting(table))
    }

    fn freezes(&self, table: &Table) -> Option<Finding> {
        let frozen = |block: usize| table.blocks[block].joints[self.joint].frozen;
        let shows = (0..table.blocks.len()).map(|block| frozen(block).map(|share| share > 0.05));
        let span = lasting(&shows.collect::<Vec<_>>(), 0.5 * LASTING)?;
        let percent = 100.0 * quantile(span.clone().filter_map(frozen), 0.5)?;
        let evidence = "The position repeats in this share of the rows, while the joint moves.";
        let kind = (Cause::Encoder, "freezes");
        Some(table.finding(self.joint, kind, (percent, "%"), &span, evidence.to_owned()))
    }

    fn noise(&self, table: &Table) -> Option<Finding> {
        let healthy = &table.limits[self.joint].healthy;
        let entry = |block: usize| &table.blocks[block].joints[self.joint];
        // What speed adds, through uneven stamps and the gear's ripple, says nothing either way.
        let judge = |name: &str, unit: &str, noise: &dyn Fn(usize) -> f64, bounds: [f64; 2]| {
            let [threshold, by_speed] = bounds;
            let shows = |block: usize| {
                let is_high = noise(block) > threshold + by_speed * entry(block).top_speed;
                (is_high || noise(block) <= threshold).then_some(is_high)
            };
            let span = lasting(
                &(0..table.blocks.len()).map(shows).collect::<Vec<_>>(),
                LASTING,
            )?;
            let size = quantile(span.clone().map(noise), 0.5)?;
            let evidence = format!(
                "The {name} scatters by this much from row to row. The threshold at rest is {} \
                 m{unit}.",
                brief(1e3 * threshold)
            );
            Some(table.finding(
                self.joint,
                (Cause::Encoder, "noise"),
                (size, unit),
                &span,
                evidence,
            ))
        };
        let position = [(4.0 * healthy.position_noise).max(2e-4), JITTER];
        let velocity = [(4.0 * healthy.velocity_noise).max(0.02), 0.05];
        judge(
            "velocity",
            "rad/s",
            &|block| entry(block).velocity_noise,
            velocity,
        )
        .or_else(|| {
            judge(
                "position",
                "rad",
                &|block| entry(block).position_noise,
                position,
            )
        })
    }

    /// By how much the twist changes from block `a` to block `b`, if a sound joint's could not.
    fn excess(&self, table: &Table, a: usize, b: usize) -> Option<f64> {
        let (blocks, limits) = (table.blocks, &table.limits[self.joint]);
        if blocks[a].stretch != blocks[b].stretch || !blocks[a].has_velocity {
            return None;
        }
        let (before, after) = (&blocks[a].joints[self.joint], &blocks[b].joints[self.joint]);
        let play = match self.play {
            _ if self.sides[a] * self.sides[b] > 0.0 && self.crossings == 0 => 0.0,
            Some(play) => 1.3 * play.value.max(0.0),
            None if before.top_speed + after.top_speed < 0.01 && b - a < 5 => 0.0,
            None => UNSEEN_PLAY,
        };
        // A load that the model does not know of winds the gear up too.
        let unknown = (before.residual.abs() + after.residual.abs()) * limits.torque_per_ampere;
        let allowed = 2e-3 * limits.caution
            + play.max(limits.healthy.backlash)
            + 4.0 * unknown * limits.compliance
            + JITTER * (before.top_speed + after.top_speed)
            + 5e-3 * (after.position - before.position).abs()
            + 5e-4 * (blocks[b].time - blocks[a].time)
            + (after.doubt - before.doubt);
        let change = self.twists[b] - self.twists[a];
        (change.abs() > allowed).then_some(change)
    }

    /// A jump, or a steady parting, of position and velocity.
    fn parting(&self, table: &Table) -> Option<Finding> {
        let over = |lag: usize| -> Vec<(usize, f64)> {
            let excess = |end: usize| Some((end, self.excess(table, end - lag, end)?));
            (lag..table.blocks.len()).filter_map(excess).collect()
        };
        let lags = [2, 10, 50].into_iter().map(|lag| (lag, over(lag)));
        let (lag, ends) = lags.into_iter().find(|(_, ends)| !ends.is_empty())?;
        let span = ends[0].0 - lag..ends[ends.len() - 1].0 + 1;
        let size = (ends.iter().map(|end| end.1)).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        let (symptom, evidence) = match lag == 2 && ends.len() <= 6 {
            true => (
                "jump",
                "The position jumps by this much against the velocity.".to_owned(),
            ),
            false => {
                let evidence = format!(
                    "The position parts from the integral of the velocity by this much in {} s: \
                     an encoder drifts, slips or is out of scale, or the gear ratchets.",
                    lag as f64 / 10.0
                );
                ("parting", evidence)
            }
        };
        Some(table.finding(
            self.joint,
            (Cause::Encoder, symptom),
            (size, "rad"),
            &span,
            evidence,
        ))
    }
}
