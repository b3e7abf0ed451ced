//! The cost of a physics step for each robot, when several step side by side as in a campaign.

use serde_json::Value;
use twinstep::Error;
use twinstep_lanes::Instructions;
use twinstep_sim::{Action, Command, World};

use super::arm::{Rehearsal, repeat};
use super::{aborted, processor_seconds};

/// The default scenario in each lane, with a seed of its own.
pub(super) struct Batch {
    worlds: Vec<World>,
    /// The commands at each step, which do not depend on the seed.
    script: Vec<Vec<Command>>,
    /// The trace hash of each run by itself.
    hashes: Vec<String>,
}

impl Batch {
    pub fn new() -> Result<Self, Error> {
        let (mut worlds, mut script) = (Vec::new(), Vec::new());
        for seed in 1..=Instructions::widest().lanes() {
            let rehearsal = Rehearsal::new(&[format!("seed={seed}")])?;
            worlds.push(rehearsal.world);
            script = rehearsal.script;
        }
        Ok(Self {
            hashes: worlds.iter().map(World::trace_hash).collect(),
            worlds,
            script,
        })
    }

    /// As [`Rehearsal::pass`], for each robot. It is an error if a trace is not that of a single run.
    pub fn pass(&mut self) -> Result<(f64, u64), Error> {
        let Self { worlds, script, .. } = self;
        for world in &mut *worlds {
            world.act(&Action::Reset).map_err(aborted)?;
        }
        let mut seconds = 0.0;
        let counted = allocation_counter::measure(|| {
            seconds = processor_seconds(|| {
                for commands in &*script {
                    worlds.iter_mut().for_each(|world| world.command(commands));
                    // A step that fails leaves another hash.
                    World::step_together(&mut *worlds, |_, _| {});
                }
            });
        });
        if !(worlds.iter().zip(&self.hashes)).all(|(world, hash)| world.trace_hash() == *hash) {
            return Err(aborted("a run in lanes differs from the same run alone"));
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
    Ok(figures)
}
