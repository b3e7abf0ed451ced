//! Gears that age, against the maker's life formula and Archard's law.

use std::f64::consts::TAU;

use twinstep::life::{JointLife, Life, Limit};
use twinstep::{Scenario, Twin};
use twinstep_sim::{Action, Nanos};

use crate::bench::{Bench, EXACT_SENSORS, NO_FRICTION, NO_RIPPLE, largest_difference, mean};

const AGES: [&str; 3] = ["wear", "fatigue", "grease_age"];

/// The maker's L10 life of a size 25, in h.
fn l10(rpm: f64, torque: f64) -> f64 {
    7000.0 * (2000.0 / rpm) * (67.0 / torque).powi(3)
}

fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{value} {expected}");
}

/// How far the base's gear ages in an hour at `rpm` of its motor against `torque`, when the
/// simulation covers that hour in `seconds`.
fn hour_of_service(rpm: f64, torque: f64, seconds: f64, more: &[&str]) -> [f64; 3] {
    let ageing = format!("joint.*.ageing.acceleration={:?}", 3600.0 / seconds);
    let mut bench = Bench::new(&[&[EXACT_SENSORS, NO_FRICTION, NO_RIPPLE, &ageing], more].concat());
    let mut turn = |seconds| {
        bench.run(seconds, |bench| {
            let share = (2.0 * bench.time()).min(1.0);
            bench.set("external_torque_z", share * torque);
            bench.set_joint(0, "target_velocity", share * rpm * TAU / 60.0 / 101.0);
        });
        AGES.map(|age| bench.joint(0, age))
    };
    let (before, after) = (turn(2.0), turn(seconds));
    std::array::from_fn(|part| after[part] - before[part])
}

#[test]
fn the_bearing_lasts_as_the_catalogue_says_with_speed_and_the_cube_of_the_load() {
    for (rpm, torque) in [(500.0_f64, 10.0_f64), (500.0, 20.0), (-1000.0, 20.0)] {
        let [_, fatigue, _] = hour_of_service(rpm, torque, 1.0, &[]);
        assert_near(1.0 / fatigue, l10(rpm.abs(), torque), 0.005);
    }
}

#[test]
fn teeth_wear_by_pressure_times_sliding() {
    // Follow one tooth of a size 25 through a motor turn. It is loaded within 27° of a lobe.
    let (radius, pressure) = (31.7e-3, 20.0 / 31.7e-3 / (60.0 * 11.6e-3 * 0.5e-3));
    let stand = |step: u32| 0.35e-3 * (2.0 * TAU * f64::from(step) / 3600.0).cos();
    let loaded = (0..3600).filter(|step| !(270..1530).contains(&(step % 1800)));
    let sliding: f64 = loaded
        .map(|step| (stand(step + 1) - stand(step)).abs())
        .sum();
    let depth = 9.65e-19 * pressure * sliding * 500.0 * 60.0;
    let [wear, ..] = hour_of_service(500.0, 20.0, 1.0, &[]);
    assert_near(wear, 2.0 * depth / radius, 0.005);
}

#[test]
fn grease_lasts_the_makers_turns_and_half_as_many_for_each_15_kelvin_past_40() {
    for (temperature, turns) in [(25, 8.5e8), (70, 8.5e8 / 4.0)] {
        let heat = format!("joint.*.thermal={{initial={temperature}, ambient={temperature}}}");
        let [.., grease] = hour_of_service(500.0, 10.0, 1.0, &[&heat]);
        assert_near(500.0 * 60.0 / grease, turns, 0.005);
    }
}

/// The age of the shoulder after `cycles` of a swing that stand for 50,000 hours in all.
fn aged_by_swinging(cycles: u32) -> [f64; 3] {
    let seconds = 2.0 * f64::from(cycles);
    let ageing = format!(
        "joint.*.ageing.acceleration={:?}",
        50_000.0 * 3600.0 / seconds
    );
    let mut bench = Bench::new(&[&ageing]);
    bench.run(seconds, |bench| {
        let speed = -0.8 * (0.5 * TAU * bench.time()).sin();
        bench.set_joint(1, "target_velocity", speed);
    });
    AGES.map(|age| bench.joint(1, age))
}

#[test]
fn the_age_that_is_reached_does_not_depend_on_the_acceleration() {
    let (fast, slow) = (aged_by_swinging(3), aged_by_swinging(12));
    assert!(
        slow[0] > 1e-5 && slow[2] > 1.0,
        "too young to feed back: {slow:?}"
    );
    for (fast, slow) in fast.into_iter().zip(slow) {
        assert_near(fast, slow, 0.01);
    }
}

/// The positions and the currents of a swinging arm.
fn swing(bench: &mut Bench, seconds: f64) -> Vec<f64> {
    let rows = bench.run(seconds, |bench| {
        bench.swing();
        [
            bench.joint(0, "true_position"),
            bench.joint(0, "motor_torque"),
        ]
    });
    rows.concat()
}

#[test]
fn age_acts_as_the_same_faults_would_and_adds_to_them() {
    let frozen = "joint.*.ageing.acceleration=0";
    let healthy = swing(&mut Bench::new(&[]), 1.0);
    assert_eq!(swing(&mut Bench::new(&[frozen]), 1.0), healthy);
    for (age, kind, severity) in [
        ("wear=0.00100005", "tooth_wear", 0.001),
        ("grease=2.50025", "lubricant_degradation", 0.5),
        ("fatigue=2.0002", "wave_generator_wear", 0.25),
    ] {
        let age = format!("joint.shoulder_pan_joint.ageing.initial.{age}");
        // An injected fault is not settled, so the initial age must not be either.
        let mut aged = Bench::new(&[frozen, &age, "settled_start=false"]);
        let mut faulty = Bench::new(&[]);
        aged.inject(kind, 0, severity);
        faulty.inject(kind, 0, 2.0 * severity);
        let (aged, faulty) = (swing(&mut aged, 1.0), swing(&mut faulty, 1.0));
        assert!(largest_difference(&aged, &faulty) < 1e-6, "{kind}");
        assert!(largest_difference(&aged, &healthy) > 0.1, "{kind}");
    }
}

#[test]
fn an_ageing_arm_resets_restores_and_steps_without_allocating() {
    let ageing = [
        "joint.*.ageing.acceleration=1e8",
        "joint.elbow_joint.gear.model=teeth",
    ];
    let [mut bench, mut other] = [(); 2].map(|()| Bench::new(&ageing));
    let first = swing(&mut bench, 0.4);
    let saved = serde_json::to_string(&bench.world.save()).unwrap();
    let saved = Box::new(serde_json::from_str(&saved).unwrap());
    other.world.act(&Action::Restore(saved)).unwrap();
    for bench in [&mut bench, &mut other] {
        swing(bench, 0.2);
        let counted = allocation_counter::measure(|| bench.world.step().unwrap());
        assert_eq!(counted.count_total, 0);
    }
    assert_eq!(other.world.trace_hash(), bench.world.trace_hash());
    bench.world.act(&Action::Reset).unwrap();
    assert_eq!(swing(&mut bench, 0.4), first);
}

/// Settings for a cycle of 3 s in which the arm reaches out with 3 kg and comes back.
fn lifting(more: &[&str]) -> Vec<String> {
    let point = |time, shoulder| {
        format!("{{ time = {time}, position = [0.0, {shoulder}, 1.5, -1.67, -1.5708, 0.4] }}")
    };
    let (out, back) = (point(1.5, -0.5), point(3.0, -1.4));
    let waypoints = format!("controller.follower.trajectory.waypoints=[{out}, {back}]");
    let settings = [&["fault=[]", "plant.arm.payload.mass=3", &waypoints], more].concat();
    settings.into_iter().map(str::to_owned).collect()
}

fn shoulder_after(hours: f64, stages: u32) -> JointLife {
    let life = Life::estimate("pick_and_place", &lifting(&[]), hours, stages, |_| {});
    life.unwrap().joints.remove(1)
}

#[test]
fn a_cycles_life_is_the_catalogues_for_its_mean_speed_and_load_in_any_number_of_stages() {
    let [coarse, fine] = [3, 12].map(|stages| shoulder_after(20_000.0, stages));
    // The shoulder travels 0.9 rad and back in 3 s.
    assert_near(fine.mean_input_rpm, 0.6 * 101.0 * 60.0 / TAU, 0.01);
    let expected = l10(fine.mean_input_rpm, fine.mean_torque);
    assert_near(fine.l10_hours.unwrap(), expected, 0.01);
    assert_near(fine.l50_hours.unwrap(), 5.0 * expected, 0.01);
    assert_eq!(fine.governed_by, Some(Limit::BearingFatigue));
    assert_near(coarse.age.wear, fine.age.wear, 0.02);
    assert_near(coarse.age.fatigue, fine.age.fatigue, 0.01);
}

#[test]
fn the_housing_is_as_warm_as_it_gets_when_the_cycle_goes_on() {
    // With a hundredth of the heat capacity it settles within the 200 s, at the same temperature.
    let settings = lifting(&[
        "plant.arm.joint.*.thermal={housing_capacity=30, winding_capacity=1.5}",
        "controller.follower.trajectory.repeat=true",
        "duration=200",
    ]);
    let estimate = shoulder_after(1.0, 1).temperature;
    let scenario = Scenario::load("pick_and_place", &settings).unwrap();
    let housing = scenario
        .interface()
        .output("arm.shoulder_lift_joint.temperature")
        .unwrap();
    let mut builder = Twin::builder(scenario);
    let last_cycle = builder.observe(Nanos::from_millis(100), 30);
    builder.start().unwrap().run().unwrap();
    let settled: Vec<_> = last_cycle
        .try_iter()
        .map(|sample| sample.outputs[housing])
        .collect();
    assert!(
        estimate > 40.0 && (mean(&settled) - estimate).abs() < 0.5,
        "{estimate} {settled:?}"
    );
}
