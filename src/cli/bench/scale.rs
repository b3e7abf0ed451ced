//! How CPU time and peak memory grow when a job is made ten times as large.

use std::path::Path;
use std::process::{Command, Stdio};

use clap::Parser;
use rustix::time::{ClockId, clock_gettime};
use serde_json::{Map, Value, json};
use twinstep::Error;

use super::campaign::peak_memory;
use super::{aborted, median};
use crate::cli::Cli;
use crate::cli::arguments::write_file;
use crate::cli::run::program;

const FACTOR: usize = 10;
/// A small job is too short to time reliably in one pass.
const SMALL_PASSES: usize = 3;

/// Writes a job's input, scaled by the given factor, and returns the command that reads it.
type Job = fn(usize) -> (String, &'static str);

const JOBS: [(&str, Job); 4] = [
    ("duration", duration),
    ("trajectory_log", trajectory_log),
    ("vehicle_log", vehicle_log),
    ("plants", plants),
];

const RUN: &str = "run input --in-process --out out --force";

/// The default run, with its recording and its report, repeating its trajectory.
fn duration(times: usize) -> (String, &'static str) {
    let seconds = 12 * times;
    let text = format!(
        "extends = 'pick_and_place'\nduration = {seconds}\ncontroller.follower.trajectory.repeat = true"
    );
    (text, RUN)
}

fn table(header: &str, rows: usize, period: f64, row: fn(f64) -> String) -> String {
    let times = (0..rows).map(|index| index as f64 * period);
    let lines = times.map(|time| format!("{time:.3},{}\n", row(time)));
    format!("{header}\n{}", lines.collect::<String>())
}

/// An arm follows 6 s of a log at 500 Hz.
fn trajectory_log(times: usize) -> (String, &'static str) {
    let header = "timestamp,target_q_0,target_q_1,target_q_2,target_q_3,target_q_4,target_q_5";
    let row = |time: f64| format!("{:.7},-1.4,1.5,-1.6,-1.5,0", 0.3 * (1.0 - time.cos()));
    let command = "run hold --in-process --out out --force --set pacing=lockstep \
                   --set controller.it={kind='follower',trajectory.log='input'}";
    (table(header, 3000 * times, 0.002, row), command)
}

/// Roll-over is predicted along 30 s of a slalom at 100 Hz.
fn vehicle_log(times: usize) -> (String, &'static str) {
    let row = |time: f64| format!("15,{:.6}", 0.1 * time.sin());
    let command = "rollover input --vehicle truck --out out.csv --force";
    (
        table("time,speed,yaw_rate", 3000 * times, 0.01, row),
        command,
    )
}

/// Six arms for half a second, each with a controller, a fault and a check.
fn plants(times: usize) -> (String, &'static str) {
    let arm = |n| {
        format!(
            "[plant.arm{n}]\nrobot = 'ur5'\n\
             [controller.follower{n}]\nkind = 'follower'\nplant = 'arm{n}'\n\
             trajectory.waypoints = [{{ time = 2, position = [0.3, -1.2, 1.3, -1.6, -1.5, 0] }}]\n\
             [[fault]]\nkind = 'tooth_wear'\ntarget = 'arm{n}.elbow_joint'\nseverity = 0.001\n\
             [[check]]\nsignal = 'arm{n}.*.tracking_error'\nmax = 1\n"
        )
    };
    let arms: String = (0..6 * times).map(arm).collect();
    (format!("duration = 0.5\n{arms}"), RUN)
}

/// Executes a command in this process, and returns the process's total CPU time and peak memory.
pub fn usage_of(words: &[String]) -> Result<Value, Error> {
    let words = ["twinstep"]
        .into_iter()
        .chain(words.iter().map(String::as_str));
    let cli = Cli::try_parse_from(words).map_err(aborted)?;
    if cli.command.execute()?.code > 1 {
        return Err(aborted("the job did not finish"));
    }
    let time = clock_gettime(ClockId::ProcessCPUTime);
    let seconds = time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64;
    Ok(json!({ "seconds": seconds, "peak_mb": peak_memory("self") }))
}

/// The CPU time in s and the peak memory in MB of a job, in a process of its own.
fn usage(
    folder: &Path,
    (input, command): (String, &str),
    passes: usize,
) -> Result<[f64; 2], Error> {
    write_file(&folder.join("input"), input.as_bytes(), true)?;
    let (mut seconds, mut peaks) = (Vec::new(), Vec::new());
    for _ in 0..passes {
        let output = Command::new(program()?)
            .args(["bench", "--json", "--"])
            .args(command.split(' '))
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .map_err(aborted)?;
        let response: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        let figure = |key: &str| {
            let failure = || aborted(format!("`{command}` failed: {}", response["error"]));
            response[key].as_f64().ok_or_else(failure)
        };
        seconds.push(figure("seconds")?);
        peaks.push(figure("peak_mb")?);
    }
    Ok([seconds, peaks].map(median))
}

pub fn measure() -> Result<Value, Error> {
    let folder =
        tempfile::tempdir().map_err(|error| Error::writing(&std::env::temp_dir(), &error))?;
    let mut figures = Map::new();
    for (name, job) in JOBS {
        let small = usage(folder.path(), job(1), SMALL_PASSES)?;
        let large = usage(folder.path(), job(FACTOR), 1)?;
        for (key, figure) in [
            ("time_ratio", large[0] / small[0]),
            ("memory_ratio", large[1] / small[1]),
            ("seconds", large[0]),
            ("peak_mb", large[1]),
        ] {
            figures.insert(format!("{name}_{key}"), figure.into());
        }
    }
    Ok(figures.into())
}
