//! A run under way, which takes its steps alone or side by side with others.

use twinstep_lanes::MOST_LANES;
use twinstep_sim::{NonFinite, World};

use super::{Summary, Twin};
use crate::Error;

/// A [`Twin`] that has begun. Until it is over, its world has the commands for the next step.
pub(crate) struct Started {
    twin: Twin,
    /// How it has ended.
    end: Option<Result<(), Error>>,
}

impl Started {
    /// Waits for the controllers, and for their first commands.
    pub fn new(twin: Twin) -> Self {
        let mut run = Self { twin, end: None };
        let begun = run.twin.begin();
        run.go_on(begun);
        run
    }

    pub fn is_over(&self) -> bool {
        self.end.is_some()
    }

    fn go_on(&mut self, so_far: Result<(), Error>) {
        match so_far.and_then(|()| self.twin.prepare_step()) {
            Ok(true) => {}
            end => self.end = Some(end.map(drop)),
        }
    }

    /// Faults that are due, then the plants, then everyone who watches, then the next commands.
    pub fn step(&mut self, watch: impl FnOnce(&World)) {
        let stepped = self.twin.world.step();
        self.follow(stepped, watch);
    }

    fn follow(&mut self, stepped: Result<(), NonFinite>, watch: impl FnOnce(&World)) {
        let followed = self.twin.follow_step(stepped);
        if followed.is_ok() {
            watch(&self.twin.world);
        }
        self.go_on(followed);
    }

    /// Does that to each of `runs`, of which none is over, with their plants in vector lanes. Each
    /// has a watcher, and `watch` shows it the world after the step.
    pub fn step_together<W>(runs: &mut [(Self, W)], mut watch: impl FnMut(&mut W, &World)) {
        for runs in runs.chunks_mut(MOST_LANES) {
            let mut failures: [Option<NonFinite>; MOST_LANES] = Default::default();
            let worlds = runs.iter_mut().map(|(run, _)| &mut run.twin.world);
            World::step_together(worlds, |place, stepped| failures[place] = stepped.err());
            for ((run, watcher), failure) in runs.iter_mut().zip(failures) {
                run.follow(failure.map_or(Ok(()), Err), |world| watch(watcher, world));
            }
        }
    }

    /// Writes the recording and the report, even if the run has aborted.
    pub fn conclude(mut self) -> Result<Summary, Error> {
        self.twin.rest();
        let aborted = self.end.and_then(Result::err);
        self.twin.conclude(aborted.map(|error| error.to_string()))
    }
}
