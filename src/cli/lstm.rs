//! `lstm`.

use std::path::{Path, PathBuf};

use serde_json::json;
use twinstep::{Error, Scenario, load_vehicle};
use twinstep_input::{InputError, check_outputs, read_bytes};
use twinstep_rollover::learned::{DrivingData, Lstm, WeightsError};
use twinstep_sim::Nanos;
use twinstep_vehicle::{Readings, TruckSpec};

use super::Response;
use super::arguments::{Overrides, write_file};
use super::console::table;

const MAX_WEIGHT_BYTES: u64 = 32 << 20;
const MAX_DATA_BYTES: u64 = 512 << 20;
/// The maximum duration of generated data or of a scenario, in s.
const MAX_SECONDS: u32 = 100_000;

/// Evaluate the LSTM roll-over estimator, or generate its training data
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep lstm score
  twinstep lstm score mountain_road --set plant.truck.road.seed=7 --weights mine.safetensors
  python -m twinstep.train --vehicle van.toml --out van.safetensors")]
pub struct Args {
    #[command(subcommand)]
    command: Subcommand,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    /// Report the mean absolute errors in scenarios, with ideal and with noisy sensors
    #[command(after_help = "Example:\n  twinstep lstm score fishhook")]
    Score {
        /// Built-in scenarios or scenario files, each with one vehicle and a duration
        #[arg(value_name = "SCENARIO", default_values = [
            "mountain_road", "fishhook", "double_lane_change", "rising_bank", "ramp_steer",
            "one_sided_waves",
        ])]
        scenarios: Vec<String>,
        #[command(flatten)]
        weights: Weights,
        #[command(flatten)]
        overrides: Overrides,
    },
    /// Generate training data from random manoeuvres
    #[command(
        after_help = "Example:\n  twinstep lstm drives --seconds 600 --out drives.safetensors"
    )]
    Drives {
        /// A built-in vehicle or a vehicle file
        #[arg(long, default_value = "truck")]
        vehicle: String,
        /// The total driving time, in s
        #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SECONDS)))]
        seconds: u32,
        /// The random seed of the manoeuvres and roads
        #[arg(long, default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        out: Out,
    },
    /// Copy a file of driving data, with the network's estimates in place of the ground truth
    #[command(
        after_help = "Example:\n  twinstep lstm infer drives.safetensors --out estimates.safetensors"
    )]
    Infer {
        /// A file from `twinstep lstm drives`
        drives: PathBuf,
        #[command(flatten)]
        weights: Weights,
        #[command(flatten)]
        out: Out,
    },
}

#[derive(clap::Args)]
struct Weights {
    /// Weights from `python -m twinstep.train` [default: those of the built-in truck]
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
}

#[derive(clap::Args)]
struct Out {
    /// The safetensors file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
}

impl Out {
    fn check(&self) -> Result<(), InputError> {
        check_outputs(&[&self.out], self.force)
    }

    fn write(&self, drives: &DrivingData) -> Result<Response, Error> {
        write_file(&self.out, &drives.to_bytes(), self.force)?;
        let (file, rows) = (self.out.to_string_lossy(), drives.rows());
        Ok(Response::done(
            json!({ "file": file, "rows": rows }),
            format!("wrote {rows} rows to {file}\n"),
        ))
    }
}

fn read<T>(
    path: &Path,
    max_bytes: u64,
    parse: fn(&[u8]) -> Result<T, WeightsError>,
) -> Result<T, Error> {
    parse(&read_bytes(path, max_bytes)?).map_err(|WeightsError { message, help }| {
        Error::from(InputError::new(message).in_file(path.display()).help(help))
    })
}

/// The network in a file, or else the built-in truck's.
pub fn load_weights(path: Option<&Path>) -> Result<Lstm, Error> {
    path.map_or_else(
        || Ok(Lstm::truck()),
        |path| read(path, MAX_WEIGHT_BYTES, Lstm::from_bytes),
    )
}

/// The name of a scenario's one vehicle, the steps between samples, and the number of samples.
fn sampling(scenario: &Scenario) -> Result<(&str, u64, u64), InputError> {
    let refuse = |problem: &str, help: &str| {
        InputError::new(format!("`{}` {problem}", scenario.name())).help(help)
    };
    let mut plants = scenario
        .models()
        .iter()
        .map(|(name, model)| (name, model.get::<TruckSpec>()));
    let (Some((name, Some(_))), None) = (plants.next(), plants.next()) else {
        return Err(refuse(
            "must have one vehicle and no other plant",
            "try `fishhook`",
        ));
    };
    if scenario.has_controllers() {
        let help = "record it with `twinstep run`, and give the recording to `twinstep rollover`";
        return Err(refuse("has a controller, and scoring runs none", help));
    }
    let period = Nanos::from_seconds(Lstm::PERIOD).unwrap_or_default();
    if !period.is_multiple_of(scenario.step()) {
        return Err(refuse(
            &format!("has a step that does not divide {period}"),
            "use 1 ms",
        ));
    }
    let is_short = |end: &Nanos| end.seconds() <= MAX_SECONDS.into();
    let end = scenario.duration().filter(is_short).ok_or_else(|| {
        refuse(
            &format!("does not end within {MAX_SECONDS} s"),
            "add --set duration=60",
        )
    })?;
    Ok((name, period.0 / scenario.step().0, end.0 / period.0 + 1))
}

/// The mean absolute errors of roll, front LTR and rear LTR, from the first sample until the
/// scenario ends or the vehicle rolls over or leaves the road.
fn errors(scenario: &Scenario, network: &mut Lstm) -> Result<[f64; 3], Error> {
    let (plant, steps, samples) = sampling(scenario)?;
    let index = |name: &str| {
        let index = scenario.interface().output(&format!("{plant}.{name}"));
        index.expect("every vehicle has these outputs")
    };
    let axes = |name| ["x", "y", "z"].map(|axis| index(&format!("imu.{name}_{axis}")));
    let (accelerometer, gyro) = (axes("acceleration"), axes("angular_velocity"));
    let [speed, steer, rolled_over, off_road] =
        ["speed", "steer", "rolled_over", "off_road"].map(index);
    let truths = ["true_roll", "true_front_ltr", "true_rear_ltr"].map(index);

    let mut world = scenario.world()?;
    let (mut sums, mut count) = ([0.0; 3], 0);
    network.reset();
    while count < samples && world.outputs()[rolled_over] + world.outputs()[off_road] == 0.0 {
        let outputs = world.outputs();
        let readings = Readings {
            acceleration: accelerometer.map(|index| outputs[index]),
            angular_velocity: gyro.map(|index| outputs[index]),
            speed: outputs[speed],
            steer: outputs[steer],
        };
        let no_estimate = || {
            Error::Aborted(format!(
                "the network gave no finite estimate at {}",
                world.time()
            ))
        };
        let learned = network.step(&readings).ok_or_else(no_estimate)?;
        for (which, estimate) in [learned.roll, learned.front_ltr, learned.rear_ltr]
            .iter()
            .enumerate()
        {
            sums[which] += (estimate - outputs[truths[which]]).abs();
        }
        count += 1;
        for _ in 0..steps {
            world
                .step()
                .map_err(|error| Error::Aborted(error.to_string()))?;
        }
    }
    if count == 0 {
        let problem = format!(
            "in `{}` the vehicle rolls over or leaves the road before the first sample",
            scenario.name()
        );
        return Err(InputError::new(problem)
            .help("reduce the initial bank angle")
            .into());
    }
    Ok(sums.map(|sum| sum / count as f64))
}

fn score(names: &[String], network: &mut Lstm, overrides: &[String]) -> Result<Response, Error> {
    let heading = [
        "mean absolute error",
        "signals",
        "front LTR",
        "rear LTR",
        "roll",
    ];
    let (mut rows, mut entries) = (vec![heading.map(str::to_owned).to_vec()], Vec::new());
    for name in names {
        let noisy = Scenario::load(name, overrides)?;
        let exact = format!("plant.{}.sensors.scale=0", sampling(&noisy)?.0);
        let clean = Scenario::load(name, &[overrides, &[exact]].concat())?;
        let mut entry = json!({ "scenario": name });
        for (signals, scenario) in [("clean", clean), ("noisy", noisy)] {
            let [roll, front, rear] = errors(&scenario, network)?;
            entry[signals] = json!({ "roll": roll, "front_ltr": front, "rear_ltr": rear });
            rows.push(vec![
                name.clone(),
                signals.to_owned(),
                format!("{front:.4}"),
                format!("{rear:.4}"),
                format!("{:.3}°", roll.to_degrees()),
            ]);
        }
        entries.push(entry);
    }
    Ok(Response::done(json!({ "scores": entries }), table(&rows)))
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        match self.command {
            Subcommand::Score {
                scenarios,
                weights,
                overrides,
            } => {
                let mut network = load_weights(weights.weights.as_deref())?;
                score(&scenarios, &mut network, &overrides.set)
            }
            Subcommand::Drives {
                vehicle,
                seconds,
                seed,
                out,
            } => {
                let spec = load_vehicle(&vehicle)?;
                out.check()?;
                let drives = DrivingData::simulate(&spec, seconds, seed);
                out.write(&drives.map_err(|error| {
                    InputError::new(error.message)
                        .in_file(&vehicle)
                        .help(error.help)
                })?)
            }
            Subcommand::Infer {
                drives,
                weights,
                out,
            } => {
                let mut network = load_weights(weights.weights.as_deref())?;
                let mut drives = read(&drives, MAX_DATA_BYTES, DrivingData::from_bytes)?;
                out.check()?;
                drives.infer(&mut network);
                out.write(&drives)
            }
        }
    }
}
