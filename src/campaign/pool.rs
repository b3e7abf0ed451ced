//! Workers side by side, each replaced when it dies.

use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use super::file::Design;
use super::record::Record;
use super::worker::{GLANCE, Worker};
use crate::Error;

/// Hands each of the `results` to `take` until they end or `stop` is set, and `None` while it waits.
pub(super) fn collect(
    results: &Receiver<Result<Record, Error>>,
    stop: &AtomicBool,
    take: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    loop {
        match results.recv_timeout(GLANCE) {
            Ok(result) => take(Some(result?))?,
            Err(RecvTimeoutError::Timeout) if !stop.load(Ordering::Relaxed) => take(None)?,
            Err(_) => return Ok(()),
        }
    }
}

/// Does the `runs` in `jobs` processes of `program`, and hands their results to `take` as
/// [`collect`] does. Once `stop` is set, the runs under way are given up.
pub(super) fn run_all(
    design: &Design,
    (program, jobs): (&Path, usize),
    runs: impl Iterator<Item = u64> + Send,
    stop: &AtomicBool,
    take: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let runs = Mutex::new(runs);
    let is_stopped = || stop.load(Ordering::Relaxed);
    let next = || runs.lock().ok()?.next().filter(|_| !is_stopped());
    let attempt = |idle: &mut Option<Worker>, run| -> io::Result<Record> {
        let worker = match idle.take().filter(Worker::is_alive) {
            Some(worker) => worker,
            None => Worker::start(design, program, stop)?,
        };
        idle.insert(worker).run(run, design.timeout, stop)
    };
    std::thread::scope(|scope| {
        let (sender, results) = bounded(jobs);
        for sender in vec![sender; jobs] {
            scope.spawn(move || {
                let mut worker = None;
                while let Some(run) = next() {
                    let result = attempt(&mut worker, run);
                    if !result.as_ref().is_ok_and(|it| it.status.reached_end()) {
                        // A batch system ends a job by signalling all of its processes. A run
                        // that dies of that has no result, so wait for this process's signal.
                        std::thread::sleep(GLANCE);
                        if is_stopped() {
                            break;
                        }
                    }
                    let failed = |error| Error::Aborted(format!("cannot start a worker: {error}"));
                    if sender.send(result.map_err(failed)).is_err() {
                        break;
                    }
                }
            });
        }
        collect(&results, stop, take).inspect_err(|_| stop.store(true, Ordering::Relaxed))
    })
}
