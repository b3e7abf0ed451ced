//! A scenario's `[controller.NAME]` tables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use twinstep_bridge::{Link, Policy, Seat};
use twinstep_plants::OutOfRange;
use twinstep_records::InputError;
use twinstep_sim::{Nanos, suggest};

use super::load::period;
use super::{Robot, trajectory};
use crate::config::Node;
use crate::controllers::{Assignment, BuiltinController, Gains};

const DEFAULT_TIMEOUT: Nanos = Nanos::from_millis(5000);

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    Follower,
    ComputedTorque,
    #[default]
    External,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    #[serde(default)]
    kind: Kind,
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
    trajectory: Option<IgnoredAny>,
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
        robots: &mut BTreeMap<String, Robot>,
    ) -> Result<(Self, Option<Task>), InputError> {
        let table: Table = node.read()?;
        let (link, timeout) = (table.link, table.timeout.unwrap_or(DEFAULT_TIMEOUT));
        OutOfRange::check([("timeout", timeout.seconds(), 1e-3, 1e7, "s")]).map_err(|error| {
            node.nearest(&error.key)
                .error(error.message)
                .help(error.help)
        })?;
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
        let builtin = match table.kind {
            Kind::Follower => BuiltinController::Follower,
            Kind::ComputedTorque => BuiltinController::ComputedTorque,
            Kind::External => {
                spec.runs = external(table, node)?;
                return Ok((spec, None));
            }
        };
        if spec.period > Nanos::from_millis(250) {
            tracing::warn!(
                "at a period of {} the joints take each command for a separate move",
                spec.period
            );
        }
        if builtin == BuiltinController::Follower && !table.settings.is_empty() {
            tracing::warn!("a follower has no use for `settings`");
        }
        let (assignment, end) = assign(table, node, robots)?;
        spec.runs = Runs::Builtin(builtin);
        spec.settings = serde_json::json!(assignment);
        Ok((
            spec,
            Some(Task {
                plant: assignment.plant,
                end,
            }),
        ))
    }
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

/// The work of a built-in controller, and when it ends.
fn assign(
    table: Table,
    node: &Node,
    robots: &mut BTreeMap<String, Robot>,
) -> Result<(Assignment, Option<Nanos>), InputError> {
    if table.command.is_some() {
        let error = node
            .nearest("command")
            .error("a built-in controller takes no `command`");
        return Err(error.help("remove it, or use kind = \"external\""));
    }
    if table.trajectory.is_none() {
        let error = node.error("a built-in controller needs a `trajectory`");
        return Err(error.help("add trajectory.waypoints or trajectory.log"));
    }
    let names: Vec<String> = robots.keys().cloned().collect();
    let plant = match (table.plant, &names[..]) {
        (Some(plant), _) => plant,
        (None, [only]) => only.clone(),
        (None, _) => {
            return Err(node
                .error("there are several plants")
                .help("say which with `plant`"));
        }
    };
    let Some(robot) = robots.get_mut(&plant) else {
        let error = node
            .nearest("plant")
            .error(format!("there is no plant `{plant}`"));
        return Err(error.help(suggest(&plant, &names)));
    };
    let gains: Gains = node
        .get("settings")
        .map(Node::read)
        .transpose()?
        .unwrap_or_default();
    gains.check().map_err(|e| {
        node.nearest("settings")
            .nearest(&e.key)
            .error(e.message)
            .help(e.help)
    })?;
    let (trajectory, end) = trajectory::read(node.nearest("trajectory"), robot)?;
    Ok((
        Assignment {
            plant,
            arm: robot.arm().clone(),
            trajectory,
            gains,
        },
        end,
    ))
}
