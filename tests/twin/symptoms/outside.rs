//! Loads from outside that the robot is not told of.

use super::*;
use crate::bench::{EXACT_SENSORS, NO_FRICTION, largest_difference, peak};
use crate::teeth::assert_near;

fn stretched() -> Bench {
    Bench::new(&[
        EXACT_SENSORS,
        NO_FRICTION,
        NO_RIPPLE,
        "start=[0, 0, 0, 0, 0, 0]",
    ])
}

/// How much each motor's torque changes for good once `upset` has acted on a stretched arm.
fn added_torques(upset: impl FnOnce(&mut Bench)) -> ([f64; 6], Bench) {
    let mut bench = stretched();
    let before = bench.joints("motor_torque");
    upset(&mut bench);
    bench.wait(3.0);
    let after = bench.joints("motor_torque");
    (
        std::array::from_fn(|joint| after[joint] - before[joint]),
        bench,
    )
}

#[test]
fn an_undeclared_payload_weighs_as_a_declared_one_and_takes_the_servos_unawares() {
    let sag = |mut bench: Bench| peak(bench.run(1.0, |bench| bench.joint(1, "tracking_error")));
    let sags = [0.0, 2.0, 4.0].map(|mass| {
        let declare = |bench: &mut Bench| bench.set("payload_mass", mass);
        let hide = |bench: &mut Bench| inject_into_arm(bench, "undeclared_payload", mass);
        let ((declared, _), (hidden, bench)) = (added_torques(declare), added_torques(hide));
        assert!(largest_difference(&declared, &hidden) < 0.05);
        assert!((hidden[1] + mass * 9.81 * bench.get("tool_x")).abs() < 0.05);
        assert_eq!(bench.get("carried_mass"), 0.0);

        let [mut knowing, mut unaware] = [stretched(), stretched()];
        declare(&mut knowing);
        hide(&mut unaware);
        let (knowing, unaware) = (sag(knowing), sag(unaware));
        assert!(unaware >= 1.5 * knowing || mass == 0.0);
        unaware
    });
    assert_grows(sags, 100.0);
}

#[test]
fn a_collision_with_the_tool_loads_the_joints_by_its_lever() {
    for force in [20.0, -50.0] {
        // Each axis, a joint that feels it, and the lever that it has there.
        for (axis, joint, lever) in [
            ("x", BASE, "tool_y"),
            ("y", BASE, "tool_x"),
            ("z", 1, "tool_x"),
        ] {
            let kind = format!("collision_{axis}");
            let (added, bench) = added_torques(|bench| inject_into_arm(bench, &kind, force));
            let sign = if axis == "y" { -1.0 } else { 1.0 };
            assert_near(added[joint], sign * force * bench.get(lever), 0.01);
            assert_eq!(bench.get(&format!("tool_force_{axis}")), force);
        }
    }
    let (_, bench) = added_torques(|bench| inject_into_arm(bench, "collision_y", 400.0));
    assert!(bench.get("safety_state") > 0.0);
}

#[test]
fn a_collision_with_a_link_spares_the_joints_beyond_it() {
    // The UR5's upper arm and forearm, in m.
    let (upper, fore) = (0.425, 0.39225);
    for force in [30.0, -60.0] {
        let at = |kind, joint| {
            added_torques(|bench| bench.inject(kind, joint, force))
                .0
                .map(|torque| torque / force)
        };
        for (added, levers) in [
            (at("link_collision_z", 1), [0.0, upper, 0.0, 0.0, 0.0, 0.0]),
            (
                at("link_collision_z", 2),
                [0.0, upper + fore, fore, 0.0, 0.0, 0.0],
            ),
            (at("link_collision_y", 1), [-upper, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ] {
            assert!(largest_difference(&added, &levers) < 0.002, "{added:?}");
        }
        // The last link ends at the tool.
        let (on_tool, _) = added_torques(|bench| inject_into_arm(bench, "collision_x", force));
        assert_eq!(
            at("link_collision_x", 5),
            on_tool.map(|torque| torque / force)
        );
    }
}
