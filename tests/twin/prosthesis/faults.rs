//! Each fault shows the symptom that the catalogue gives it.

use std::sync::LazyLock;

use super::{PERIOD, STANCE, STRIKE, Trace, rms};
use crate::bench::{mean, peak};

static HEALTHY: LazyLock<Trace> = LazyLock::new(|| Trace::new(&[]));

fn setting(kind: &str, part: &str, severity: f64) -> String {
    format!("fault=[{{kind='{kind}', target='bench.{part}', severity={severity}}}]")
}

fn with(kind: &str, part: &str, severity: f64) -> Trace {
    Trace::new(&[&setting(kind, part, severity)])
}

/// How much more an output is in mid-stance than on a healthy bench.
fn excess(trace: &Trace, name: &str) -> f64 {
    mean(&trace.standing(name)) - mean(&HEALTHY.standing(name))
}

/// The milliseconds from the first heel strike of the gait to that of the foot.
fn landing(trace: &Trace) -> f64 {
    let force = trace.during("foot.true_vertical_force", STRIKE - 0.1..9.0);
    force.iter().position(|&force| force > 0.0).unwrap() as f64 - 100.0
}

#[test]
fn a_soft_foot_gives_further_under_the_same_load() {
    let height = |trace: &Trace| mean(&trace.standing("foot.true_height"));
    let ratio = height(&with("soft_foot", "foot", 0.4)) / height(&HEALTHY);
    assert!((0.6 * ratio - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn a_worn_sole_lands_late_and_debris_early() {
    let (worn, dirty) = (
        with("worn_sole", "foot", 0.004),
        with("debris", "foot", 0.004),
    );
    assert!(
        landing(&worn) > landing(&HEALTHY) + 10.0 && landing(&dirty) < landing(&HEALTHY) - 10.0
    );
    // The arm is 0.4 m long and nearly level.
    assert!((0.4 * excess(&worn, "arm.true_position") / -0.004 - 1.0).abs() < 0.15);
    assert!(with("debris", "foot", 0.015).peak("foot.swing_force") > 100.0);
}

#[test]
fn a_slippery_plate_lets_the_sole_slide() {
    let trace = with("slippery_plate", "foot", 0.9);
    assert!(trace.peak("foot.slip") > 5.0 * HEALTHY.peak("foot.slip"));
    let [shear, load] =
        ["horizontal", "vertical"].map(|way| trace.peak(&format!("foot.true_{way}_force")));
    assert!(
        shear <= 0.09 * load + 1e-9 && shear < 0.5 * HEALTHY.peak("foot.true_horizontal_force")
    );
}

#[test]
fn friction_and_weak_magnets_take_more_current_and_a_jam_sticks() {
    let current = |trace: &Trace| rms(&trace.all("knee.current"));
    let weak = with("demagnetisation", "knee", 0.3);
    let per_torque = |trace: &Trace| current(trace) / rms(&trace.all("knee.motor_torque"));
    assert!((0.7 * per_torque(&weak) / per_torque(&HEALTHY) - 1.0).abs() < 0.01);
    assert!(current(&weak) > current(&HEALTHY));
    let rubbing = |trace: &Trace| {
        let [motor, gear, speed] = ["motor_torque", "gear_torque", "true_velocity"].map(|name| {
            trace.during(
                &format!("knee.{name}"),
                STRIKE + PERIOD..STRIKE + 2.0 * PERIOD,
            )
        });
        let power = motor.iter().zip(gear).zip(speed);
        power
            .map(|((motor, gear), speed)| (motor - gear) * speed)
            .sum::<f64>()
    };
    let ratio = rubbing(&with("lubricant_degradation", "knee", 2.0)) / rubbing(&HEALTHY);
    assert!((ratio / 3.0 - 1.0).abs() < 0.1, "{ratio}");
    assert!(current(&with("jam", "knee", 30.0)) > 1.2 * current(&HEALTHY));
    let jammed = with("jam", "knee", 2000.0);
    assert!(jammed.peak("knee.true_velocity") == 0.0 && !jammed.summary.passed);
}

#[test]
fn a_sagging_supply_slows_the_slide_s_return() {
    let trace = with("supply_sag", "slide", 0.6);
    // At no load the back-EMF takes all of 0.4 · 560 V / √3, through a ratio of 4 and 0.04 m.
    let top = 0.4 * 560.0 / 3.0_f64.sqrt() / 0.559 / 4.0 * 0.04;
    assert!(HEALTHY.peak("slide.true_velocity") > 1.2 * top);
    assert!((trace.peak("slide.true_velocity") / top - 1.0).abs() < 0.15);
}

#[test]
fn a_slipping_brake_shows_only_when_it_is_needed() {
    assert_eq!(
        with("brake_slip", "arm", 0.95).summary.trace_hash,
        HEALTHY.summary.trace_hash
    );
    let idle = Trace::new(&[
        &setting("brake_slip", "arm", 0.95),
        "controller={}",
        "duration=1 s",
    ]);
    assert!(idle.peak("foot.true_vertical_force") > 100.0);
}

#[test]
fn a_biased_encoder_hides_a_true_error() {
    let trace = with("encoder_bias", "hip", 0.01);
    assert!((excess(&trace, "hip.true_position") + 0.01).abs() < 0.002);
    assert!(excess(&trace, "hip.position").abs() < 0.002);
}

#[test]
fn a_wrong_load_cell_puts_the_true_force_off_the_other_way() {
    let biased = with("load_cell_bias", "front_cell", 40.0);
    let in_swing = biased.during(
        "foot.vertical_force",
        STRIKE + STANCE + 0.1..STRIKE + PERIOD - 0.1,
    );
    assert!((mean(&in_swing) - 40.0).abs() < 1.0);
    assert!((excess(&biased, "foot.true_vertical_force") / -40.0 - 1.0).abs() < 0.2);
    let keen = with("load_cell_gain", "rear_cell", 0.2);
    let share =
        excess(&keen, "foot.true_vertical_force") / mean(&HEALTHY.standing("foot.vertical_force"));
    assert!((-0.11..-0.07).contains(&share), "{share}");
    assert!(peak(keen.standing("foot.force_error")) > 60.0);
}
