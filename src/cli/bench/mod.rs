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
use twinstep_sim::numerics::upper_median;

use super::Response;
use super::console::{rounded, table};

/// Measure speed on this machine; each benchmark takes under 10 s
#[derive(clap::Args)]
#[command(after_help = "Example:\n  twinstep bench arm")]
pub struct Args {
    /// The benchmark to run [default: all but `peers`, each under its name]
    name: Option<Benchmark>,
    /// A command to execute and measure, for `scale`
    #[arg(last = true, hide = true)]
    job: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Benchmark {
    /// A millisecond of the UR5 with its servos and sensors, on one thread
    Arm,
    /// As arm, per robot, when a campaign steps several in SIMD lanes
    Batch,
    /// One UR5 with all six gears modelled tooth by tooth
    Teeth,
    /// A lock-step tick between two processes, compared with raw Zenoh and TCP
    Bridge,
    /// A campaign on one core and on all
    Campaign,
    /// The Jaco2's inverse kinematics, and a placement of Agri.Q's base
    Ik,
    /// The roll-over predictors, and the truck
    Rollover,
    /// Time and memory at ten times the duration, the length of a log and the number of plants
    Scale,
    /// The UR5 compared with MuJoCo and Pinocchio; needs the Python package with its `peers` extra
    Peers,
    /// The ball-screw actuator with its servo and sensors, on one thread
    Screw,
}

fn aborted(reason: impl ToString) -> Error {
    Error::Aborted(reason.to_string())
}

/// This thread's CPU time for `work`. Other programs affect it less than wall-clock time.
fn cpu_seconds(work: impl FnOnce()) -> f64 {
    let now = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
    };
    let start = now();
    work();
    now() - start
}

/// The median of one measurement over several passes.
fn median(mut passes: Vec<f64>) -> f64 {
    upper_median(&mut passes).expect("a benchmark has at least one pass")
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        if !self.job.is_empty() {
            return Ok(Response::done(scale::usage_of(&self.job)?, String::new()));
        }
        if cfg!(debug_assertions) {
            tracing::warn!("this is a debug build: add --release for meaningful timings");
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
        Ok(Response::done(all.into(), table(&rows)))
    }
}
