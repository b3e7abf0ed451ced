//! The cost of a physics step for each robot, when several step in SIMD lanes as in a campaign.

use serde_json::Value;
use twinstep::{Error, Scenario};
use twinstep_lanes::Instructions;
use twinstep_plants::{AnyModel, FittedArm};
use twinstep_sim::{Action, Command, World};

use super::arm::{RecordedRun, repeat};
use super::{aborted, cpu_seconds, median};

/// The number of passes for each instruction set that is narrower than the processor's widest.
const OTHER_PASSES: usize = 7;

/// The default scenario in each SIMD lane, each with its own seed.
pub(super) struct Batch {
    worlds: Vec<World>,
    /// The commands at each step, which do not depend on the seed.
    script: Vec<Vec<Command>>,
    /// Each run, and its trace hash when run alone.
    runs: Vec<(Scenario, String)>,
}

impl Batch {
    pub fn new() -> Result<Self, Error> {
        let (mut worlds, mut script, mut runs) = (Vec::new(), Vec::new(), Vec::new());
        for seed in 1..=Instructions::widest().lanes() {
            let recorded = RecordedRun::new(&[format!("seed={seed}")])?;
            runs.push((recorded.scenario, recorded.world.trace_hash()));
            worlds.push(recorded.world);
            script = recorded.script;
        }
        Ok(Self {
            worlds,
            script,
            runs,
        })
    }

    /// The median pass of the first `count` runs, with their arms built for `instructions`.
    fn time_with(&mut self, instructions: Instructions, count: usize) -> Result<f64, Error> {
        let world = |(scenario, _): &(Scenario, String)| {
            let Some(arm) = scenario
                .models()
                .get("arm")
                .and_then(AnyModel::get::<FittedArm>)
            else {
                return Err(aborted("the default scenario has no arm"));
            };
            let step = scenario.step();
            let plant = arm.build_for(instructions, "arm", step).map_err(aborted)?;
            World::new(vec![plant], step, scenario.seed(), scenario.faults()).map_err(aborted)
        };
        self.worlds = (self.runs.iter().take(count).map(world)).collect::<Result<_, _>>()?;
        let passes = (0..OTHER_PASSES).map(|_| Ok(self.pass()?.0));
        passes.collect::<Result<_, Error>>().map(median)
    }

    /// As [`RecordedRun::pass`], for each robot. It is an error if a trace differs from the run alone.
    pub fn pass(&mut self) -> Result<(f64, u64), Error> {
        let Self { worlds, script, .. } = self;
        for world in &mut *worlds {
            world.act(&Action::Reset).map_err(aborted)?;
        }
        let mut seconds = 0.0;
        let counted = allocation_counter::measure(|| {
            seconds = cpu_seconds(|| {
                for commands in &*script {
                    worlds.iter_mut().for_each(|world| world.command(commands));
                    // A failed step shows as a hash mismatch below.
                    World::step_batch(&mut *worlds, |_, _| {});
                }
            });
        });
        if !(worlds.iter().zip(&self.runs)).all(|(world, (_, hash))| world.trace_hash() == *hash) {
            return Err(aborted(
                "a run in SIMD lanes differs from the same run alone",
            ));
        }
        let simulated: f64 = worlds.iter().map(|world| world.time().seconds()).sum();
        Ok((1e3 * seconds / simulated, counted.count_total))
    }
}

pub fn measure() -> Result<Value, Error> {
    let mut batch = Batch::new()?;
    let mut figures = repeat(|| batch.pass())?;
    figures["lanes"] = batch.worlds.len().into();
    figures["instructions"] = Instructions::widest().name().into();
    for set in Instructions::available().filter(|set| *set != Instructions::widest()) {
        let name = set.name().to_lowercase();
        figures[format!("{name}_alone_us")] = batch.time_with(set, 1)?.into();
        if set.lanes() > 1 {
            figures[format!("{name}_step_us")] = batch.time_with(set, set.lanes())?.into();
        }
    }
    Ok(figures)
}
