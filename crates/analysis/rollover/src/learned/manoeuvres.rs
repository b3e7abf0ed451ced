//! Random manoeuvres to train on.
//!
//! None is a fishhook, which is held out for testing: the steering is only ever held after a ramp
//! from straight ahead, and never after a swing to the other side.

use std::f64::consts::TAU;

use twinstep_sim::{Nanos, Noise};
use twinstep_vehicle::{
    DriverSpec, GRAVITY, MountainSpec, RoadPoint, RoadSpec, SensorSpec, Side, TruckSpec, Vehicle,
    WaveSpec,
};

/// The duration of a manoeuvre, in s.
pub(super) const DURATION: f64 = 40.0;
/// In m/s.
const MAX_SPEED: f64 = 32.0;

struct Sampler<'a> {
    noise: &'a mut Noise,
    vehicle: &'a Vehicle,
    /// The approximate lateral acceleration at which the vehicle tips or slides, in m/s².
    limit: f64,
}

fn at(seconds: f64) -> Nanos {
    Nanos((seconds * 1e9) as u64)
}

pub(super) fn random(vehicle: &Vehicle, noise: &mut Noise) -> TruckSpec {
    let height = vehicle.roll_centre_height + vehicle.sprung_height_above_roll_centre;
    let moment = vehicle.sprung_mass * height + vehicle.unsprung_mass * vehicle.unsprung_height;
    let rigid_limit = vehicle.mass() * vehicle.track_width / (2.0 * moment.abs());
    let mut sampler = Sampler {
        noise,
        vehicle,
        limit: GRAVITY * (0.9 * rigid_limit).clamp(0.05, 0.8),
    };
    let (mut road, driver) = match sampler.between(0.0, 1.0) {
        ..0.3 => sampler.mountain_road(),
        0.3..0.62 => sampler.steering_inputs(),
        0.62..0.75 => sampler.lane_changes(),
        0.75..0.88 => sampler.banks_and_stops(),
        _ => sampler.waves(),
    };
    // Far above any seed that a person would pick for a test road.
    road.seed = sampler.between(1e12, 1e15) as u64;
    if sampler.chance(0.1) {
        road.roughness = sampler.between(0.0, 64e-6);
    }
    TruckSpec {
        vehicle: vehicle.clone(),
        road,
        driver,
        sensors: SensorSpec::default(),
    }
}

impl Sampler<'_> {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.noise.uniform()
    }

    fn chance(&mut self, share: f64) -> bool {
        self.noise.uniform() < share
    }

    fn with_random_sign(&mut self, low: f64, high: f64) -> f64 {
        self.between(low, high) * if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    /// A driver whose speed varies randomly within these limits, and who may start to coast.
    fn cruising(&mut self, slowest: f64, fastest: f64) -> DriverSpec {
        let mut speed = self.between(slowest, fastest);
        let mut driver = DriverSpec {
            speed,
            coast: self.chance(0.25).then(|| at(self.between(15.0, 35.0))),
            ..DriverSpec::default()
        };
        let mut time = 0.0;
        while time < DURATION {
            time += self.between(3.0, 12.0);
            speed = self
                .between(slowest, fastest)
                .clamp(speed - 8.0, speed + 8.0);
            driver.speeds.push((at(time), speed));
        }
        driver
    }

    fn mountain_road(&mut self) -> (RoadSpec, DriverSpec) {
        let mountain = MountainSpec {
            length: MAX_SPEED * DURATION,
            min_radius: self.between(15.0, 60.0),
            max_bank: self.between(0.02, 0.18),
            max_grade: self.between(0.0, 0.15),
        };
        let road = RoadSpec {
            mountain: Some(mountain),
            ..RoadSpec::default()
        };
        let driver = DriverSpec {
            cornering: self.limit * self.between(0.35, 0.9),
            preview: self.between(0.6, 1.2),
            ..self.cruising(12.0, 28.0)
        };
        (road, driver)
    }

    /// Single ramps and slaloms, each from straight ahead and back to it.
    fn steering_inputs(&mut self) -> (RoadSpec, DriverSpec) {
        let tilt = if self.chance(0.4) {
            0.25 * self.limit / GRAVITY
        } else {
            0.0
        };
        let slope = RoadPoint {
            bank: self.with_random_sign(0.0, tilt),
            ..RoadPoint::default()
        };
        let slowest = self.between(4.0, MAX_SPEED - 6.0);
        let mut driver = self.cruising(slowest, slowest + 6.0);
        let (vehicle, speed) = (self.vehicle, slowest + 4.0);
        let gain = vehicle.wheelbase() / (speed * speed) + vehicle.understeer_gradient().max(0.0);
        let full = (gain * (self.limit - GRAVITY * slope.bank.abs())).min(vehicle.max_steer);
        let mut time = self.between(0.2, 2.0);
        while time < DURATION {
            let angle = full * libm::cbrt(self.with_random_sign(0.0, 1.0));
            driver.steering.push((at(time), 0.0));
            let mut steer = |after: f64, angle: f64| {
                time += after;
                driver.steering.push((at(time), angle));
            };
            if self.chance(0.5) {
                let ramps = [(); 2].map(|()| libm::exp(self.between(-2.5, 0.5)));
                steer(ramps[0], angle);
                steer(self.between(0.2, 3.0), angle);
                steer(ramps[1], 0.0);
            } else {
                let (period, halves) =
                    (1.0 / self.between(0.2, 1.5), self.between(2.0, 6.0) as u32);
                for point in 1..=12 * halves {
                    let phase = TAU * f64::from(point) / 24.0;
                    steer(period / 24.0, angle * libm::sin(phase));
                }
            }
            time += self.between(1.0, 2.5);
        }
        let road = RoadSpec {
            profile: vec![slope],
            ..RoadSpec::default()
        };
        (road, driver)
    }

    fn lane_changes(&mut self) -> (RoadSpec, DriverSpec) {
        let slowest = self.between(8.0, MAX_SPEED - 3.0);
        let mut driver = self.cruising(slowest, slowest + 3.0);
        driver.preview = self.between(0.8, 3.0);
        let (mut distance, mut offset) = (self.between(10.0, 40.0), 0.0);
        while distance < MAX_SPEED * DURATION {
            driver.lanes.push((distance, offset));
            let shift = self.with_random_sign(1.0, 4.0);
            offset += if (offset + shift).abs() < 8.0 {
                shift
            } else {
                -shift
            };
            // The path's peak curvature is 5.77 × shift ÷ length².
            let acceleration = self.limit * self.between(0.4, 1.4);
            distance += (slowest + 1.5) * (5.77 * shift.abs() / acceleration).sqrt();
            driver.lanes.push((distance, offset));
            distance += slowest * self.between(0.3, 2.5);
        }
        (RoadSpec::default(), driver)
    }

    /// Straight on over steep banks, down to a standstill and into reverse.
    fn banks_and_stops(&mut self) -> (RoadSpec, DriverSpec) {
        let mut road = RoadSpec::default();
        let mut driver = self.cruising(-4.0, 20.0);
        for (_, speed) in &mut driver.speeds {
            *speed = if speed.abs() < 2.5 { 0.0 } else { *speed };
        }
        let steepest = libm::atan(0.92 * self.limit / GRAVITY) * self.between(0.1, 1.1).min(1.0);
        let mut distance = 0.0;
        while distance < MAX_SPEED * DURATION {
            road.profile.push(RoadPoint {
                distance,
                curvature: 0.0,
                bank: libm::cbrt(self.with_random_sign(0.0, 1.0)) * steepest,
                grade: self.with_random_sign(0.0, 0.1),
            });
            distance += self.between(30.0, 80.0) + 200.0 * steepest;
        }
        (road, driver)
    }

    fn waves(&mut self) -> (RoadSpec, DriverSpec) {
        let waves = WaveSpec {
            height: self.between(0.01, 0.12),
            length: libm::exp(self.between(1.1, 2.7)),
            side: if self.chance(0.25) {
                Side::Both
            } else {
                Side::Left
            },
            start: self.between(0.0, 50.0),
        };
        let road = RoadSpec {
            waves: Some(waves),
            ..RoadSpec::default()
        };
        (road, self.cruising(3.0, 18.0))
    }
}
