//! Faults that let the gear give way under its load, and the harm that outlasts them.

use std::f64::consts::TAU;

use super::*;
use crate::teeth::assert_near;

const PITCH: f64 = TAU / 202.0;

/// With the motor held, raises the load by 100 N·m each second until there is news of the gear.
/// Gives the most torque that it carried, or nothing if it holds 500 N·m.
fn load_until(bench: &mut Bench, news: &str) -> Option<f64> {
    bench.inject("jam", BASE, 1e6);
    let mut most = 0.0_f64;
    for step in 0..5000 {
        bench.set("external_torque_z", -0.1 * f64::from(step));
        bench.wait(bench.step);
        most = most.max(bench.joint(BASE, "gear_torque"));
        if bench
            .world
            .take_notices()
            .any(|notice| notice.ends_with(news))
        {
            return Some(most);
        }
    }
    None
}

#[test]
fn a_deep_crack_breaks_under_what_strength_is_left_and_passes_no_torque_again() {
    for (model, kind) in [
        (LUMPED, "rear_section_crack"),
        (TEETH, "rear_section_crack"),
        (TEETH, "rim_crack"),
    ] {
        assert_eq!(
            load_until(&mut faulty(model, (0.0, 0.0), kind, 0.0), "breaks"),
            None
        );
        for (crack, strength) in [(0.7, 300.0), (0.9, 100.0)] {
            let mut bench = faulty(model, (0.0, 0.0), kind, crack);
            assert_near(load_until(&mut bench, "breaks").unwrap(), strength, 0.01);
            clear(&mut bench);
            bench.set("external_torque_z", -5.0);
            bench.wait(0.5);
            assert_eq!(trace(&mut bench, "gear_torque", 0.5), [0.0; 500]);
            assert!(bench.joint(BASE, "wind_up") > 0.3 && bench.get("safety_state") > 0.0);
        }
    }
}

#[test]
fn a_cup_that_has_buckled_stays_soft() {
    for model in MODELS {
        // The load passes the last two buckling torques, of 100 and 30 N·m, but not one of 200.
        let [healthy, unharmed, some, more] = [0.0, 0.8, 0.9, 0.97].map(|severity| {
            let mut bench = faulty(model, (0.1, 120.0), "buckling", severity);
            clear(&mut bench);
            bench.set("external_torque_z", -RATED);
            bench.wait(1.0);
            average(&mut bench, "wind_up")
        });
        assert_eq!(unharmed, healthy);
        assert_grows([healthy, some, more], 1.4);
    }
}

#[test]
fn teeth_jump_at_what_is_left_of_the_ratcheting_torque() {
    for model in MODELS {
        for severity in [0.0, 0.2, 0.5, 0.8] {
            let mut bench = faulty(model, (0.0, 0.0), "ratcheting", severity);
            let torque = load_until(&mut bench, "jumps a tooth");
            match severity {
                0.0 => assert_eq!(torque, None),
                _ => assert_near(torque.unwrap(), (1.0 - severity) * 500.0, 0.1),
            }
        }
    }
}

#[test]
fn a_knock_leaves_whole_teeth_between_the_encoders_and_ripple_once_in_each_turn() {
    for model in MODELS {
        let settings = [model, &["joint.*.limits.following_error=1"]].concat();
        let [healthy, some, more] = [0.0, 0.75, 0.85].map(|severity| {
            let mut bench = faulty(&settings, (0.2, 0.0), "ratcheting", severity);
            bench.set("external_torque_z", -170.0);
            bench.wait(0.04);
            bench.set("external_torque_z", 0.0);
            bench.wait(0.5);
            clear(&mut bench);
            bench.wait(1.0);
            let apart = |bench: &mut Bench| {
                bench.joint(BASE, "motor_position") - bench.joint(BASE, "position")
            };
            let teeth = mean(&bench.run(1.0, apart)) / PITCH;
            assert!((teeth - teeth.round()).abs() < 0.01, "{teeth}");
            (teeth.round(), orders(&mut bench, "vibration")(1.0))
        });
        assert!(healthy.0 == 0.0 && some.0 >= 1.0 && more.0 > some.0);
        assert!(
            some.1 > 20.0 * healthy.1 && more.1 > some.1,
            "{healthy:?} {some:?} {more:?}"
        );
    }
}
