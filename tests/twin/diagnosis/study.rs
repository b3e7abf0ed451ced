//! The simulated campaign behind the tables of docs/diagnosis.md.

use std::collections::BTreeMap;
use std::ops::Range;

use twinstep_health::{Cause, Finding};
use twinstep_sim::{Nanos, Noise};

use super::TWIN;
use super::rig::{Run, between, fault};
use crate::bench::JOINTS;

const SECONDS: f64 = 20.0;
const ALL: &[usize] = &[0, 1, 2, 3, 4, 5];
/// Gravity loads these, so that their currents are not friction alone.
const LOADED: &[usize] = &[1, 2];
/// Gravity does not keep these on one flank.
const REVERSING: &[usize] = &[0, 4, 5];

/// A kind of fault, the cause that it is, the joints that it is put in, and its severities.
type Kind = (&'static str, Cause, &'static [usize], [f64; 5]);

#[rustfmt::skip]
const KINDS: [Kind; 15] = [
    ("undeclared_payload", Cause::Payload, &[], [0.25, 0.5, 1.0, 2.0, 4.0]),
    ("collision", Cause::Contact, &[], [10.0, 20.0, 40.0, 80.0, 160.0]),
    ("lubricant_degradation", Cause::Friction, ALL, [0.2, 0.4, 0.6, 1.0, 2.0]),
    ("tooth_wear", Cause::Backlash, REVERSING, [0.0005, 0.001, 0.002, 0.004, 0.008]),
    ("shorted_turns", Cause::Vibration, ALL, [0.02, 0.05, 0.1, 0.2, 0.4]),
    ("wave_generator_wear", Cause::Vibration, ALL, [0.1, 0.2, 0.4, 0.7, 1.0]),
    ("rear_section_crack", Cause::Vibration, LOADED, [0.1, 0.2, 0.4, 0.6, 0.8]),
    ("current_sensor_bias", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.8, 1.6]),
    ("current_sensor_gain", Cause::CurrentSensor, LOADED, [0.05, 0.1, 0.15, 0.25, 0.4]),
    ("current_sensor_stuck", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.6, 0.8]),
    ("current_sensor_noise", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.8, 1.6]),
    ("encoder_bias", Cause::Encoder, ALL, [0.002, 0.005, 0.01, 0.02, 0.04]),
    ("encoder_stuck", Cause::Encoder, ALL, [0.05, 0.1, 0.2, 0.4, 0.8]),
    ("encoder_noise", Cause::Encoder, ALL, [0.0001, 0.0002, 0.0005, 0.001, 0.002]),
    ("encoder_slip", Cause::Encoder, ALL, [0.005, 0.01, 0.02, 0.05, 0.1]),
];

/// What was found in one run with a fault.
struct Trial {
    joint: Option<usize>,
    start: f64,
    findings: Vec<Finding>,
}

impl Trial {
    /// A fault sets in between 4 and 8 s, or in half of the runs is there from the start.
    fn new(&(kind, cause, joints, _): &Kind, severity: f64, seed: u64) -> Self {
        let mut noise = Noise::new(seed, "fault");
        let joint = joints
            .get((noise.uniform() * joints.len() as f64) as usize)
            .copied();
        let is_event = matches!(kind, "collision" | "encoder_bias");
        let start = between(&mut noise, 4.0, 8.0) * f64::from(u8::from(is_event || seed % 8 < 4));
        let mut fault = fault(kind, joint, severity, start);
        if kind == "collision" {
            fault.kind += ["_x", "_y", "_z"][(3.0 * noise.uniform()) as usize];
            fault.duration = Some(Nanos::from_millis(between(&mut noise, 300.0, 1500.0) as u64));
        }
        let mut run = Run::new(seed, SECONDS).with(fault);
        if cause == Cause::Vibration {
            // At 125 Hz the higher orders cannot show.
            run.period = 2;
        }
        let rows = run.simulate().0;
        Self {
            joint,
            start,
            findings: TWIN.verdict(&rows).findings,
        }
    }

    /// Whether a finding names the cause, with the joint, or for a contact the time.
    fn names(&self, cause: Cause) -> bool {
        self.findings.iter().any(|finding| {
            finding.cause == cause
                && self
                    .joint
                    .is_none_or(|joint| finding.joint == JOINTS[joint])
                && (cause != Cause::Contact || (finding.start - self.start).abs() < 0.5)
        })
    }
}

fn false_alarms(seeds: Range<u64>) -> Vec<(u64, Vec<Finding>)> {
    let findings = |seed| {
        (
            seed,
            TWIN.verdict(&Run::new(seed, SECONDS).simulate().0).findings,
        )
    };
    seeds
        .map(findings)
        .filter(|run| !run.1.is_empty())
        .collect()
}

#[test]
fn healthy_runs_from_cold_to_hot_give_no_finding() {
    assert_eq!(false_alarms(100..112), []);
}

#[test]
fn each_large_fault_is_named_with_its_joint() {
    for (index, kind) in KINDS
        .iter()
        .enumerate()
        .filter(|(_, kind)| kind.1 != Cause::Vibration)
    {
        let trial = Trial::new(kind, kind.3[3], 200 + index as u64);
        assert!(trial.names(kind.1), "{}: {:#?}", kind.0, trial.findings);
        assert_eq!(trial.findings.len(), 1, "{}: {:#?}", kind.0, trial.findings);
    }
}

/// The first seed of a study. Thresholds were developed on those from 1000.
pub fn first_seed() -> u64 {
    std::env::var("TWINSTEP_STUDY_SEED").map_or(500_000, |seed| seed.parse().unwrap())
}

#[test]
#[ignore = "a study of over a minute"]
fn study_of_diagnosis() {
    const RUNS: u64 = 8;
    const HEALTHY: u64 = 200;
    let mut seed = first_seed();
    let alarms = false_alarms(seed..seed + HEALTHY);
    println!(
        "healthy: {} of {HEALTHY} with a finding {alarms:#?}",
        alarms.len()
    );
    seed += HEALTHY;
    let mut confusion: BTreeMap<Cause, BTreeMap<&str, u32>> = BTreeMap::new();
    for kind @ &(name, cause, _, severities) in &KINDS {
        let mut named = [0; 5];
        for (count, severity) in named.iter_mut().zip(severities) {
            for _ in 0..RUNS {
                let trial = Trial::new(kind, severity, seed);
                let verdict = match trial.findings.first() {
                    _ if trial.names(cause) => cause.name(),
                    Some(finding) if finding.cause == cause => "wrong place",
                    Some(finding) => finding.cause.name(),
                    None => "none",
                };
                *count += u64::from(trial.names(cause));
                let row = confusion.entry(cause).or_default();
                *row.entry(verdict).or_default() += 1;
                *row.entry("several").or_default() += u32::from(trial.findings.len() > 1);
                if trial.findings.len() != usize::from(trial.names(cause)) {
                    let (joint, start) = (trial.joint, trial.start);
                    eprintln!("{name} {severity} in {joint:?} from {start:.1} s, seed {seed}:");
                    for it in &trial.findings {
                        eprintln!("    {:.1} to {:.1} s, {it}", it.start, it.end);
                    }
                }
                seed += 1;
            }
        }
        let sure = named
            .iter()
            .rev()
            .take_while(|&&count| count >= RUNS - 1)
            .count();
        let least = severities.get(severities.len() - sure);
        println!("{name}: {named:?} of {RUNS} at {severities:?}; smallest {least:?}");
    }
    for (cause, row) in confusion {
        println!("{}: {row:?}", cause.name());
    }
    assert!(alarms.len() as u64 <= HEALTHY / 50);
}
