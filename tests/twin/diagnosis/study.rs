//! The simulated campaign behind the tables of docs/validation/real-arms.md.

use std::ops::Range;

use twinstep_health::{Cause, Finding, Verdict};
use twinstep_sim::{Nanos, Noise};

use super::TWIN;
use super::path::Style;
use super::rig::{Run, between, fault};
use crate::bench::JOINTS;

const SECONDS: f64 = 30.0;
/// At each severity: each style of path at each rate, with an early and a late start.
const RUNS: usize = 12;
/// A severity is detectable if it is identified in this many runs.
const MIN_DETECTIONS: usize = 10;
const HEALTHY: u64 = 300;
const ALL: &[usize] = &[0, 1, 2, 3, 4, 5];
/// Gravity loads these, so that their currents are not friction alone.
const LOADED: &[usize] = &[1, 2];
/// Gravity does not keep these on one flank.
const REVERSING: &[usize] = &[0, 4, 5];

/// The gear's transmission error of order 2, in rad. It is a parameter and not a catalogue fault.
const TRANSMISSION_ERROR: &str = "transmission_error";

/// A kind of fault, its expected cause, the joints that it is injected into, and its severities.
type Kind = (&'static str, Cause, &'static [usize], [f64; 5]);

#[rustfmt::skip]
const KINDS: [Kind; 20] = [
    ("undeclared_payload", Cause::Payload, &[], [0.25, 0.5, 1.0, 2.0, 4.0]),
    ("collision", Cause::Contact, &[], [10.0, 20.0, 40.0, 80.0, 160.0]),
    ("link_collision", Cause::Contact, LOADED, [20.0, 40.0, 80.0, 160.0, 320.0]),
    ("lubricant_degradation", Cause::Friction, ALL, [0.2, 0.4, 0.6, 1.0, 2.0]),
    ("wave_generator_wear", Cause::Friction, ALL, [0.1, 0.2, 0.4, 0.7, 1.0]),
    ("tooth_wear", Cause::Backlash, REVERSING, [0.0005, 0.001, 0.002, 0.004, 0.008]),
    (TRANSMISSION_ERROR, Cause::Vibration, ALL, [0.0001, 0.0002, 0.0004, 0.0008, 0.0016]),
    ("shorted_turns", Cause::Vibration, ALL, [0.02, 0.05, 0.1, 0.2, 0.4]),
    ("rear_section_crack", Cause::Vibration, LOADED, [0.1, 0.2, 0.4, 0.6, 0.8]),
    ("current_sensor_bias", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.8, 1.6]),
    ("current_sensor_gain", Cause::CurrentSensor, LOADED, [0.05, 0.1, 0.15, 0.25, 0.4]),
    ("current_sensor_stuck", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.6, 0.8]),
    ("current_sensor_dropout", Cause::CurrentSensor, ALL, [0.02, 0.05, 0.1, 0.2, 0.4]),
    ("current_sensor_noise", Cause::CurrentSensor, ALL, [0.1, 0.2, 0.4, 0.8, 1.6]),
    ("encoder_bias", Cause::Encoder, ALL, [0.002, 0.005, 0.01, 0.02, 0.04]),
    ("encoder_stuck", Cause::Encoder, ALL, [0.05, 0.1, 0.2, 0.4, 0.8]),
    ("encoder_noise", Cause::Encoder, ALL, [0.0001, 0.0002, 0.0005, 0.001, 0.002]),
    ("encoder_slip", Cause::Encoder, ALL, [0.005, 0.01, 0.02, 0.05, 0.1]),
    ("encoder_drift", Cause::Encoder, ALL, [0.0005, 0.001, 0.002, 0.005, 0.01]),
    ("motor_encoder_slip", Cause::Encoder, ALL, [0.005, 0.01, 0.02, 0.05, 0.1]),
];
/// The columns of the confusion matrix, before those of no finding and of a wrong place.
const CAUSES: [Cause; 8] = [
    Cause::Payload,
    Cause::Contact,
    Cause::Friction,
    Cause::Backlash,
    Cause::Vibration,
    Cause::CurrentSensor,
    Cause::Encoder,
    Cause::Unexplained,
];

/// What was found in one run with a fault.
struct Trial {
    cause: Cause,
    joint: Option<usize>,
    start: f64,
    verdict: Verdict,
}

impl Trial {
    /// A fault starts between 4 and 8 s, or in half of the runs is there from the start.
    fn new(&(kind, cause, joints, _): &Kind, severity: f64, mut run: Run) -> Self {
        let mut noise = Noise::new(run.seed, "fault");
        let joint = joints
            .get((noise.uniform() * joints.len() as f64) as usize)
            .copied();
        let is_late =
            cause == Cause::Contact || kind == "encoder_bias" || run.seed.is_multiple_of(2);
        let is_late = is_late && kind != TRANSMISSION_ERROR;
        let start = between(&mut noise, 4.0, 8.0) * f64::from(u8::from(is_late));
        let mut fault = fault(kind, joint, severity, start);
        if cause == Cause::Contact {
            fault.kind += ["_x", "_y", "_z"][(3.0 * noise.uniform()) as usize];
            fault.duration = Some(Nanos::from_millis(between(&mut noise, 300.0, 1500.0) as u64));
        }
        if cause == Cause::Vibration {
            // At 125 Hz the higher orders cannot show.
            run.period = 2;
        }
        match joint.filter(|_| kind == TRANSMISSION_ERROR) {
            Some(joint) => run.settings.push(format!(
                "joint.{}.gear.{kind}=[{{order=2, amplitude={severity:?}, phase=0}}]",
                JOINTS[joint]
            )),
            None => run.faults.push(fault),
        }
        Self {
            cause,
            joint,
            start,
            verdict: TWIN.verdict(&run.simulate().0),
        }
    }

    /// Whether `finding` has the cause and the joint. A contact must have its time, and no joint
    /// beyond the link that is pushed.
    fn is_right(&self, finding: &Finding) -> bool {
        let is_placed = match (self.cause, self.joint) {
            (Cause::Contact, joint) => {
                (finding.start - self.start).abs() < 0.5
                    && JOINTS[..=joint.unwrap_or(5)].contains(&finding.joint.as_str())
            }
            (_, joint) => joint.is_none_or(|joint| finding.joint == JOINTS[joint]),
        };
        finding.cause == self.cause && is_placed
    }

    fn is_identified(&self) -> bool {
        self.verdict.findings.iter().any(|it| self.is_right(it))
    }
}

/// One row of the confusion matrix. Each run counts once: for its cause if a finding is right, and
/// otherwise for its first finding.
#[derive(Clone, Copy, Default)]
struct Row {
    causes: [u32; CAUSES.len()],
    misplaced: u32,
    none: u32,
    /// Of the runs that count for their cause, those with further findings.
    further: u32,
}

fn column(cause: Cause) -> usize {
    CAUSES.iter().position(|&known| known == cause).unwrap()
}

impl Row {
    fn add(&mut self, trial: &Trial) {
        match &trial.verdict.findings[..] {
            [] => self.none += 1,
            findings if trial.is_identified() => {
                self.causes[column(trial.cause)] += 1;
                self.further += u32::from(findings.len() > 1);
            }
            [first, ..] if first.cause == trial.cause => self.misplaced += 1,
            [first, ..] => self.causes[column(first.cause)] += 1,
        }
    }

    fn print(&self, name: &str) {
        let counts = self.causes.into_iter();
        let counts = counts.chain([self.misplaced, self.none, self.further]);
        let cells: Vec<_> = counts.map(|count| count.to_string()).collect();
        println!("| {name} | {} |", cells.join(" | "));
    }
}

/// Prints a run with unexpected findings.
fn print_unexpected(what: &str, seed: u64, findings: &[Finding]) {
    eprintln!("{what}, seed {seed}, {:?}", Run::varied(seed, 0.0).style);
    for it in findings {
        eprintln!("    {:.1} to {:.1} s, {it}", it.start, it.end);
    }
}

fn healthy(seeds: Range<u64>, seconds: f64) -> Row {
    let mut row = Row::default();
    for seed in seeds {
        let findings = TWIN
            .verdict(&Run::varied(seed, seconds).simulate().0)
            .findings;
        match findings.first() {
            None => row.none += 1,
            Some(first) => {
                row.causes[column(first.cause)] += 1;
                print_unexpected("healthy", seed, &findings);
            }
        }
    }
    row
}

#[test]
fn healthy_runs_from_cold_to_hot_give_no_finding() {
    assert_eq!(healthy(100..112, 20.0).none, 12);
}

#[test]
fn each_large_fault_is_identified_with_its_joint() {
    // Only the study covers these.
    let is_plain = |kind: &&Kind| {
        !["rear_section_crack", "shorted_turns", "wave_generator_wear"].contains(&kind.0)
    };
    for (seed, kind) in (200..).zip(KINDS.iter().filter(is_plain)) {
        let run = Run {
            style: Style::Waves,
            ..Run::new(seed, 20.0)
        };
        let trial = Trial::new(kind, kind.3[3], run);
        let findings = &trial.verdict.findings;
        assert!(
            trial.is_identified() && findings.len() == 1,
            "{}: {findings:#?}",
            kind.0
        );
    }
}

/// The first seed of a study. Thresholds were developed on seeds below 600 000.
pub fn first_seed() -> u64 {
    std::env::var("TWINSTEP_STUDY_SEED").map_or(900_000, |seed| seed.parse().unwrap())
}

/// `TWINSTEP_STUDY_FAULT` selects the kinds of fault whose names contain it.
#[test]
#[ignore = "a study of some minutes"]
fn study_of_diagnosis() {
    let only = std::env::var("TWINSTEP_STUDY_FAULT").unwrap_or_default();
    let count = HEALTHY * u64::from("healthy".contains(&only));
    let healthy_row = healthy(first_seed()..first_seed() + count, SECONDS);
    let (mut rows, mut errors) = ([Row::default(); CAUSES.len()], Vec::new());
    println!("| Fault | Severities | Named, of {RUNS} | Smallest detectable |");
    for (index, kind @ &(name, cause, _, severities)) in (1..).zip(&KINDS) {
        if !name.contains(&only) {
            continue;
        }
        let mut seeds = first_seed() + 1200 * index..;
        let identified = severities.map(|severity| {
            let is_identified = |&seed: &u64| {
                let trial = Trial::new(kind, severity, Run::varied(seed, SECONDS));
                let (joint, start, verdict) = (trial.joint, trial.start, &trial.verdict);
                rows[column(cause)].add(&trial);
                if verdict.findings.len() != 1 || !trial.is_identified() {
                    let what = format!("{name} {severity} in {joint:?} from {start:.1} s");
                    print_unexpected(&what, seed, &verdict.findings);
                }
                if cause == Cause::Payload && severity >= 1.0 {
                    errors.push((verdict.payload_kg / severity - 1.0).abs());
                }
                trial.is_identified()
            };
            seeds.by_ref().take(RUNS).filter(is_identified).count()
        });
        let min = identified.iter().position(|&count| count >= MIN_DETECTIONS);
        let min = min.map_or("none".to_owned(), |at| severities[at].to_string());
        println!("| `{name}` | {severities:?} | {identified:?} | {min} |");
    }
    let names = CAUSES.map(Cause::name).join(" | ");
    println!("| Truth | {names} | wrong place | none | further findings |");
    healthy_row.print("healthy");
    for (cause, row) in CAUSES.iter().zip(&rows[..CAUSES.len() - 1]) {
        row.print(cause.name());
    }
    errors.sort_by(f64::total_cmp);
    let [median, max] = [errors.get(errors.len() / 2), errors.last()];
    println!("relative error of payloads from 1 kg: median {median:.3?}, max {max:.3?}");
    assert!(u64::from(healthy_row.none) >= count - count / 50);
}
