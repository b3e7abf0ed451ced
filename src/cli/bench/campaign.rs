//! A campaign of ten-second lumped runs on one core and on all, from its start to its report.

use std::time::Instant;

use serde_json::{Value, json};
use twinstep::Error;
use twinstep::campaign::{Campaign, Options, Workers};

use crate::cli::campaign::cores;
use crate::cli::run::program;

/// About how long each of the two measurements takes, in s.
const DURATION: f64 = 2.5;

/// The peak resident memory of a process, in MB.
pub(super) fn peak_memory(process: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|it| it.strip_prefix("VmHWM:"))?;
    let kilobytes: f64 = line.trim_end_matches("kB").trim().parse().ok()?;
    Some(kilobytes * 1024e-6)
}

/// The largest peak memory among this process's children.
fn peak_memory_of_children() -> Option<f64> {
    let threads = std::fs::read_dir("/proc/self/task").ok()?.flatten();
    let lists = threads.filter_map(|it| std::fs::read_to_string(it.path().join("children")).ok());
    let children: String = lists.collect();
    let peaks = children.split_whitespace().filter_map(peak_memory);
    peaks.reduce(f64::max)
}

/// Runs per second with `jobs` workers, and the peak memory of a worker.
fn time(runs: u64, jobs: usize) -> Result<(f64, Option<f64>), Error> {
    let folder =
        tempfile::tempdir().map_err(|error| Error::writing(&std::env::temp_dir(), &error))?;
    let settings = [
        "fault = { kind = 'tooth_wear', target = 'arm.elbow_joint', severity = 0.001 }",
        "healthy = false",
        "set.duration = '10 s'",
        "vary = {}",
        &format!("repeats = {runs}"),
    ];
    let (started, program, mut memory) = (Instant::now(), program()?, None);
    let campaign = Campaign::load("first", &settings.map(str::to_owned))?;
    let workers = Workers::Local { program, jobs };
    let tally = campaign.run(&Options::new(folder.path()), &workers, |done, _| {
        if done == runs / 2 {
            memory = peak_memory_of_children();
        }
    })?;
    match tally.runs - tally.statuses["passed"] - tally.statuses["failed"] {
        0 => Ok((tally.runs as f64 / started.elapsed().as_secs_f64(), memory)),
        count => Err(Error::Aborted(format!("{count} runs did not finish"))),
    }
}

pub fn measure() -> Result<Value, Error> {
    // Resets the peak memory left by earlier benchmarks. If that fails, the figure is too high.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let (guess, _) = time(4, 1)?;
    let runs = ((guess * DURATION) as u64).max(4);
    let (on_one, worker_mb) = time(runs, 1)?;
    let (on_all, _) = time(runs * cores() as u64, cores())?;
    Ok(json!({
        "cores": cores(),
        "runs_per_second_on_one": on_one,
        "runs_per_second_on_all": on_all,
        "speed_up": on_all / on_one,
        "peak_mb": peak_memory("self"),
        "worker_peak_mb": worker_mb,
    }))
}
