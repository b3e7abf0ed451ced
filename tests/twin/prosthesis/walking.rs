//! The bench under its built-in controller.

use super::{PERIOD, STANCE, STRIKE, Trace, rms, scenario};
use crate::bench::{largest_difference, peak};

const QUIET: &str = "plant.bench.sensors={force_noise=0, encoder_ticks=0}";
const POSITION_ALONE: &str = "controller.gait.settings.contact=[1e5, 2e5]";

fn fault(kind: &str, severity: f64) -> String {
    format!("fault=[{{kind='{kind}', target='bench.foot', severity={severity}}}]")
}

#[test]
fn ten_cycles_keep_the_hip_within_3_degrees_and_the_force_within_100_newtons() {
    let trace = Trace::of(scenario(&[]));
    assert!(trace.summary.passed, "{:?}", trace.summary.checks);
    assert!((trace.summary.simulated_seconds - STRIKE - 10.0 * PERIOD).abs() < 1e-3);
    let hip = ["hip.true_position", "hip.reference_position"].map(|name| trace.all(name));
    assert!(largest_difference(&hip[0], &hip[1]) < 3.0_f64.to_radians());
    // The score that the checks use is the one that the signals give.
    let of_stance = |cycle: u32| {
        let strike = STRIKE + f64::from(cycle) * PERIOD;
        rms(&trace.during("foot.force_error", strike..strike + STANCE))
    };
    let worst = peak((0..10).map(of_stance));
    assert!(worst < 100.0 && (worst / trace.peak("foot.stance_force_error") - 1.0).abs() < 0.05);
    // No stance begins or ends with a bounce.
    let force = trace.all("foot.true_vertical_force");
    let landings = force
        .windows(2)
        .filter(|pair| pair[0] == 0.0 && pair[1] > 0.0);
    assert!((10..=11).contains(&landings.count()));
}

#[test]
fn a_bench_that_does_not_walk_fails_the_scenario() {
    let trace = Trace::of(scenario(&["controller={}", "duration=2 s"]));
    let passed: Vec<_> = trace.summary.checks.iter().map(|c| c.passed).collect();
    assert_eq!(passed[..4], [false; 4]);
}

#[test]
fn the_simulated_torques_are_those_of_inverse_dynamics() {
    let axes = ["arm", "hip", "knee", "slide"];
    let rubless =
        axes.map(|axis| format!("plant.bench.{axis}={{coulomb=0, load_factor=0, viscous=0}}"));
    let mut settings = vec![QUIET, "plant.bench.contact.damping=20"];
    settings.extend(rubless.iter().map(String::as_str));
    let trace = Trace::new(&settings);
    for (axis, effort) in axes
        .into_iter()
        .zip(["torque", "torque", "torque", "force"])
    {
        let second = |kind| trace.during(&format!("{axis}.{kind}_{effort}"), STRIKE + PERIOD..9.0);
        let (given, wanted) = (second("motor"), second("reference"));
        let error: Vec<_> = given.iter().zip(&wanted).map(|(a, b)| a - b).collect();
        println!("{axis}: {} of {}", rms(&error), rms(&wanted));
        assert!(rms(&error) < 0.05 * rms(&wanted), "{axis}");
    }
}

#[test]
fn force_control_finds_a_plate_that_is_not_where_the_plan_has_it() {
    for (kind, severity) in [("worn_sole", 0.004), ("debris", 0.004), ("soft_foot", 0.3)] {
        let fault = fault(kind, severity);
        let error = |trace: Trace| rms(&trace.standing("foot.force_error"));
        let held = error(Trace::new(&[&fault]));
        let blind = error(Trace::new(&[&fault, POSITION_ALONE]));
        assert!(
            blind > 100.0 && held < 0.25 * blind,
            "{kind}: {held} {blind}"
        );
    }
}

#[test]
fn the_hand_over_follows_contact_and_makes_no_jump() {
    let worn = fault("worn_sole", 0.004);
    let [healthy, late] = [Trace::new(&[QUIET]), Trace::new(&[QUIET, &worn])];
    let abrupt = Trace::new(&[QUIET, &worn, "controller.gait.settings.contact=[60, 61]"]);
    // The gait's stance has begun, but until the foot is felt the arm keeps to its path.
    let airborne = STRIKE..STRIKE + 0.012;
    assert_eq!(
        peak(late.during("foot.true_vertical_force", airborne.clone())),
        0.0
    );
    assert!(peak(late.during("arm.tracking_error", airborne)) < 1e-3);

    let steepest = |trace: &Trace, name: &str| {
        let values = trace.during(name, STRIKE - 0.05..9.0);
        peak(values.windows(2).map(|pair| pair[1] - pair[0]))
    };
    let [own, blended, switched] =
        [&healthy, &late, &abrupt].map(|t| steepest(t, "arm.motor_torque"));
    let planned = steepest(&healthy, "arm.reference_torque");
    println!("N·m in 1 ms: {planned} planned, {own} healthy, {blended} late, {switched} abrupt");
    assert!(own < 1.5 * planned && blended < 0.5 * switched);
}

#[test]
fn halving_the_step_changes_little_and_ever_less() {
    let force = |step| Trace::new(&[QUIET, step]).all("foot.true_vertical_force");
    let [coarse, usual, fine] = ["step=1 ms", "step=0.5 ms", "step=0.25 ms"].map(force);
    let (first, second) = (
        largest_difference(&coarse, &usual),
        largest_difference(&usual, &fine),
    );
    println!("{first} N, then {second} N");
    assert!(second < 10.0 && second < 0.6 * first);
}

#[test]
fn a_slower_controller_is_worse_but_still_walks() {
    let traces = [1, 4, 10].map(|ms| Trace::new(&[&format!("controller.gait.period={ms} ms")]));
    let errors = traces.each_ref().map(|t| t.peak("foot.stance_force_error"));
    assert!(
        errors.is_sorted() && traces.iter().all(|t| t.summary.passed),
        "{errors:?}"
    );
}

#[test]
fn heavier_lighter_slower_and_faster_subjects_walk() {
    for change in ["load=0.4", "load=1.3", "period=0.97", "period=2"] {
        let trace = Trace::new(&[&format!("plant.bench.gait.{change}")]);
        assert!(trace.summary.passed, "{change}: {:?}", trace.summary.checks);
    }
}
