//! Limits, protective stops and the brakes.

use std::f64::consts::TAU;

use twinstep_sim::Action;

use crate::bench::{Bench, largest_difference, peak};

/// The signals `safety_state`, `stop_reason` and `stop_joint`.
fn safety(bench: &Bench) -> [f64; 3] {
    ["safety_state", "stop_reason", "stop_joint"].map(|name| bench.get(name))
}

fn release(bench: &mut Bench) {
    for level in [1.0, 0.0] {
        bench.set("release", level);
        bench.wait(0.01);
    }
}

#[test]
fn every_mode_stops_short_of_a_joint_limit_and_can_back_out() {
    for (target, value) in [
        ("target_position", 7.0),
        ("target_velocity", 2.0),
        ("target_torque", 14.0),
    ] {
        let mut bench = Bench::new(&["start=[5.5, -1.5, 1.5, 0, 0, 0]"]);
        bench.set_joint(0, target, value);
        let furthest = peak(bench.run(3.0, |bench| bench.joint(0, "true_position")));
        assert_eq!(safety(&bench), [1.0, 2.0, 0.0], "{target}");
        assert!(
            (TAU - 0.1..TAU + 0.003).contains(&furthest),
            "{target}: {furthest}"
        );

        release(&mut bench);
        bench.set_joint(0, "target_position", 6.0);
        bench.wait(1.0);
        assert_eq!(safety(&bench), [0.0, 0.0, -1.0]);
        assert!((bench.joint(0, "true_position") - 6.0).abs() < 1e-4);
    }
}

#[test]
fn too_much_torque_trips_the_speed_limit() {
    let mut bench = Bench::new(&[]);
    bench.set_joint(5, "target_torque", 10.0);
    bench.wait(1.0);
    assert_eq!(safety(&bench), [1.0, 3.0, 5.0]);
    assert!(bench.joint(5, "true_velocity").abs() < 0.02);
}

#[test]
fn a_protective_stop_holds_under_power_and_ignores_commands() {
    let mut bench = Bench::new(&[]);
    bench.run(0.7, Bench::swing);
    bench.set("stop", 1.0);
    bench.run(0.6, Bench::swing);
    let pose = bench.joints("true_position");
    release(&mut bench);
    bench.run(1.0, Bench::swing);
    assert_eq!(
        safety(&bench),
        [1.0, 1.0, -1.0],
        "no release while the stop is still asked for"
    );
    assert!(largest_difference(&bench.joints("true_position"), &pose) < 2e-4);
    assert!(bench.joint(2, "motor_torque").abs() > 5.0);

    bench.set("stop", 0.0);
    release(&mut bench);
    bench.wait(1.0);
    assert_eq!(bench.get("safety_state"), 0.0);
    assert!(
        largest_difference(&bench.joints("true_position"), &pose) < 2e-4,
        "old targets are forgotten"
    );
}

#[test]
fn the_brakes_hold_the_unpowered_arm_and_let_go_without_a_drop() {
    let mut bench = Bench::new(&["payload.mass=5"]);
    bench.run(0.7, Bench::swing);
    bench.world.act(&Action::Brake(0)).unwrap();
    bench.wait(3.0);
    let (pose, motors) = (
        bench.joints("true_position"),
        bench.joints("motor_position"),
    );
    bench.wait(30.0);
    assert_eq!(
        (safety(&bench), bench.joints("motor_torque")),
        ([2.0, 1.0, -1.0], [0.0; 6])
    );
    assert_eq!(bench.joints("motor_position"), motors);

    release(&mut bench);
    let moved = bench.run(2.0, |bench| {
        largest_difference(&bench.joints("true_position"), &pose)
    });
    assert_eq!(bench.get("safety_state"), 0.0);
    assert!(peak(moved.clone()) < 3e-4, "{}", peak(moved));
}

#[test]
fn a_jam_stops_the_robot_and_the_motor_stops_pushing() {
    let mut bench = Bench::new(&[]);
    bench.run(0.5, Bench::swing);
    bench.inject("jam", 2, 1000.0);
    bench.run(1.0, Bench::swing);
    assert_eq!(safety(&bench), [1.0, 4.0, 2.0]);
    assert!(
        bench.joint(2, "motor_torque").abs() < 60.0,
        "{}",
        bench.joint(2, "motor_torque")
    );
    let notice = bench.world.take_notices().next().unwrap();
    assert_eq!(
        notice,
        "`arm` makes a protective stop: `elbow_joint` exceeds its following-error limit"
    );
}

#[test]
fn a_load_that_the_motor_cannot_hold_ends_on_the_brakes() {
    let mut bench = Bench::new(&[
        "start=[0, 0, 0, 0, 0, 0]",
        "joint.shoulder_lift_joint.motor.max_current=2",
    ]);
    bench.wait(2.0);
    assert_eq!(safety(&bench), [2.0, 4.0, 1.0]);
    assert!(bench.joint(1, "true_position") < 0.2);
}

#[test]
fn an_overheating_winding_brakes_the_robot() {
    let hot = "joint.shoulder_lift_joint.thermal={winding_capacity=1, winding_resistance=50}";
    let mut bench = Bench::new(&["start=[0, 0, 0, 0, 0, 0]", "payload.mass=5", hot]);
    bench.set("stop", 1.0);
    let hottest = peak(bench.run(10.0, |bench| bench.joint(1, "winding_temperature")));
    assert_eq!(safety(&bench), [2.0, 5.0, 1.0]);
    assert!((130.0..131.0).contains(&hottest));
}

#[test]
fn absurd_commands_are_limited_and_end_in_a_stop() {
    for target in ["target_position", "target_velocity", "target_torque"] {
        let mut bench = Bench::new(&[]);
        bench.set_joints("target_acceleration", [-1e300; 6]);
        bench.set_joints(target, [1e300; 6]);
        let fastest = peak(bench.run(5.0, |bench| peak(bench.joints("true_motor_velocity"))));
        assert!(
            fastest < 6.0 && bench.get("safety_state") > 0.0,
            "{target}: {fastest}"
        );
    }
}

#[test]
fn a_push_past_the_torque_limit_stops_the_robot() {
    let stop_after = |torque: f64| {
        let mut bench = Bench::new(&["joint.shoulder_pan_joint.limits.torque=10"]);
        bench.run(2.0, |bench| {
            bench.set("external_torque_z", torque * bench.time().min(1.0))
        });
        safety(&bench)
    };
    assert_eq!(
        (stop_after(11.0), stop_after(14.0)),
        ([0.0, 0.0, -1.0], [1.0, 7.0, 0.0])
    );
}
