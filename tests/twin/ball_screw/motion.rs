//! The actuator under its servo: its modes, its ends, its accelerometer and its energy.

use twinstep_sim::{Action, MotorReading, Nanos};

use super::{Stand, amplitude, assert_near, mean, rms, scenario};

#[test]
fn the_scale_brings_the_nut_to_its_target_across_the_backlash() {
    for load in [3000.0, -3000.0] {
        let mut stand = Stand::new("1 ms", &[]);
        stand.set("load", load).set("nut.target_position", 0.3);
        assert!(stand.wait(1.5).get("nut.tracking_error").abs() < 2e-6);
        assert!(stand.get("nut.lag") * load.signum() > 35e-6);
    }
}

#[test]
fn a_weight_is_held_from_the_first_step() {
    let mut stand = Stand::new("1 ms", &["weight=2000"]);
    assert!(rms(&stand.watch("nut.tracking_error", 0.5)) < 1e-6);
    assert_near(stand.get("nut.true_force"), 2000.0, 0.002);
}

#[test]
fn the_servo_stops_at_the_ends_of_the_stroke_and_a_force_runs_into_the_bumpers() {
    for (sign, end) in [(1.0, 0.4), (-1.0, 0.0)] {
        let mut stand = Stand::new("1 ms", &[]);
        stand.set("nut.target_velocity", sign).wait(2.0);
        assert!((stand.get("nut.true_position") - end).abs() < 2e-5);
        assert_eq!(stand.get("bumper_force"), 0.0);

        stand.set("nut.target_velocity", f64::NAN);
        stand.set("nut.target_force", sign * 1000.0).wait(5.0);
        let force = stand.get("bumper_force");
        // Friction holds a part of it, one way or the other.
        assert_near(force, sign * 1000.0, 0.1);
        assert_near(
            stand.get("nut.true_position") - end,
            sign * 0.005 + force / 2e7,
            1e-4,
        );
    }
}

#[test]
fn braked_at_speed_it_stops_and_holds_its_load() {
    let mut stand = Stand::new("1 ms", &[]);
    stand.set("load", -5000.0).set("nut.target_velocity", 0.3);
    stand.wait(0.3).0.act(&Action::Brake(0)).unwrap();
    assert_eq!(stand.wait(0.6).get("stop_reason"), 1.0);
    assert_eq!(rms(&stand.watch("screw.true_velocity", 1.0)), 0.0);
    assert_eq!(stand.get("screw.motor_torque"), 0.0);
}

#[test]
fn the_carriage_rings_on_the_balls_at_the_frequency_of_their_stiffness() {
    let mut stand = Stand::new("0.05 ms", &["weight=2000", "carriage.friction=0"]);
    let ringing = stand.wait(0.05).set("load", 20.0).watch("nut.lag", 0.008);
    let rest = mean(&ringing);
    let rises: Vec<_> = (1..ringing.len())
        .filter(|&i| ringing[i - 1] < rest && ringing[i] >= rest)
        .collect();
    let period = 5e-5 * (rises[rises.len() - 1] - rises[0]) as f64 / (rises.len() - 1) as f64;
    let expected = std::f64::consts::TAU * (5.275_f64 / 288e6).sqrt();
    assert_near(period, expected, 0.03);
}

#[test]
fn the_accelerometer_gives_one_line_at_any_step_and_folds_none_down() {
    // At 2500 rpm the lines are 283.2 Hz apart, and the third would fold to 150.4 Hz at 1 ms.
    let lines = |step: &str, seconds: f64| {
        let mut stand = Stand::new(step, &["accelerometer.noise=0"]);
        stand.inject("nut_spalling", 0.001).set("load", 2000.0);
        stand.set("nut.target_velocity", 2500.0 / 12e3).wait(0.5);
        let record = stand.watch("nut.vibration", 1.0);
        [283.2, 849.6, 150.4].map(|hz| amplitude(&record, hz * seconds))
    };
    let (fine, coarse) = (lines("0.05 ms", 5e-5), lines("1 ms", 1e-3));
    assert_near(coarse[0], fine[0], 0.04);
    assert!(fine[1] > 5.0 * fine[0]);
    assert!(coarse[2] < 0.002 * fine[1], "{coarse:?} {fine:?}");
}

/// What the energy's balance lacks after some strokes, over all that the motor drew.
fn imbalance(step: Nanos, faults: &[(usize, f64)], inputs: &dyn Fn(f64) -> [f64; 3]) -> f64 {
    let scenario = scenario(&step.to_string(), &[]);
    let mut plant = scenario.models()["actuator"].build("it", step).unwrap();
    let names = ["it.nut.target_velocity", "it.nut.target_force", "it.load"];
    let indices = names.map(|name| plant.interface().input(name).unwrap());
    for &(site, severity) in faults {
        plant.set_fault(site, severity);
    }
    let (before, mut motor) = (plant.stored_energy(), [MotorReading::default()]);
    let (mut drawn, mut work) = (0.0, 0.0);
    for tick in 0..(2.3 / step.seconds()) as u64 {
        for (input, value) in indices.into_iter().zip(inputs((step * tick).seconds())) {
            plant.command(input, value);
        }
        let supplied = motor[0].supplied;
        plant.step();
        work = plant.read_power(&mut motor);
        drawn += (motor[0].supplied - supplied).max(0.0);
    }
    let [motor] = motor;
    let lost = motor.copper + motor.friction + motor.transmission;
    assert!(motor.copper > 0.0 && motor.friction > 0.0 && motor.transmission > 0.0);
    (motor.supplied - lost - work - (plant.stored_energy() - before)).abs() / drawn
}

#[test]
fn energy_balances_through_reversals_faults_and_a_crash() {
    let square = |time: f64| if time % 1.0 < 0.5 { 0.2 } else { -0.2 };
    let idle = |time: f64| [square(time), f64::NAN, 0.0];
    let loaded = |time: f64| [square(time), f64::NAN, 2000.0 * (7.0 * time).sin()];
    let crash = |_| [f64::NAN, -500.0, 0.0];
    let all = [
        (0, 1e-4),
        (1, 0.7),
        (2, 1e-3),
        (3, 1e-3),
        (4, 100.0),
        (5, 0.3),
    ];
    for step in [Nanos(1_000_000), Nanos(250_000)] {
        let cases = [
            imbalance(step, &[], &idle),
            imbalance(step, &[], &loaded),
            imbalance(step, &all, &loaded),
            imbalance(step, &[], &crash),
        ];
        println!("{step}: {cases:?}");
        assert!(cases.iter().all(|&share| share < 0.005), "{cases:?}");
    }
}
