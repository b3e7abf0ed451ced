//! A faulty sensor misleads the servo, and so moves the real joint.

use super::*;
use crate::bench::peak;
use crate::teeth::assert_near;

const STILL: (f64, f64) = (0.0, 0.0);
const TURNING: (f64, f64) = (0.2, 20.0);
/// Of the base, in N·m/A.
const TORQUE_PER_AMPERE: f64 = 0.125 * RATIO;

/// How far the link trails an error that grows steadily, in s: the time constants of the crossover
/// between the encoders and of the position loop.
const LAG: f64 = 1.0 / 10.0 + 1.0 / 35.0;

/// What an encoder reads, less the truth.
fn error(bench: &Bench, reading: &str) -> f64 {
    bench.joint(BASE, reading) - bench.joint(BASE, &format!("true_{reading}"))
}

/// The link's true position a second into a fault, less that of a healthy run. The encoder must
/// show little of it.
fn hidden_offset(kind: &str, severity: f64) -> f64 {
    let [healthy, bench] = [0.0, severity].map(|severity| faulty(LUMPED, TURNING, kind, severity));
    let apart = |signal| bench.joint(BASE, signal) - healthy.joint(BASE, signal);
    assert!(apart("position").abs() < 0.2 * apart("true_position").abs());
    apart("true_position")
}

#[test]
fn a_wrong_output_encoder_reads_right_and_puts_the_link_wrong() {
    for share in [0.5, 1.0, -1.0] {
        assert_near(
            hidden_offset("encoder_bias", 0.01 * share),
            -0.01 * share,
            0.01,
        );
        assert_near(
            hidden_offset("encoder_drift", 0.01 * share),
            -0.01 * share * (1.0 - LAG),
            0.02,
        );
        // The joint is at 0.5 rad by then.
        assert_near(
            hidden_offset("encoder_gain", 0.02 * share),
            -(0.5 - TURNING.0 * LAG) * 0.02 * share,
            0.03,
        );
    }
    for slip in [0.02, 0.05] {
        assert_near(
            hidden_offset("encoder_slip", slip),
            TURNING.0 * (1.0 - LAG) * slip / (1.0 - slip),
            0.03,
        );
    }
}

#[test]
fn a_biased_motor_encoder_jolts_the_link_and_the_other_encoder_brings_it_back() {
    let jolts = [0.0, 0.005, -0.01].map(|bias| {
        let mut bench = turning(LUMPED, 0.0, 0.0);
        bench.inject("motor_encoder_bias", BASE, bias);
        let jolt = peak(trace(&mut bench, "true_position", 2.0));
        assert!((error(&bench, "motor_position") - bias).abs() < 1e-9);
        assert!(bench.joint(BASE, "true_position").abs() < 2e-4);
        jolt
    });
    assert_grows(jolts, 100.0);
}

#[test]
fn a_motor_encoder_that_miscounts_gives_a_wrong_speed_and_a_steady_lag() {
    // Each kind, and how fast its error grows for a severity of 1.
    let kinds = [("drift", 1.0), ("gain", TURNING.0), ("slip", -TURNING.0)];
    for (mode, rate) in kinds {
        for severity in [0.01, 0.02] {
            let mut bench = faulty(LUMPED, TURNING, &format!("motor_encoder_{mode}"), severity);
            assert_near(
                average(&mut bench, "velocity") - TURNING.0,
                rate * severity,
                0.02,
            );
            assert_near(
                average(&mut bench, "tracking_error"),
                rate * severity * LAG,
                0.05,
            );
        }
    }
}

#[test]
fn what_an_encoder_has_slipped_stays_and_what_it_has_drifted_goes() {
    for (sensor, reading) in [("encoder", "position"), ("motor_encoder", "motor_position")] {
        for (mode, stays) in [("slip", 1.0), ("drift", 0.0)] {
            let mut bench = faulty(LUMPED, TURNING, &format!("{sensor}_{mode}"), 0.02);
            let before = error(&bench, reading);
            clear(&mut bench);
            bench.wait(0.5);
            assert!(before.abs() > 0.003 && (error(&bench, reading) - stays * before).abs() < 1e-9);
        }
    }
}

#[test]
fn noise_in_any_sensor_shakes_the_real_joint() {
    for (sensor, size) in [
        ("encoder", 2e-3),
        ("motor_encoder", 1e-4),
        ("current_sensor", 0.5),
    ] {
        let shaking = [0.0, 0.5, 1.0].map(|share| {
            let mut bench = faulty(LUMPED, TURNING, &format!("{sensor}_noise"), share * size);
            let errors = bench.run(2.0, |bench| match sensor {
                "encoder" => error(bench, "position"),
                "motor_encoder" => error(bench, "motor_position"),
                _ => {
                    bench.joint(BASE, "current")
                        - bench.joint(BASE, "motor_torque") / TORQUE_PER_AMPERE
                }
            });
            assert!((deviation(&errors) - share * size).abs() < 0.05 * size);
            deviation(&trace(&mut bench, "vibration", 1.0))
        });
        assert_grows(shaking, 10.0);
    }
}

#[test]
fn a_sensor_that_sticks_repeats_itself_unnoticed_and_upsets_the_joint() {
    for (sensor, reading, most) in [
        ("encoder", "position", 0.4),
        ("motor_encoder", "motor_position", 0.1),
        ("current_sensor", "current", 0.4),
    ] {
        let errors = [0.0, 0.5 * most, most].map(|share| {
            let noisy = [LUMPED, &["joint.*.sensors.current_noise=0.03"]].concat();
            let mut bench = faulty(&noisy, TURNING, &format!("{sensor}_stuck"), share);
            let readings = trace(&mut bench, reading, 1.0);
            let repeats: Vec<_> = readings
                .windows(2)
                .map(|pair| f64::from(pair[0] == pair[1]))
                .collect();
            assert!((mean(&repeats) - share).abs() < 0.02);
            assert_eq!(average(&mut bench, "encoder_valid"), 1.0);
            assert_eq!(bench.get("safety_state"), 0.0);
            deviation(&trace(&mut bench, "true_velocity", 1.0))
        });
        assert_grows(errors, 2.0);
    }
}

#[test]
fn a_frozen_encoder_lets_the_joint_run_away_until_the_robot_stops() {
    for kind in ["encoder_stuck", "motor_encoder_stuck"] {
        let mut bench = turning(LUMPED, 0.5, 0.0);
        bench.inject(kind, BASE, 1.0);
        let fastest = peak(trace(&mut bench, "true_velocity", 3.0));
        assert!(fastest > 1.0 && bench.get("stop_reason") == 4.0);
    }
}

#[test]
fn a_dropping_encoder_repeats_its_reading_and_a_dead_one_stops_the_robot() {
    for (kind, reading, state) in [
        ("encoder_dropout", "position", 1.0),
        ("motor_encoder_dropout", "motor_position", 2.0),
    ] {
        for share in [0.0, 0.3, 0.6] {
            let mut bench = faulty(LUMPED, TURNING, kind, share);
            let stale = bench.run(2.0, |bench| {
                let is_stale = error(bench, reading) != 0.0;
                let is_flagged = bench.joint(BASE, "encoder_valid") == 0.0;
                assert_eq!(is_flagged, is_stale && reading == "position");
                f64::from(is_stale)
            });
            assert!((mean(&stale) - share).abs() < 0.03);
            assert_eq!(bench.get("safety_state"), 0.0);
        }
        let mut bench = turning(LUMPED, TURNING.0, TURNING.1);
        let last = bench.joint(BASE, reading);
        bench.inject(kind, BASE, 1.0);
        bench.wait(0.11);
        let stop = (bench.get("safety_state"), bench.get("stop_reason"));
        assert_eq!((bench.joint(BASE, reading), stop), (last, (state, 6.0)));
    }
}

#[test]
fn a_wrong_current_sensor_gives_a_wrong_torque_and_reads_the_right_one() {
    // Three amperes are asked of a motor that is held, for a second.
    type Law = fn(f64) -> f64;
    let cases: [(_, Law); 3] = [
        ("current_sensor_bias", |bias| 3.0 - bias),
        ("current_sensor_drift", |rate| 3.0 - rate),
        ("current_sensor_gain", |gain| 3.0 / (1.0 + gain)),
    ];
    for (kind, true_current) in cases {
        for severity in [0.0, 0.2, 0.4, -0.4] {
            let mut bench = faulty(LUMPED, STILL, "jam", 1e6);
            bench.set_joint(BASE, "mode", 3.0);
            bench.set_joint(BASE, "target_torque", 3.0 * TORQUE_PER_AMPERE);
            bench.inject(kind, BASE, severity);
            bench.wait(1.0);
            assert_near(bench.joint(BASE, "current"), 3.0, 0.001);
            assert_near(
                bench.joint(BASE, "motor_torque") / TORQUE_PER_AMPERE,
                true_current(severity),
                0.001,
            );
        }
    }
}

#[test]
fn lost_current_readings_are_zeros_that_make_the_true_torque_spike() {
    let spikes = [0.0, 0.05, 0.2].map(|share| {
        let mut bench = faulty(LUMPED, TURNING, "current_sensor_dropout", share);
        let zeros = bench.run(2.0, |bench| f64::from(bench.joint(BASE, "current") == 0.0));
        assert!((mean(&zeros) - share).abs() < 0.03);
        deviation(&trace(&mut bench, "motor_torque", 1.0))
    });
    assert_grows(spikes, 100.0);
}
