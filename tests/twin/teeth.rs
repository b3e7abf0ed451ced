//! The harmonic drive tooth by tooth: its contacts, and a UR5 that runs on it.

use std::f64::consts::TAU;

use twinstep::test_gear;
use twinstep_drives::GearModel;
use twinstep_sim::Action;

use crate::bench::{
    Bench, EXACT_SENSORS, JOINTS, NO_FRICTION, distances, largest_difference, mean, peak, range,
    scenario, tool_path,
};

const ALL_TEETH: &str = "joint.*.gear.model=teeth";
pub const BASE_TEETH: &str = "joint.shoulder_pan_joint.gear.model=teeth";
pub const TRUE_PITCH: &str = "joint.*.gear.teeth.pitch_error=0";
pub const BASE: usize = 0;
pub const WRIST_3: usize = 5;

#[track_caller]
pub fn assert_near(value: f64, expected: f64, share: f64) {
    assert!(
        (value / expected - 1.0).abs() < share,
        "{value} is not {expected}"
    );
}

pub fn loads(bench: &Bench, joint: usize) -> &[f64] {
    let first = format!("arm.{}.tooth_load_000", JOINTS[joint]);
    let first = bench.world.interface().output(&first).unwrap();
    &bench.world.outputs()[first..first + 200]
}

/// The base joint turning steadily at `speed` against `load`.
pub fn turning(settings: &[&str], speed: f64, load: f64) -> Bench {
    // In this pose no other axis is upright, so the base alone feels the load.
    let start = "start=[0, -1.5708, 1.5708, -1.5708, 0, 0]";
    let mut bench = Bench::new(&[&[EXACT_SENSORS, start], settings].concat());
    bench.run(2.0, |bench| {
        let share = bench.time().min(1.0);
        bench.set_joint(BASE, "target_velocity", share * speed);
        bench.set("external_torque_z", -share * load);
    });
    assert_eq!(bench.get("safety_state"), 0.0);
    bench
}

pub fn mean_friction(mut bench: Bench) -> f64 {
    mean(&bench.run(1.0, |bench| bench.joint(BASE, "friction_torque")))
}

#[test]
fn the_test_bench_finds_the_catalogue_in_the_contacts() {
    for (gear, stiffness, ratcheting) in [
        ("hfus25", [31e3, 50e3, 57e3], 500.0),
        ("hfus14", [4.7e3, 6.1e3, 7.1e3], 84.0),
    ] {
        let test = test_gear(gear, Some(GearModel::Teeth)).unwrap();
        let (teeth, in_mesh) = (test.teeth.unwrap(), test.teeth_in_mesh.unwrap());
        assert_near(test.ratio, 101.0, 0.001);
        for (measured, catalogue) in test.stiffness.into_iter().zip(stiffness) {
            assert_near(measured, catalogue, 0.15);
        }
        assert!((0.05..1.0).contains(&test.hysteresis_arcmin));
        assert!((0.1..1.0).contains(&test.transmission_error_arcmin));
        assert!((0.2..0.4).contains(&in_mesh));
        assert!(in_mesh > 1.5 * teeth.teeth_in_mesh_at_light_load);
        assert!((0.6..0.85).contains(&test.efficiency));
        assert!(teeth.energy_error < 0.01);
        assert!((0.6..test.efficiency).contains(&teeth.joint_efficiency));
        assert_near(teeth.ratcheting_torque.unwrap(), ratcheting, 0.2);
    }
}

#[test]
fn the_tooth_loads_add_up_to_the_torque_in_two_opposite_lobes() {
    let bench = turning(&[BASE_TEETH, TRUE_PITCH], 0.3, 60.0);
    let loads = loads(&bench, BASE);
    assert_near(31.7e-3 * loads.iter().sum::<f64>(), 60.0, 0.01);
    assert!(largest_difference(&loads[..100], &loads[100..]) < 1e-6);
    let bearing = loads.iter().filter(|&&load| load != 0.0).count();
    assert_eq!(bench.joint(BASE, "teeth_in_mesh"), bearing as f64 / 200.0);
}

#[test]
fn contact_alone_gives_the_motor_its_share_of_the_load() {
    // With no friction at all, the moments on the wave generator must be the load over 101.
    let smooth = "joint.*.gear.teeth={friction=0, bearing_load_factor=0, bearing_viscous_factor=0}";
    let settings = [BASE_TEETH, TRUE_PITCH, smooth, NO_FRICTION];
    // At the second speed each step passes exactly five teeth, where ripple would alias worst.
    for speed in [0.05, 5.0 * TAU / (202.0 * 100.0 * 1e-3)] {
        let mut bench = turning(&settings, speed, 67.0);
        let torques = bench.run(1.0, |bench| bench.joint(BASE, "motor_torque"));
        assert_near(mean(&torques), 67.0, 0.003);
    }
}

#[test]
fn the_joints_friction_is_not_counted_twice() {
    for speed in [0.05, 0.5, -2.0] {
        let [lumped, teeth] =
            [&[][..], &[BASE_TEETH]].map(|s| mean_friction(turning(s, speed, 0.0)));
        assert_near(teeth, lumped, 0.03);
    }
}

#[test]
fn without_the_joints_friction_the_bearing_drags_as_palmgren_says() {
    let settings = [
        BASE_TEETH,
        NO_FRICTION,
        "joint.*.gear.teeth.friction=0",
        "joint.*.friction.thinning=0",
    ];
    // In N·mm at 1000 rpm, on a ball circle of 53.34 mm under the flexspline's 939 N.
    let drag = 1.5e-7 * 80e3_f64.powf(2.0 / 3.0) * 53.34_f64.powi(3) + 5e-4 * 939.0 * 53.34;
    let friction = mean_friction(turning(&settings, 1000.0 * TAU / 60.0 / 101.0, 0.0));
    assert_near(friction, 0.101 * drag, 0.03);
}

#[test]
fn under_rated_load_friction_reverses_over_the_joints_memory_length() {
    let rolling = "joint.*.gear.teeth={bearing_load_factor=0, bearing_viscous_factor=0}";
    let mut bench = turning(&[BASE_TEETH, TRUE_PITCH, NO_FRICTION, rolling], 0.01, 67.0);
    let before = bench.joint(BASE, "friction_torque");
    let trace = bench.run(2.0, |bench| {
        bench.set_joint(
            BASE,
            "target_velocity",
            (0.01 - 0.1 * (bench.time() - 2.0)).max(-0.01),
        );
        ["motor_position", "friction_torque"].map(|signal| bench.joint(BASE, signal))
    });
    // Dahl's curve nears its new level as exp(−travel/length), so the area under it is that length.
    let after = trace[trace.len() - 1][1];
    let area = |pair: &[[f64; 2]]| (pair[0][0] - pair[1][0]).max(0.0) * (pair[1][1] - after);
    assert_near(
        trace.windows(2).map(area).sum::<f64>() / (before - after),
        3e-4,
        0.15,
    );
}

#[test]
fn one_weak_tooth_gives_two_pulses_in_each_motor_turn() {
    // Six turns of the motor. The healthy gear has no ripple of its own here.
    let speed = TAU / 101.0;
    let twists = [0.0, 0.5, 1.0].map(|severity| {
        let mut bench = turning(&[BASE_TEETH, TRUE_PITCH], speed, 67.0);
        bench.inject("tooth_root_crack", BASE, severity);
        bench.wait(2.0);
        // Start with the major axis a quarter turn past the tooth, which is then out of mesh.
        let turns = 101.0 * bench.joint(BASE, "motor_position") / TAU;
        bench.wait((0.25 - turns).rem_euclid(1.0));
        bench.run(6.0, |bench| bench.joint(BASE, "wind_up"))
    });
    let [healthy, some, more] = twists.each_ref().map(|twist| range(twist));
    assert!(
        some > 5.0 * healthy && more > 1.8 * some,
        "{healthy} {some} {more}"
    );
    for twist in &twists[1..] {
        let least = twist.iter().copied().fold(f64::MAX, f64::min);
        let height = |value: &f64| (value - least) / range(twist);
        let (mut pulses, mut is_high) = (0, false);
        for height in twist.iter().map(height) {
            pulses += i32::from(!is_high && height > 0.7);
            is_high = height > if is_high { 0.3 } else { 0.7 };
        }
        assert_eq!(pulses, 12);
        let quiet = twist.iter().filter(|value| height(value) < 0.2).count();
        assert!(2 * quiet > twist.len(), "pulses, and no wave");
    }
}

#[test]
fn the_two_encoders_of_a_stock_joint_show_those_pulses_against_a_healthy_run() {
    const BINS: usize = 24;
    let [healthy, weak] = [0.0, 1.0].map(|severity| {
        let sensors = "joint.*.sensors={motor_ticks=6600, output_ticks=524288}";
        let mut bench = turning(&[BASE_TEETH, sensors], 0.1, 67.0);
        bench.inject("tooth_root_crack", BASE, severity);
        let mut bins = vec![Vec::new(); BINS];
        bench.run(8.0, |bench| {
            let motor = bench.joint(BASE, "motor_position");
            let bin = (101.0 * motor / TAU).fract() * BINS as f64;
            bins[bin as usize].push(motor - bench.joint(BASE, "position"));
        });
        bins.iter().map(|bin| mean(bin)).collect::<Vec<_>>()
    });
    let added: Vec<_> = weak.iter().zip(healthy).map(|(a, b)| a - b).collect();
    let is_high = |bin: usize| added[bin % BINS] > 0.5 * peak(added.clone());
    let pulses = (0..BINS).filter(|&bin| !is_high(bin) && is_high(bin + 1));
    assert!(
        pulses.count() == 2 && peak(added.clone()) > 1e-5,
        "{added:?}"
    );
}

#[test]
fn a_flange_that_cracks_at_a_stroke_lets_the_link_sag_and_no_tooth_jump() {
    let most = [&[][..], &[ALL_TEETH]].map(|model| {
        let mut bench = Bench::new(&[model, &["start=[0, 0, 0, 0, 0, 0]"]].concat());
        bench.inject("flange_crack", 1, 0.95);
        let torques = bench.run(1.0, |bench| bench.joint(1, "gear_torque"));
        assert!(peak(torques[2..10].to_vec()) < 0.25 * torques[0].abs());
        peak(torques)
    });
    assert_near(most[1], most[0], 0.15);
}

#[test]
fn a_weak_tooth_sheds_its_load_where_the_gear_file_puts_it() {
    let flaws = "joint.*.gear.teeth={friction=0, fault_tooth=37, flaws=[{tooth=150, gap=1e-4}]}";
    let mut bench = turning(&[ALL_TEETH, flaws], 0.05, 67.0);
    bench.inject("tooth_root_crack", BASE, 0.6);
    bench.wait(0.01);
    let history = bench.run(2.0, |bench| loads(bench, BASE).to_vec());
    let most = |tooth: usize| peak(history.iter().map(|loads| loads[tooth]));
    assert_near(most(37), 0.4 * most(38), 0.02);
    assert!(most(150) == 0.0 && most(151) > 30.0);
}

#[test]
fn a_healthy_arm_follows_the_same_path_with_either_gear() {
    let path = |model: &str| {
        let settings = [
            format!("plant.arm.joint.*.gear.model={model}"),
            "fault=[]".into(),
        ];
        let (path, summary) =
            tool_path(twinstep::Scenario::load("pick_and_place", &settings).unwrap());
        assert!(summary.passed && path.len() > 6000);
        path
    };
    let apart = peak(distances(&path("lumped"), &path("teeth")));
    println!("the tool paths are at most {apart:.2e} m apart");
    assert!(apart < 0.2e-3, "{apart}");
}

#[test]
fn the_default_step_is_short_enough_for_the_teeth() {
    let path = |step| {
        tool_path(scenario(
            "pick_and_place",
            &[ALL_TEETH, EXACT_SENSORS, step],
        ))
        .0
    };
    let apart = peak(distances(&path("step=1 ms"), &path("step=0.125 ms")));
    println!("the tool paths are at most {apart:.2e} m apart");
    assert!(apart < 0.1e-3, "{apart}");
}

#[test]
fn wear_opens_a_gap_and_a_cracked_flange_softens_the_gear() {
    let twist = |kind, severity| {
        let [forward, backward] = [30.0, -30.0].map(|load| {
            let mut bench = turning(&[BASE_TEETH, TRUE_PITCH], 0.0, load);
            bench.inject(kind, BASE, severity);
            bench.wait(3.0);
            mean(&bench.run(1.0, |bench| bench.joint(BASE, "wind_up")))
        });
        forward - backward
    };
    let healthy = twist("tooth_wear", 0.0);
    assert_near(twist("tooth_wear", 0.002) - healthy, 0.002, 0.03);
    assert_near(twist("flange_crack", 0.5) - healthy, 60.0 / 50e3, 0.05);
}

#[test]
fn failing_grease_doubles_the_friction_and_a_jam_stops_the_motor() {
    let friction = |severity| {
        let mut bench = turning(&[BASE_TEETH, "joint.*.friction.bearing_share=0"], 0.5, 60.0);
        bench.inject("lubricant_degradation", BASE, severity);
        mean_friction(bench)
    };
    assert_near(friction(1.0), 2.0 * friction(0.0), 0.03);

    let mut bench = turning(&[BASE_TEETH], 0.2, 0.0);
    bench.inject("jam", BASE, 1e4);
    bench.wait(0.1);
    assert_eq!(
        range(&bench.run(0.5, |bench| bench.joint(BASE, "motor_position"))),
        0.0
    );
}

#[test]
fn an_overload_makes_the_output_jump_by_whole_teeth() {
    let after = |torque: f64| {
        let mut bench = Bench::new(&[ALL_TEETH, TRUE_PITCH, "payload={mass=2, gyration=0.1}"]);
        for joint in 0..6 {
            bench.inject("jam", joint, 1e6);
        }
        // The tool points down, so this twists wrist 3.
        bench.run(0.5, |bench| {
            let has_jumped = bench.joint(WRIST_3, "wind_up").abs() > 0.035;
            let torque = if has_jumped {
                0.0
            } else {
                2.0 * bench.time() * torque
            };
            bench.set("external_torque_z", torque);
        });
        bench.set("external_torque_z", 0.0);
        bench.wait(5.0);
        bench.joint(WRIST_3, "wind_up") * 202.0 / TAU
    };
    assert!(after(54.0).abs() < 0.01);
    let teeth = after(100.0).abs();
    assert!(
        teeth > 0.5 && (teeth - teeth.round()).abs() < 0.01,
        "{teeth}"
    );
}

#[test]
fn a_bare_wrist_that_is_struck_across_its_backlash_comes_to_rest() {
    let mut bench = Bench::new(&[ALL_TEETH]);
    bench.inject("tooth_wear", WRIST_3, 0.004);
    bench.set("external_torque_z", 15.0);
    bench.wait(0.01);
    bench.set("external_torque_z", 0.0);
    bench.wait(2.0);
    assert!(peak(bench.run(1.0, |bench| bench.joint(WRIST_3, "true_velocity"))) < 0.02);
    assert!(bench.joint(WRIST_3, "wind_up").abs() < 0.0022);
}

#[test]
fn a_state_of_another_gear_model_is_refused() {
    let fewer = "joint.*.gear={flexspline_teeth=196, circular_spline_teeth=198}";
    let models: [&[&str]; 3] = [&[], &[BASE_TEETH], &[BASE_TEETH, fewer]];
    for (from, to) in [(0, 1), (1, 0), (1, 2)] {
        let saved = Box::new(Bench::new(models[from]).world.save());
        let error = Bench::new(models[to]).world.act(&Action::Restore(saved));
        assert!(
            error
                .unwrap_err()
                .to_string()
                .contains("shoulder_pan_joint")
        );
    }
}
