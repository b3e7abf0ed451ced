//! Lasting causes: which one explains the residuals best, and from when until when.

use std::ops::Range;

use super::change_points::{HANDLING, PLAUSIBLE, seeds, settle};
use super::hypothesis::Suspect;
use super::regression::{Fit, Table};
use super::statistics::{best_run, quantile};
use super::verdict::{Cause, Finding, brief};

/// And at this much it is reported, if it is large enough too.
const CONVINCING: f64 = 12.0;
/// The most causes in one window.
const MOST: usize = 6;
/// A steady force must bring this many blocks back within their bounds.
const STEADY: usize = 15;
/// A gain can be told from friction if the links take this share of the current that friction does.
const LOADED: f64 = 0.4;

/// What bounds a plausible payload, in kg.
#[derive(Clone, Copy, Debug)]
pub(super) struct Masses {
    /// The least that is reported.
    pub least: f64,
    /// What the robot file declares.
    pub declared: f64,
}

/// A cause, and by how much it lowers the cost.
pub(super) struct Explanation {
    pub fit: Fit,
    gain: f64,
}

/// Takes out of `table` the cause that explains most, again and again, until none is left.
pub(super) fn explain(table: &mut Table, masses: Masses) -> Vec<Explanation> {
    let joints = 0..table.limits.len();
    let own = joints.flat_map(|joint| {
        [
            Suspect::Friction(joint),
            Suspect::Bias(joint),
            Suspect::Gain(joint),
        ]
    });
    let suspects: Vec<_> = [Suspect::Payload, Suspect::Force]
        .into_iter()
        .chain(own)
        .collect();
    let mut found: Vec<Explanation> = Vec::new();
    while found.len() < MOST {
        let healthy = table.healthy();
        let costs: Vec<f64> = (0..table.limits.len())
            .map(|joint| table.cost(&healthy, joint))
            .collect();
        let candidates = suspects.iter().flat_map(|&suspect| {
            let cost: f64 = costs[table.joints(suspect)].iter().sum();
            let (table, healthy) = (&*table, &healthy);
            let seeds = match cost > PLAUSIBLE {
                true => seeds(table, healthy, suspect),
                false => Vec::new(),
            };
            seeds.into_iter().filter_map(move |seed| {
                let fit = settle(table, table.suspect(healthy, suspect, seed))?;
                let left: f64 = table
                    .joints(suspect)
                    .map(|joint| table.cost(&fit, joint))
                    .sum();
                let gain = cost - left - 2.0 * HANDLING * fit.pauses.len() as f64;
                let is_good = gain > PLAUSIBLE && is_possible(table, &fit, masses);
                is_good.then_some(Explanation { fit, gain })
            })
        });
        // Of two causes that fit alike, the commoner one wins.
        let merit = |candidate: &Explanation| match candidate.fit.suspect {
            Suspect::Payload | Suspect::Friction(_) => candidate.gain,
            Suspect::Bias(_) | Suspect::Gain(_) => 0.9 * candidate.gain,
            Suspect::Force => 0.8 * candidate.gain,
        };
        let Some(best) = candidates.max_by(|a, b| merit(a).total_cmp(&merit(b))) else {
            break;
        };
        table.take_out(&best.fit, 1.0);
        found.push(best);
    }
    found
}

/// Puts back the causes that are no more than part of a push. Says whether there were any.
pub(super) fn drop_pushed(table: &mut Table, found: &mut Vec<Explanation>) -> bool {
    let before = found.len();
    found.retain(|Explanation { fit, .. }| {
        let stays = stands_alone(table, fit);
        if !stays {
            table.take_out(fit, -1.0);
        }
        stays
    });
    found.len() < before
}

/// Whether a cause that has been taken out shows apart from the contacts, which are masked.
fn stands_alone(table: &Table, fit: &Fit) -> bool {
    let is_free = |joint: usize, block: usize| !table.points[joint][block].masked;
    match fit.suspect {
        Suspect::Payload => true,
        Suspect::Force => {
            let was_out = |joint: usize, block: usize| {
                let residual = table.left_over(fit, joint, block) + table.signal(fit, joint, block);
                is_free(joint, block) && residual.abs() > table.tolerance(fit, joint, block, 0.0)
            };
            let shows = |&block: &usize| table.joints(fit.suspect).any(|it| was_out(it, block));
            fit.blocks().filter(shows).count() >= STEADY
        }
        Suspect::Bias(joint) | Suspect::Gain(joint) | Suspect::Friction(joint) => {
            let shows = |&block: &usize| {
                table.blocks[block].usable && table.blocks[block].joints[joint].effort.sliding
            };
            let shown = || fit.blocks().filter(shows);
            2 * shown().filter(|&block| is_free(joint, block)).count() > shown().count()
        }
    }
}

/// Fits each cause again, now that the others and the contacts are out of the way.
pub(super) fn refit(table: &mut Table, found: &mut [Explanation]) {
    for Explanation { fit, .. } in found {
        table.take_out(fit, -1.0);
        table.improve(fit, true);
        table.improve(fit, true);
        table.take_out(fit, 1.0);
    }
}

fn is_possible(table: &Table, fit: &Fit, masses: Masses) -> bool {
    match fit.suspect {
        Suspect::Payload => {
            let (mass, moment) = (fit.sizes[0], fit.sizes.fixed_rows::<3>(1).norm());
            // A tool that was there when the arm was identified can go, but not for a while only.
            let can_be_missing = fit.blocks().count() == table.blocks.len();
            let is_near = moment < 0.5 * (mass.abs() + masses.least);
            is_near && (mass > -masses.declared - masses.least || can_be_missing)
        }
        Suspect::Force => true,
        Suspect::Gain(joint) => {
            let efforts = fit
                .blocks()
                .map(|block| &table.blocks[block].joints[joint].effort);
            let leads = (efforts.filter(|effort| effort.sliding))
                .map(|effort| effort.links.abs() - LOADED * effort.friction.abs());
            leads.sum::<f64>() > 0.0 && table.slides_both_ways(joint, fit.span.clone())
        }
        Suspect::Bias(joint) | Suspect::Friction(joint) => {
            table.slides_both_ways(joint, fit.span.clone())
        }
    }
}

impl Explanation {
    /// The mass that it surely adds to the tool in a block, in kg.
    pub fn mass(&self, block: usize, masses: Masses) -> f64 {
        let is_sure = self.gain >= CONVINCING && self.fit.sizes[0].abs() > 0.5 * masses.least;
        match self.fit.suspect == Suspect::Payload && is_sure && self.fit.acts(block) {
            true => self.fit.sizes[0],
            false => 0.0,
        }
    }

    /// The joint in which it stands out most.
    fn clearest(&self, table: &Table) -> usize {
        let fit = &self.fit;
        let clarity = |&joint: &usize| -> f64 {
            let signals = fit
                .span
                .clone()
                .map(|block| table.signal(fit, joint, block));
            signals.map(f64::abs).sum::<f64>() / table.limits[joint].coulomb
        };
        let joints = table.joints(fit.suspect);
        joints
            .max_by(|a, b| clarity(a).total_cmp(&clarity(b)))
            .unwrap_or(0)
    }

    /// Its finding, if it is sure and large enough. Friction is judged by [`friction`]. A payload
    /// is reported as the `heaviest` that all explanations add up to.
    pub fn finding(&self, table: &Table, masses: Masses, heaviest: f64) -> Option<Finding> {
        let (fit, joint) = (&self.fit, self.clearest(table));
        let (size, limits) = (fit.sizes[0], &table.limits[joint]);
        let (kind, amount, evidence) = match fit.suspect {
            _ if self.gain < CONVINCING => return None,
            Suspect::Payload if size.abs().min(heaviest.abs()) > masses.least => {
                let [x, y, z] = [1, 2, 3].map(|axis| fit.sizes[axis] / size);
                let size = heaviest;
                let times = match fit.pauses.len() {
                    0 => String::new(),
                    pauses => format!(" It is there in {} spells.", pauses + 1),
                };
                let more = if size > 0.0 { "more" } else { "less" };
                let evidence = format!(
                    "The currents fit {:.2} ± {:.2} kg {more} on the tool than is declared, \
                     centred at {x:.2}, {y:.2}, {z:.2} m in its frame.{times}",
                    size.abs(),
                    fit.variance.sqrt(),
                );
                let symptom = if size > 0.0 { "undeclared" } else { "missing" };
                ((Cause::Payload, symptom), (size, "kg"), evidence)
            }
            // Three times the weight of the least payload.
            Suspect::Force if fit.sizes.norm() > 30.0 * masses.least => {
                let signals = fit
                    .span
                    .clone()
                    .map(|block| table.signal(fit, joint, block));
                let torque = signals.map(f64::abs).fold(0.0, f64::max) * limits.torque_per_ampere;
                let [x, y, z] = [0, 1, 2].map(|axis| fit.sizes[axis]);
                let evidence = format!(
                    "The currents fit a steady force on the tool of {x:.0}, {y:.0}, {z:.0} N along \
                     the world's axes."
                );
                ((Cause::Contact, "steady"), (torque, "N·m"), evidence)
            }
            Suspect::Bias(_) if size.abs() > limits.bias() => {
                let evidence = format!(
                    "The current is off by the same amount in both directions, in this joint \
                     alone. The threshold is {} A.",
                    brief(limits.bias())
                );
                ((Cause::CurrentSensor, "bias"), (size, "A"), evidence)
            }
            Suspect::Gain(_) if size.abs() > limits.gain() => {
                let other = if size > 0.0 {
                    " Weak magnets would look the same."
                } else {
                    ""
                };
                let evidence = format!(
                    "The current is off by the same share for load and friction alike, in this \
                     joint alone. The threshold is {:.0}%.{other}",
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
pub(super) fn mean_rise(table: &Table, fit: &Fit, joint: usize, span: Range<usize>) -> Option<f64> {
    let slides = |&block: &usize| table.blocks[block].joints[joint].effort.sliding;
    let blocks = || span.clone().filter(slides);
    let sum: f64 = blocks().map(|block| table.rise(fit, joint, block)).sum();
    (table.slides_both_ways(joint, span.clone())).then(|| sum / blocks().count() as f64)
}

/// Friction that has risen by more than cold explains. Cold acts on all joints, so the others say
/// how much to allow for it.
pub(super) fn friction(table: &Table, fit: &Fit, joint: usize) -> Option<Finding> {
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
    let (span, _) = best_run((0..count).map(is_high));
    let rise = mean_rise(table, fit, joint, span.clone()).filter(|&rise| rise > threshold)?;
    let others = shared.map_or(
        "too few other joints move to show the temperature".to_owned(),
        |rise| format!("the other joints are at {:+.0}%", 100.0 * rise),
    );
    let evidence = format!(
        "The extra current opposes the motion both ways, and {others}. The threshold is {:.0}%.",
        100.0 * threshold
    );
    let kind = (Cause::Friction, "raised");
    Some(table.finding(joint, kind, (100.0 * rise, "%"), &span, evidence))
}
