//! Encoder faults: frozen or noisy readings, and position diverging from the integrated velocity.

use super::backlash::MismatchFit;
use super::regression::ResidualTable;
use super::statistics::{persistent_run, quantile};
use super::verdict::{Cause, Finding, round_to_3_digits};

/// The maximum timestamp jitter, in s.
const JITTER: f64 = 0.004;
/// The maximum backlash that is allowed for when none could be measured, in rad.
const MAX_UNMEASURED_BACKLASH: f64 = 0.02;
/// Blocks with noise or freezes must outnumber those without by this many.
pub(super) const PERSISTENCE: f64 = 12.0;

impl MismatchFit {
    /// The most evident fault of the joint's encoders, or backlash that resembles one.
    pub fn fault(&self, table: &ResidualTable) -> Option<Finding> {
        (self.freezes(table))
            .or_else(|| self.noise(table))
            .or_else(|| self.divergence(table))
    }

    fn freezes(&self, table: &ResidualTable) -> Option<Finding> {
        let frozen = |block: usize| table.blocks[block].joints[self.joint].frozen;
        let shows =
            (0..table.blocks.len()).map(|block| frozen(block).map(|fraction| fraction > 0.05));
        let span = persistent_run(&shows.collect::<Vec<_>>(), 0.5 * PERSISTENCE)?;
        let percent = 100.0 * quantile(span.clone().filter_map(frozen), 0.5)?;
        let evidence = "The position repeats in this fraction of the rows, while the joint moves.";
        let kind = (Cause::Encoder, "freezes");
        Some(table.finding(self.joint, kind, (percent, "%"), &span, evidence.to_owned()))
    }

    fn noise(&self, table: &ResidualTable) -> Option<Finding> {
        let limits = &table.limits[self.joint];
        let healthy = &limits.healthy;
        let entry = |block: usize| &table.blocks[block].joints[self.joint];
        // Noise that speed explains, through timestamp jitter and gear ripple, is inconclusive.
        let detect = |name: &str, unit: &str, noise: &dyn Fn(usize) -> f64, bounds: [f64; 2]| {
            let [threshold, by_speed] = bounds;
            let shows = |block: usize| {
                let is_high = noise(block) > threshold + by_speed * entry(block).max_speed;
                (is_high || noise(block) <= threshold).then_some(is_high)
            };
            let span = persistent_run(
                &(0..table.blocks.len()).map(shows).collect::<Vec<_>>(),
                PERSISTENCE,
            )?;
            let size = quantile(span.clone().map(noise), 0.5)?;
            let evidence = format!(
                "The {name} has this much row-to-row noise. The threshold at rest is {} m{unit}.",
                round_to_3_digits(1e3 * threshold)
            );
            Some(table.finding(
                self.joint,
                (Cause::Encoder, "noise"),
                (size, unit),
                &span,
                evidence,
            ))
        };
        // Current noise shakes the rotor, and a healthy encoder measures that motion.
        let velocity_noise = |block: usize| {
            let induced = match limits.has_torque_sensor {
                true => 0.0,
                false => limits.speed_noise_gain * entry(block).current_noise,
            };
            (entry(block).velocity_noise.powi(2) - induced * induced)
                .max(0.0)
                .sqrt()
        };
        let position = [(4.0 * healthy.position_noise).max(2e-4), JITTER];
        let velocity = [(4.0 * healthy.velocity_noise).max(0.02), 0.05];
        detect("velocity", "rad/s", &velocity_noise, velocity).or_else(|| {
            detect(
                "position",
                "rad",
                &|block| entry(block).position_noise,
                position,
            )
        })
    }

    /// The change in encoder mismatch from block `a` to block `b`, if it exceeds a healthy joint's.
    fn excess(&self, table: &ResidualTable, a: usize, b: usize) -> Option<f64> {
        let (blocks, limits) = (table.blocks, &table.limits[self.joint]);
        if blocks[a].stretch != blocks[b].stretch || !blocks[a].has_velocity {
            return None;
        }
        let (before, after) = (&blocks[a].joints[self.joint], &blocks[b].joints[self.joint]);
        let backlash = match self.max_backlash() {
            _ if self.flanks[a] * self.flanks[b] > 0.0 && self.crossings.is_empty() => 0.0,
            Some(backlash) => 1.3 * backlash,
            None if before.max_speed + after.max_speed < 0.01 && b - a < 5 => 0.0,
            None => MAX_UNMEASURED_BACKLASH,
        };
        // An unmodelled load also winds up the gear.
        let unknown = (before.residual.abs() + after.residual.abs()) * limits.torque_per_ampere;
        let allowed = 2e-3 * limits.margin_factor
            + backlash.max(limits.healthy.backlash)
            + 4.0 * unknown * limits.compliance
            + JITTER * (before.max_speed + after.max_speed)
            + 5e-3 * (after.position - before.position).abs()
            + 5e-4 * (blocks[b].time - blocks[a].time)
            + (after.integration_error - before.integration_error);
        // A short or uniform motion leaves the fit ill-conditioned, so the fit alone proves
        // nothing.
        let [plain, fitted] = [0, 1].map(|way| self.mismatches[b][way] - self.mismatches[a][way]);
        (plain.abs().min(fitted.abs()) > allowed).then_some(fitted)
    }

    /// Whether sudden `steps` of the encoder mismatch, of up to `size`, are the link crossing its
    /// backlash: they go both ways, each against the gear's torque, and do not add up.
    fn is_backlash(&self, table: &ResidualTable, steps: &[(usize, f64)], size: f64) -> bool {
        let lags = |&&(block, step): &&(usize, f64)| {
            let [min, max] = table.blocks[block].joints[self.joint].gear_torque;
            step * (min + max) < 0.0
        };
        let goes = |sign: f64| steps.iter().filter(lags).any(|step| sign * step.1 > 0.0);
        let mismatches = self.mismatches[steps[0].0..=steps[steps.len() - 1].0].iter();
        let [low, high] = [0.0, 1.0].map(|end| quantile(mismatches.clone().map(|it| it[0]), end));
        size < MAX_UNMEASURED_BACKLASH
            && goes(1.0)
            && goes(-1.0)
            && 4 * steps.iter().filter(lags).count() >= 3 * steps.len()
            && high
                .zip(low)
                .is_some_and(|(high, low)| high - low < 2.0 * size)
    }

    /// Detects a jump or a steady drift in the encoder mismatch.
    fn divergence(&self, table: &ResidualTable) -> Option<Finding> {
        let over = |lag: usize| -> Vec<(usize, f64)> {
            let excess = |end: usize| Some((end, self.excess(table, end - lag, end)?));
            (lag..table.blocks.len()).filter_map(excess).collect()
        };
        let lags = [2, 10, 50].into_iter().map(|lag| (lag, over(lag)));
        let (lag, ends) = lags.into_iter().find(|(_, ends)| !ends.is_empty())?;
        let span = ends[0].0 - lag..ends[ends.len() - 1].0 + 1;
        let size = (ends.iter().map(|end| end.1)).max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
        if lag == 2 && self.is_backlash(table, &ends, size.abs()) {
            let evidence = "The encoder mismatch steps back and forth by this much as the gear \
                            torque reverses.";
            let (kind, amount) = ((Cause::Backlash, "play"), (size.abs(), "rad"));
            return Some(table.finding(self.joint, kind, amount, &span, evidence.to_owned()));
        }
        let (symptom, evidence) = match lag == 2 && ends.len() <= 6 {
            true => (
                "jump",
                "The position jumps by this much relative to the integral of the velocity."
                    .to_owned(),
            ),
            false => {
                let evidence = format!(
                    "The position diverges from the integral of the velocity by this much in {} s: \
                     an encoder drifts, slips or has a scale error, or the gear ratchets.",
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
