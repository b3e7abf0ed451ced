//! Friction, measured as the factory does: by the current that a steady speed takes.

use crate::bench::{Bench, EXACT_SENSORS, NO_RIPPLE, mean};

const SPEEDS: [f64; 4] = [0.01, 0.5, 1.5, 3.2];

/// The friction in N·m and the phase voltage of a weightless UR5e's joint at a steady speed.
fn measure(joint: usize, speed: f64, settings: &[&str]) -> (f64, f64) {
    let base = [
        "robot=ur5e",
        "gravity=0",
        "joint.*.thermal.initial=45",
        "joint.*.limits={lower=-20, upper=20, velocity=4}",
    ];
    let mut bench = Bench::new(&[&base, settings].concat());
    bench.set_joint(joint, "target_velocity", speed);
    bench.wait(1.0);
    let (current, voltage): (Vec<_>, Vec<_>) = bench
        .run(2.0, |bench| {
            (bench.joint(joint, "current"), bench.joint(joint, "voltage"))
        })
        .into_iter()
        .unzip();
    (
        mean(&current) * bench.arm.joints[joint].drive.torque_per_ampere(),
        mean(&voltage),
    )
}

#[test]
fn friction_is_within_15_percent_of_two_real_robots() {
    let base = [[5.5, 5.8], [9.2, 9.5], [14.2, 13.9], [20.0, 18.0]];
    let wrist_2 = [[1.11, 1.23], [1.65, 2.05], [2.49, 2.96], [3.48, 3.78]];
    for (joint, table) in [(0, base), (4, wrist_2)] {
        for (speed, robots) in SPEEDS.into_iter().zip(table) {
            let (friction, _) = measure(joint, speed, &[]);
            println!(
                "joint {joint} at {speed}: {:+.3?}",
                robots.map(|real| friction / real - 1.0)
            );
            assert!(
                robots
                    .iter()
                    .all(|real| (friction / real - 1.0).abs() < 0.15)
            );
        }
    }
}

#[twinstep_needs_data::test_with_data]
fn friction_and_voltage_match_every_row_of_the_factory_table() {
    let folder = std::env::var("TWINSTEP_DATA").unwrap();
    let text = std::fs::read_to_string(format!("{folder}/ur5e/friction_calibration.txt")).unwrap();
    let (mut rows, mut worst) = (0, [0.0_f64; 2]);
    for (joint, block) in text.split("**** Joint").skip(1).enumerate() {
        for line in block.lines() {
            let numbers: Vec<f64> = line
                .split_whitespace()
                .map_while(|word| word.parse().ok())
                .collect();
            let [speed, volts, _, _, torque, _] = numbers[..] else {
                continue;
            };
            if speed != 0.0 {
                let (friction, voltage) = measure(joint, speed, &[]);
                worst[0] = worst[0].max((friction / (101.0 * torque) - 1.0).abs());
                worst[1] = worst[1].max((voltage.abs() - volts).abs());
                rows += 1;
            }
        }
    }
    println!(
        "worst friction error {:.3}, worst voltage error {:.2} V",
        worst[0], worst[1]
    );
    assert_eq!(rows, 48);
    assert!(worst[0] < 0.15 && worst[1] < 0.5);
}

#[test]
fn a_cold_joint_drags_more_but_sticks_no_harder() {
    let cold = |speed| measure(0, speed, &["joint.*.thermal.initial=25"]).0;
    let warm = |speed| measure(0, speed, &[]).0;
    let fall = 1.0 - (warm(3.0) - warm(0.01)) / (cold(3.0) - cold(0.01));
    assert!((fall - 0.17).abs() < 0.01, "{fall}");
    assert!(cold(0.01) / warm(0.01) < 1.03);
}

#[test]
fn load_adds_friction_whichever_way_it_acts() {
    let friction = |load: f64| {
        let mut bench = Bench::new(&["gravity=0"]);
        bench.set("external_torque_z", load);
        bench.set_joint(0, "target_velocity", 0.2);
        bench.wait(1.0);
        mean(&bench.run(1.0, |bench| bench.joint(0, "motor_torque"))) + load
    };
    let (free, resisted, helped) = (friction(0.0), friction(-20.0), friction(20.0));
    assert!(
        resisted > free + 1.0 && (resisted - helped).abs() < 0.2,
        "{free} {resisted} {helped}"
    );
}

#[test]
fn a_torque_below_breakaway_never_creeps_even_with_vibration() {
    let mut bench = Bench::new(&[EXACT_SENSORS, NO_RIPPLE]);
    let mut shake = |seconds: f64, level: f64| {
        let positions = bench.run(seconds, |bench| {
            let wave = (std::f64::consts::TAU * 2.0 * bench.time()).sin();
            bench.set_joint(
                0,
                "target_torque",
                bench.time().min(1.0) * (level + 0.8 * wave),
            );
            bench.joint(0, "true_position")
        });
        mean(&positions[positions.len() - 500..])
    };
    let (early, late) = (shake(20.0, 3.0), shake(60.0, 3.0));
    assert!(
        (5e-5..1e-3).contains(&early),
        "it gives a little first: {early}"
    );
    assert!((late - early).abs() < 1e-7, "{early} {late}");
    assert!(shake(1.0, 7.0) > 0.02, "and past breakaway it slides");
}
