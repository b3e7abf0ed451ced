//! The public stepper, whose caller owns the loop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use twinstep::{Builder, Scenario, Stepper, Twin, replay};
use twinstep_bridge::{ControllerSlot, Link, Policy, Request, Tick};
use twinstep_sim::{Fault, Nanos};

fn builder<'a>(name: &str, settings: &[&str]) -> Builder<'a> {
    let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
    Twin::builder(Scenario::load(name, &settings).unwrap().in_lockstep())
}

fn stepper(name: &str, settings: &[&str]) -> Stepper {
    builder(name, settings).start().unwrap().stepper()
}

#[test]
fn stepping_gives_the_trace_of_a_run_and_stops_at_the_duration() {
    let settings = ["duration=0.75"];
    let whole = builder("pick_and_place", &settings).start().unwrap().run();
    let mut run = stepper("pick_and_place", &settings);
    assert!((0..750).all(|_| !run.is_over() && run.step()));
    assert!(run.is_over() && !run.step());
    assert_eq!(run.world().time(), Nanos::from_millis(750));
    assert_eq!(run.finish().unwrap().trace_hash, whole.unwrap().trace_hash);
}

#[test]
fn a_batch_of_unequal_runs_is_bit_identical_to_each_alone() {
    let start = |ms: u64| stepper("pick_and_place", &[&format!("duration={ms} ms")]);
    let durations = [30, 5, 80, 12, 50, 7, 64, 3, 41, 20];
    let mut batch: Vec<_> = durations.map(|ms| (start(ms), 0)).into();
    for _ in 0..100 {
        Stepper::step_batch(&mut batch, |steps, _| *steps += 1);
    }
    for ((run, steps), ms) in batch.into_iter().zip(durations) {
        let mut alone = start(ms);
        while alone.step() {}
        assert_eq!(steps, ms);
        assert_eq!(run.world().trace_hash(), alone.world().trace_hash());
    }
}

#[test]
fn a_command_from_the_loop_applies_to_the_next_step() {
    let hashes = [false, true].map(|moves| {
        let is_moving = Arc::new(AtomicBool::new(false));
        let (mut builder, shared) = (builder("hold", &[]), is_moving.clone());
        let slot = ControllerSlot {
            name: "loop".to_owned(),
            period: Nanos::from_millis(1),
            required: true,
            timeout: Duration::from_secs(1),
            on_silence: Policy::Abort,
            link: Link::default(),
            settings: serde_json::Value::Null,
        };
        builder.local_controller(
            slot,
            Box::new(move |setup| {
                let speed = setup.claim(&["arm.elbow_joint.target_velocity"])?[0];
                Ok(Box::new(move |tick: &mut Tick| {
                    if shared.load(Ordering::Relaxed) {
                        tick.set(speed, 1.0);
                    }
                }))
            }),
        );
        let mut run = builder.start().unwrap().stepper();
        assert!((0..10).all(|_| run.step()));
        let before = run.world().trace_hash();
        is_moving.store(moves, Ordering::Relaxed);
        assert!(run.step());
        (before, run.world().trace_hash())
    });
    assert_eq!(hashes[0].0, hashes[1].0);
    assert_ne!(hashes[0].1, hashes[1].1);
}

#[test]
fn faults_and_resets_between_steps_are_recorded_and_replay() {
    let folder = tempfile::tempdir().unwrap();
    let builder = builder("pick_and_place", &["duration=0.3"]).output(folder.path(), false);
    let mut run = builder.start().unwrap().stepper();
    while run.step() {}
    let healthy = run.world().trace_hash();

    run.request(Request::Reset { keep_clock: true }).unwrap();
    while run.step() {}
    assert_eq!(run.world().trace_hash(), healthy);

    run.request(Request::Reset { keep_clock: true }).unwrap();
    let fault = Fault {
        kind: "tooth_wear".to_owned(),
        target: "arm.elbow_joint".to_owned(),
        severity: 0.002,
        ..Fault::default()
    };
    run.request(Request::Inject { fault }).unwrap();
    assert!(run.request(Request::Pause).is_err());
    while run.step() {}
    let summary = run.finish().unwrap();
    assert_ne!(summary.trace_hash, healthy);
    let replayed = replay(&summary.recording.unwrap()).unwrap();
    assert!(replayed.passed && replayed.trace_hash == summary.trace_hash);
}

#[test]
fn finishing_before_the_duration_is_an_abort() {
    let mut run = stepper("pick_and_place", &["duration=1"]);
    assert!(run.step());
    let summary = run.finish().unwrap();
    assert!(!summary.passed);
    assert!(summary.aborted.unwrap().contains("at 1 ms of 1 s"));
}
