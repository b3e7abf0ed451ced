//! Simulates the truck, and replays its signals to a monitor.

use twinstep_rollover::{Assessment, Imu, Measurements, Monitor, Predictor, Settings};
use twinstep_sim::Nanos;
use twinstep_vehicle::{Controls, Readings, Truck, TruckSpec, Truth, Vehicle};

/// The sampling interval, in seconds.
pub const PERIOD: f64 = 0.01;

fn truck_file() -> toml::Table {
    let text = include_str!("../../../../../config/vehicles/truck.toml");
    let mut file: toml::Table = text.parse().unwrap();
    file.remove("format");
    file
}

pub fn truck() -> Vehicle {
    truck_file().try_into().unwrap()
}

/// The truck as a file with only the required keys describes it. Its wheelbase is 30% short.
pub fn minimal_truck() -> Vehicle {
    let mut file = truck_file();
    let required = ["track_", "roll_", "sprung_", "unsprung_"];
    file.retain(|key, _| required.iter().any(|start| key.starts_with(start)));
    assert_eq!(file.len(), 9);
    file.try_into().unwrap()
}

/// The truck at `speed` on a level road, with times and steering angles.
pub fn steered(speed: f64, steering: &[(f64, f64)]) -> TruckSpec {
    let mut spec = TruckSpec {
        vehicle: truck(),
        road: Default::default(),
        driver: Default::default(),
        sensors: Default::default(),
    };
    spec.driver.speed = speed;
    spec.driver.steering = script(steering);
    spec
}

/// Swerves from 1 s on, first to the left if `side` is 1, and just past an LTR of 0.8.
pub fn slalom(side: f64) -> TruckSpec {
    let turns = [
        (1.0, 0.0),
        (1.6, 0.1),
        (2.2, 0.1),
        (3.2, -0.1),
        (3.8, -0.1),
        (4.6, 0.0),
    ];
    steered(20.0, &turns.map(|(time, angle)| (time, side * angle)))
}

pub fn script(points: &[(f64, f64)]) -> Vec<(Nanos, f64)> {
    let timed = |&(time, value): &(f64, f64)| (Nanos((time * 1e9) as u64), value);
    points.iter().map(timed).collect()
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub time: f64,
    pub truth: Truth,
    pub readings: Readings,
}

/// The samples of a drive of `seconds`, or until the truck rolls over or leaves the road.
pub fn drive(spec: &TruckSpec, seed: u64, seconds: f64) -> Vec<Sample> {
    let mut truck = Truck::new(spec, Nanos::from_millis(10)).unwrap();
    truck.reset(seed);
    let sample = |index| {
        let sample = Sample {
            time: f64::from(index) * PERIOD,
            truth: truck.truth(),
            readings: truck.readings(),
        };
        truck.step(&Controls::default());
        (!truck.has_ended()).then_some(sample)
    };
    (0..(seconds / PERIOD) as u32).map_while(sample).collect()
}

/// The signals that a monitor receives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signals {
    /// The true motion of the body and the wheels, the bank, the speed and the steering.
    Exact,
    /// The readings of the IMU, the speed and the steering.
    ImuAndSteering,
    /// The readings of the IMU and the speed.
    Imu,
}

impl Sample {
    pub fn imu(&self) -> Imu {
        Imu::from(&self.readings)
    }

    pub fn feed(&self, monitor: &mut Monitor, signals: Signals) -> Assessment {
        let (time, truth) = (self.time, &self.truth);
        if signals != Signals::Exact {
            monitor.speed(time, self.readings.speed);
            if signals == Signals::ImuAndSteering {
                monitor.steer(time, self.readings.steer);
            }
            return monitor.imu(time, &self.imu());
        }
        monitor.speed(time, truth.speed);
        monitor.steer(time, truth.steer);
        monitor.measured(time, &Measurements::from(truth))
    }
}

pub fn predicting(predictor: Predictor) -> Settings {
    let mut settings = Settings::default();
    settings.predictor = predictor;
    settings
}

pub fn assess(
    samples: &[Sample],
    vehicle: &Vehicle,
    settings: Settings,
    signals: Signals,
) -> Vec<Assessment> {
    let mut monitor = Monitor::new(vehicle, settings).unwrap();
    let feed = |sample: &Sample| sample.feed(&mut monitor, signals);
    samples.iter().map(feed).collect()
}

/// The mean absolute `difference` between the truth and the assessments.
pub fn mean_error(
    samples: &[Sample],
    seen: &[Assessment],
    difference: fn(&Truth, &Assessment) -> f64,
) -> f64 {
    let pairs = samples.iter().zip(seen);
    let sum: f64 = pairs
        .map(|(sample, seen)| difference(&sample.truth, seen).abs())
        .sum();
    sum / samples.len() as f64
}
