//! Wear and cracks in a gear that still turns.

use std::f64::consts::TAU;

use super::*;
use crate::bench::{peak, range};
use crate::teeth::{assert_near, loads, mean_friction};

const NO_HYSTERESIS: &str = "joint.*.gear.hysteresis=0";
const SHARES: [f64; 3] = [0.0, 0.5, 1.0];
/// One turn of the motor in a second: slow enough for the wind-up to be static.
const SLOW: (f64, f64) = (TAU / RATIO, RATED);
const STEADY: (f64, f64) = (0.3, RATED);

#[test]
fn a_worn_interface_lowers_the_efficiency() {
    for model in MODELS {
        let [healthy, some, more] = SHARES.map(|wear| {
            let mut bench = faulty(model, STEADY, "wave_generator_interface_wear", wear);
            RATED / average(&mut bench, "motor_torque")
        });
        assert!(
            some < healthy - 0.01 && more < some - 0.01,
            "{healthy} {some} {more}"
        );
    }
}

#[test]
fn a_lumped_wave_generator_wears_as_the_one_with_teeth_does() {
    for kind in ["wave_generator_interface_wear", "wave_generator_wear"] {
        for load in [0.0, 100.0] {
            let [lumped, teeth] = MODELS.map(|model| {
                let friction = |wear| mean_friction(faulty(model, (0.5, load), kind, wear));
                friction(0.7) - friction(0.0)
            });
            assert_near(lumped, teeth, 0.2);
        }
    }
}

#[test]
fn a_worn_bearing_vibrates_as_its_balls_pass() {
    // The textbook rate for a spot on the inner race: Z/2 × (1 + d/D).
    let ball_pass = |balls: f64| 0.5 * balls * (1.0 + 5.47 / 53.34);
    let lines = MODELS.map(|model| {
        let vibration = |settings: &[&str], wear| {
            orders(
                &mut faulty(settings, STEADY, "wave_generator_wear", wear),
                "vibration",
            )
        };
        let line = SHARES.map(|wear| vibration(model, wear)(ball_pass(23.0)));
        assert_grows(line, 20.0);
        let fewer = vibration(&[model, &["joint.*.gear.teeth.balls=19"]].concat(), 1.0);
        assert!(fewer(ball_pass(19.0)) > 20.0 * fewer(ball_pass(23.0)));
        line[2]
    });
    assert_near(lines[0], lines[1], 0.3);
}

#[test]
fn a_cracked_cup_winds_up_and_vibrates_twice_in_each_motor_turn() {
    // A lumped gear softens as a whole, and is on its third slope here. A cup is reckoned by K2.
    for (model, stiffness) in [(LUMPED, 57e3), (TEETH, 50e3)] {
        let model = [model, &[NO_HYSTERESIS]].concat();
        let cracked = |motion, share| faulty(&model, motion, "rear_section_crack", 0.6 * share);
        let vibration = SHARES.map(|share| orders(&mut cracked(STEADY, share), "vibration")(2.0));
        assert_grows(vibration, 20.0);
        // The compliance swings by a quarter of the severity, to either side of its mean.
        let wind_up = orders(&mut cracked(SLOW, 1.0), "wind_up")(2.0);
        assert_near(wind_up, RATED * 0.25 * 0.6 / stiffness, 0.05);
    }
}

#[test]
fn failing_grease_draws_more_current_and_warms_the_joint() {
    for model in MODELS {
        let [healthy, some, more] = SHARES.map(|rise| {
            let mut bench = faulty(model, (1.0, 0.0), "lubricant_degradation", rise);
            (
                average(&mut bench, "current"),
                bench.joint(BASE, "temperature"),
            )
        });
        assert_grows([healthy.0, some.0, more.0], 1.4);
        assert!(healthy.1 < some.1 && some.1 < more.1);
    }
}

#[test]
fn tooth_wear_opens_a_gap_between_the_two_encoders() {
    for model in MODELS {
        let [healthy, some, more] = SHARES.map(|share| {
            let mut bench = Bench::new(model);
            bench.inject("tooth_wear", BASE, 0.004 * share);
            range(&bench.run(4.0, |bench| {
                bench.swing();
                bench.joint(BASE, "motor_position") - bench.joint(BASE, "position")
            }))
        });
        assert!(
            some > healthy + 0.0015 && more > some + 0.0015,
            "{healthy} {some} {more}"
        );
    }
}

#[test]
fn worn_teeth_share_the_load_unevenly() {
    let unevenness = SHARES.map(|share| {
        let mut bench = faulty(TEETH, SLOW, "tooth_wear", 0.004 * share);
        let history = bench.run(1.0, |bench| loads(bench, BASE).to_vec());
        let most = |tooth: usize| peak(history.iter().map(|loads| loads[tooth]));
        deviation(&(0..200).map(most).collect::<Vec<_>>())
    });
    assert_grows(unevenness, 10.0);
}

#[test]
fn a_cracked_flange_lowers_the_resonance() {
    // With the other gears rigid, the arm has one mode.
    let [lift, elbow, wrists] = ["shoulder_lift_joint", "elbow_joint", "wrist_*"]
        .map(|joint| format!("joint.{joint}.gear.stiffness=[1e8, 1e8, 1e8]"));
    for model in MODELS {
        let settings = [model, &[NO_HYSTERESIS, &lift, &elbow, &wrists]].concat();
        let [healthy, some, more] = [0.0, 0.4, 0.7].map(|loss| {
            let mut bench = faulty(&settings, (0.0, 100.0), "flange_crack", loss);
            (0..6).for_each(|joint| bench.inject("jam", joint, 1e6));
            bench.wait(2.0);
            bench.set("external_torque_z", -80.0);
            let speeds = trace(&mut bench, "true_velocity", 1.0);
            let response = |hertz: f64| {
                let wave =
                    |(step, speed): (usize, &f64)| (TAU * hertz * 1e-3 * step as f64, *speed);
                amplitude(speeds.iter().enumerate().map(wave))
            };
            let frequencies = (100..600).map(|tenths| 0.1 * f64::from(tenths));
            frequencies
                .max_by(|a, b| response(*a).total_cmp(&response(*b)))
                .unwrap()
        });
        // The crack is a compliance of loss/(1 − loss) in series, and the period's square goes
        // with the whole compliance.
        let added = |hertz: f64| (healthy / hertz).powi(2) - 1.0;
        assert!(some < 0.8 * healthy, "{healthy} {some}");
        assert_near(added(more) / added(some), (0.7 / 0.3) / (0.4 / 0.6), 0.1);
    }
}

/// The height of the pulses in the wind-up, which must come twice in each motor turn.
fn pulses(kind: &str, severities: [f64; 3]) -> [f64; 3] {
    severities.map(|severity| {
        let mut bench = faulty(TEETH, SLOW, kind, severity);
        let wind_up = orders(&mut bench, "wind_up");
        assert!(
            severity == 0.0
                || wind_up(2.0).max(wind_up(4.0)) > 10.0 * wind_up(1.0).max(wind_up(3.0))
        );
        range(&trace(&mut bench, "wind_up", 1.0))
    })
}

#[test]
fn a_cracked_tooth_gives_pulses_and_those_of_a_tip_are_smaller_than_those_of_a_root() {
    let [root, tip] = ["tooth_root_crack", "tooth_tip_crack"].map(|kind| pulses(kind, SHARES));
    assert_grows(root, 5.0);
    assert_grows(tip, 2.0);
    assert!(tip[2] < 0.5 * root[2]);
}

#[test]
fn a_cracked_rim_loses_accuracy() {
    assert_grows(pulses("rim_crack", [0.0, 0.7, 0.9]), 5.0);
}

#[test]
fn pitting_vibrates_over_a_broad_band_and_adds_friction() {
    let [healthy, some, more] = SHARES.map(|pitting| {
        let mut bench = faulty(TEETH, STEADY, "pitting", pitting);
        let vibration = orders(&mut bench, "vibration");
        let band = |from: u32| {
            (from..from + 10)
                .map(|order| vibration(order.into()))
                .sum::<f64>()
        };
        ([10, 20, 30, 40, 50].map(band), mean_friction(bench))
    });
    for band in 0..5 {
        assert_grows([healthy.0[band], some.0[band], more.0[band]], 5.0);
    }
    assert!(some.1 > healthy.1 + 0.5 && more.1 > some.1 + 0.5);
}

#[test]
fn faults_combine_and_each_keeps_its_own_line() {
    let faults = [
        ("rear_section_crack", 0.3, 2.0),
        ("shorted_turns", 0.1, 10.0),
        ("wave_generator_wear", 0.8, 12.68),
    ];
    for model in MODELS {
        let mut all = turning(model, STEADY.0, STEADY.1);
        faults
            .iter()
            .for_each(|&(kind, severity, _)| all.inject(kind, BASE, severity));
        all.wait(1.0);
        let together = orders(&mut all, "vibration");
        for (kind, severity, order) in faults {
            let alone = orders(&mut faulty(model, STEADY, kind, severity), "vibration");
            assert_near(together(order), alone(order), 0.25);
        }
    }
}

#[test]
fn no_fault_makes_energy_or_loses_any_unaccounted() {
    let of_any = [
        ("rear_section_crack", 0.8),
        ("wave_generator_wear", 1.0),
        ("demagnetisation", 0.4),
        ("shorted_turns", 0.3),
        ("overheating", 50.0),
        ("brake_drag", 0.1),
    ];
    let cases = of_any
        .into_iter()
        .flat_map(|case| MODELS.map(|model| (model, case)));
    for (model, (kind, severity)) in cases.chain([(TEETH, ("pitting", 1.0))]) {
        // Five whole turns of the motor in the second that is measured.
        let mut bench = faulty(model, (5.0 * SLOW.0, RATED), kind, severity);
        let meter = |bench: &Bench| {
            let losses =
                ["energy_copper", "energy_friction", "energy_gear"].map(|loss| bench.get(loss));
            let work = RATED * bench.joint(BASE, "true_position");
            (
                bench.get("energy_supplied"),
                work + losses.iter().sum::<f64>(),
            )
        };
        let before = meter(&bench);
        bench.wait(1.0);
        let after = meter(&bench);
        assert_near(after.1 - before.1, after.0 - before.0, 0.005);
    }
}
