//! A run that its caller advances step by step, alone or in SIMD lanes with others.

use twinstep_bridge::{Call, Reply, Request};
use twinstep_lanes::MAX_LANES;
use twinstep_sim::{NonFinite, World};

use super::{Summary, Twin};
use crate::Error;

/// A [`Twin`] whose caller owns the loop. It has the same controllers, faults, checks, pacing and
/// recording as [`Twin::run`], which is a loop over [`step`](Self::step).
///
/// To command inputs from the loop, add a [`local_controller`](super::Builder::local_controller):
/// it is called within the step that its commands apply to.
pub struct Stepper {
    twin: Twin,
    /// How the run has ended, once it has.
    end: Option<Result<(), Error>>,
}

impl Stepper {
    pub(super) fn new(mut twin: Twin) -> Self {
        let _span = twin.span.clone().entered();
        let begun = twin.begin();
        let mut stepper = Self { twin, end: None };
        stepper.check_end(begun);
        stepper
    }

    /// The plants, with their outputs, time and trace hash.
    pub fn world(&self) -> &World {
        &self.twin.world
    }

    /// Whether the run has reached its duration, been stopped, or aborted.
    /// [`finish`](Self::finish) then says which.
    pub fn is_over(&self) -> bool {
        self.end.is_some()
    }

    /// Takes one physics step, and returns true. If the run is over or aborts, it returns false.
    ///
    /// It waits for the wall clock and the controllers, as the scenario's pacing requires. While
    /// the run is paused it serves the requests of [`Handle`](super::Handle)s and remote clients.
    pub fn step(&mut self) -> bool {
        self.prepare() && {
            let stepped = self.twin.world.step();
            self.complete(stepped)
        }
    }

    /// Steps each of `runs` that is not over, with their plants in SIMD lanes. The results are
    /// bit-identical to stepping them one by one. `observe` gets each run's own `T` and its world
    /// after the step.
    pub fn step_batch<T>(runs: &mut [(Self, T)], mut observe: impl FnMut(&mut T, &World)) {
        for runs in runs.chunks_mut(MAX_LANES) {
            for (run, _) in runs.iter_mut() {
                run.prepare();
            }
            let mut failures: [Option<NonFinite>; MAX_LANES] = Default::default();
            let live = runs.iter_mut().filter(|(run, _)| !run.is_over());
            let worlds = live.map(|(run, _)| &mut run.twin.world);
            World::step_batch(worlds, |lane, stepped| failures[lane] = stepped.err());
            let live = runs.iter_mut().filter(|(run, _)| !run.is_over());
            for ((run, own), failure) in live.zip(failures) {
                if run.complete(failure.map_or(Ok(()), Err)) {
                    observe(own, run.world());
                }
            }
        }
    }

    /// Resets, takes or restores a snapshot, injects or clears a fault, or gives the status.
    /// The recording holds the action, so the run still replays. A reset or a restore also resumes
    /// a run that has reached its duration.
    ///
    /// Pausing, resuming, stepping and stopping are refused, since the caller owns the loop.
    pub fn request(&mut self, request: Request) -> Result<Reply, String> {
        if let Some(Err(error)) = &self.end {
            return Err(format!("the run has aborted: {error}"));
        }
        if let Request::Pause | Request::Resume | Request::Step { .. } | Request::Stop = request {
            return Err("call `step` to advance this run, and `finish` to end it".to_owned());
        }
        let _span = self.twin.span.clone().entered();
        let (call, reply) = Call::local(request);
        let served = self.twin.serve(call);
        let failure = served.as_ref().err().map(Error::to_string);
        self.check_end(served);
        match (failure, reply.try_recv()) {
            (None, Ok(reply)) => reply,
            (failure, _) => Err(failure.unwrap_or_default()),
        }
    }

    /// Ends the run, and writes the recording and the report. A run that has a duration and has
    /// not reached it counts as aborted.
    pub fn finish(mut self) -> Result<Summary, Error> {
        let _span = self.twin.span.clone().entered();
        self.twin.stop_timing();
        let end = (self.end).unwrap_or_else(|| self.twin.end_early("stopped on request"));
        self.twin.conclude(end.err().map(|error| error.to_string()))
    }

    /// Gives the world its commands for a step. False means that the run is over instead.
    fn prepare(&mut self) -> bool {
        if self.end.is_none() {
            let _span = self.twin.span.clone().entered();
            match self.twin.prepare_step() {
                Ok(true) => {}
                end => self.end = Some(end.map(drop)),
            }
        }
        self.end.is_none()
    }

    /// Publishes the step that the world has taken. False means that it aborted the run.
    fn complete(&mut self, stepped: Result<(), NonFinite>) -> bool {
        let _span = self.twin.span.clone().entered();
        let published = self.twin.publish_step(stepped);
        let succeeded = published.is_ok();
        self.check_end(published);
        succeeded
    }

    fn check_end(&mut self, so_far: Result<(), Error>) {
        self.end = match so_far.and_then(|()| self.twin.is_over()) {
            Ok(false) => None,
            end => Some(end.map(drop)),
        };
    }
}
