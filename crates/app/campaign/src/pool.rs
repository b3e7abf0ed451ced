//! A pool of worker processes, each restarted if it dies.

use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use tracing::{Span, debug, debug_span};
use twinstep_drives::GearModel;
use twinstep_lanes::{Instructions, MAX_LANES};
use twinstep_plants::{AnyModel, ArmJoint, FittedArm};
use twinstep_runtime::{Error, Launch};

use super::file::Design;
use super::measures::MAX_SAMPLE_BYTES;
use super::record::Record;
use super::worker::{POLL_INTERVAL, Worker};

/// Passes each result to `on_result` until the channel closes or `stop` is set. Passes `None` at
/// each poll while waiting.
pub(super) fn collect(
    results: &Receiver<Result<Record, Error>>,
    stop: &AtomicBool,
    on_result: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    loop {
        match results.recv_timeout(POLL_INTERVAL) {
            Ok(result) => on_result(Some(result?))?,
            Err(RecvTimeoutError::Timeout) if !stop.load(Ordering::Relaxed) => on_result(None)?,
            Err(_) => return Ok(()),
        }
    }
}

impl Design {
    /// The number of runs that a worker steps in one SIMD batch: `wanted`, or the default.
    ///
    /// Only arms with lumped gears benefit. A run with an external controller needs its own worker.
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
        let useful = match scenario.models().values().any(is_lumped_arm) {
            true => Instructions::widest().lanes(),
            false => 1,
        };
        let windows = self.measures.windows.as_ref();
        let samples = windows.map_or(0, |windows| windows.bytes_in(scenario));
        let within_memory = (MAX_SAMPLE_BYTES / samples.max(1)) as usize;
        (wanted.unwrap_or(useful).min(within_memory)).clamp(1, MAX_LANES)
    }
}

/// The worker pool's settings.
pub(super) struct PoolConfig<'a> {
    /// The `twinstep` program.
    pub program: &'a Path,
    pub jobs: usize,
    /// The number of concurrent runs in each worker.
    pub lanes: usize,
}

/// One job, and its worker process if that is alive.
struct Job<'a> {
    design: &'a Design,
    config: &'a PoolConfig<'a>,
    stop: &'a AtomicBool,
    worker: Option<Worker>,
    /// The number of workers that this job has started.
    starts: u64,
    /// Each run in the worker's batch, with a span that closes when the run leaves it.
    in_flight: Vec<(u64, Span)>,
    /// Batched runs that did not finish. Each is repeated alone, so that the failure and the output
    /// can be attributed to it.
    retry_alone: Vec<u64>,
}

impl Job<'_> {
    fn worker(&mut self) -> io::Result<&mut Worker> {
        let worker = match self.worker.take().filter(Worker::is_alive) {
            Some(worker) => worker,
            None => {
                let worker = Worker::start(self.design, self.config.program, self.stop)?;
                match self.starts {
                    0 => debug!(pid = worker.pid(), "worker started"),
                    restarts => debug!(pid = worker.pid(), restarts, "worker restarted"),
                }
                self.starts += 1;
                worker
            }
        };
        Ok(self.worker.insert(worker))
    }

    fn run_alone(&mut self, run: u64) -> io::Result<Record> {
        let (timeout, stop) = (self.design.timeout, self.stop);
        let worker = self.worker()?;
        debug_span!("run", run, batched = false).in_scope(|| worker.run(run, timeout, stop))
    }

    /// The next result of the runs that `next` supplies, or `None` when all are done.
    fn result(&mut self, next: impl Fn() -> Option<u64>) -> io::Result<Option<Record>> {
        let (timeout, stop) = (self.design.timeout, self.stop);
        while !stop.load(Ordering::Relaxed) {
            while self.config.lanes > 1
                && self.retry_alone.is_empty()
                && self.in_flight.len() < self.config.lanes
                && let Some(run) = next()
            {
                self.in_flight
                    .push((run, debug_span!("run", run, batched = true)));
                // `receive` below detects a dead worker.
                let _ = self.worker()?.submit(run);
            }
            if self.in_flight.is_empty() {
                let run = self.retry_alone.pop().or_else(&next);
                return run.map(|run| self.run_alone(run)).transpose();
            }
            let worker = self.worker()?;
            let record = match worker.receive(timeout, stop) {
                Ok(record) => record,
                Err(error) => {
                    worker.terminate_after(&error);
                    self.retry_alone
                        .extend(self.in_flight.drain(..).map(|(run, _)| run));
                    continue;
                }
            };
            self.in_flight.retain(|(run, _)| *run != record.run);
            if record.status.is_finished() {
                return Ok(Some(record));
            }
            self.retry_alone.push(record.run);
        }
        Ok(None)
    }
}

/// Executes `runs` on a pool of workers, and passes on their results as [`collect`] does. Once
/// `stop` is set, the runs in progress are abandoned.
pub(super) fn run_all(
    design: &Design,
    config: &PoolConfig<'_>,
    runs: impl Iterator<Item = u64> + Send,
    stop: &AtomicBool,
    on_result: &mut dyn FnMut(Option<Record>) -> Result<(), Error>,
) -> Result<(), Error> {
    let runs = Mutex::new(runs);
    let is_stopped = || stop.load(Ordering::Relaxed);
    let next = || runs.lock().ok()?.next();
    std::thread::scope(|scope| {
        let (sender, results) = bounded(config.jobs);
        for (number, sender) in vec![sender; config.jobs].into_iter().enumerate() {
            let span = debug_span!("worker", job = number, lanes = config.lanes);
            scope.spawn(move || {
                let _entered = span.enter();
                let mut job = Job {
                    design,
                    config,
                    stop,
                    worker: None,
                    starts: 0,
                    in_flight: Vec::new(),
                    retry_alone: Vec::new(),
                };
                while let Some(result) = job.result(next).transpose() {
                    if !result.as_ref().is_ok_and(|it| it.status.is_finished()) {
                        // A batch scheduler cancels a job by signalling all its processes. A run
                        // killed that way must get no result, so wait for this process's signal.
                        std::thread::sleep(POLL_INTERVAL);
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
        collect(&results, stop, on_result).inspect_err(|_| stop.store(true, Ordering::Relaxed))
    })
}
