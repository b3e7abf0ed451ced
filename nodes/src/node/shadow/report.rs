//! A verdict as diagnostics: one entry for the arm, and one for each joint.

use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use twinstep_health::{Cause, Finding, Indicators};

use super::follower::Follower;
use crate::diagnostics::{ERROR, STALE, WARN, entry};

const ARM: &str = "arm";

/// An error is what someone should look at now. Wear and a wrong payload can wait.
fn level(cause: Cause) -> u8 {
    match cause {
        Cause::Contact | Cause::CurrentSensor | Cause::Encoder => ERROR,
        _ => WARN,
    }
}

fn of_findings(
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

/// Those that the motion has shown.
fn indicators(joint: &Indicators) -> Vec<(&'static str, String)> {
    let all = [
        ("residual rms (A)", Some(joint.current_rmse)),
        ("friction above the model (share)", joint.friction),
        ("backlash (rad)", joint.backlash),
        ("vibration (share of threshold)", joint.vibration),
    ];
    let shown = |(key, value): (_, Option<f64>)| Some((key, format!("{:.5}", value?)));
    all.into_iter().filter_map(shown).collect()
}

/// All are stale if the follower is `blind` for some reason, or has no verdict yet.
pub fn entries(follower: &Follower, blind: Option<&str>) -> Vec<DiagnosticStatus> {
    let Some(verdict) = follower.verdict.as_ref().filter(|_| blind.is_none()) else {
        let why = blind.unwrap_or("a verdict takes a second of unbroken input");
        let names = [ARM]
            .into_iter()
            .chain(follower.names.iter().map(String::as_str));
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
    let mut entries = vec![of_findings(ARM, &findings, values)];
    for (place, name) in follower.names.iter().enumerate() {
        let mut own = findings.clone();
        own.retain(|finding| follower.place_of(&finding.joint) == Some(place));
        let values = verdict.joints.get(place).map(indicators);
        entries.push(of_findings(name, &own, values.unwrap_or_default()));
    }
    entries
}
