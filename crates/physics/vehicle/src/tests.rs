//! The truck against closed forms and conservation laws.

use std::f64::consts::{FRAC_PI_6, TAU};

use nalgebra::Vector3;
use twinstep_sim::Nanos;

use crate::chassis::{Actuators, Chassis, ChassisState, Response, Travel};
use crate::road::Road;
use crate::*;

const STEP: Nanos = Nanos::from_millis(1);

/// The shipped truck with ideal sensors and these overrides.
fn spec(vehicle: &str, road: &str, driver: &str) -> TruckSpec {
    let shipped = include_str!("../../../../config/vehicles/truck.toml");
    let mut table: toml::Table = shipped.parse().unwrap();
    table.remove("format");
    table.extend(vehicle.parse::<toml::Table>().unwrap());
    TruckSpec {
        vehicle: table.try_into().unwrap(),
        road: toml::from_str(road).unwrap(),
        driver: toml::from_str(driver).unwrap(),
        sensors: toml::from_str("scale = 0.0").unwrap(),
    }
}

fn drive(spec: &TruckSpec, seconds: usize) -> Vec<Truth> {
    let mut truck = Truck::new(spec, STEP).unwrap();
    let step = |_| {
        truck.step(&Controls::default());
        truck.truth()
    };
    (0..1000 * seconds).map(step).collect()
}

fn last(spec: &TruckSpec, seconds: usize) -> Truth {
    drive(spec, seconds).pop().unwrap()
}

fn peak(run: &[Truth], value: impl Fn(&Truth) -> f64) -> f64 {
    run.iter()
        .map(|truth| value(truth).abs())
        .fold(0.0, f64::max)
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    let error = (value / expected - 1.0).abs();
    println!("{value:.5} against {expected:.5}: {:.2}%", 100.0 * error);
    assert!(
        error <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

#[test]
fn at_rest_the_tyres_carry_the_weight_by_the_lever_rule() {
    let truth = last(&spec("", "", ""), 1);
    let front = 9.81 * (1923.9 * 2.221 / 4.34 / 2.0 + 78.715);
    let rear = 9.81 * (1923.9 * 2.119 / 4.34 / 2.0 + 109.314);
    for (wheel, load) in truth.wheels.iter().zip([front, front, rear, rear]) {
        assert_near(wheel.load, load, 1e-5);
    }
    assert_near(truth.position[2], 0.1998 + 1.0852, 1e-6);
}

#[test]
fn a_bank_of_30_degrees_gives_the_roll_and_the_ltr_of_the_roll_equation() {
    for speed in [0.0, 30.0 / 3.6] {
        let road = format!("profile = [{{ bank = {FRAC_PI_6} }}]");
        let run = drive(&spec("", &road, &format!("speed = {speed:?}")), 5);
        let (first, last) = (run[0], run[4999]);
        assert_near(last.roll, 0.053, 0.02);
        assert_near(last.ltr, 0.835, 0.02);
        assert_near(first.ltr, last.ltr, 0.005);
        assert!((last.offset - first.offset).abs() < 0.05, "it slides");
    }
}

#[test]
fn a_steady_turn_matches_the_single_track_and_roll_equations() {
    let spec = spec("", "", "speed = 15.0\nsteering = [[0, 0.0], [1, 0.02]]");
    let (v, truth) = (&spec.vehicle, last(&spec, 8));
    let speed = truth.speed;
    let understeer = (1.0 / 8.0 - 1.0 / 11.0) / 9.81;
    let yaw_rate = speed * 0.02 / (4.34 + understeer * speed * speed);
    assert_near(truth.yaw_rate, yaw_rate, 0.02);
    let lateral = truth.lateral_acceleration;
    assert_near(lateral, speed * truth.yaw_rate, 0.002);
    let lever = v.sprung_mass * v.sprung_height_above_roll_centre;
    let roll = lever * lateral / (v.roll_stiffness - lever * 9.81);
    assert_near(truth.roll, roll, 0.02);
    let low = v.sprung_mass * v.roll_centre_height + v.unsprung_mass * v.unsprung_height;
    let moment = v.roll_stiffness * roll + low * lateral;
    assert_near(truth.ltr, 2.0 * moment / (1.674 * 2300.0 * 9.81), 0.02);
}

#[test]
fn braking_moves_load_forwards_by_the_height_of_the_centre_of_mass() {
    let spec = spec("drag_area = 0.0", "", "speed = 25.0");
    let mut truck = Truck::new(&spec, STEP).unwrap();
    let brake = Some(0.4);
    (0..4000).for_each(|_| {
        truck.step(&Controls {
            brake,
            ..Controls::default()
        })
    });
    let truth = truck.truth();
    assert_near(-truth.longitudinal_acceleration, 3.2 + 0.012 * 9.81, 0.02);
    let moment = (1923.9 * 1.285 + 376.058 * 0.324) * -truth.longitudinal_acceleration;
    let gained = 2.0 * truth.wheels[0].load - spec.vehicle.axle_masses()[0] * 9.81;
    assert_near(gained, moment / 4.34, 0.03);
}

/// The chassis without its driver, after a `perturb` from rest.
fn free_response(
    spec: &TruckSpec,
    step: f64,
    perturb: fn(&mut ChassisState),
) -> impl Iterator<Item = (ChassisState, Response)> + use<> {
    let chassis = Chassis::new(&spec.vehicle);
    let road = Road::new(&spec.road);
    let mut motion = ChassisState {
        position: [0.0, 0.0, 1.285],
        attitude: [0.0, 0.0, 0.0, 1.0],
        ..ChassisState::default()
    };
    perturb(&mut motion);
    std::iter::repeat_with(move || {
        let response = chassis.respond(&road, &motion, &Actuators::default(), &Health::default());
        let before = motion.clone();
        chassis.advance(&mut motion, &response, &(Vector3::z() * -GRAVITY), step);
        (before, response)
    })
}

/// Without dampers, drag or grip.
fn lossless(more: &str) -> TruckSpec {
    let vehicle = format!("roll_damping = 0.0\ntyre_damping = 0.0\ndrag_area = 0.0\n{more}");
    spec(&vehicle, "friction = 1e-12", "")
}

/// In rad/s, from the first and the last upward crossing of zero.
fn frequency(samples: impl Iterator<Item = f64>, step: f64) -> f64 {
    let samples: Vec<_> = samples.collect();
    let rises = |&index: &usize| samples[index - 1] < 0.0 && samples[index] >= 0.0;
    let crossings: Vec<_> = (1..samples.len()).filter(rises).collect();
    let cycles = crossings.len() - 1;
    TAU * cycles as f64 / ((crossings[cycles] - crossings[0]) as f64 * step)
}

#[test]
fn heave_pitch_roll_and_wheel_hop_have_their_natural_frequencies() {
    // With identical axles the modes are decoupled.
    let spec = lossless(
        "front_axle_distance = 2.17\nrear_axle_distance = 2.17\n\
         front_roll_share = 0.5\nfront_unsprung_share = 0.5",
    );
    let measure = |perturb, read: fn(&ChassisState) -> f64| {
        let samples = free_response(&spec, 1e-3, perturb).take(10_000);
        frequency(samples.map(|(motion, _)| read(&motion)), 1e-3)
    };
    let (spring, tyre, wheel) = (209_000.0 / (1.674 * 1.674), 1e6, 376.058 / 4.0);
    // The slow and the fast mode of a mass on a spring, on a wheel, on a tyre.
    let quarter_car = |mass: f64| {
        let sum: f64 = spring / mass + (spring + tyre) / wheel;
        let root = (sum * sum - 4.0 * spring * tyre / (mass * wheel)).sqrt();
        [sum - root, sum + root].map(|twice| (twice / 2.0).sqrt())
    };
    let [heave, hop] = quarter_car(1923.9 / 4.0);
    let measured = measure(|m| m.velocity[2] = 0.01, |m| m.position[2] - 1.285);
    assert_near(measured, heave, 0.005);
    let measured = measure(
        |m| m.travel_rate.iter_mut().for_each(|rate| rate.bump = 0.05),
        |m| m.travel_rate[0].bump,
    );
    assert_near(measured, hop, 0.005);

    // On ice the centre of mass does not move sideways, and the wheels swing the other way.
    let reduced = 1923.9 * 376.058 / 2299.958;
    let [pitch, _] = quarter_car((5500.0 + reduced * 0.961 * 0.961) / (4.0 * 2.17 * 2.17));
    let measured = measure(|m| m.angular_velocity[1] = 0.005, |m| m.attitude[1]);
    assert_near(measured, pitch, 0.01);
    let tyres = tyre * 1.674 * 1.674;
    let stiffness = 1.0 / (1.0 / 209_000.0 + 1.0 / tyres) - 1923.9 * 9.81 * 1.0852;
    let roll = f64::sqrt(stiffness / (801.34 + reduced * 1.0852 * 1.0852));
    let measured = measure(|m| m.angular_velocity[0] = 0.01, |m| m.attitude[0]);
    assert_near(measured, roll, 0.01);
}

/// The energy, and the angular momentum about the world's z.
fn invariants(chassis: &Chassis, motion: &ChassisState, response: &Response) -> [f64; 2] {
    let (v, rotation) = (&chassis.vehicle, response.world_from_body);
    let omega = Vector3::from(motion.angular_velocity);
    let own = omega.component_mul(&Vector3::new(
        v.roll_inertia,
        v.pitch_inertia,
        v.yaw_inertia,
    ));
    let (mut energy, mut momentum) = (own.dot(&omega) / 2.0, (rotation * own).z);
    let mut masses = vec![(v.sprung_mass, Vector3::zeros(), Vector3::zeros())];
    for (index, wheel) in response.wheels.iter().enumerate() {
        let (axle, rate) = (&chassis.axles[index / 2], motion.travel_rate[index / 2]);
        let relative_velocity = wheel.partials[0] * rate.roll + wheel.partials[1] * rate.bump;
        masses.push((axle.mass, wheel.centre, relative_velocity));
        let Travel { roll, bump } = motion.travel[index / 2];
        let stroke = bump + [-0.837, 0.837][index % 2] * roll;
        energy += stroke * (axle.preload + axle.stiffness * stroke / 2.0);
        energy += v.tyre_stiffness * wheel.contact.deflection.max(0.0).powi(2) / 2.0;
    }
    for (mass, at, relative_velocity) in masses {
        let position = Vector3::from(motion.position) + rotation * at;
        let velocity =
            Vector3::from(motion.velocity) + rotation * (omega.cross(&at) + relative_velocity);
        energy += mass * (velocity.norm_squared() / 2.0 + GRAVITY * position.z);
        momentum += mass * position.cross(&velocity).z;
    }
    [energy, momentum]
}

#[test]
fn a_lossless_truck_conserves_energy_and_angular_momentum() {
    let spec = lossless("");
    let chassis = Chassis::new(&spec.vehicle);
    let throw = |motion: &mut ChassisState| {
        motion.velocity = [0.0, 0.0, 1.0];
        motion.angular_velocity = [0.8, 0.3, 1.0];
        motion.travel_rate[0] = Travel {
            roll: 2.0,
            bump: 0.5,
        };
    };
    let at_rest = free_response(&spec, 0.0, |_| {}).next().unwrap();
    let floor = invariants(&chassis, &at_rest.0, &at_rest.1)[0];
    let (mut start, mut worst, mut lifts) = (None, [0.0_f64; 2], 0);
    for (motion, response) in free_response(&spec, 5e-5, throw).take(60_000) {
        let [energy, momentum] = invariants(&chassis, &motion, &response);
        let now = [energy - floor, momentum];
        let start = start.get_or_insert(now);
        worst = [0, 1].map(|i| worst[i].max((now[i] / start[i] - 1.0).abs()));
        lifts += usize::from(response.wheels.iter().all(|wheel| wheel.load == 0.0));
    }
    println!("{worst:?}");
    assert!(lifts > 1000, "it never left the ground");
    assert!(worst[0] < 0.005 && worst[1] < 0.001, "{worst:?}");
}

#[test]
fn left_and_right_mirror_each_other() {
    let run = |sign: f64, side: &str| {
        let (bank, steer) = (0.1 * sign, 0.06 * sign);
        let road = format!(
            "profile = [{{ bank = {bank} }}, {{ distance = 40.0, curvature = {} }}]\n\
             waves = {{ height = 0.03, length = 5.0, side = '{side}' }}",
            0.005 * sign
        );
        let driver = format!("speed = 18.0\nsteering = [[3, 0.0], [3.2, {steer}]]");
        drive(&spec("", &road, &driver), 4)
    };
    for (left, right) in run(1.0, "left").iter().zip(run(-1.0, "right")) {
        assert!((left.ltr + right.ltr).abs() < 1e-9);
        assert!((left.wheels[0].load - right.wheels[1].load).abs() < 1e-5);
        assert!((left.position[1] + right.position[1]).abs() < 1e-9);
    }
}

#[test]
fn it_tips_near_its_static_limit_and_slides_instead_on_a_wet_road() {
    let driver = "speed = 20.0\nsteering = [[0, 0.0], [20, 0.25]]";
    let run = drive(&spec("", "", driver), 20);
    let lift = run.iter().find(|truth| truth.ltr == 1.0).unwrap();
    // A rigid truck would tip at g T / 2h, and the body's roll takes a tenth off that.
    let rigid = 9.81 * 0.837 * 2299.958 / (1923.9 * 1.285 + 376.058 * 0.324);
    assert_near(lift.lateral_acceleration, 0.9 * rigid, 0.03);
    let end = run[run.len() - 1];
    assert!(end.rolled_over && end.ltr == 1.0 && end.speed == 0.0);
    assert_near(end.attitude[0], TAU / 6.0, 0.02);
    assert!(run.iter().flat_map(|t| t.wheels).all(|w| w.load >= 0.0));

    let wet = drive(&spec("", "friction = 0.5", driver), 20);
    assert!(wet.iter().all(|truth| truth.wheels_lifted == 0));
    assert_near(peak(&wet, |t| t.lateral_acceleration), 0.5 * 9.81, 0.1);
}

#[test]
fn it_starts_stops_and_reverses_on_full_lock_along_the_ackermann_circle() {
    let driver = "steering = [[0, 0.6]]\n\
        speeds = [[1, 0.0], [3, 2.0], [6, 2.0], [8, 0.0], [10, 0.0], [12, -2.0], [15, -2.0], [17, 0.0]]";
    let run = drive(&spec("", "", driver), 22);
    for truth in [run[5000], run[14_000]] {
        assert_near(truth.speed.abs(), 2.0, 0.05);
        assert_near(truth.yaw_rate / truth.speed, 0.6_f64.tan() / 4.34, 0.02);
    }
    assert!(run[14_000].speed < 0.0 && run[21_999].speed.abs() < 1e-3);
    assert!(peak(&run, |truth| truth.ltr) < 0.2);
}

#[test]
fn the_driver_keeps_to_a_mountain_road_and_to_a_lane_in_reverse() {
    let run = drive(&spec("", "mountain = {}\nseed = 3", "speed = 22.0"), 60);
    println!(
        "{} {}",
        peak(&run, |t| t.offset),
        peak(&run, |t| t.lateral_acceleration)
    );
    assert!(peak(&run, |truth| truth.offset) < 0.5);
    assert_near(peak(&run, |t| t.lateral_acceleration), 4.0, 0.15);
    assert!(peak(&run, |t| t.bank) > 0.04 && peak(&run, |t| t.grade) > 0.04);

    let lanes = "speed = -3.0\nlanes = [[-50.0, 2.0], [-25.0, 0.0]]";
    assert_near(last(&spec("", "", lanes), 25).offset, 2.0, 0.02);
}

#[test]
fn a_truck_that_leaves_the_road_stops_there() {
    let road = "profile = [{ curvature = 0.05 }]";
    let truth = last(&spec("", road, "speed = 8.0\nsteering = [[0, 0.0]]"), 5);
    assert!(truth.off_road && !truth.rolled_over && truth.speed == 0.0);
    assert_near(truth.offset, -7.0, 0.01);
}

#[test]
fn road_normals_match_the_height_gradient_and_roughness_matches_its_spectrum() {
    let road = Road::new(&spec("", "mountain = {}\nroughness = 64e-6", "").road);
    for (index, [x, y]) in road.line(3.0, 1_000_000).into_iter().enumerate().skip(1) {
        let near = index as f64 - 1.0;
        let at = |dx, dy| road.locate([x + dx, y + dy].into(), near);
        let (surface, small) = (at(0.0, 0.0), 1e-5);
        let rise = [at(small, 0.0), at(0.0, small)].map(|to| (to.height - surface.height) / small);
        let normal = Vector3::new(-rise[0], -rise[1], 1.0).normalize();
        assert!((normal - surface.normal()).norm() < 1e-5);
        assert!((surface.offset - 3.0).abs() < 1e-9 && (surface.distance - near).abs() < 1e-9);
        let from_behind = road.locate([x, y].into(), near - 0.5);
        assert!((from_behind.height - surface.height).abs() < 1e-6, "a step");
    }

    // The periodogram near 0.1 cycles/m, over one period of the bumps.
    let road = Road::new(&spec("", "roughness = 64e-6", "").road);
    let height = |x: f64| road.under_wheel([x, 0.0].into(), x, 0).height;
    let heights: Vec<_> = (0..4096).map(|x| height(f64::from(x))).collect();
    let density = |bin: u32| {
        let frequency = f64::from(bin) / 4096.0;
        let term = |(x, height): (usize, &f64)| {
            let (sin, cos) = (TAU * frequency * x as f64).sin_cos();
            Vector3::new(sin, cos, 0.0) * *height
        };
        let sum: Vector3<f64> = heights.iter().enumerate().map(term).sum();
        2.0 * sum.norm_squared() / 4096.0 * (frequency / 0.1).powi(2)
    };
    assert_near((310..510).map(density).sum::<f64>() / 200.0, 64e-6, 0.2);
}

#[test]
fn the_result_does_not_depend_on_the_step() {
    let spec = spec("", "", "speed = 20.0\nsteering = [[0, 0.0], [0.2, 0.05]]");
    let mut coarse = Truck::new(&spec, Nanos::from_millis(10)).unwrap();
    (0..100).for_each(|_| coarse.step(&Controls::default()));
    assert_near(coarse.truth().ltr, last(&spec, 1).ltr, 1e-9);
    let mut fine = Truck::new(&spec, Nanos(100_000)).unwrap();
    (0..10_000).for_each(|_| fine.step(&Controls::default()));
    assert_near(coarse.truth().ltr, fine.truth().ltr, 0.003);
}
