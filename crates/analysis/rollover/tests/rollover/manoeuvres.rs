//! Random manoeuvres, of which about half take the truck past an LTR of 0.8.

use std::f64::consts::{PI, TAU};

use twinstep_sim::Noise;
use twinstep_vehicle::{GRAVITY, RoadPoint, TruckSpec};

use crate::drive::{script, steered};

/// When the manoeuvre begins and when the drive ends, in seconds.
const START: f64 = 1.0;
pub const END: f64 = 7.0;

/// From 0 to 1 as `fraction` goes from 0 to 1, with no jump in its rate.
fn ease(fraction: f64) -> f64 {
    (1.0 - libm::cos(PI * fraction.clamp(0.0, 1.0))) / 2.0
}

/// One of seven kinds in turn. All other parameters are sampled from the seed.
pub fn manoeuvre(seed: u64) -> TruckSpec {
    let mut noise = Noise::new(seed, "manoeuvre");
    let mut between = |low: f64, high: f64| low + (high - low) * noise.uniform();
    let (speed, bank) = (between(12.0, 30.0), between(-0.1, 0.1));
    let mut spec = steered(speed, &[]);
    spec.road.friction = between(0.8, 1.0);
    spec.road.roughness = between(0.0, 16e-6);
    spec.road.seed = seed;
    spec.road.profile = vec![RoadPoint {
        bank,
        ..RoadPoint::default()
    }];
    // The demanded lateral acceleration, in m/s². LTR is 0.8 in a steady turn at about 5.2.
    let demand = between(3.0, 7.8).copysign(between(-1.0, 1.0));
    let (wheelbase, understeer) = (spec.vehicle.wheelbase(), spec.vehicle.understeer_gradient());
    let straight = understeer * GRAVITY * bank;
    let steering = |shape: &dyn Fn(f64) -> f64| {
        let amplitude = demand * (wheelbase / (speed * speed) + understeer);
        let times = (0..600).map(|index| f64::from(index) * 0.01);
        let points = times.map(|time| (START + time, straight + amplitude * shape(time)));
        script(&points.collect::<Vec<_>>())
    };
    match seed % 7 {
        // A J-turn at a steady steering rate, as a steering robot drives it.
        0 => {
            let rise = between(0.2, 1.5);
            spec.driver.steering = steering(&|time| (time / rise).min(1.0));
        }
        // A turn with a smooth entry.
        1 => {
            let rise = between(0.5, 4.0);
            spec.driver.steering = steering(&|time| ease(time / rise));
        }
        // A fishhook.
        2 => {
            let (rise, dwell) = (between(0.25, 0.7), between(0.1, 0.6));
            let back = |time: f64| ease((time - rise - dwell) / (1.5 * rise));
            spec.driver.steering = steering(&|time| ease(time / rise) - 2.0 * back(time));
        }
        // A swerve, or a slalom.
        3 => {
            let (frequency, periods) = (between(0.25, 0.8), between(1.0, 3.0).floor());
            let phase = |time: f64| TAU * (time * frequency).min(periods);
            spec.driver.steering = steering(&|time| 1.15 * libm::sin(phase(time)));
        }
        // Speeding up in a turn.
        4 => {
            let (rise, share) = (between(0.8, 1.5), between(0.7, 0.85));
            spec.driver.speed = share * speed;
            spec.driver.speeds = script(&[(2.5, share * speed), (5.5, speed)]);
            spec.driver.steering = steering(&|time| ease(time / rise));
        }
        // A double lane change by the driver. Its path peaks at 5.77 × width ÷ time².
        5 => {
            let length = speed * (5.77 * 3.5 / demand.abs()).sqrt();
            let (start, width) = (1.2 * speed, 3.5_f64.copysign(demand));
            let back = start + length + between(0.2, 0.8) * speed;
            spec.driver.preview = between(1.0, 2.5);
            spec.driver.lanes = vec![
                (start, 0.0),
                (start + length, width),
                (back, width),
                (back + length, 0.0),
            ];
        }
        // A bend that the driver does not slow for.
        _ => {
            let point = |time: f64, curvature| RoadPoint {
                distance: time * speed,
                curvature,
                bank,
                grade: 0.0,
            };
            let entry = START + between(0.8, 3.0);
            spec.driver.cornering = 100.0;
            spec.road.profile = vec![
                point(START, 0.0),
                point(entry, demand / (speed * speed)),
                point(END - 1.5, demand / (speed * speed)),
                point(END, 0.0),
            ];
        }
    }
    spec
}
