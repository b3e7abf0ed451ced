//! Snapshots: the whole state of a run, as a versioned JSON file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use twinstep_plants::PlantSpec;
use twinstep_records::{InputError, read_text, write_atomically};
use twinstep_sim::{Nanos, WorldState};

use crate::checks::Judge;
use crate::{Error, Scenario};

const VERSION: u64 = 1;
const MOST_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// The version of this format.
    twinstep_snapshot: u64,
    /// What the state is a state of.
    step: Nanos,
    plants: BTreeMap<String, PlantSpec>,
    pub world: WorldState,
    pub bridge: Value,
    pub checks: Vec<Judge>,
}

fn check_version(snapshot: &Value) -> Result<(), String> {
    match snapshot["twinstep_snapshot"].as_u64() {
        Some(VERSION) => Ok(()),
        Some(version) => Err(format!(
            "it has version {version}, and this release reads {VERSION}"
        )),
        None => Err("it is not a twinstep snapshot".to_owned()),
    }
}

impl Snapshot {
    pub fn new(scenario: &Scenario, world: WorldState, bridge: Value, checks: &[Judge]) -> Self {
        let (step, plants) = (scenario.step, scenario.plants.clone());
        Self {
            twinstep_snapshot: VERSION,
            step,
            plants,
            world,
            bridge,
            checks: checks.to_vec(),
        }
    }

    /// The snapshot, if it is one of the plants of `scenario`.
    pub fn parse(snapshot: &Value, scenario: &Scenario) -> Result<Self, String> {
        check_version(snapshot)?;
        let snapshot: Self =
            serde_path_to_error::deserialize(snapshot).map_err(|error| error.to_string())?;
        if snapshot.step != scenario.step {
            return Err(format!(
                "its step is {}, and this run's {}",
                snapshot.step, scenario.step
            ));
        }
        let mut names = snapshot.plants.keys().chain(scenario.plants.keys());
        match names.find(|&name| snapshot.plants.get(name) != scenario.plants.get(name)) {
            Some(name) => Err(format!(
                "plant `{name}` is not the same there as in this scenario"
            )),
            None => Ok(snapshot),
        }
    }
}

/// Writes the snapshot from a [`Reply`](twinstep_bridge::Reply): all of it, or nothing.
pub fn write(path: &Path, snapshot: &Value, overwrite: bool) -> Result<(), Error> {
    write_atomically(path, snapshot.to_string().as_bytes(), overwrite)
        .map_err(|error| Error::writing(path, &error))
}

/// Reads a snapshot, for a [`Request::Restore`](twinstep_bridge::Request::Restore).
pub fn read(path: &Path) -> Result<Value, InputError> {
    let refuse = |why: String| {
        let error =
            InputError::new(format!("this snapshot cannot be read: {why}")).in_file(path.display());
        error.help("use a file that `twinstep ctl snapshot` wrote")
    };
    let snapshot = serde_json::from_str(&read_text(path, MOST_BYTES)?)
        .map_err(|error| refuse(error.to_string()))?;
    check_version(&snapshot).map_err(refuse)?;
    Ok(snapshot)
}
