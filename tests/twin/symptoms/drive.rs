//! Faults of the motor, the brake and the supply.

use super::*;
use crate::bench::peak;
use crate::teeth::{assert_near, mean_friction};

/// Of the UR5's large motors: V·s/rad, and Ω at the 30 °C at which they start.
const BACK_EMF: f64 = 0.072;
const RESISTANCE: f64 = 0.3 * 1.039;
const STRETCHED: &str = "start=[0, 0, 0, 0, 0, 0]";
const SHOULDER: usize = 1;

#[test]
fn weaker_magnets_take_more_current_and_give_less_back_emf() {
    let [healthy, some, more] = [0.0, 0.2, 0.5].map(|loss| {
        let mut bench = faulty(LUMPED, (1.0, 20.0), "demagnetisation", loss);
        let current = average(&mut bench, "current");
        let back_emf = average(&mut bench, "voltage") - RESISTANCE * current;
        assert_near(back_emf, (1.0 - loss) * BACK_EMF * RATIO, 0.01);
        current
    });
    assert_near(some, healthy / 0.8, 0.005);
    assert_near(more, healthy / 0.5, 0.005);
}

#[test]
fn shorted_turns_drag_heat_and_ripple_at_twice_the_electrical_frequency() {
    let speed = 0.3;
    let [healthy, some, more] = [0.0, 0.05, 0.1].map(|share| {
        let mut bench = faulty(LUMPED, (speed, 0.0), "shorted_turns", share);
        let before = bench.get("energy_copper");
        let current = average(&mut bench, "current");
        let heat = bench.get("energy_copper") - before;
        let ripple = orders(&mut bench, "current")(10.0);
        (
            current,
            heat,
            ripple,
            bench.joint(BASE, "winding_temperature"),
        )
    });
    // A tenth of the phase's EMF across a tenth of its resistance.
    let power = 0.5 * (0.1 * BACK_EMF * RATIO * speed).powi(2) / (0.1 * RESISTANCE);
    let phase = |current: f64| 0.125 / BACK_EMF * RESISTANCE * current * current;
    assert_near(
        more.1 - healthy.1,
        power + phase(more.0) - phase(healthy.0),
        0.05,
    );
    assert!(healthy.0 < some.0 && some.0 < more.0 && healthy.3 < some.3 && some.3 < more.3);
    assert_grows([healthy.2, some.2, more.2], 20.0);
}

#[test]
fn a_stray_loss_heats_the_winding_until_the_robot_brakes() {
    for watts in [0.0, 1000.0, 2000.0] {
        let mut bench = Bench::new(&[]);
        bench.inject("overheating", 5, watts);
        let running = bench.run(5.0, |bench| 1.0 - 0.5 * bench.get("safety_state"));
        if watts == 0.0 {
            assert_eq!(mean(&running), 1.0);
            continue;
        }
        // 40 J/K from 30 to 130 °C, of which little gets away in the time.
        assert_near(5.0 * mean(&running), 40.0 * 100.0 / watts, 0.04);
        assert_eq!(
            (bench.get("stop_reason"), bench.get("stop_joint")),
            (5.0, 5.0)
        );
        assert!(bench.joint(5, "winding_temperature") < 131.0);
    }
}

#[test]
fn a_sagging_supply_lowers_the_top_speed() {
    let speeds = [0.0, 0.5, 0.75].map(|sag| {
        let mut bench = turning(
            &["joint.*.limits={following_error=10, lower=-99, upper=99}"],
            2.5,
            0.0,
        );
        inject_into_arm(&mut bench, "supply_sag", sag);
        bench.wait(0.5);
        let (speed, current) = (
            average(&mut bench, "true_velocity"),
            bench.joint(BASE, "current"),
        );
        let most =
            ((1.0 - sag) * 48.0 / 3.0_f64.sqrt() - RESISTANCE * current) / (BACK_EMF * RATIO);
        assert_near(speed, most.min(2.5), 0.01);
        speed
    });
    assert!(speeds[1] < 0.8 * speeds[0] && speeds[2] < 0.6 * speeds[1]);
}

#[test]
fn drives_that_are_short_of_current_let_a_loaded_joint_sink() {
    let sunk = [0.0, 0.82, 0.9].map(|loss| {
        let mut bench = Bench::new(&[STRETCHED]);
        inject_into_arm(&mut bench, "power_loss", loss);
        bench.wait(0.01);
        let currents = bench.run(0.1, |bench| bench.joint(SHOULDER, "current"));
        assert!(peak(currents) < (1.0 - loss) * 18.0 + 0.15);
        bench.joint(SHOULDER, "true_position").abs()
    });
    assert_grows(sunk, 20.0);
}

#[test]
fn in_a_blackout_the_brakes_go_on_and_stay_on_until_a_release() {
    let mut bench = turning(LUMPED, 1.0, 0.0);
    inject_into_arm(&mut bench, "power_loss", 1.0);
    bench.wait(0.001);
    assert_eq!(bench.joints("motor_torque"), [0.0; 6]);
    bench.set("release", 1.0);
    bench.wait(0.5);
    bench.set("release", 0.0);
    clear(&mut bench);
    bench.wait(0.5);
    assert_eq!(
        (bench.get("safety_state"), bench.get("stop_reason")),
        (2.0, 8.0)
    );
    assert_eq!(bench.joints("true_motor_velocity"), [0.0; 6]);
    bench.set("release", 1.0);
    bench.wait(0.1);
    bench.set_joint(BASE, "target_velocity", 0.5);
    bench.wait(0.5);
    assert_near(average(&mut bench, "true_velocity"), 0.5, 0.01);
}

#[test]
fn a_jam_or_a_dragging_brake_adds_its_torque_and_its_heat() {
    // The brake holds 300 N·m.
    for (kind, per_newton_metre) in [("jam", 1.0), ("brake_drag", 1.0 / 300.0)] {
        let [healthy, some, more] = [0.0, 20.0, 60.0].map(|torque| {
            let bench = faulty(LUMPED, (0.5, 0.0), kind, torque * per_newton_metre);
            (bench.joint(BASE, "temperature"), mean_friction(bench))
        });
        assert_near(some.1 - healthy.1, 20.0, 0.01);
        assert_near(more.1 - healthy.1, 60.0, 0.01);
        assert!(healthy.0 < some.0 && some.0 < more.0);
    }
}

#[test]
fn a_weak_brake_lets_the_arm_sink_once_the_power_is_off() {
    // The shoulder carries 57 N·m, which half of the brake still holds.
    let [healthy, enough, some, more] = [0.0, 0.5, 0.9, 1.0].map(|loss| {
        let mut bench = Bench::new(&[STRETCHED]);
        bench.inject("brake_slip", SHOULDER, loss);
        bench.wait(0.5);
        assert!(bench.joint(SHOULDER, "true_position").abs() < 1e-4);
        bench.set("stop", 2.0);
        bench.wait(0.3);
        bench.joint(SHOULDER, "true_position").abs()
    });
    assert_eq!(enough, healthy);
    assert_grows([healthy, some, more], 100.0);
}
