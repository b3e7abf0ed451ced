//! Energy, worked out here from the true signals and the catalogue's spring.

use twinstep_drives::GearSpec;
use twinstep_mechanics::{Posture, Scratch, kinetic_energy, potential_energy};

use crate::bench::{Bench, EXACT_SENSORS, NO_FRICTION, peak, range};

/// The area under the three-slope curve.
fn spring_energy(gear: &GearSpec, wind_up: f64) -> f64 {
    let (mut left, mut torque, mut energy) = (wind_up.abs(), 0.0, 0.0);
    for (slope, until) in
        gear.stiffness
            .into_iter()
            .zip([gear.breakpoints[0], gear.breakpoints[1], f64::MAX])
    {
        let twist = left.min((until - torque) / slope);
        energy += twist * (torque + 0.5 * slope * twist);
        (left, torque) = (left - twist, torque + slope * twist);
    }
    energy
}

/// A meter that gives the kinetic energy, and all the energy that the arm holds.
fn meter(bench: &Bench) -> impl FnMut(&Bench) -> (f64, f64) + use<> {
    let (tree, _) = bench.arm.tree().unwrap();
    let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
    move |bench| {
        posture.update(&tree, &bench.joints("true_position"));
        let mut kinetic = kinetic_energy(
            &tree,
            &posture,
            &bench.joints("true_velocity"),
            &mut scratch,
        );
        let mut stored = potential_energy(&tree, &posture);
        for (index, joint) in bench.arm.joints.iter().enumerate() {
            kinetic += 0.5
                * joint.drive.rotor_inertia()
                * bench.joint(index, "true_motor_velocity").powi(2);
            stored += spring_energy(&joint.drive.gear, bench.joint(index, "wind_up"));
        }
        (kinetic, kinetic + stored)
    }
}

/// The worst change in energy during 5 s of free swinging, over the peak kinetic energy.
fn drift(step: &str) -> f64 {
    let mut bench = Bench::new(&[
        step,
        EXACT_SENSORS,
        NO_FRICTION,
        "start=[0.3, -0.3, 0.8, 0.4, 1.0, 0.2]",
        "payload={mass=2, center=[0.05, 0, 0.1], gyration=0.05}",
        "joint.*.gear={damping=0, hysteresis=0}",
        "joint.*.limits={lower=-1e9, upper=1e9, velocity=1e9}",
        "joint.*.motor={bus_voltage=1e4, resistance=0}",
    ]);
    bench.set_joints("target_torque", [0.0; 6]);
    bench.wait(0.02);
    let mut measure = meter(&bench);
    let (kinetic, total): (Vec<_>, Vec<_>) =
        bench.run(5.0, |bench| measure(bench)).into_iter().unzip();
    assert_eq!(bench.get("safety_state"), 0.0);
    assert!(peak(kinetic.clone()) > 50.0);
    range(&total) / peak(kinetic)
}

#[test]
fn energy_is_conserved_with_the_losses_off() {
    let (default, halved) = (drift("step=1 ms"), drift("step=0.5 ms"));
    println!("energy drift: {default:.2e} at the default step, {halved:.2e} at half of it");
    assert!(default < 1e-3, "{default}");
    assert!(halved < default);
}

#[test]
fn energy_is_accounted_for_with_the_losses_on() {
    let mut bench = Bench::new(&["payload={mass=3, center=[0, 0, 0.1]}"]);
    let mut measure = meter(&bench);
    let held = measure(&bench).1;
    let unaccounted = bench.run(10.0, |bench| {
        bench.swing();
        let lost: f64 = ["copper", "friction", "gear"]
            .map(|loss| bench.get(&format!("energy_{loss}")))
            .iter()
            .sum();
        bench.get("energy_supplied") - lost - (measure(bench).1 - held)
    });
    let share = peak(unaccounted) / bench.get("energy_supplied");
    println!(
        "unaccounted: {share:.2e} of {:.0} J",
        bench.get("energy_supplied")
    );
    assert!(share < 1e-3, "{share}");
    assert!(
        ["copper", "friction", "gear"]
            .iter()
            .all(|loss| bench.get(&format!("energy_{loss}")) > 0.0)
    );
}

#[test]
fn a_holding_motor_warms_to_the_steady_state_of_its_losses() {
    let mut bench = Bench::new(&[
        EXACT_SENSORS,
        NO_FRICTION,
        crate::bench::NO_RIPPLE,
        "start=[0, 0, 0, 0, 0, 0]",
        "joint.*.thermal={winding_capacity=1, housing_capacity=2}",
    ]);
    bench.wait(40.0);
    let drive = &bench.arm.joints[1].drive;
    let (motor, thermal, winding) = (
        &drive.motor,
        &drive.thermal,
        bench.joint(1, "winding_temperature"),
    );
    let current = bench.joint(1, "gear_torque") / drive.torque_per_ampere();
    let resistance = motor.resistance * (1.0 + 0.00393 * (winding - 20.0));
    let copper = motor.torque_constant / motor.back_emf_constant * resistance * current * current;
    let housing = thermal.ambient + (copper + thermal.idle_power) * thermal.housing_resistance;
    assert!(copper > 5.0);
    assert!((bench.joint(1, "temperature") - housing).abs() < 0.01);
    assert!((winding - housing - copper * thermal.winding_resistance).abs() < 0.01);
}
