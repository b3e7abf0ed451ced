//! The runner: the world, its controllers and its observers.

mod builder;
mod children;
mod folder;
mod handle;
mod observers;
mod recording;
mod requests;
mod stepper;
mod summary;

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use tracing::Span;
use twinstep_bridge::{Call, Event, Hub, Pacer, Policy, Timestamp, claim_cpu};
use twinstep_recording::Entry;
use twinstep_sim::{Action, Command, Nanos, NonFinite, World};

pub use builder::Builder;
use children::Children;
pub use handle::Handle;
use observers::Observers;
pub use observers::{Burst, Sample};
pub use stepper::Stepper;
pub use summary::Summary;

use twinstep_energy::Meter;

use crate::checks::CheckEvaluator;
use crate::{Deadlines, Error, Scenario};

/// A recording stores the trace hash this often, so that a replay can tell where it diverges.
pub(crate) const HASH_PERIOD: Nanos = Nanos::from_millis(1000);
/// How long to wait for a request before polling the bridge again, while the run is paused.
const IDLE_WAIT: Duration = Duration::from_millis(2);
/// How often to log again which controllers have not joined.
const REMINDER_PERIOD: Duration = Duration::from_secs(30);
/// How long an abort waits for the exit status of a process that has closed its connection.
const EXIT_STATUS_WAIT: Duration = Duration::from_secs(1);

/// A scenario that is ready to run.
pub struct Twin {
    scenario: Scenario,
    world: World,
    hub: Hub,
    pacer: Pacer,
    evaluators: Vec<CheckEvaluator>,
    meter: Option<Meter>,
    observers: Observers,
    children: Children,
    handle: Handle,
    calls: Receiver<Call>,
    /// Handles detect the end of the run when this is dropped.
    _serving: std::sync::Arc<()>,
    endpoints: Vec<String>,
    /// The `tracing` span of everything that this run logs.
    span: Span,
    /// The core to run on and the real-time priority.
    cpu: (Option<usize>, Option<u8>),
    commands: Vec<Command>,
    /// The severity of each link fault.
    link_faults: Vec<f64>,
    /// Simulated time since the run began. Unlike the world's, it never goes back.
    elapsed: Nanos,
    /// How far the published clock is ahead of the world's time.
    clock_offset: Nanos,
    /// The wall time spent other than paused or waiting for controllers to join, and the start of
    /// its present interval.
    busy: (Duration, Option<Instant>),
    paused: bool,
    /// The steps left of a step request, and the request.
    stepping: Option<(u64, Call)>,
    /// A request to stop, which is answered once the files are written.
    stopping: Option<Call>,
    /// Whether the pacer has released the current step.
    paced: bool,
    /// Whether that was more than a step ago, if the present step is in real time.
    is_late: Option<bool>,
    deadlines: Deadlines,
}

impl Twin {
    /// Begins the configuration of a run. By default it writes no files, opens no socket, and runs built-in
    /// controllers in its own process.
    pub fn builder<'a>(scenario: Scenario) -> Builder<'a> {
        Builder::new(scenario)
    }

    /// A way to control the run from other threads.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Where the bridge listens, if it does.
    pub fn endpoints(&self) -> &[String] {
        &self.endpoints
    }

    /// Runs to the end, and writes the recording and the report even if the run aborts.
    pub fn run(self) -> Result<Summary, Error> {
        let mut stepper = self.stepper();
        while stepper.step() {}
        stepper.finish()
    }

    /// Waits for the required controllers to join, and leaves the loop to the caller.
    pub fn stepper(self) -> Stepper {
        Stepper::new(self)
    }

    fn begin(&mut self) -> Result<(), Error> {
        claim_cpu(self.cpu.0, self.cpu.1)?;
        self.publish_state()?;
        self.await_controllers()?;
        if self.paused && self.hub.absent().is_empty() {
            self.replace_earlier_run()?;
        }
        Ok(())
    }

    /// Opens the recording, if an earlier run's files have been kept so far.
    fn replace_earlier_run(&mut self) -> Result<(), Error> {
        if let Some(files) = &mut self.observers.files
            && files.recording.recorder.is_none()
        {
            let topics = self.world.joint_topics();
            files
                .recording
                .open(&files.folder, &self.scenario, &topics)?;
            // The time that this took must not count against the first deadlines.
            self.pacer.restart(self.elapsed);
        }
        Ok(())
    }

    /// Serves requests and controllers until the world has its commands for a step. False means
    /// that the run is over instead.
    fn prepare_step(&mut self) -> Result<bool, Error> {
        while !self.is_over()? {
            if self.paused && self.stepping.is_none() {
                self.idle()?;
            } else if let Ok(call) = self.calls.try_recv() {
                self.serve(call)?;
            } else if self.exchange()? {
                self.replace_earlier_run()?;
                return self.command().map(|()| true);
            }
        }
        Ok(false)
    }

    /// Whether the run has reached its end. It is an error to be stopped short of it.
    fn is_over(&self) -> Result<bool, Error> {
        let has_ended = |end| self.world.time() >= end;
        if self.scenario.duration.is_some_and(has_ended) {
            Ok(true)
        } else if self.handle.interrupted.load(Ordering::Relaxed) {
            self.end_early("interrupted").map(|()| true)
        } else if self.stopping.is_some() {
            self.end_early("stopped on request").map(|()| true)
        } else {
            Ok(false)
        }
    }

    /// Ending before the duration aborts a run. One with no duration ends normally.
    fn end_early(&self, how: &str) -> Result<(), Error> {
        let abort = |end| Error::Aborted(format!("{how} at {} of {end}", self.world.time()));
        self.scenario.duration.map(abort).map_or(Ok(()), Err)
    }

    /// Waits until every required controller has joined once.
    fn await_controllers(&mut self) -> Result<(), Error> {
        let began = Instant::now();
        let mut announced = (Vec::new(), began);
        loop {
            let absent = self.hub.absent();
            if absent.is_empty() || self.is_over()? {
                return Ok(());
            }
            self.children.check_joining(&absent, began.elapsed())?;
            let external: Vec<_> = absent
                .into_iter()
                .filter(|name| !self.children.has(name))
                .collect();
            if !external.is_empty()
                && (external != announced.0 || announced.1.elapsed() > REMINDER_PERIOD)
            {
                let at = self.endpoints.join(", ");
                let names = external.join("`, `");
                tracing::info!(controllers = ?external, endpoints = %at, "waiting for `{names}` to join at {at}");
                announced = (external, Instant::now());
            }
            self.idle()?;
        }
    }

    /// Serves the bridge and requests briefly, without advancing time.
    fn idle(&mut self) -> Result<(), Error> {
        self.stop_timing();
        self.hub.idle();
        self.report_exits();
        self.hub.publish(self.timestamp(), self.world.outputs());
        self.handle_controller_events()?;
        self.calls
            .recv_timeout(IDLE_WAIT)
            .map_or(Ok(()), |call| self.serve(call))
    }

    fn stop_timing(&mut self) {
        if let Some(since) = self.busy.1.take() {
            self.busy.0 += since.elapsed();
        }
    }

    fn timestamp(&self) -> Timestamp {
        let time = self.world.time();
        Timestamp {
            tick: self.world.tick(),
            time,
            clock: time + self.clock_offset,
        }
    }

    /// Waits a little for the wall clock and the controllers, and says whether the step may be taken.
    /// Steps on request are taken in lock-step, whatever the pacing.
    fn exchange(&mut self) -> Result<bool, Error> {
        if self.busy.1.is_none() {
            self.busy.1 = Some(Instant::now());
            self.pacer.restart(self.elapsed);
        }
        // While a required controller is absent, an unpaced run would end before it could restart.
        self.pacer.cap(self.hub.lacks_required(), self.elapsed);
        self.paced = self.paced || self.paused || self.pacer.wait(self.elapsed);
        if !self.paced {
            return Ok(false);
        }
        let deadline = self
            .pacer
            .deadline(self.elapsed + self.scenario.step)
            .filter(|_| !self.paused);
        self.is_late =
            deadline.map(|deadline| self.is_late.unwrap_or_else(|| Instant::now() > deadline));
        self.report_exits();
        self.world.write_external_faults(&mut self.link_faults);
        self.hub
            .set_link_faults(self.world.time(), &self.link_faults);
        let ready = self.hub.exchange(
            self.timestamp(),
            self.world.outputs(),
            deadline,
            &mut self.commands,
        );
        self.handle_controller_events()?;
        Ok(ready)
    }

    fn report_exits(&mut self) {
        let hub = &mut self.hub;
        self.children
            .poll_exits(|name, status| hub.report_exit(name, !status.success()));
    }

    fn handle_controller_events(&mut self) -> Result<(), Error> {
        while let Some(event) = self.hub.next_event() {
            match event {
                Event::Joined { name } => tracing::info!(controller = %name, "`{name}` joined"),
                Event::Warning(text) => tracing::warn!("{text}"),
                Event::Silent {
                    name,
                    tick,
                    policy,
                    inputs,
                } => self.handle_silence(&name, tick, policy, &inputs)?,
            }
        }
        Ok(())
    }

    fn handle_silence(
        &mut self,
        name: &str,
        tick: u64,
        policy: Policy,
        inputs: &[u32],
    ) -> Result<(), Error> {
        let has_disconnected = self.hub.has_disconnected(name);
        if has_disconnected && policy == Policy::Abort {
            self.children.await_exit(name, EXIT_STATUS_WAIT);
        }
        let (time, mut exit) = (self.scenario.step * tick, self.children.describe_exit(name));
        if exit.is_empty() && has_disconnected {
            exit += "; its connection closed";
        }
        let what = format!("controller `{name}` fell silent at step {tick} ({time}){exit}");
        self.apply_policy(what, policy, inputs)
    }

    /// Applies the policy of the controller that owns `inputs`. `what` says what happened to it.
    fn apply_policy(&mut self, what: String, policy: Policy, inputs: &[u32]) -> Result<(), Error> {
        let result = match policy {
            Policy::Abort => return Err(Error::Aborted(what)),
            Policy::Hold => "its commands are withdrawn",
            Policy::Brake => "its commands are withdrawn and its plants brake",
        };
        self.observers
            .flagged_notice(self.elapsed, &format!("{what}: {result}"), true);
        for &input in inputs.iter().filter(|_| policy == Policy::Brake) {
            self.act(&Action::Brake(input))?.map_err(Error::Aborted)?;
        }
        Ok(())
    }

    /// Applies an action to the world, and records it. The inner error is a refusal.
    fn act(&mut self, action: &Action) -> Result<Result<(), String>, Error> {
        let done = match &mut self.meter {
            Some(meter) if matches!(action, Action::Reset | Action::Restore(_)) => {
                meter.across_jump(&mut self.world, action)
            }
            _ => self.world.act(action),
        };
        if done.is_ok() {
            self.observers.journal(
                self.elapsed,
                Entry::Action(std::borrow::Cow::Borrowed(action)),
            )?;
        }
        Ok(done)
    }

    fn command(&mut self) -> Result<(), Error> {
        if !self.commands.is_empty() {
            self.observers.journal(
                self.elapsed,
                Entry::Commands(self.commands.as_slice().into()),
            )?;
            self.world.command(&self.commands);
            self.commands.clear();
        }
        Ok(())
    }

    /// Passes the step that the world has taken to the checks, the meter and the observers.
    fn publish_step(&mut self, stepped: Result<(), NonFinite>) -> Result<(), Error> {
        for change in self.world.fault_changes() {
            self.observers.fault(self.elapsed, change)?;
        }
        let (began, step) = (self.elapsed, self.scenario.step);
        (self.elapsed, self.paced) = (began + step, false);
        stepped.map_err(|error| Error::Aborted(error.to_string()))?;
        if let Some(meter) = &mut self.meter {
            meter.step(&mut self.world);
        }

        let before = self.deadlines;
        if let Some(is_late) = self.is_late.take() {
            let (commands, missed) = (self.hub.deadlines(), self.hub.counters().missed);
            self.deadlines.add_step(is_late, commands, missed);
        }
        let (moment, outputs) = (self.timestamp(), self.world.outputs());
        for evaluator in &mut self.evaluators {
            evaluator.observe(moment.time, outputs);
            evaluator.observe_deadlines(moment.time, &before, &self.deadlines);
        }
        self.observers
            .sample(self.elapsed, moment, &mut self.hub, outputs, false)?;
        for (notice, is_incident) in self.world.take_flagged_notices() {
            self.observers
                .flagged_notice(self.elapsed, &notice, is_incident);
        }
        if self.elapsed.0 % HASH_PERIOD.0 < step.0 {
            self.observers
                .journal(self.elapsed, Entry::Hash(self.world.trace_hash().into()))?;
        }
        self.handle.time.store(moment.time.0, Ordering::Relaxed);
        self.count_requested_step()
    }

    /// Publishes the present state to all observers, whether or not they are due.
    fn publish_state(&mut self) -> Result<(), Error> {
        let moment = self.timestamp();
        self.handle.time.store(moment.time.0, Ordering::Relaxed);
        self.observers.sample(
            self.elapsed,
            moment,
            &mut self.hub,
            self.world.outputs(),
            true,
        )
    }
}
