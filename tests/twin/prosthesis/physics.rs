//! The plant by itself, against closed forms, the general rigid-body code and the books of energy.

use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics};
use twinstep_plants::prosthesis::{AXES, BenchSpec, Linkage, SLIDE};
use twinstep_sim::{Interface, MotorReading, Noise, Plant};

use super::{PERIOD, STRIKE, scenario};

/// The bench with no controller, whose inputs the test sets.
struct Bench {
    plant: Box<dyn Plant>,
    interface: Interface,
    outputs: Vec<f64>,
    step: f64,
}

impl Bench {
    fn new(settings: &[&str]) -> Self {
        let scenario = scenario(&[&["controller={}"], settings].concat());
        let plant = scenario.models()["bench"].build("bench", scenario.step());
        let plant = plant.unwrap();
        let interface = plant.interface();
        let mut outputs = vec![0.0; interface.outputs.len()];
        plant.write_outputs(&mut outputs);
        Self {
            plant,
            interface,
            outputs,
            step: scenario.step().seconds(),
        }
    }

    fn get(&self, name: &str) -> f64 {
        self.outputs[self.interface.output(&format!("bench.{name}")).expect(name)]
    }

    fn run(&mut self, seconds: f64, mut each: impl FnMut(&mut Self)) {
        for _ in 0..(seconds / self.step).round() as usize {
            each(self);
            self.plant.step();
            self.plant.write_outputs(&mut self.outputs);
        }
    }

    /// A plain controller, from the plant's reference signals alone.
    fn follow(&mut self) {
        for (input, (axis, inertia)) in AXES.into_iter().zip([8.0, 3.0, 0.4, 18.0]).enumerate() {
            let get = |quantity: &str| self.get(&format!("{axis}.{quantity}"));
            let effort = get(if input == SLIDE {
                "reference_force"
            } else {
                "reference_torque"
            });
            let error = get("reference_position") - get("position");
            let rate = get("reference_velocity") - get("velocity");
            self.plant
                .command(input, effort + inertia * (1e4 * error + 140.0 * rate));
        }
    }

    /// What was supplied, and where it went by each part's own account, in J.
    fn books(&mut self) -> [f64; 2] {
        let mut motors = [MotorReading::default(); 4];
        let elsewhere = self.plant.read_power(&mut motors) + self.plant.stored_energy();
        let lost = motors.map(|motor| motor.copper + motor.friction + motor.transmission);
        let supplied = motors.iter().map(|motor| motor.supplied).sum();
        [supplied, elsewhere + lost.iter().sum::<f64>()]
    }

    /// Lets the arm down until the leg, held by its brakes, carries the bench.
    fn stand(&mut self) {
        self.run(3.0, |bench| {
            bench.plant.command(0, -100.0 * bench.get("arm.velocity"))
        });
    }
}

#[test]
fn inverse_dynamics_agrees_with_the_general_algorithm_on_the_bench_s_urdf() {
    let scenario = scenario(&[]);
    let Some(spec) = scenario.models()["bench"].get::<BenchSpec>() else {
        panic!("not a bench")
    };
    let tree = Tree::from_urdf(&scenario.interface().mechanisms[0].urdf).unwrap();
    let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
    // How each joint of the tree moves with the four axes.
    let tie = |name: &str| match name {
        "upright" => (0, -1.0),
        "upper_arm" => (0, 1.0),
        _ => (AXES.iter().position(|&axis| axis == name).unwrap(), 1.0),
    };
    let ties: Vec<_> = tree.joints().iter().map(|joint| tie(&joint.name)).collect();
    let spread =
        |of: [f64; 4]| -> Vec<f64> { ties.iter().map(|&(i, sign)| sign * of[i]).collect() };
    let rotors = [
        2.49e-4 * 8281.0,
        2.49e-4 * 4096.0,
        2.17e-4 * 961.0,
        2.8e-4 * 1e4,
    ];
    let mut noise = Noise::new(1, "states");
    for _ in 0..50 {
        let [q, v, a] = [1.0, 3.0, 30.0].map(|size| [(); 4].map(|()| size * noise.normal()));
        let mut torques = vec![0.0; ties.len()];
        posture.update(&tree, &spread(q));
        inverse_dynamics(
            &tree,
            &posture,
            &spread(v),
            &spread(a),
            &mut scratch,
            &mut torques,
        );
        let mut expected: [f64; 4] = std::array::from_fn(|axis| rotors[axis] * a[axis]);
        for (&(axis, sign), torque) in ties.iter().zip(torques) {
            expected[axis] += sign * torque;
        }
        let own = Linkage::new(spec, &q).inverse_dynamics(&v, &a, [0.0; 2]);
        assert!(
            crate::bench::largest_difference(&own, &expected) < 1e-8,
            "{own:?} {expected:?}"
        );
    }
}

#[test]
fn the_brakes_hold_every_axis_to_the_bit() {
    let mut bench = Bench::new(&[]);
    let positions = |bench: &Bench| AXES.map(|axis| bench.get(&format!("{axis}.true_position")));
    let start = positions(&bench);
    bench.run(1.0, |_| ());
    assert_eq!(positions(&bench), start);
    bench.run(0.8, Bench::follow);
    bench.plant.brake();
    bench.run(1.0, Bench::follow);
    let stopped = positions(&bench);
    bench.run(0.5, Bench::follow);
    assert!(stopped != start && positions(&bench) == stopped && bench.get("braked") == 1.0);
}

#[test]
fn a_standing_foot_bears_the_weight_at_any_step_and_stiffness() {
    let rubless = "plant.bench.arm={coulomb=0, load_factor=0}";
    let free_plate = "plant.bench.slide={coulomb=0, load_factor=0, brake_torque=0, viscous=0.2}";
    for (step, stiffness) in [("step=0.5 ms", 6e4), ("step=4 ms", 6e4), ("step=2 ms", 1e7)] {
        let contact = format!("plant.bench.contact.stiffness={stiffness}");
        let mut bench = Bench::new(&[step, &contact, rubless, free_plate]);
        bench.stand();
        let (weight, force) = (38.0 * 9.81, bench.get("foot.true_vertical_force"));
        assert!((force / weight - 1.0).abs() < 0.01, "{force} at {step}");
        assert!((-bench.get("foot.true_height") * stiffness / weight - 1.0).abs() < 0.01);
    }
}

#[test]
fn the_sole_sticks_within_its_cone_and_slides_beyond_it() {
    let rubless = "plant.bench.slide={coulomb=0, load_factor=0, viscous=0.2}";
    let mut bench = Bench::new(&["plant.bench.contact.friction=0.5", rubless]);
    bench.stand();
    bench.plant.command(0, f64::NAN);
    let grip = 0.5 * bench.get("foot.true_vertical_force");
    let mut pull = 0.0;
    bench.run(3.0, |bench| {
        pull = (pull + grip * bench.step).min(0.9 * grip);
        bench.plant.command(SLIDE, pull);
    });
    let (slip, place) = (bench.get("foot.slip"), bench.get("slide.true_position"));
    bench.run(3.0, |_| ());
    assert_eq!(bench.get("foot.slip"), slip);
    assert!((bench.get("slide.true_position") - place).abs() < 1e-6);

    bench.plant.command(SLIDE, 1.2 * grip);
    bench.run(1.0, |_| ());
    assert!((bench.get("foot.true_horizontal_force") / grip - 1.0).abs() < 0.01);
    // What is left of the pull goes to the belt's drag of 0.2 N·m·s/rad on a pulley of 0.04 m.
    assert!((bench.get("slide.true_velocity") * 125.0 / (0.2 * grip) - 1.0).abs() < 0.02);
}

#[test]
fn a_runaway_slide_keeps_to_its_limits_and_stops_on_its_buffer() {
    let mut bench = Bench::new(&["plant.bench.slide.max_speed=50"]);
    let [mut force, mut speed, mut place] = [0.0_f64; 3];
    bench.run(1.5, |bench| {
        bench.plant.command(SLIDE, 1e9);
        force = force.max(bench.get("slide.motor_force"));
        speed = speed.max(bench.get("slide.true_velocity"));
        place = place.max(bench.get("slide.true_position"));
    });
    assert!((force / (32.0 * 4.0 / 0.04) - 1.0).abs() < 0.01, "{force}");
    assert!(
        (2.0..2.25).contains(&speed) && (0.75..0.77).contains(&place),
        "{speed} {place}"
    );
    assert_eq!(bench.get("slide.at_end_stop"), 1.0);
    assert!(bench.plant.take_notice().unwrap().contains("`bench.slide`"));
    assert_eq!(bench.plant.take_notice(), None);
}

#[test]
fn a_walk_and_a_collapse_account_for_their_energy() {
    let mut walking = Bench::new(&[]);
    let before = walking.books();
    walking.run(STRIKE + 2.0 * PERIOD, Bench::follow);
    let [supplied, found] = walking.books();
    assert_eq!(walking.get("strides"), 2.0);
    let residual = supplied - (found - before[1]);
    println!("walk: {residual} J of {supplied} J");
    assert!(residual.abs() < 0.001 * supplied);

    // With no torque the leg folds, and the arm falls on its buffer: 38 kg drop some 0.2 m.
    let mut falling = Bench::new(&[]);
    (0..4).for_each(|input| falling.plant.command(input, 0.0));
    falling.run(3.0, |_| ());
    let [supplied, found] = falling.books();
    assert_eq!(falling.get("arm.at_end_stop"), 1.0);
    let residual = supplied - (found - before[1]);
    println!("collapse: {residual} J");
    assert!(residual.abs() < 0.005 * 38.0 * 9.81 * 0.2);
}
