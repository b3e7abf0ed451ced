//! A scenario's `[controller.NAME]` tables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::ValueEnum;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use twinstep_bridge::{Link, Policy, Seat};
use twinstep_plants::OutOfRange;
use twinstep_records::InputError;
use twinstep_sim::{Nanos, suggest};

use super::load::period;
use super::machine::Machine;
use super::{Robot, trajectory};
use crate::config::Node;
use crate::controllers::{self, Assignment, BuiltinController, Gains, Job};

const DEFAULT_TIMEOUT: Nanos = Nanos::from_millis(5000);
/// The `kind` of a controller that is not built in.
const EXTERNAL: &str = "external";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    kind: Option<String>,
    period: Option<Nanos>,
    required: Option<bool>,
    timeout: Option<Nanos>,
    #[serde(default)]
    on_silence: Policy,
    #[serde(default)]
    link: Link,
    #[serde(default)]
    settings: serde_json::Map<String, serde_json::Value>,
    command: Option<Vec<String>>,
    plant: Option<String>,
    #[serde(rename = "trajectory")]
    _trajectory: Option<IgnoredAny>,
}

/// What program a controller is.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Runs {
    Builtin(BuiltinController),
    /// A program for the twin to start, in the folder of the file that names it.
    Command {
        words: Vec<String>,
        folder: PathBuf,
    },
    /// One that somebody else starts.
    Elsewhere,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ControllerSpec {
    pub runs: Runs,
    period: Nanos,
    required: bool,
    timeout: Nanos,
    on_silence: Policy,
    link: Link,
    /// Handed to the controller when it joins.
    settings: serde_json::Value,
}

/// What a built-in controller does to the scenario.
pub(super) struct Task {
    pub plant: String,
    /// When its trajectory ends, if it does.
    pub end: Option<Nanos>,
}

impl ControllerSpec {
    pub fn seat(&self, name: &str) -> Seat {
        Seat {
            name: name.to_owned(),
            period: self.period,
            required: self.required,
            timeout: self.timeout.duration(),
            on_silence: self.on_silence,
            link: self.link,
            settings: self.settings.clone(),
        }
    }

    /// Reads one table. A trajectory from a log moves its robot's start to the log's.
    pub(super) fn read(
        node: &Node,
        step: Nanos,
        machines: &mut BTreeMap<String, Machine>,
    ) -> Result<(Self, Option<Task>), InputError> {
        let table: Table = node.read()?;
        let (link, timeout) = (table.link, table.timeout.unwrap_or(DEFAULT_TIMEOUT));
        OutOfRange::check([("timeout", timeout.seconds(), 1e-3, 1e7, "s")])
            .map_err(|error| node.refuse(error))?;
        let mut spec = Self {
            runs: Runs::Elsewhere,
            period: period("control period", table.period, step, node.nearest("period"))?,
            required: table.required.unwrap_or(true),
            timeout,
            on_silence: table.on_silence,
            link,
            settings: table.settings.clone().into(),
        };
        link.check(spec.period)
            .map_err(|problem| node.nearest("link").error(problem))?;
        let Some(builtin) = builtin(table.kind.as_deref(), node)? else {
            spec.runs = external(table, node)?;
            return Ok((spec, None));
        };
        if table.command.is_some() {
            let error = node
                .nearest("command")
                .error("a built-in controller takes no `command`");
            return Err(error.help("remove it, or use kind = \"external\""));
        }
        let (plant, machine) = driven(table.plant, node, machines)?;
        let end;
        (spec.settings, end) = match (builtin, &mut *machine) {
            (
                BuiltinController::Follower | BuiltinController::ComputedTorque,
                Machine::Arm(robot),
            ) => {
                if spec.period > Nanos::from_millis(250) {
                    tracing::warn!(
                        "at a period of {} the joints take each command for a separate move",
                        spec.period
                    );
                }
                if builtin == BuiltinController::Follower && !table.settings.is_empty() {
                    tracing::warn!("a follower has no use for `settings`");
                }
                assign_trajectory(&plant, node, robot)?
            }
            _ => {
                let job = Job {
                    plant: &plant,
                    spec: &machine.spec(),
                    period: spec.period,
                    table: node,
                };
                controllers::assign(builtin, &job)?
            }
        };
        spec.runs = Runs::Builtin(builtin);
        Ok((spec, Some(Task { plant, end })))
    }
}

/// The built-in controller that a `kind` names, unless it is the user's own.
fn builtin(kind: Option<&str>, node: &Node) -> Result<Option<BuiltinController>, InputError> {
    let Some(kind) = kind.filter(|&kind| kind != EXTERNAL) else {
        return Ok(None);
    };
    let builtin = BuiltinController::from_str(kind, false).map_err(|_| {
        let known = BuiltinController::value_variants().iter();
        let names =
            known.filter_map(|known| Some(known.to_possible_value()?.get_name().to_owned()));
        node.nearest("kind")
            .error(format!("`{kind}` is not one of the choices"))
            .help(suggest(kind, names.chain([EXTERNAL.to_owned()])))
    })?;
    Ok(Some(builtin))
}

fn external(table: Table, node: &Node) -> Result<Runs, InputError> {
    if let Some(key) = ["trajectory", "plant"]
        .into_iter()
        .find(|key| node.get(key).is_some())
    {
        let error = node
            .nearest(key)
            .error(format!("only a built-in controller takes `{key}`"));
        return Err(error.help("add kind = \"follower\", or pass it to your own under `settings`"));
    }
    let place = node.nearest("command");
    match table.command {
        None => Ok(Runs::Elsewhere),
        Some(words) if words.is_empty() => Err(place
            .error("the command is empty")
            .help("list the program and its arguments")),
        Some(words) => Ok(Runs::Command {
            words,
            folder: place.path_to("."),
        }),
    }
}

/// The plant that a built-in controller drives.
fn driven<'a>(
    named: Option<String>,
    node: &Node,
    machines: &'a mut BTreeMap<String, Machine>,
) -> Result<(String, &'a mut Machine), InputError> {
    let names: Vec<String> = machines.keys().cloned().collect();
    let plant = match (named, &names[..]) {
        (Some(plant), _) => plant,
        (None, [only]) => only.clone(),
        (None, _) => {
            return Err(node
                .error("there are several plants")
                .help("say which with `plant`"));
        }
    };
    let Some(machine) = machines.get_mut(&plant) else {
        let error = node
            .nearest("plant")
            .error(format!("there is no plant `{plant}`"));
        return Err(error.help(suggest(&plant, &names)));
    };
    Ok((plant, machine))
}

/// The settings of a controller that takes an arm along a trajectory, and when that ends.
fn assign_trajectory(
    plant: &str,
    node: &Node,
    robot: &mut Robot,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    let Some(path) = node.get("trajectory") else {
        let error = node.error("a built-in controller needs a `trajectory`");
        return Err(error.help("add trajectory.waypoints or trajectory.log"));
    };
    let gains: Gains = node
        .get("settings")
        .map(Node::read)
        .transpose()?
        .unwrap_or_default();
    gains
        .check()
        .map_err(|error| node.nearest("settings").refuse(error))?;
    let (trajectory, end) = trajectory::read(path, robot)?;
    let assignment = Assignment {
        plant: plant.to_owned(),
        arm: robot.arm().clone(),
        trajectory,
        gains,
    };
    Ok((serde_json::json!(assignment), end))
}
