//! The joints' own controllers.

use crate::bench::{Bench, EXACT_SENSORS, largest_difference, mean, peak, range};

const STRETCHED: &str = "start=[0, -0.1, 0.1, 0, 0, 0]";
const FULL_LOAD: &str = "payload={mass=5, center=[0, 0, 0.1], gyration=0.05}";

#[test]
fn with_no_command_or_a_nan_one_the_arm_holds_any_pose() {
    for robot in ["robot=ur5", "robot=ur5e", "robot=ur10e"] {
        for start in [
            STRETCHED,
            "start=[2.5, -2.2, -1.3, 4.0, -0.7, -5.0]",
            "mounting=[0, 0, 2, 3.14159, 0, 0]",
        ] {
            let mut bench = Bench::new(&[robot, start, FULL_LOAD]);
            let pose = bench.joints("true_position");
            let mut strayed = bench.run(1.0, |bench| {
                largest_difference(&bench.joints("true_position"), &pose)
            });
            strayed.extend(bench.run(1.0, |bench| {
                bench.set_joints("target_position", [f64::NAN; 6]);
                bench.set_joints("target_torque", [f64::INFINITY; 6]);
                largest_difference(&bench.joints("true_position"), &pose)
            }));
            assert!(
                peak(strayed.clone()) < 6e-5,
                "{robot} {start}: {}",
                peak(strayed)
            );
        }
    }
}

#[test]
fn a_holding_arm_does_not_creep_in_ten_minutes() {
    let mut bench = Bench::new(&[STRETCHED, FULL_LOAD]);
    let pose = bench.joints("true_position");
    bench.wait(600.0);
    let late = bench.run(2.0, |bench| bench.joints("true_position"));
    let late: [f64; 6] =
        std::array::from_fn(|joint| mean(&late.iter().map(|q| q[joint]).collect::<Vec<_>>()));
    println!("moved {:.1} µrad", 1e6 * largest_difference(&late, &pose));
    assert!(
        largest_difference(&late, &pose) < 1.2e-5,
        "more than one count of the encoder"
    );
}

#[test]
fn gravity_torque_holds_the_arm_and_no_torque_lets_it_fall() {
    let drop = |share: f64| {
        let mut bench = Bench::new(&[STRETCHED]);
        let (pose, gravity) = (bench.joints("true_position"), bench.joints("gear_torque"));
        bench.set_joints("target_torque", gravity.map(|torque| share * torque));
        bench.wait(if share > 0.0 { 10.0 } else { 0.3 });
        largest_difference(&bench.joints("true_position"), &pose)
    };
    assert!(drop(1.0) < 2e-4, "{}", drop(1.0));
    assert!(drop(0.0) > 0.1);
}

#[test]
fn a_large_step_in_position_keeps_the_speed_limit_and_does_not_overshoot() {
    for robot in ["robot=ur5", "robot=ur5e", "robot=ur10e"] {
        let mut bench = Bench::new(&[robot, STRETCHED, FULL_LOAD]);
        let target = [2.0, -2.1, 2.1, 2.0, 2.0, 2.0];
        bench.set_joints("target_position", target);
        let trace = bench.run(2.5, |bench| {
            (
                bench.joints("true_position"),
                bench.joints("true_motor_velocity"),
            )
        });
        let past = |(q, _): &([f64; 6], _)| {
            (0..6)
                .map(|i| (q[i] - target[i]) * target[i].signum())
                .fold(0.0, f64::max)
        };
        assert_eq!(bench.get("safety_state"), 0.0, "{robot}");
        println!(
            "{robot}: overshoot {:.1} mrad",
            1e3 * peak(trace.iter().map(past))
        );
        assert!(peak(trace.iter().map(past)) < 0.01);
        for (joint, spec) in bench.arm.joints.iter().enumerate() {
            assert!(
                peak(trace.iter().map(|(_, speed)| speed[joint]))
                    < 1.1 * spec.drive.limits.velocity
            );
        }
        assert!(largest_difference(&bench.joints("true_position"), &target) < 1e-4);
    }
}

#[test]
fn bare_positions_at_125_hz_are_followed_smoothly_one_period_late() {
    let mut bench = Bench::new(&[]);
    let wanted = |time: f64| 0.5 * (1.0 - (2.0 * time.max(0.0)).cos());
    let trace = bench.run(3.0, |bench| {
        if bench.world.tick() % 8 == 0 {
            bench.set_joint(0, "target_position", wanted(bench.time()));
        }
        (
            wanted(bench.time() - 0.008) - bench.joint(0, "true_position"),
            bench.joint(0, "motor_torque"),
        )
    });
    assert!(peak(trace.iter().map(|sample| sample.0)) < 1e-3);
    assert!(peak(trace.iter().map(|sample| sample.1)) < 30.0);
}

#[test]
fn a_stream_that_stops_ends_at_its_last_position() {
    let mut bench = Bench::new(&[]);
    bench.run(0.8, Bench::swing);
    let last = bench.joint(0, "true_position");
    bench.wait(1.5);
    assert!((bench.joint(0, "true_position") - last).abs() < 2e-3);
}

#[test]
fn no_change_of_mode_kicks() {
    for (from, to) in (1..=4)
        .flat_map(|from| (1..=4).map(move |to| (from, to)))
        .filter(|(from, to)| from != to)
    {
        let mut bench = Bench::new(&[EXACT_SENSORS, STRETCHED]);
        let (start, gravity) = (
            bench.joint(1, "true_position"),
            bench.joint(1, "gear_torque"),
        );
        let mut run = |mode: u8, seconds| {
            bench.run(seconds, |bench| {
                // Each mode's own commands would keep the shoulder rising gently.
                let speed = -0.3 * (2.0 * bench.time()).min(1.0);
                let position = if bench.time() < 0.5 {
                    start + 0.5 * speed * bench.time()
                } else {
                    start + speed * (bench.time() - 0.25)
                };
                let position = if from == 1 {
                    position
                } else {
                    bench.joint(1, "position")
                };
                bench.set_joint(1, "mode", f64::from(mode));
                bench.set_joint(1, "target_position", position);
                bench.set_joint(1, "target_velocity", speed);
                bench.set_joint(
                    1,
                    "target_torque",
                    if mode == 3 { gravity - 14.0 } else { 0.0 },
                );
                bench.joint(1, "motor_torque")
            })
        };
        let torque = [run(from, 0.6), run(to, 0.05)].concat();
        // Coming to a halt does take torque, but that must build up too.
        let jump = (torque[601] - torque[600]).abs();
        assert!(
            jump < (0.05 * range(&torque[600..])).max(1.0),
            "{from} to {to}: {jump} N·m in one step"
        );
    }
}

#[test]
fn the_integrator_does_not_wind_up_while_the_motor_is_overpowered() {
    let mut bench = Bench::new(&[
        "joint.shoulder_pan_joint.motor.max_current=1",
        "joint.*.limits.following_error=1",
        "joint.shoulder_pan_joint.gear.transmission_error=[]",
    ]);
    bench.set("external_torque_z", 20.0);
    let currents = bench.run(3.0, |bench| bench.joint(0, "motor_torque") / 12.625);
    let pushed = bench.joint(0, "true_position");
    bench.set("external_torque_z", 0.0);
    let back = bench.run(3.0, |bench| bench.joint(0, "true_position"));
    assert!(pushed > 0.02 && peak(currents) < 1.15, "{pushed}");
    assert!(peak(back.iter().map(|q| q.min(0.0))) < 0.1 * pushed);
    assert!(back[back.len() - 1].abs() < 1e-4);
}

#[test]
fn a_low_supply_caps_the_speed_where_back_emf_meets_it() {
    let mut bench = Bench::new(&[
        "joint.*.motor.bus_voltage=20",
        "joint.*.limits.following_error=10",
    ]);
    bench.set_joint(0, "target_velocity", 3.0);
    bench.wait(1.0);
    let (speeds, currents): (Vec<_>, Vec<_>) = bench
        .run(0.5, |bench| {
            (bench.joint(0, "true_velocity"), bench.joint(0, "current"))
        })
        .into_iter()
        .unzip();
    let expected = (20.0 / 3.0_f64.sqrt() - 0.3 * mean(&currents)) / (0.072 * 101.0);
    assert!(
        (mean(&speeds) / expected - 1.0).abs() < 0.005,
        "{} {expected}",
        mean(&speeds)
    );
}

#[test]
fn sensors_read_in_whole_counts_and_the_current_is_noisy() {
    let mut bench = Bench::new(&[]);
    let turn = std::f64::consts::TAU;
    let steps = [
        ("position", turn / 524_288.0),
        ("motor_position", turn / 6600.0 / 101.0),
        ("current", 2.24181e-3),
    ];
    let squares = bench.run(3.0, |bench| {
        bench.swing();
        for (sensor, step) in steps {
            let counts = bench.joint(2, sensor) / step;
            assert!((counts - counts.round()).abs() < 1e-6, "{sensor}");
        }
        assert!(
            (bench.joint(2, "position") - bench.joint(2, "true_position")).abs()
                <= 0.5001 * steps[0].1
        );
        (bench.joint(2, "current") - bench.joint(2, "motor_torque") / 12.625).powi(2)
    });
    assert!((mean(&squares).sqrt() / 0.03 - 1.0).abs() < 0.05);
}

#[test]
fn each_mode_needs_only_its_own_target_whatever_is_left_over() {
    let mut bench = Bench::new(&[]);
    let mut run = |mode: f64, target: &str, value: f64| {
        bench.set_joint(0, "mode", mode);
        bench.run(1.5, |bench| bench.set_joint(0, target, value));
        let speeds = bench.run(0.5, |bench| {
            bench.set_joint(0, target, value);
            bench.joint(0, "true_velocity")
        });
        (bench.joint(0, "true_position"), mean(&speeds))
    };
    assert!((run(1.0, "target_position", 0.2).0 - 0.2).abs() < 1e-4);
    assert!((run(2.0, "target_velocity", 0.5).1 - 0.5).abs() < 2e-3);
    assert!(run(3.0, "target_torque", -8.0).1 < -0.1);
    assert!((run(1.0, "target_position", 0.5).0 - 0.5).abs() < 1e-4);
}

#[test]
fn a_ramp_commanded_at_10_hz_is_followed_evenly() {
    for with_velocity in [true, false] {
        let mut bench = Bench::new(&[]);
        let speeds = bench.run(2.0, |bench| {
            if bench.world.tick() % 100 == 0 {
                bench.set_joint(0, "target_position", 0.5 * bench.time());
                bench.set_joint(
                    0,
                    "target_velocity",
                    if with_velocity { 0.5 } else { f64::NAN },
                );
            }
            bench.joint(0, "true_velocity") - 0.5
        });
        assert!(peak(speeds[1000..].iter().copied()) < 0.03);
    }
}

#[test]
fn a_link_far_heavier_than_the_rotor_settles_too() {
    for mass in [40, 150, 600] {
        // In orbit, and with wrists as strong as the shoulder, so that the base alone is tried.
        let payload = format!("payload.mass={mass}");
        let mut bench = Bench::new(&[
            "gravity=0",
            STRETCHED,
            &payload,
            "joint.wrist_*.extends=ur_size3",
        ]);
        bench.set_joint(0, "target_position", 0.05);
        // The heavier the link, the slower the outer loops.
        bench.wait(20.0 + 0.2 * f64::from(mass));
        let errors = bench.run(5.0, |bench| bench.joint(0, "true_position") - 0.05);
        assert!(peak(errors.clone()) < 1e-4, "{mass} kg: {}", peak(errors));
    }
}

#[test]
fn a_worn_joint_comes_to_rest_within_its_gap() {
    let mut bench = Bench::new(&["joint.shoulder_pan_joint.gear.backlash=0.002"]);
    bench.set_joint(0, "target_position", 0.5);
    bench.wait(30.0);
    assert!(peak(bench.run(10.0, |bench| bench.joint(0, "tracking_error"))) < 5e-5);
}
