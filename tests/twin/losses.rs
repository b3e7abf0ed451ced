//! The energy meter, against closed forms and against its own balance.

use twinstep::energy::Energy;
use twinstep::{Scenario, Summary, Twin};
use twinstep_sim::MotorReading;

use crate::bench::Bench;

fn load(name: &str, settings: &[&str]) -> Scenario {
    let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
    Scenario::load(name, &settings).unwrap()
}

fn run(name: &str, settings: &[&str]) -> Summary {
    let builder = Twin::builder(load(name, settings)).meter_energy(None);
    builder.start().unwrap().run().unwrap()
}

fn energy(name: &str, settings: &[&str]) -> Energy {
    run(name, settings).energy.unwrap()
}

fn assert_near(found: f64, expected: f64, share: f64) {
    let error = (found / expected - 1.0).abs();
    assert!(error < share, "{found} is not {expected}");
}

#[test]
fn every_cycle_of_every_arm_closes_within_half_a_percent() {
    let fault = |kind: &str, target: &str, severity: f64| {
        format!("fault=[{{kind='{kind}', target='{target}', severity={severity}, start=0.7}}]")
    };
    let elbow = "arm.elbow_joint";
    for (name, setting) in [
        ("pick_and_place", "plant.arm.robot=ur5".to_owned()),
        ("pick_and_place", "plant.arm.robot=ur5e".to_owned()),
        ("pick_and_place", "plant.arm.robot=ur10e".to_owned()),
        ("pick_and_place", "plant.arm.robot=ur16e".to_owned()),
        ("pick_and_place", "plant.arm.robot=ur20".to_owned()),
        ("pick_and_place", fault("brake_drag", elbow, 0.05)),
        ("pick_and_place", fault("tooth_wear", elbow, 0.002)),
        ("pick_and_place", fault("current_sensor_noise", elbow, 4.5)),
        ("pick_and_place", fault("motor_encoder_noise", elbow, 0.001)),
        ("pick_and_place", fault("motor_encoder_bias", elbow, 0.05)),
        ("pick_and_place", fault("power_loss", "arm", 1.0)),
        ("computed_torque", "seed=2".to_owned()),
        ("steady_lift", "seed=1".to_owned()),
    ] {
        let energy = energy(name, &[&setting, "energy.cycle=1 s"]);
        println!("{name}, {setting}: {:.1e}", energy.worst_residual_share);
        assert!(energy.cycles >= 4 && energy.worst_residual_share < 0.005);
        let total = energy.whole_run.total;
        let terms = [total.copper, total.iron, total.friction, total.converter];
        assert!(terms.iter().all(|&term| term > 0.0));
    }
}

#[test]
fn agriq_closes_each_second_of_driving_pitching_and_picking() {
    // With no losses to speak of, only the masses' energy is left to balance the motors' work.
    let lossless = ["wheel", "pitch", "joint"].map(|drive| {
        format!("plant.agriq.drives.{drive}={{coulomb=0, load_factor=0, resistance=0.01}}")
    });
    for (changes, most) in [(&[][..], 0.001), (&lossless, 0.005)] {
        let mut settings = vec!["duration=45 s", "energy={cycle=1, extends='ideal'}"];
        settings.extend(changes.iter().map(String::as_str));
        let energy = energy("vineyard_pick", &settings);
        println!("{:.1e}", energy.worst_residual_share);
        assert!(energy.cycles == 45 && energy.worst_residual_share < most);
        // The last joint turns no mass.
        assert!(energy.whole_run.motors[..9].iter().all(|it| it.drawn > 0.0));
    }
}

#[test]
fn metering_changes_no_bit() {
    for name in ["pick_and_place", "vineyard_pick"] {
        let bare = Twin::builder(load(name, &["duration=2 s"]));
        let bare = bare.start().unwrap().run().unwrap();
        let settings = ["duration=2 s", "energy={cycle=0.3, motor.'*'.iron=1}"];
        let metered = run(name, &settings);
        assert!(bare.energy.is_none() && metered.energy.is_some());
        assert_eq!(bare.trace_hash, metered.trace_hash);
    }
}

#[test]
fn a_steady_lift_loses_what_its_speed_and_coefficients_say() {
    let energy = energy(
        "steady_lift",
        &[
            "plant.arm.joint.shoulder_lift_joint.gear.model=lumped",
            "energy={start=1, cycle=3}",
            "energy.motor.*={iron=0.02, switching=0, standby=3}",
        ],
    );
    let cycle = energy.per_cycle.unwrap();
    assert_eq!((energy.cycles, cycle.seconds), (1, 3.0));
    assert_near(cycle.motors[1].iron, 0.02 * 101.0 * 0.3 * 3.0, 1e-3);
    assert_near(cycle.total.converter, 6.0 * 3.0 * 3.0, 1e-9);
}

#[test]
fn the_work_of_a_cycle_is_that_of_lifting_its_parts() {
    let scenario = load("pick_and_place", &["duration=6 s"]);
    let height = scenario.interface().output("arm.tool_z").unwrap();
    let mut builder = Twin::builder(scenario).meter_energy(None);
    let samples = builder.observe(twinstep_sim::Nanos::from_millis(100), 100);
    let energy = builder.start().unwrap().run().unwrap().energy.unwrap();
    let heights: Vec<_> = samples.try_iter().map(|it| it.outputs[height]).collect();
    // A part of 3 kg is picked up at 1.9 s and put down at 5.2 s, with the tool pointing down.
    let lifted = 3.0 * 9.81 * (heights[52] - heights[19]);
    assert_near(energy.whole_run.total.work, lifted, 0.01);
}

#[test]
fn the_work_against_a_push_is_force_times_travel() {
    let mut bench = Bench::new(&[]);
    let mut motors = [MotorReading::default(); 6];
    let (before, start) = (bench.world.read_power(0, &mut motors), bench.get("tool_x"));
    bench.set("external_force_x", 40.0);
    let mut work = 0.0;
    for _ in 0..1200 {
        bench.swing();
        bench.world.step().unwrap();
        let read = || work = bench.world.read_power(0, &mut motors) - before;
        assert_eq!(allocation_counter::measure(read).count_total, 0);
    }
    assert_near(work, -40.0 * (bench.get("tool_x") - start), 1e-4);
}

#[test]
fn what_is_regenerated_is_reused_dissipated_or_returned() {
    let with = |bus: &str| {
        let settings = [
            "plant.arm.robot=ur10e",
            "plant.arm.joint.*.friction={coulomb=0, load_factor=0, root=0, viscous=0}",
            "plant.arm.joint.*.motor.resistance=0.02",
            "energy.motor.*.standby=0",
            bus,
        ];
        energy("pick_and_place", &settings).whole_run.total
    };
    let burning = with("energy.bus.arm.capacitance=0");
    let returning = with("energy.bus.arm={capacitance=0, regenerative=true}");
    let storing = with("energy.bus.arm.capacitance=10");
    assert!(burning.burnt > 10.0 && burning.reused > 1.0 && burning.returned == 0.0);
    assert_near(burning.reused + burning.burnt, burning.regenerated, 1e-9);
    assert_eq!((returning.returned, returning.burnt), (burning.burnt, 0.0));
    assert_eq!(
        (storing.burnt, storing.regenerated),
        (0.0, burning.regenerated)
    );
    let saved = burning.supplied - storing.supplied;
    assert_near(saved + storing.stored - burning.stored, burning.burnt, 1e-9);
}
