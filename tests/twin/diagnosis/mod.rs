//! Diagnosis of a simulated arm, whose faults are known.

mod life;
mod path;
mod rig;
mod study;

use std::sync::LazyLock;

use twinstep_health::{Cause, Measurement, Monitor, Verdict};
use twinstep_sim::{Fault, Nanos, Noise};

use crate::bench::{Bench, JOINTS};
use rig::{Run, Twin, fault};

static TWIN: LazyLock<Twin> = LazyLock::new(Twin::identified);

fn causes(verdict: &Verdict) -> Vec<Cause> {
    verdict
        .findings
        .iter()
        .map(|finding| finding.cause)
        .collect()
}

fn with_duration(fault: Fault, millis: u64) -> Fault {
    Fault {
        duration: Some(Nanos::from_millis(millis)),
        ..fault
    }
}

#[test]
fn payload_contact_and_friction_are_isolated_in_one_log() {
    let run = (Run::new(20, 20.0))
        .with(fault("undeclared_payload", None, 3.0, 0.0))
        .with(fault("lubricant_degradation", Some(3), 1.5, 0.0))
        .with(with_duration(fault("collision_y", None, 80.0, 11.0), 800));
    let verdict = TWIN.verdict(&run.simulate().0);
    let of = |cause| {
        verdict
            .findings
            .iter()
            .find(|finding| finding.cause == cause)
            .unwrap()
    };
    assert_eq!(verdict.findings.len(), 3, "{verdict:#?}");
    assert!((verdict.payload_kg - 3.0).abs() < 0.15, "{verdict:#?}");
    assert_eq!(of(Cause::Friction).joint, JOINTS[3]);
    assert!((of(Cause::Contact).start - 11.0).abs() < 0.15);
}

#[test]
fn a_part_that_is_picked_up_repeatedly_is_one_payload() {
    let part = Fault {
        period: Some(Nanos::from_millis(3500)),
        ..fault("undeclared_payload", None, 2.0, 1.0)
    };
    let gripper = fault("undeclared_payload", None, 1.0, 0.0);
    let verdict = TWIN.verdict(&Run::new(22, 30.0).with(part).with(gripper).simulate().0);
    assert_eq!(causes(&verdict), [Cause::Payload], "{verdict:#?}");
    assert!((verdict.payload_kg - 3.0).abs() < 0.2, "{verdict:#?}");
}

#[test]
fn finding_sizes_match_the_injected_faults() {
    let cases = [
        ("tooth_wear", 0, 0.003, 0.003),
        ("current_sensor_bias", 2, -0.6, -0.6),
        ("current_sensor_gain", 1, -0.25, -25.0),
        ("encoder_noise", 4, 0.001, 0.001),
    ];
    for (kind, joint, severity, size) in cases {
        let run = Run::new(24, 15.0).with(fault(kind, Some(joint), severity, 0.0));
        let findings = TWIN.verdict(&run.simulate().0).findings;
        assert_eq!(findings.len(), 1, "{kind}: {findings:#?}");
        assert!(
            (findings[0].size / size - 1.0).abs() < 0.15,
            "{kind}: {findings:#?}"
        );
    }
}

#[test]
fn a_ripple_is_found_at_its_order() {
    let mut rows = Run::new(26, 15.0).simulate().0;
    for row in &mut rows {
        row.current[2] += 1.5 * (5.5 * 101.0 * row.position[2]).sin();
    }
    let findings = TWIN.verdict(&rows).findings;
    let [finding] = &findings[..] else {
        panic!("{findings:#?}")
    };
    assert_eq!(
        (finding.joint.as_str(), finding.symptom.as_str()),
        (JOINTS[2], "order 5.5")
    );
    assert!((finding.size - 1.5).abs() < 0.15, "{finding}");
}

#[test]
fn live_findings_appear_and_clear() {
    let run = (Run::new(28, 24.0))
        .with(with_duration(fault("collision_x", None, 80.0, 3.0), 600))
        .with(with_duration(
            fault("undeclared_payload", None, 3.0, 9.0),
            8000,
        ));
    let (mut monitor, mut seen) = (TWIN.monitor(), Vec::new());
    let mut times = [2.5, 3.6, 7.0, 13.0, 21.0].into_iter().peekable();
    for row in run.simulate().0 {
        monitor.push(&row, |_| ());
        if times.next_if(|&time| row.time > time).is_some() {
            let live = monitor.live();
            seen.push((causes(&live), live.payload_kg.round().abs()));
        }
    }
    let healthy = || (vec![], 0.0);
    let (pushed, loaded) = ((vec![Cause::Contact], 0.0), (vec![Cause::Payload], 3.0));
    assert_eq!(seen, [healthy(), pushed, healthy(), loaded, healthy()]);
    assert_eq!(causes(&monitor.verdict()), [Cause::Contact, Cause::Payload]);
}

#[test]
fn a_long_log_lists_each_contact_and_each_persistent_cause_once() {
    // Windows meet at 57 s and at 111 s.
    let starts = [20.0, 56.7, 59.5, 111.2, 128.0];
    let mut run = Run::new(32, 130.0).with(fault("undeclared_payload", None, 2.0, 0.0));
    run.faults
        .extend(starts.map(|start| with_duration(fault("collision_x", None, 100.0, start), 700)));
    let findings = TWIN.verdict(&run.simulate().0).findings;
    assert_eq!(findings.len(), 6, "{findings:#?}");
    assert!(findings[0].cause == Cause::Payload && findings[0].end > 129.0);
    for (finding, start) in findings[1..].iter().zip(starts) {
        assert!(
            finding.cause == Cause::Contact && (finding.start - start).abs() < 0.2,
            "{finding:?}"
        );
    }
}

#[test]
fn a_stream_with_gaps_and_jitter_gives_every_row_and_no_finding() {
    let (mut rows, mut noise) = (Run::new(35, 20.0).simulate().0, Noise::new(1, "stamps"));
    rows.retain(|row| !(4.0..4.2).contains(&row.time) && !(9.0..11.0).contains(&row.time));
    for row in &mut rows {
        row.time += 9e-4 * noise.uniform() - if row.time > 15.0 { 100.0 } else { 0.0 };
    }
    let (mut monitor, mut times) = (TWIN.monitor(), Vec::new());
    assert_eq!(causes(&monitor.live()), []);
    for row in &rows {
        monitor.push(row, |comparison| times.push(comparison.time));
        monitor.push(&Measurement::default(), |_| {
            panic!("a row with no joints came out")
        });
    }
    monitor.flush(|comparison| times.push(comparison.time));
    assert!(times.iter().eq(rows.iter().map(|row| &row.time)));
    assert_eq!(
        (monitor.verdict().findings, monitor.live().findings),
        (vec![], vec![])
    );
}

#[test]
fn a_wrong_clock_is_not_six_faulty_encoders() {
    let mut rows = Run::new(36, 15.0).simulate().0;
    rows.iter_mut().for_each(|row| row.time *= 1.05);
    let verdict = TWIN.verdict(&rows);
    assert_eq!(verdict.findings, []);
    assert!(verdict.notes[0].contains("stamps"));
}

#[test]
fn without_a_baseline_thresholds_are_conservative_and_the_verdict_says_so() {
    let verdict = |mass| {
        let run = Run::new(41, 15.0).with(fault("undeclared_payload", None, mass, 0.0));
        let mut monitor = Monitor::new(&Bench::new(&["robot=ur10e"]).arm, None).unwrap();
        run.simulate()
            .0
            .iter()
            .for_each(|row| monitor.push(row, |_| ()));
        monitor.verdict()
    };
    let (light, heavy) = (verdict(0.7), verdict(4.0));
    assert_eq!(
        (causes(&light), causes(&heavy)),
        (vec![], vec![Cause::Payload])
    );
    assert!(light.notes[0].contains("no baseline") && (light.payload_kg - 0.7).abs() < 0.25);
}
