//! The diagnosis of one window of blocks.

use std::collections::BTreeSet;

use super::backlash::{Estimate, MismatchFit};
use super::blocks::Block;
use super::hypothesis::Hypothesis;
use super::isolation::{self, PayloadBounds};
use super::limits::Limits;
use super::orders::Source;
use super::regression::{Fit, ResidualTable};
use super::verdict::{Cause, Finding, Indicators};
use super::vibration::OrderAnalysis;
use super::{contact, current_sensor};

/// The prior standard deviation of an undeclared payload, as a multiple of the minimum reported
/// mass. It keeps the estimate near zero where the motion leaves it unobservable.
const PAYLOAD_PRIOR: f64 = 3.0;

/// The reported payload is the maximum that is present for this many blocks.
const MIN_HELD_BLOCKS: usize = 15;

/// Bias or gain errors in this many joints are attributed to the robot file.
const MISMATCH_JOINTS: usize = 3;

/// A load that shows this long before a sensor fault, in s, is not caused by it.
const MIN_LEAD: f64 = 2.5;

/// The result of diagnosing one window.
#[derive(Clone, Debug)]
pub(super) struct Assessment {
    pub findings: Vec<Finding>,
    /// The payload apart from any that is a finding, in kg.
    pub payload: Estimate,
    /// The variance of a payload finding's size.
    pub payload_variance: f64,
    /// Whether the residuals fit a payload that may be only the effect of another finding.
    pub has_masked_payload: bool,
    pub joints: Vec<Indicators>,
    /// Whether several joints' positions and velocities disagree, as with a wrong clock.
    pub has_timing_error: bool,
}

/// With `has_coarse_stamps`, positions are not compared with velocities.
pub(super) fn assess(
    blocks: &[Block],
    limits: &[Limits],
    payload_bounds: PayloadBounds,
    has_coarse_stamps: bool,
) -> Assessment {
    let mut table = ResidualTable::new(blocks, limits);
    let mut explanations = isolation::explain(&mut table, payload_bounds);
    let healthy = table.fit_healthy();
    let mut findings = contact::find(&mut table, &healthy);
    if isolation::drop_contact_artefacts(&mut table, &mut explanations) {
        table.unmask();
        let healthy = table.fit_healthy();
        findings = contact::find(&mut table, &healthy);
    }
    isolation::refit(&mut table, &mut explanations);
    let healthy = table.fit_healthy();

    let (mut joints, mut encoders) = (Vec::new(), Vec::new());
    let rows: f64 = blocks.iter().map(|block| block.rows).sum();
    for (joint, limit) in limits.iter().enumerate() {
        let mismatch = MismatchFit::fit(&table, joint);
        let shows_backlash = !has_coarse_stamps && limit.shows_gear();
        match mismatch.fault(&table).filter(|_| !has_coarse_stamps) {
            Some(fault) if fault.cause == Cause::Encoder => encoders.push(fault),
            backlash if shows_backlash => findings.extend(mismatch.backlash(&table).or(backlash)),
            _ => {}
        }
        findings.extend(current_sensor::stuck(&table, joint));
        let analyses: Vec<_> = (Source::ALL.into_iter())
            .filter(|&source| source == Source::Current || !has_coarse_stamps)
            .map(|source| OrderAnalysis::new(&table, joint, source))
            .collect();
        findings.extend(analyses.iter().find_map(OrderAnalysis::vibration));
        findings.extend(isolation::friction(&table, &healthy, joint));
        let squares: f64 = blocks.iter().map(|block| block.joints[joint].squares).sum();
        let level =
            (analyses.iter().filter_map(OrderAnalysis::level)).max_by(|a, b| a[0].total_cmp(&b[0]));
        joints.push(Indicators {
            joint: limit.name.clone(),
            current_rmse: (squares / rows.max(1.0)).sqrt(),
            friction: isolation::mean_rise(&table, &healthy, joint, 0..blocks.len()),
            backlash: mismatch.reliable_backlash().filter(|_| shows_backlash),
            vibration: level.map(|level| level[0]),
            vibration_order: level.map(|level| level[1]),
        });
    }
    // One noisy joint shakes the others.
    let noises = (0..limits.len()).filter_map(|joint| {
        let finding = current_sensor::noise(&table, joint)?;
        Some((finding.size / limits[joint].healthy.current_noise, finding))
    });
    findings.extend(
        noises
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|noise| noise.1),
    );
    // Encoders fail one at a time. Bad timestamps, or a velocity that is not measured, affect all
    // joints.
    let moves = |&joint: &usize| {
        blocks
            .iter()
            .any(|block| block.joints[joint].max_speed > 0.2)
    };
    let moving = (0..limits.len()).filter(moves).count();
    let is_shared = |a: &Finding| {
        let is_like = |b: &&Finding| a.symptom == b.symptom && a.overlaps(b, 0.0);
        encoders.iter().filter(is_like).count() >= 2
    };
    let has_timing_error =
        encoders.len() >= 2 && 2 * encoders.len() > moving || encoders.iter().any(is_shared);
    if has_timing_error {
        findings.retain(|finding| finding.cause != Cause::Backlash);
        for joint in &mut joints {
            joint.backlash = None;
        }
    } else {
        findings.append(&mut encoders);
    }

    // A gripper that is always there and a part that comes and goes are one payload.
    let mass = |block| {
        explanations
            .iter()
            .map(|it| it.mass(block, payload_bounds))
            .sum::<f64>()
    };
    let mut carried: Vec<f64> = (0..blocks.len()).map(mass).collect();
    carried.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
    // Add any constant load that is too light to be significant by itself.
    let heaviest = (carried.iter().take(MIN_HELD_BLOCKS).next_back())
        .filter(|&&mass| mass != 0.0)
        .map_or(0.0, |mass| {
            mass + steady_load(&table, &healthy, payload_bounds).value
        });
    let mut payload_variance = 0.0;
    for explanation in &explanations {
        let finding = explanation.finding(&table, payload_bounds, heaviest);
        match (&finding, explanation.fit.hypothesis) {
            (Some(_), Hypothesis::Payload) => payload_variance = explanation.fit.variance,
            (None, Hypothesis::Payload | Hypothesis::Force) => {
                table.subtract(&explanation.fit, -1.0)
            }
            _ => {}
        }
        findings.extend(finding);
    }
    let has_baseline = limits.iter().any(|limits| limits.margin_factor == 1.0);
    findings.extend(model_mismatch(&findings, has_baseline));
    let mut roots = root_causes(&findings);
    if limits.iter().any(|limits| limits.has_torque_sensor) {
        for finding in roots
            .iter_mut()
            .filter(|it| it.cause == Cause::CurrentSensor)
        {
            finding.cause = Cause::TorqueSensor;
        }
    }
    let has_payload = |list: &[Finding]| list.iter().any(|it| it.cause == Cause::Payload);
    Assessment {
        has_masked_payload: has_payload(&findings) && !has_payload(&roots),
        findings: roots,
        payload: steady_load(&table, &healthy, payload_bounds),
        payload_variance,
        joints,
        has_timing_error,
    }
}

/// The load that the residuals fit over the whole window, in kg.
fn steady_load(table: &ResidualTable, healthy: &Fit, payload_bounds: PayloadBounds) -> Estimate {
    let mut fit = table.fit_hypothesis(healthy, Hypothesis::Payload, 0..table.blocks.len());
    table.reweight(&mut fit, true);
    let shrinkage = 1.0 / (1.0 + fit.variance / (PAYLOAD_PRIOR * payload_bounds.min).powi(2));
    Estimate {
        value: shrinkage * fit.parameters[0],
        variance: (shrinkage * fit.variance).max(1e-12),
    }
}

/// Current sensors fail one at a time, so several simultaneous faults indicate a wrong robot file.
/// So does raised friction in several joints, if the file was not fitted to the arm.
fn model_mismatch(findings: &[Finding], has_baseline: bool) -> Option<Finding> {
    let is_off = |it: &&Finding| {
        matches!(it.symptom.as_str(), "bias" | "gain")
            || it.cause == Cause::Friction && !has_baseline
    };
    let off = || findings.iter().filter(is_off);
    let joints: BTreeSet<&str> = off().map(|finding| finding.joint.as_str()).collect();
    let first = off().next().filter(|_| joints.len() >= MISMATCH_JOINTS)?;
    Some(Finding {
        cause: Cause::Unexplained,
        symptom: "mismatch".to_owned(),
        size: joints.len() as f64,
        unit: "joints".to_owned(),
        start: off().map(|it| it.start).fold(first.start, f64::min),
        end: off().map(|it| it.end).fold(first.end, f64::max),
        evidence: "The efforts have a bias or gain error in this many joints. Check that the \
                   robot file matches this arm, and that the log's efforts are read in the right \
                   unit."
            .to_owned(),
        ..first.clone()
    })
}

/// Whether `effect` is an expected consequence of `cause`. A servo acts on what its sensors read,
/// so a faulty one shakes the whole arm.
fn explains(cause: &Finding, effect: &Finding) -> bool {
    use Cause::{Backlash, Contact, CurrentSensor, Encoder, Friction, Unexplained, Vibration};
    let is_same_joint = cause.joint == effect.joint;
    let follows = match [cause, effect].map(|it| (it.cause, it.symptom.as_str())) {
        [_, (CurrentSensor, "stuck")] => false,
        [(Encoder, _) | (CurrentSensor, "stuck"), (Cause::Payload, _)] => {
            effect.start > cause.start - MIN_LEAD
        }
        [(CurrentSensor, "stuck"), _] => true,
        [_, (Encoder, _)] => false,
        [(Encoder, _), _] | [(CurrentSensor, "noise"), (Contact | Unexplained, _)] => true,
        [(Contact, "steady"), (Contact, "push")] => true,
        [(Backlash, _), (Vibration, _)]
        | [
            (Backlash | Vibration, _),
            (Contact, "push") | (CurrentSensor, "noise"),
        ]
        | [(CurrentSensor, "noise"), (CurrentSensor, "bias" | "gain")]
        | [(Friction, _), (CurrentSensor, _)] => is_same_joint,
        // A model that does not fit finds small causes everywhere.
        [
            (Unexplained, _),
            (Friction, _) | (CurrentSensor, "bias" | "gain"),
        ] => true,
        [(Unexplained, _), (Cause::Payload, _)] => cause.unit == "joints",
        _ => false,
    };
    follows && cause.overlaps(effect, 1.0)
}

/// The findings that no other accounts for.
fn root_causes(findings: &[Finding]) -> Vec<Finding> {
    let is_root = |effect: &&Finding| !findings.iter().any(|cause| explains(cause, effect));
    findings.iter().filter(is_root).cloned().collect()
}
