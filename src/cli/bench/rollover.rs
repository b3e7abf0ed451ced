//! The cost of a sample for each predictor, and of the truck.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::{Error, Scenario};
use twinstep_plants::AnyModel;
use twinstep_rollover::learned::Lstm;
use twinstep_rollover::{Imu, Monitor, Predictor, Settings};
use twinstep_sim::Nanos;
use twinstep_vehicle::{Controls, Readings, Truck};

use super::{aborted, median};

/// The duration of each measurement.
const DURATION: Duration = Duration::from_secs(1);
/// The mountain road lasts for this many seconds, and each pass of the truck simulates one second.
const MAX_PASSES: usize = 120;
const PERIOD: Nanos = Nanos::from_millis(10);
const SAMPLES: u32 = 1000;

/// The median seconds of a `pass`. The passes' allocation count is added to `allocations`.
fn time_passes(allocations: &mut u64, mut pass: impl FnMut()) -> f64 {
    let (mut passes, started) = (Vec::new(), Instant::now());
    while started.elapsed() < DURATION && passes.len() < MAX_PASSES {
        let start = Instant::now();
        *allocations += allocation_counter::measure(&mut pass).count_total;
        passes.push(start.elapsed().as_secs_f64());
    }
    median(passes)
}

/// Each figure for a sample is that of the whole monitor, on the sensors of the truck in its
/// fishhook: the observer, the estimator, the predictor and the levels.
pub fn measure() -> Result<Value, Error> {
    let scenario = Scenario::load("fishhook", &[])?;
    let Some(spec) = scenario.models().values().find_map(AnyModel::get) else {
        return Err(aborted("the fishhook has no truck"));
    };
    let mut truck = Truck::new(spec, PERIOD).map_err(aborted)?;
    let sample = |index| {
        truck.step(&Controls::default());
        (f64::from(index) * PERIOD.seconds(), truck.readings())
    };
    let samples: Vec<(f64, Readings)> = (0..SAMPLES).map(sample).collect();
    let mut allocations = 0;
    let mut sample_us = |predictor: Predictor, lstm: Option<Lstm>| {
        let mut settings = Settings::default();
        settings.predictor = predictor;
        let mut monitor = Monitor::new(&spec.vehicle, settings).map_err(aborted)?;
        if let Some(lstm) = lstm {
            monitor.use_lstm(lstm);
        }
        let seconds = time_passes(&mut allocations, || {
            monitor.reset();
            for (time, readings) in &samples {
                monitor.speed(*time, readings.speed);
                monitor.steer(*time, readings.steer);
                black_box(monitor.imu(*time, &Imu::from(readings)));
            }
        });
        Ok::<_, Error>(seconds * 1e6 / f64::from(SAMPLES))
    };
    let mut figures = json!({
        "ilpt_us": sample_us(Predictor::Ilpt, None)?,
        "forecast_us": sample_us(Predictor::Forecast, None)?,
        "lstm_us": sample_us(Predictor::Forecast, Some(Lstm::truck()))?,
    });
    figures["real_time_factor"] = real_time_factor(&mut allocations)?.into();
    figures["allocations"] = allocations.into();
    Ok(figures)
}

/// The real-time factor of the truck on its bumpy mountain road, with its sensors, its outputs and
/// the trace hash.
fn real_time_factor(allocations: &mut u64) -> Result<f64, Error> {
    let mut world = Scenario::load("mountain_road", &[])?.world()?;
    let mut outcome = Ok(());
    let seconds = time_passes(allocations, || {
        let end = world.time() + Nanos::from_millis(1000);
        while world.time() < end && outcome.is_ok() {
            outcome = world.step();
        }
    });
    outcome.map_err(aborted)?;
    Ok(1.0 / seconds)
}
