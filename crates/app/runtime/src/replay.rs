//! Running a recording again from its logged commands.

use std::path::Path;

use serde::Serialize;
use twinstep_input::InputError;
use twinstep_input::config::FORMAT;
use twinstep_recording::{Entry, Journal};
use twinstep_sim::Nanos;

use crate::Scenario;
use crate::runner::HASH_PERIOD;

/// How a replay compares with its recording.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Replay {
    /// Whether every hash in the recording was reproduced.
    pub passed: bool,
    /// The replay's hash at the last point compared.
    pub trace_hash: String,
    /// The recording's hash there.
    pub recorded_hash: String,
    /// How far into the run that point is.
    pub simulated_seconds: f64,
    /// Whether the recording lacks its end, because its writer was killed.
    pub cut_short: bool,
}

/// Runs the scenario in a recording with the commands and interventions logged there, up to the
/// first hash that differs. It needs no controller and no other file, and starts no program.
pub fn replay(path: &Path) -> Result<Replay, InputError> {
    let refuse = |why: String| {
        let error = InputError::new(format!("this recording cannot be replayed: {why}"));
        error
            .in_file(path.display())
            .help("use a complete run.mcap of this release or an earlier one")
    };
    let mut journal = Journal::open(path)?;
    if journal.scenario()["format"] != FORMAT {
        return Err(refuse(format!("its scenario is not in format {FORMAT}")));
    }
    let scenario: Scenario = serde_path_to_error::deserialize(journal.scenario())
        .map_err(|error| refuse(error.to_string()))?;
    let mut world = scenario.world()?;
    let (mut elapsed, mut compared) = (Nanos::ZERO, None);
    while let Some((due, entry)) = journal.next_entry()? {
        if due - elapsed > HASH_PERIOD + scenario.step {
            return Err(refuse(format!(
                "its journal has a gap from {elapsed} to {due}"
            )));
        }
        while elapsed < due {
            // A run that turned non-finite ends with that step, and with the hash from before it.
            let _ = world.step();
            elapsed = elapsed + scenario.step;
        }
        match entry {
            Entry::Commands(commands) => world.command(&commands),
            Entry::Action(action) => world.act(&action).map_err(refuse)?,
            Entry::Hash(recorded) => {
                let (ours, recorded, _) =
                    compared.insert((world.trace_hash(), recorded.into_owned(), elapsed));
                if ours != recorded {
                    break;
                }
            }
        }
    }
    let (trace_hash, recorded_hash, elapsed) = compared
        .ok_or_else(|| refuse("it ends before its first hash, one second in".to_owned()))?;
    Ok(Replay {
        passed: trace_hash == recorded_hash,
        trace_hash,
        recorded_hash,
        simulated_seconds: elapsed.seconds(),
        cut_short: journal.was_cut_short(),
    })
}
