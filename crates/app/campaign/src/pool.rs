//! Workers side by side, each replaced when it dies.

use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use twinstep_drives::GearModel;
use twinstep_lanes::{Instructions, MAX_LANES};
use twinstep_plants::{AnyModel, ArmJoint, FittedArm};
use twinstep_runtime::{Error, Launch};

use super::file::Design;
use super::measures::MOST_SAMPLE_BYTES;
use super::record::Record;
use super::worker::{GLANCE, Worker};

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

impl Design {
    /// How many runs a worker has under way at once, if `wanted` or by default.
    ///
    /// Only lumped arms gain by it. A controller in a process of its own needs the worker to itself.
    pub(super) fn lanes(&self, wanted: Option<usize>) -> usize {
        let scenario = &self.reference;
        let is_lumped_arm = |model: &AnyModel| {
            let is_lumped = |joint: &ArmJoint| joint.drive.gear.model == GearModel::Lumped;
            model
                .get::<FittedArm>()
                .is_some_and(|arm| arm.joints.iter().all(is_lumped))
        };
        let mut controllers = scenario.launches();
        if !controllers.all(|(_, launch)| matches!(launch, Launch::Registered(_))) {
            return 1;
        }
        let gainful = match scenario.models().values().any(is_lumped_arm) {
            true => Instructions::widest().lanes(),
            false => 1,
        };
        let windows = self.measures.windows.as_ref();
        let samples = windows.map_or(0, |windows| windows.bytes_in(scenario));
        let affordable = (MOST_SAMPLE_BYTES / samples.max(1)) as usize;
        (wanted.unwrap_or(gainful).min(affordable)).clamp(1, MAX_LANES)
    }
}

/// The workers of one command.
pub(super) struct Crew<'a> {
    /// The `twinstep` program.
    pub program: &'a Path,
    pub jobs: usize,
    /// The runs that each has under way at once.
    pub lanes: usize,
}

/// One of the jobs, and its worker unless that has died.
struct Job<'a> {
    design: &'a Design,
    crew: &'a Crew<'a>,
    stop: &'a AtomicBool,
    worker: Option<Worker>,
    under_way: Vec<u64>,
    /// Runs that came to grief in company. Each is done again alone, so that what went wrong and
    /// what was printed are known to be its own.
    suspects: Vec<u64>,
}

impl Job<'_> {
    fn worker(&mut self) -> io::Result<&mut Worker> {
        let worker = match self.worker.take().filter(Worker::is_alive) {
            Some(worker) => worker,
            None => Worker::start(self.design, self.crew.program, self.stop)?,
        };
        Ok(self.worker.insert(worker))
    }

    /// The next result of the runs that `next` hands out, or `None` when they are all done.
    fn result(&mut self, next: impl Fn() -> Option<u64>) -> io::Result<Option<Record>> {
        let (timeout, stop) = (self.design.timeout, self.stop);
        while !stop.load(Ordering::Relaxed) {
            while self.crew.lanes > 1
                && self.suspects.is_empty()
                && self.under_way.len() < self.crew.lanes
                && let Some(run) = next()
            {
                self.under_way.push(run);
                // A worker that has died is found out below.
                let _ = self.worker()?.order(run);
            }
            if self.under_way.is_empty() {
                let run = self.suspects.pop().or_else(&next);
                return run
                    .map(|run| self.worker()?.run(run, timeout, stop))
                    .transpose();
            }
            let Ok(record) = self.worker()?.receive(timeout, stop) else {
                self.worker = None;
                self.suspects.append(&mut self.under_way);
                continue;
            };
            self.under_way.retain(|run| *run != record.run);
            if record.status.reached_end() {
                return Ok(Some(record));
            }
            self.suspects.push(record.run);
        }
        Ok(None)
    }
}

/// Has the `crew` do the `runs`, and hands their results to `take` as [`collect`] does. Once `stop`
/// is set, the runs under way are given up.
pub(super) fn run_all(
    design: &Design,
    crew: &Crew<'_>,
    runs: impl Iterator<Item = u64> + Send,
    stop: &AtomicBool,
    take: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let runs = Mutex::new(runs);
    let is_stopped = || stop.load(Ordering::Relaxed);
    let next = || runs.lock().ok()?.next();
    std::thread::scope(|scope| {
        let (sender, results) = bounded(crew.jobs);
        for sender in vec![sender; crew.jobs] {
            scope.spawn(move || {
                let mut job = Job {
                    design,
                    crew,
                    stop,
                    worker: None,
                    under_way: Vec::new(),
                    suspects: Vec::new(),
                };
                while let Some(result) = job.result(next).transpose() {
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
