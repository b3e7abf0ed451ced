//! Faults of the encoders: readings that freeze or scatter, or that part from each other.

use super::backlash::Coupling;
use super::regression::Table;
use super::statistics::{lasting, quantile};
use super::verdict::{Cause, Finding, brief};

/// The stamps of rows may be this far off, in s.
const JITTER: f64 = 0.004;
/// The widest play that is allowed for where none could be measured, in rad.
const UNSEEN_PLAY: f64 = 0.02;
/// Noise and freezes must show in this many more blocks than not.
pub(super) const LASTING: f64 = 12.0;

impl Coupling {
    /// The plainest fault of the joint's encoders, or play that looks like one.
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
        let limits = &table.limits[self.joint];
        let healthy = &limits.healthy;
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
        // A noisy current shakes the rotor, and the encoder is right to show that.
        let velocity_noise = |block: usize| {
            let shaken = limits.shaking * entry(block).current_noise;
            (entry(block).velocity_noise.powi(2) - shaken * shaken)
                .max(0.0)
                .sqrt()
        };
        let position = [(4.0 * healthy.position_noise).max(2e-4), JITTER];
        let velocity = [(4.0 * healthy.velocity_noise).max(0.02), 0.05];
        judge("velocity", "rad/s", &velocity_noise, velocity).or_else(|| {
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
        let play = match self.widest() {
            _ if self.sides[a] * self.sides[b] > 0.0 && self.crossings.is_empty() => 0.0,
            Some(play) => 1.3 * play,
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
        // A short or uniform motion leaves the fit loose, so the fit alone proves nothing.
        let [plain, fitted] = [0, 1].map(|way| self.twists[b][way] - self.twists[a][way]);
        (plain.abs().min(fitted.abs()) > allowed).then_some(fitted)
    }

    /// Whether sudden `steps` of the twist, of up to `size`, are a link that crosses its gap: they go
    /// both ways, each against the gear's torque, and do not add up.
    fn rattles(&self, table: &Table, steps: &[(usize, f64)], size: f64) -> bool {
        let lags = |&&(block, step): &&(usize, f64)| {
            let [least, most] = table.blocks[block].joints[self.joint].gear_torque;
            step * (least + most) < 0.0
        };
        let goes = |sign: f64| steps.iter().filter(lags).any(|step| sign * step.1 > 0.0);
        let twists = self.twists[steps[0].0..=steps[steps.len() - 1].0].iter();
        let [low, high] = [0.0, 1.0].map(|end| quantile(twists.clone().map(|it| it[0]), end));
        size < UNSEEN_PLAY
            && goes(1.0)
            && goes(-1.0)
            && 4 * steps.iter().filter(lags).count() >= 3 * steps.len()
            && high
                .zip(low)
                .is_some_and(|(high, low)| high - low < 2.0 * size)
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
        if lag == 2 && self.rattles(table, &ends, size.abs()) {
            let evidence = "The position steps to and fro by this much against the velocity, as \
                            the gear's torque reverses.";
            let (kind, amount) = ((Cause::Backlash, "play"), (size.abs(), "rad"));
            return Some(table.finding(self.joint, kind, amount, &span, evidence.to_owned()));
        }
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
