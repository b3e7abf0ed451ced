//! The joint as two masses with a spring and a gap between them.

use std::f64::consts::TAU;

use twinstep::test_gear;
use twinstep_mechanics::{Posture, Scratch, mass_matrix};

use crate::bench::{
    Bench, EXACT_SENSORS, NO_FRICTION, NO_RIPPLE, distances, range, scenario, tool_path,
};

/// The magnitude of a signal's spectrum at `frequency` in Hz.
fn spectrum(signal: &[f64], step: f64, frequency: f64) -> f64 {
    let terms = signal
        .iter()
        .enumerate()
        .map(|(k, value)| (value, (TAU * frequency * step * k as f64).sin_cos()));
    let (real, imaginary) = terms.fold((0.0, 0.0), |sum, (value, (sin, cos))| {
        (sum.0 + value * cos, sum.1 + value * sin)
    });
    f64::hypot(real, imaginary)
}

#[test]
fn a_chirp_finds_the_resonance_and_the_anti_resonance_of_two_masses() {
    // The other joints are clamped and made rigid, so that the base joint turns one body.
    let mut bench = Bench::new(&[
        EXACT_SENSORS,
        NO_FRICTION,
        NO_RIPPLE,
        "gravity=0",
        "joint.*.gear={stiffness=[1e10, 1e10, 1e10], hysteresis=0, damping=1e4}",
        "joint.shoulder_pan_joint.gear={stiffness=[31000, 50000, 57000], damping=4}",
    ]);
    (1..6).for_each(|joint| bench.inject("jam", joint, 1e6));
    let (tree, _) = bench.arm.tree().unwrap();
    let (mut posture, mut mass) = (Posture::new(&tree), [0.0; 36]);
    posture.update(&tree, &bench.joints("true_position"));
    mass_matrix(&tree, &posture, &mut Scratch::new(&tree), &mut mass);
    let (link, rotor) = (mass[0], 101.0 * 101.0 * 187.74e-6);

    let (torque, speed): (Vec<_>, Vec<_>) = bench
        .run(30.0, |bench| {
            let time = bench.time();
            let window = (TAU * 0.5 * time / 20.0).sin().powi(2) * f64::from(time < 20.0);
            bench.set_joint(
                0,
                "target_torque",
                0.3 * window * (TAU * (4.0 * time + time * time)).sin(),
            );
            (
                bench.joint(0, "motor_torque"),
                bench.joint(0, "true_motor_velocity"),
            )
        })
        .into_iter()
        .unzip();
    // Acceleration over torque is flat but for the dip and the peak.
    let gain = |f: f64| f * spectrum(&speed, bench.step, f) / spectrum(&torque, bench.step, f);
    let mut response: Vec<_> = (200..800)
        .map(|k| 0.05 * f64::from(k))
        .map(|f| (gain(f), f))
        .collect();
    response.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (dip, top) = (response[0].1, response[response.len() - 1].1);
    let anti_resonance = (31000.0 / link).sqrt() / TAU;
    let resonance = (31000.0 * (1.0 / link + 1.0 / rotor)).sqrt() / TAU;
    println!("dip {dip:.2} Hz for {anti_resonance:.2}, peak {top:.2} Hz for {resonance:.2}");
    assert!((dip / anti_resonance - 1.0).abs() < 0.02);
    assert!((top / resonance - 1.0).abs() < 0.02);
}

#[test]
fn a_slow_reversal_measures_the_backlash_at_either_step() {
    for step in ["step=1 ms", "step=0.5 ms"] {
        for (joint, gap) in [(0, 0.002), (0, 0.0005), (5, 0.002)] {
            let backlash = format!("joint.{}.gear.backlash={gap}", crate::bench::JOINTS[joint]);
            let mut bench = Bench::new(&[
                step,
                EXACT_SENSORS,
                NO_RIPPLE,
                "joint.*.servo.encoder_crossover=0",
                &backlash,
            ]);
            let lost_motion = bench.run(40.0, |bench| {
                bench.set_joint(
                    joint,
                    "target_velocity",
                    2.0 * gap * (TAU * bench.time() / 20.0).sin(),
                );
                bench.joint(joint, "motor_position") - bench.joint(joint, "position")
            });
            println!(
                "{step}, joint {joint}: {:.4} of the gap",
                range(&lost_motion) / gap
            );
            assert!((range(&lost_motion) / gap - 1.0).abs() < 0.05);
        }
    }
}

#[test]
fn halving_the_step_moves_the_tool_path_by_under_50_micrometres() {
    let path = |step| tool_path(scenario("pick_and_place", &[step, EXACT_SENSORS])).0;
    let distances = distances(&path("step=1 ms"), &path("step=0.5 ms"));
    let worst = |part: &[f64]| 1e6 * crate::bench::peak(part.iter().copied());
    println!(
        "{:.1} µm while healthy, {:.1} µm with the faults",
        worst(&distances[..2750]),
        worst(&distances)
    );
    assert!(distances.len() > 6000 && worst(&distances) < 50.0);
}

#[test]
fn the_test_bench_finds_the_catalogue_values() {
    for (gear, stiffness, error) in [
        ("hfus25", [31e3, 50e3, 57e3], 0.8),
        ("hfus14", [4.7e3, 6.1e3, 7.1e3], 1.0),
    ] {
        let test = test_gear(gear, None).unwrap();
        assert!((test.ratio / 101.0 - 1.0).abs() < 1e-4);
        for (measured, catalogue) in test.stiffness.into_iter().zip(stiffness) {
            assert!(
                (measured / catalogue - 1.0).abs() < 0.05,
                "{gear}: {measured}"
            );
        }
        assert!((0.1..1.0).contains(&test.hysteresis_arcmin));
        assert!((0.1..error).contains(&test.transmission_error_arcmin));
        assert!((0.6..0.85).contains(&test.efficiency));
    }
}
