//! Snapshots: the whole state of a run, as a versioned JSON file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use twinstep_input::{InputError, read_text, write_atomically};
use twinstep_plants::AnyModel;
use twinstep_sim::{Action, Fault, FaultPhase, Nanos, World, WorldState};

use crate::checks::CheckEvaluator;
use crate::snapshot_versions::earlier_version;
pub use crate::snapshot_versions::load_scenario;
use crate::{Error, Scenario};

const VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// The version of this format.
    twinstep_snapshot: u64,
    /// The step and the plants that the state belongs to.
    step: Nanos,
    plants: BTreeMap<String, AnyModel>,
    /// In hex, since many JSON tools round a number to a double.
    seed: String,
    /// The faults of the scenario, as opposed to those that were injected.
    planned_faults: Vec<Fault>,
    pub world: WorldState,
    pub bridge: Value,
    pub checks: Vec<CheckEvaluator>,
}

/// The actions that replace a snapshot's scheduled faults with those of the present scenario.
#[derive(Default)]
pub(crate) struct FaultChanges {
    pub actions: Vec<Action>,
    /// A message to the operator for each difference.
    pub notices: Vec<String>,
}

/// Turns `6000.0` into `6000`, which reads as an integer and as the same double.
fn restore_integers(value: &mut Value) {
    const EXACT: f64 = (1_u64 << 53) as f64;
    match value {
        Value::Array(items) => items.iter_mut().for_each(restore_integers),
        Value::Object(items) => items.values_mut().for_each(restore_integers),
        _ => {
            if let Some(number) = value.as_f64().filter(|number| number.abs() <= EXACT)
                && (number as i64 as f64).to_bits() == number.to_bits()
            {
                *value = (number as i64).into();
            }
        }
    }
}

fn describe(fault: &Fault) -> String {
    let Fault {
        kind,
        target,
        severity,
        start,
        ..
    } = fault;
    format!("{kind} at `{target}` (severity {severity} from {start})")
}

fn check_version(snapshot: &Value) -> Result<(), String> {
    match snapshot["twinstep_snapshot"].as_f64() {
        Some(version) if version == VERSION as f64 => Ok(()),
        Some(version) => Err(format!(
            "it has version {version}, and this release reads {VERSION}"
        )),
        None => Err("it is not a twinstep snapshot".to_owned()),
    }
}

impl Snapshot {
    pub fn new(
        scenario: &Scenario,
        world: WorldState,
        bridge: Value,
        checks: &[CheckEvaluator],
    ) -> Self {
        let (step, plants) = (scenario.step, scenario.plants.clone());
        Self {
            twinstep_snapshot: VERSION,
            step,
            plants,
            seed: format!("{:x}", scenario.seed),
            planned_faults: scenario.faults.clone(),
            world,
            bridge,
            checks: checks.to_vec(),
        }
    }

    /// The snapshot, if it has the step, the seed and the plants of `scenario`.
    pub fn parse(snapshot: &Value, scenario: &Scenario) -> Result<Self, String> {
        check_version(snapshot)?;
        let mut snapshot = snapshot.clone();
        restore_integers(&mut snapshot);
        let snapshot: Self =
            serde_path_to_error::deserialize(snapshot).map_err(|error| error.to_string())?;
        if snapshot.step != scenario.step {
            return Err(format!(
                "its step is {}, and this run's {}",
                snapshot.step, scenario.step
            ));
        }
        let seed = u64::from_str_radix(&snapshot.seed, 16).map_err(|_| "its seed is not in hex")?;
        if seed != scenario.seed {
            return Err(format!(
                "its noise continues from seed {seed}, so this run's seed {} would have no effect",
                scenario.seed
            ));
        }
        let mut names = snapshot.plants.keys().chain(scenario.plants.keys());
        match names.find(|&name| snapshot.plants.get(name) != scenario.plants.get(name)) {
            Some(name) => {
                let models = snapshot.plants.get(name).zip(scenario.plants.get(name));
                let pin = models.and_then(|(saved, now)| earlier_version(name, saved, now));
                let help = pin.map(|pin| format!(": start the twin with the setting {pin}"));
                Err(format!(
                    "plant `{name}` is not the same there as in this scenario{}",
                    help.unwrap_or_default()
                ))
            }
            None => Ok(snapshot),
        }
    }

    /// Restores the snapshot into a trial world, and works out how the faults of `scenario` replace
    /// those that were planned and have not begun.
    pub fn validate(&self, scenario: &Scenario) -> Result<FaultChanges, String> {
        let mut trial = scenario.world().map_err(|error| error.to_string())?;
        trial.act(&Action::Restore(Box::new(self.world.clone())))?;
        let now = trial.time();
        if let Some(end) = scenario.duration.filter(|&end| end <= now) {
            return Err(format!("it was taken at {now}, and this run ends at {end}"));
        }
        let (mut changes, mut added) = (FaultChanges::default(), scenario.faults.clone());
        for planned in &self.planned_faults {
            match added.iter().position(|fault| fault == planned) {
                Some(same) => drop(added.remove(same)),
                None => changes.withdraw(planned, &mut trial)?,
            }
        }
        for fault in added {
            let description = describe(&fault);
            if fault.start < now {
                return Err(format!(
                    "it was taken at {now}, too late to add or change the fault {description}"
                ));
            }
            changes.act(Action::Inject(fault), &mut trial)?;
            changes
                .notices
                .push(format!("the scenario adds the fault {description}"));
        }
        Ok(changes)
    }
}

impl FaultChanges {
    fn act(&mut self, action: Action, trial: &mut World) -> Result<(), String> {
        trial.act(&action).map(|()| self.actions.push(action))
    }

    /// Cancels a fault that the present scenario lacks, unless it has begun.
    fn withdraw(&mut self, fault: &Fault, trial: &mut World) -> Result<(), String> {
        let find = |is_in: fn(FaultPhase) -> bool| {
            let mut faults = trial.faults().iter();
            faults
                .find(|status| status.fault == *fault && is_in(status.phase))
                .map(|status| status.id)
        };
        let pending = find(|phase| phase == FaultPhase::Pending);
        let outcome = match (pending, find(FaultPhase::is_under_way)) {
            (Some(id), _) => {
                self.act(Action::Clear(Some(id)), trial)?;
                "it is cancelled"
            }
            (None, Some(_)) => "it has begun, so it stays",
            (None, None) => return Ok(()),
        };
        let description = describe(fault);
        self.notices.push(format!(
            "the scenario lacks the snapshot's fault {description}: {outcome}"
        ));
        Ok(())
    }
}

/// Writes the snapshot from a [`Reply`](twinstep_bridge::Reply), atomically.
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
    let snapshot = serde_json::from_str(&read_text(path, MAX_BYTES)?)
        .map_err(|error| refuse(error.to_string()))?;
    check_version(&snapshot).map_err(refuse)?;
    Ok(snapshot)
}
