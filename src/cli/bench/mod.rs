//! `bench`.

mod arm;
mod batch;
pub mod bridge;
mod campaign;
mod ik;
mod peers;
mod rollover;
mod scale;
mod screw;
mod teeth;

use clap::ValueEnum;
use rustix::time::{ClockId, clock_gettime};
use serde_json::{Map, Value};
use twinstep::Error;

use super::Answer;
use super::console::{rounded, table};

/// Measure speed on this machine; each benchmark takes under 10 s
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep bench arm")]
pub struct Args {
    /// Which one [default: all but `peers`, each under its name]
    name: Option<Benchmark>,
    /// A command to carry out and measure, for `scale`
    #[arg(last = true, hide = true)]
    job: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Benchmark {
    /// A millisecond of the UR5 with its servos and sensors, on one thread
    Arm,
    /// The same for each robot, when a campaign steps several in vector lanes
    Batch,
    /// One UR5 with all six gears modelled tooth by tooth
    Teeth,
    /// A lock-step tick between two processes, beside bare Zenoh and TCP
    Bridge,
    /// A campaign on one core and on all
    Campaign,
    /// The Jaco2's inverse kinematics, and a placement of Agri.Q's base
    Ik,
    /// The roll-over predictors, and the truck
    Rollover,
    /// Time and memory at ten times the duration, the length of a log and the number of plants
    Scale,
    /// The UR5 beside MuJoCo and Pinocchio; needs the Python package with its `peers` extra
    Peers,
    /// The ball-screw actuator with its servo and sensors, on one thread
    Screw,
}

fn aborted(reason: impl ToString) -> Error {
    Error::Aborted(reason.to_string())
}

/// The time that this thread spends on `work`. Other programs disturb it less than the wall clock.
fn processor_seconds(work: impl FnOnce()) -> f64 {
    let now = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
    };
    let start = now();
    work();
    now() - start
}

/// The middle one of the times that some passes took.
fn median(mut passes: Vec<f64>) -> f64 {
    passes.sort_by(f64::total_cmp);
    passes[passes.len() / 2]
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        if !self.job.is_empty() {
            return Ok(Answer::done(scale::usage_of(&self.job)?, String::new()));
        }
        if cfg!(debug_assertions) {
            tracing::warn!("this is a debug build: add --release for figures that mean something");
        }
        let (mut all, mut rows) = (Map::new(), Vec::new());
        let is_wanted = |&&benchmark: &&Benchmark| match self.name {
            Some(name) => benchmark == name,
            None => benchmark != Benchmark::Peers,
        };
        for benchmark in Benchmark::value_variants().iter().filter(is_wanted) {
            let name = benchmark
                .to_possible_value()
                .map(|name| name.get_name().to_owned())
                .unwrap_or_default();
            let figures = match benchmark {
                Benchmark::Arm => arm::measure(&[])?,
                Benchmark::Batch => batch::measure()?,
                Benchmark::Teeth => teeth::measure()?,
                Benchmark::Bridge => bridge::measure()?,
                Benchmark::Campaign => campaign::measure()?,
                Benchmark::Ik => ik::measure()?,
                Benchmark::Rollover => rollover::measure()?,
                Benchmark::Scale => scale::measure()?,
                Benchmark::Peers => peers::measure()?,
                Benchmark::Screw => screw::measure()?,
            };
            for (key, value) in figures.as_object().into_iter().flatten() {
                rows.push(vec![
                    name.clone(),
                    key.clone(),
                    value.as_f64().map_or(value.to_string(), rounded),
                ]);
            }
            match (self.name, figures) {
                (Some(_), Value::Object(figures)) => all = figures,
                (_, figures) => drop(all.insert(name, figures)),
            }
        }
        Ok(Answer::done(all.into(), table(&rows)))
    }
}
