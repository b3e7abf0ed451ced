//! The diagnosis of one window of blocks.

use std::collections::BTreeSet;

use super::backlash::{Coupling, Estimate};
use super::blocks::Block;
use super::hypothesis::Suspect;
use super::isolation::{self, Masses};
use super::limits::Limits;
use super::orders::Source;
use super::regression::{Fit, Table};
use super::verdict::{Cause, Finding, Indicators};
use super::vibration::Ripple;
use super::{contact, current_sensor};

/// Before any data, an undeclared payload is taken to be within this many times the least that is
/// reported. It keeps the estimate near zero where the motion cannot show one.
const LIKELY_PAYLOAD: f64 = 3.0;

/// The heaviest payload is the most that is there for this many blocks.
const HELD: usize = 15;

/// Errors of offset or scale in this many joints are the robot file's.
const SEVERAL: usize = 3;

/// What one window shows.
#[derive(Clone, Debug)]
pub(super) struct Assessment {
    pub findings: Vec<Finding>,
    /// The payload apart from any that is a finding, in kg.
    pub payload: Estimate,
    /// That of each payload finding's size.
    pub payload_variance: f64,
    pub joints: Vec<Indicators>,
    /// Whether several joints' positions and velocities disagree, as with a wrong clock.
    pub doubts_clock: bool,
}

pub(super) fn assess(blocks: &[Block], limits: &[Limits], masses: Masses) -> Assessment {
    let mut table = Table::new(blocks, limits);
    let mut explanations = isolation::explain(&mut table, masses);
    let healthy = table.healthy();
    let mut findings = contact::find(&mut table, &healthy);
    if isolation::drop_pushed(&mut table, &mut explanations) {
        table.unmask();
        let healthy = table.healthy();
        findings = contact::find(&mut table, &healthy);
    }
    isolation::refit(&mut table, &mut explanations);
    let healthy = table.healthy();

    let (mut joints, mut encoders) = (Vec::new(), Vec::new());
    let rows: f64 = blocks.iter().map(|block| block.rows).sum();
    for (joint, limit) in limits.iter().enumerate() {
        let coupling = Coupling::fit(&table, joint);
        match coupling.fault(&table) {
            Some(fault) if fault.cause == Cause::Encoder => encoders.push(fault),
            play => findings.extend(coupling.backlash(&table).or(play)),
        }
        findings.extend(current_sensor::stuck(&table, joint));
        let ripples = Source::ALL.map(|source| Ripple::new(&table, joint, source));
        findings.extend(ripples.iter().find_map(Ripple::vibration));
        findings.extend(isolation::friction(&table, &healthy, joint));
        let squares: f64 = blocks.iter().map(|block| block.joints[joint].squares).sum();
        let level = (ripples.iter().filter_map(Ripple::level)).max_by(|a, b| a[0].total_cmp(&b[0]));
        joints.push(Indicators {
            joint: limit.name.clone(),
            current_rmse: (squares / rows.max(1.0)).sqrt(),
            friction: isolation::mean_rise(&table, &healthy, joint, 0..blocks.len()),
            backlash: coupling.sure_play(),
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
    // Encoders fail one at a time. Stamps, and a velocity that is no measurement, fail for all.
    let moves = |&joint: &usize| {
        blocks
            .iter()
            .any(|block| block.joints[joint].top_speed > 0.2)
    };
    let moving = (0..limits.len()).filter(moves).count();
    let is_shared = |a: &Finding| {
        let is_like = |b: &&Finding| a.symptom == b.symptom && a.overlaps(b, 0.0);
        encoders.iter().filter(is_like).count() >= 2
    };
    let doubts_clock =
        encoders.len() >= 2 && 2 * encoders.len() > moving || encoders.iter().any(is_shared);
    match doubts_clock {
        true => findings.retain(|finding| finding.cause != Cause::Backlash),
        false => findings.append(&mut encoders),
    }

    // A gripper that is always there and a part that comes and goes are one payload.
    let mass = |block| {
        explanations
            .iter()
            .map(|it| it.mass(block, masses))
            .sum::<f64>()
    };
    let mut carried: Vec<f64> = (0..blocks.len()).map(mass).collect();
    carried.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
    // With a part goes what is always there, but too light to be sure of.
    let heaviest = (carried.iter().take(HELD).next_back())
        .filter(|&&mass| mass != 0.0)
        .map_or(0.0, |mass| {
            mass + steady_load(&table, &healthy, masses).value
        });
    let mut payload_variance = 0.0;
    for explanation in &explanations {
        let finding = explanation.finding(&table, masses, heaviest);
        match (&finding, explanation.fit.suspect) {
            (Some(_), Suspect::Payload) => payload_variance = explanation.fit.variance,
            (None, Suspect::Payload | Suspect::Force) => table.take_out(&explanation.fit, -1.0),
            _ => {}
        }
        findings.extend(finding);
    }
    let has_baseline = limits.iter().any(|limits| limits.caution == 1.0);
    findings.extend(wrong_robot(&findings, has_baseline));
    Assessment {
        findings: root_causes(&findings),
        payload: steady_load(&table, &healthy, masses),
        payload_variance,
        joints,
        doubts_clock,
    }
}

/// The load that the residuals fit over the whole window, in kg.
fn steady_load(table: &Table, healthy: &Fit, masses: Masses) -> Estimate {
    let mut fit = table.suspect(healthy, Suspect::Payload, 0..table.blocks.len());
    table.improve(&mut fit, true);
    let trust = 1.0 / (1.0 + fit.variance / (LIKELY_PAYLOAD * masses.least).powi(2));
    Estimate {
        value: trust * fit.sizes[0],
        variance: (trust * fit.variance).max(1e-12),
    }
}

/// Current sensors fail one at a time. Several that seem to at once speak against the robot file.
/// So does friction, in a file that was not fitted to the arm.
fn wrong_robot(findings: &[Finding], has_baseline: bool) -> Option<Finding> {
    let is_off = |it: &&Finding| {
        matches!(it.symptom.as_str(), "bias" | "gain")
            || it.cause == Cause::Friction && !has_baseline
    };
    let off = || findings.iter().filter(is_off);
    let joints: BTreeSet<&str> = off().map(|finding| finding.joint.as_str()).collect();
    let first = off().next().filter(|_| joints.len() >= SEVERAL)?;
    Some(Finding {
        cause: Cause::Unexplained,
        symptom: "mismatch".to_owned(),
        size: joints.len() as f64,
        unit: "joints".to_owned(),
        start: off().map(|it| it.start).fold(first.start, f64::min),
        end: off().map(|it| it.end).fold(first.end, f64::max),
        evidence: "Currents are offset or out of scale in this many joints. Check that the robot \
                   file is this arm's, and that the log's efforts are read in their own unit."
            .to_owned(),
        ..first.clone()
    })
}

/// Whether `effect` is what `cause` would bring about. A servo acts on what its sensors read, so a
/// faulty one shakes the whole arm.
fn brings_about(cause: &Finding, effect: &Finding) -> bool {
    use Cause::{Backlash, Contact, CurrentSensor, Encoder, Friction, Unexplained, Vibration};
    let is_same_joint = cause.joint == effect.joint;
    let follows = match [cause, effect].map(|it| (it.cause, it.symptom.as_str())) {
        [_, (CurrentSensor, "stuck")] => false,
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
    let is_root = |effect: &&Finding| !findings.iter().any(|cause| brings_about(cause, effect));
    findings.iter().filter(is_root).cloned().collect()
}
