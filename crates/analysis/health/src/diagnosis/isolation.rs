//! Fault isolation: which persistent cause best explains the residuals, and over which interval.

use std::ops::Range;

use super::blocks::OperatingPoint;
use super::change_points::{MIN_COST_REDUCTION, SWITCH_PENALTY, find_intervals, initial_spans};
use super::hypothesis::Hypothesis;
use super::regression::{Fit, ResidualTable};
use super::statistics::{max_sum_run, quantile};
use super::verdict::{Cause, Finding, round_to_3_digits};

/// A cause that lowers the cost by this much is reported, if its magnitude is also large enough.
const REPORTED_COST_REDUCTION: f64 = 12.0;
/// The maximum number of causes in one window.
const MAX_CAUSES: usize = 6;
/// A steady force must bring this many blocks back within their bounds.
const MIN_STEADY_BLOCKS: usize = 15;
/// A gain error can be distinguished from friction if the link current is at least this fraction of
/// the friction current.
const MIN_LOAD_RATIO: f64 = 0.4;

/// The bounds on a plausible payload, in kg.
#[derive(Clone, Copy, Debug)]
pub(super) struct PayloadBounds {
    /// The minimum reported mass.
    pub min: f64,
    /// The mass that the robot file declares.
    pub declared: f64,
}

/// A cause, and by how much it lowers the cost.
pub(super) struct Explanation {
    pub fit: Fit,
    gain: f64,
}

/// Greedy selection: repeatedly subtracts from `table` the cause that explains most, until none is
/// left.
pub(super) fn explain(
    table: &mut ResidualTable,
    payload_bounds: PayloadBounds,
) -> Vec<Explanation> {
    let joints = 0..table.limits.len();
    let own = joints.flat_map(|joint| {
        [
            Hypothesis::Friction(joint),
            Hypothesis::Bias(joint),
            Hypothesis::Gain(joint),
        ]
    });
    let hypotheses: Vec<_> = [Hypothesis::Payload, Hypothesis::Force]
        .into_iter()
        .chain(own)
        .filter(|hypothesis| match *hypothesis {
            Hypothesis::Friction(joint) => !table.limits[joint].has_torque_sensor,
            _ => true,
        })
        .collect();
    let mut found: Vec<Explanation> = Vec::new();
    while found.len() < MAX_CAUSES {
        let healthy = table.fit_healthy();
        let costs: Vec<f64> = (0..table.limits.len())
            .map(|joint| table.cost(&healthy, joint))
            .collect();
        let candidates = hypotheses.iter().flat_map(|&hypothesis| {
            let cost: f64 = costs[table.joints(hypothesis)].iter().sum();
            let (table, healthy) = (&*table, &healthy);
            let initial_spans = match cost > MIN_COST_REDUCTION {
                true => initial_spans(table, healthy, hypothesis),
                false => Vec::new(),
            };
            initial_spans.into_iter().filter_map(move |span| {
                let fit = find_intervals(table, table.fit_hypothesis(healthy, hypothesis, span))?;
                let left: f64 = table
                    .joints(hypothesis)
                    .map(|joint| table.cost(&fit, joint))
                    .sum();
                let gain = cost - left - 2.0 * SWITCH_PENALTY * fit.pauses.len() as f64;
                let is_good =
                    gain > MIN_COST_REDUCTION && is_plausible(table, &fit, payload_bounds);
                is_good.then_some(Explanation { fit, gain })
            })
        });
        // Of two causes that fit equally well, the more common one is chosen.
        let score = |candidate: &Explanation| match candidate.fit.hypothesis {
            Hypothesis::Payload | Hypothesis::Friction(_) => candidate.gain,
            Hypothesis::Bias(_) | Hypothesis::Gain(_) => 0.9 * candidate.gain,
            Hypothesis::Force => 0.8 * candidate.gain,
        };
        let Some(best) = candidates.max_by(|a, b| score(a).total_cmp(&score(b))) else {
            break;
        };
        table.subtract(&best.fit, 1.0);
        found.push(best);
    }
    found
}

/// Adds back the causes that are only part of a contact. Returns whether there were any.
pub(super) fn drop_contact_artefacts(
    table: &mut ResidualTable,
    found: &mut Vec<Explanation>,
) -> bool {
    let before = found.len();
    found.retain(|Explanation { fit, .. }| {
        let stays = persists_outside_contacts(table, fit);
        if !stays {
            table.subtract(fit, -1.0);
        }
        stays
    });
    found.len() < before
}

/// Whether a subtracted cause also shows outside the masked contacts.
fn persists_outside_contacts(table: &ResidualTable, fit: &Fit) -> bool {
    let is_unmasked = |joint: usize, block: usize| !table.points[joint][block].masked;
    match fit.hypothesis {
        Hypothesis::Payload => true,
        Hypothesis::Force => {
            let was_out = |joint: usize, block: usize| {
                let residual =
                    table.corrected_residual(fit, joint, block) + table.signal(fit, joint, block);
                is_unmasked(joint, block)
                    && residual.abs() > table.tolerance(fit, joint, block, 0.0)
            };
            let shows = |&block: &usize| table.joints(fit.hypothesis).any(|it| was_out(it, block));
            fit.blocks().filter(shows).count() >= MIN_STEADY_BLOCKS
        }
        Hypothesis::Bias(joint) | Hypothesis::Gain(joint) | Hypothesis::Friction(joint) => {
            let shows = |&block: &usize| {
                table.blocks[block].usable && table.blocks[block].joints[joint].operating.sliding
            };
            let shown = || fit.blocks().filter(shows);
            2 * shown().filter(|&block| is_unmasked(joint, block)).count() > shown().count()
        }
    }
}

/// Refits each cause, with the other causes subtracted and the contacts masked.
pub(super) fn refit(table: &mut ResidualTable, found: &mut [Explanation]) {
    for Explanation { fit, .. } in found {
        table.subtract(fit, -1.0);
        table.reweight(fit, true);
        table.reweight(fit, true);
        table.subtract(fit, 1.0);
    }
}

fn is_plausible(table: &ResidualTable, fit: &Fit, payload_bounds: PayloadBounds) -> bool {
    match fit.hypothesis {
        Hypothesis::Payload => {
            let (mass, moment) = (fit.parameters[0], fit.parameters.fixed_rows::<3>(1).norm());
            // A tool that was mounted during identification can be missing, but only for the whole
            // window.
            let can_be_missing = fit.blocks().count() == table.blocks.len();
            let is_near = moment < 0.5 * (mass.abs() + payload_bounds.min);
            is_near && (mass > -payload_bounds.declared - payload_bounds.min || can_be_missing)
        }
        Hypothesis::Force => true,
        Hypothesis::Gain(joint) => {
            let limits = &table.limits[joint];
            let min_load = |operating: &OperatingPoint| match limits.has_torque_sensor {
                true => limits.coulomb,
                false => MIN_LOAD_RATIO * operating.friction.abs(),
            };
            let operating_points = fit
                .blocks()
                .map(|block| &table.blocks[block].joints[joint].operating);
            let leads = (operating_points.filter(|operating| operating.sliding))
                .map(|operating| operating.links.abs() - min_load(operating));
            leads.sum::<f64>() > 0.0 && table.slides_both_ways(joint, fit.span.clone())
        }
        Hypothesis::Bias(joint) | Hypothesis::Friction(joint) => {
            table.slides_both_ways(joint, fit.span.clone())
        }
    }
}

impl Explanation {
    /// The mass that it adds to the tool in a block, in kg, or zero if that is not significant.
    pub fn mass(&self, block: usize, payload_bounds: PayloadBounds) -> f64 {
        let is_significant = self.gain >= REPORTED_COST_REDUCTION
            && self.fit.parameters[0].abs() > 0.5 * payload_bounds.min;
        match self.fit.hypothesis == Hypothesis::Payload && is_significant && self.fit.acts(block) {
            true => self.fit.parameters[0],
            false => 0.0,
        }
    }

    /// The joint with the largest signature relative to its Coulomb friction.
    fn dominant_joint(&self, table: &ResidualTable) -> usize {
        let fit = &self.fit;
        let signal_ratio = |&joint: &usize| -> f64 {
            let signals = fit
                .span
                .clone()
                .map(|block| table.signal(fit, joint, block));
            signals.map(f64::abs).sum::<f64>() / table.limits[joint].coulomb
        };
        let joints = table.joints(fit.hypothesis);
        joints
            .max_by(|a, b| signal_ratio(a).total_cmp(&signal_ratio(b)))
            .unwrap_or(0)
    }

    /// Its finding, if it is significant and large enough. Friction is tested by [`friction`]. A
    /// payload is reported as `heaviest`, the maximum total of all explanations.
    pub fn finding(
        &self,
        table: &ResidualTable,
        payload_bounds: PayloadBounds,
        heaviest: f64,
    ) -> Option<Finding> {
        let (fit, joint) = (&self.fit, self.dominant_joint(table));
        let (size, limits) = (fit.parameters[0], &table.limits[joint]);
        let (quantity, unit) = (limits.quantity, limits.unit);
        let (kind, amount, evidence) = match fit.hypothesis {
            _ if self.gain < REPORTED_COST_REDUCTION => return None,
            Hypothesis::Payload if size.abs().min(heaviest.abs()) > payload_bounds.min => {
                let [x, y, z] = [1, 2, 3].map(|axis| fit.parameters[axis] / size);
                let size = heaviest;
                let times = match fit.pauses.len() {
                    0 => String::new(),
                    pauses => format!(" It is present in {} intervals.", pauses + 1),
                };
                let more = if size > 0.0 { "more" } else { "less" };
                let evidence = format!(
                    "The {quantity}s fit {:.2} ± {:.2} kg {more} on the tool than is declared, \
                     centred at {x:.2}, {y:.2}, {z:.2} m in its frame.{times}",
                    size.abs(),
                    fit.variance.sqrt(),
                );
                let symptom = if size > 0.0 { "undeclared" } else { "missing" };
                ((Cause::Payload, symptom), (size, "kg"), evidence)
            }
            // Three times the weight of the minimum payload.
            Hypothesis::Force if fit.parameters.norm() > 30.0 * payload_bounds.min => {
                let signals = fit
                    .span
                    .clone()
                    .map(|block| table.signal(fit, joint, block));
                let torque = signals.map(f64::abs).fold(0.0, f64::max) * limits.torque_per_ampere;
                let [x, y, z] = [0, 1, 2].map(|axis| fit.parameters[axis]);
                let evidence = format!(
                    "The {quantity}s fit a steady force on the tool of {x:.0}, {y:.0}, {z:.0} N \
                     along the world's axes."
                );
                ((Cause::Contact, "steady"), (torque, "N·m"), evidence)
            }
            Hypothesis::Bias(_) if size.abs() > limits.bias() => {
                let evidence = format!(
                    "The {quantity} has the same offset in both directions, in this joint only. \
                     The threshold is {} {unit}.",
                    round_to_3_digits(limits.bias())
                );
                ((Cause::CurrentSensor, "bias"), (size, unit), evidence)
            }
            Hypothesis::Gain(_) if size.abs() > limits.gain() => {
                let other = if size > 0.0 && !limits.has_torque_sensor {
                    " Weak magnets would look the same."
                } else {
                    ""
                };
                let evidence = format!(
                    "The {quantity} has the same relative error at every load, in this joint \
                     only. The threshold is {:.0}%.{other}",
                    100.0 * limits.gain()
                );
                (
                    (Cause::CurrentSensor, "gain"),
                    (100.0 * size, "%"),
                    evidence,
                )
            }
            _ => return None,
        };
        Some(table.finding(joint, kind, amount, &fit.span, evidence))
    }
}

/// The mean rise in a joint's friction over `span`, if it slides both ways there.
pub(super) fn mean_rise(
    table: &ResidualTable,
    fit: &Fit,
    joint: usize,
    span: Range<usize>,
) -> Option<f64> {
    let slides = |&block: &usize| table.blocks[block].joints[joint].operating.sliding;
    let blocks = || span.clone().filter(slides);
    let sum: f64 = blocks().map(|block| table.rise(fit, joint, block)).sum();
    // The drive's friction does not pass through a link-side sensor.
    let is_visible = !table.limits[joint].has_torque_sensor;
    (is_visible && table.slides_both_ways(joint, span.clone()))
        .then(|| sum / blocks().count() as f64)
}

/// Detects a rise in friction that low temperature does not explain. Temperature acts on all
/// joints, so the other joints give the allowance for it.
pub(super) fn friction(table: &ResidualTable, fit: &Fit, joint: usize) -> Option<Finding> {
    let (count, limits) = (table.blocks.len(), &table.limits[joint]);
    let others = (0..table.limits.len()).filter(|&other| other != joint);
    let others: Vec<f64> = others
        .filter_map(|other| mean_rise(table, fit, other, 0..count))
        .collect();
    let shared = quantile(others.iter().copied(), 0.5).filter(|_| others.len() >= 2);
    let threshold = limits.friction(shared);
    let is_high = |block| {
        if table.rise(fit, joint, block) > threshold {
            1.0
        } else {
            -1.0
        }
    };
    let (span, _) = max_sum_run((0..count).map(is_high));
    let rise = mean_rise(table, fit, joint, span.clone()).filter(|&rise| rise > threshold)?;
    let others = shared.map_or(
        "too few other joints move to estimate the effect of temperature".to_owned(),
        |rise| format!("the other joints are at {:+.0}%", 100.0 * rise),
    );
    let evidence = format!(
        "The extra current opposes the motion in both directions, and {others}. The threshold is \
         {:.0}%.",
        100.0 * threshold
    );
    let kind = (Cause::Friction, "raised");
    Some(table.finding(joint, kind, (100.0 * rise, "%"), &span, evidence))
}
