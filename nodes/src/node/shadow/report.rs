//! A verdict as diagnostics: one entry for the arm, and one for each joint.

use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use twinstep_health::{Cause, Finding, Indicators};

use super::comparator::Comparator;
use crate::diagnostics::{ERROR, STALE, WARN, entry};

const ARM: &str = "arm";

/// An error needs immediate attention. Wear and a wrong payload are only warnings.
fn level(cause: Cause) -> u8 {
    match cause {
        Cause::Contact | Cause::CurrentSensor | Cause::TorqueSensor | Cause::Encoder => ERROR,
        _ => WARN,
    }
}

fn findings_entry(
    name: &str,
    findings: &[&Finding],
    mut values: Vec<(&str, String)>,
) -> DiagnosticStatus {
    let mut causes: Vec<_> = findings
        .iter()
        .map(|finding| finding.cause.name())
        .collect();
    causes.sort_unstable();
    causes.dedup();
    values.insert(0, ("causes", causes.join(", ")));
    let sentences: Vec<_> = findings.iter().map(ToString::to_string).collect();
    let worst = findings.iter().map(|finding| level(finding.cause)).max();
    entry(
        name,
        worst.map(|level| (level, sentences.join(" "))),
        &values,
    )
}

/// The indicators that could be estimated from the motion so far.
fn indicators(joint: &Indicators) -> Vec<(&'static str, String)> {
    let all = [
        ("residual rms (A)", Some(joint.current_rmse)),
        ("friction above the model (share)", joint.friction),
        ("backlash (rad)", joint.backlash),
        ("vibration (share of threshold)", joint.vibration),
    ];
    let formatted = |(key, value): (_, Option<f64>)| Some((key, format!("{:.5}", value?)));
    all.into_iter().filter_map(formatted).collect()
}

/// All entries are stale if there is a `stale_reason`, or no verdict yet.
pub fn entries(comparator: &Comparator, stale_reason: Option<&str>) -> Vec<DiagnosticStatus> {
    let Some(verdict) = comparator
        .verdict
        .as_ref()
        .filter(|_| stale_reason.is_none())
    else {
        let why = stale_reason.unwrap_or("the diagnosis needs 1 s of continuous input");
        let names = [ARM]
            .into_iter()
            .chain(comparator.names.iter().map(String::as_str));
        return names
            .map(|name| entry(name, [(STALE, why.to_owned())], &[]))
            .collect();
    };
    let mut values = vec![
        ("payload (kg)", format!("{:.3}", verdict.payload_kg)),
        (
            "payload deviation (kg)",
            format!("{:.3}", verdict.payload_deviation_kg),
        ),
    ];
    values.extend((!verdict.notes.is_empty()).then(|| ("notes", verdict.notes.join("; "))));
    let findings: Vec<_> = verdict.findings.iter().collect();
    let mut entries = vec![findings_entry(ARM, &findings, values)];
    for (index, name) in comparator.names.iter().enumerate() {
        let mut own = findings.clone();
        own.retain(|finding| comparator.joint_index(&finding.joint) == Some(index));
        let values = verdict.joints.get(index).map(indicators);
        entries.push(findings_entry(name, &own, values.unwrap_or_default()));
    }
    entries
}
