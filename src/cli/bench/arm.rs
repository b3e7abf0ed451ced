//! The cost of a physics step, in the default scenario.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use twinstep::{ControllerKind, Error, Scenario};
use twinstep_bridge::{Hub, Timestamp};
use twinstep_sim::{Action, Command, World};

use super::{aborted, cpu_seconds, median};

const DURATION: Duration = Duration::from_secs(2);

/// The default scenario, and its controller's recorded commands at each step.
pub(super) struct RecordedRun {
    pub scenario: Scenario,
    pub world: World,
    pub script: Vec<Vec<Command>>,
}

impl RecordedRun {
    /// `settings` override keys of the scenario.
    pub fn new(settings: &[String]) -> Result<Self, Error> {
        let scenario = Scenario::load("pick_and_place", settings)?;
        let mut world = scenario.world()?;
        let (calls, _unread) = crossbeam_channel::bounded(1);
        let mut hub = Hub::new(
            world.interface().clone(),
            scenario.step(),
            scenario.seed(),
            scenario.slots(),
            calls,
        );
        let follower = ControllerKind::named("follower").expect("the follower is built in");
        hub.attach_local("follower", follower.build())?;
        let mut script = Vec::new();
        while Some(world.time()) < scenario.duration() {
            let timestamp = Timestamp {
                tick: world.tick(),
                time: world.time(),
                clock: world.time(),
            };
            let mut commands = Vec::new();
            while !hub.exchange(timestamp, world.outputs(), None, &mut commands) {}
            world.command(&commands);
            world.step().map_err(aborted)?;
            script.push(commands);
        }
        Ok(Self {
            scenario,
            world,
            script,
        })
    }

    /// Replays the commands, with faults, outputs and the trace hash. Returns the CPU time in µs
    /// for a simulated millisecond, and the number of allocations.
    pub fn pass(&mut self) -> Result<(f64, u64), Error> {
        let Self { world, script, .. } = self;
        world.act(&Action::Reset).map_err(aborted)?;
        let (mut outcome, mut seconds) = (Ok(()), 0.0);
        let counted = allocation_counter::measure(|| {
            seconds = cpu_seconds(|| {
                outcome = script.iter().try_for_each(|commands| {
                    world.command(commands);
                    world.step()
                });
            });
        });
        outcome.map_err(aborted)?;
        Ok((1e3 * seconds / world.time().seconds(), counted.count_total))
    }
}

/// The figures of the median `pass`, which returns the same as [`RecordedRun::pass`].
pub(super) fn repeat(mut pass: impl FnMut() -> Result<(f64, u64), Error>) -> Result<Value, Error> {
    let (mut passes, mut allocations, started) = (Vec::new(), 0, Instant::now());
    while started.elapsed() < DURATION {
        let (step_us, allocated) = pass()?;
        passes.push(step_us);
        allocations += allocated;
    }
    let step_us = median(passes);
    Ok(json!({ "step_us": step_us, "real_time_factor": 1e3 / step_us, "allocations": allocations }))
}

/// The median pass of the default scenario with these `settings`.
pub fn measure(settings: &[String]) -> Result<Value, Error> {
    let mut recorded = RecordedRun::new(settings)?;
    repeat(|| recorded.pass())
}
