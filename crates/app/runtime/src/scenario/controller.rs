//! A scenario's `[controller.NAME]` tables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use twinstep_bridge::{ControllerSlot, Link, Policy};
use twinstep_controllers::{ControllerEntry, ControllerKind, EXTERNAL};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_sim::{Nanos, OutOfRange, suggest};

use super::load::period;
use crate::plants::LoadedPlant;

const DEFAULT_TIMEOUT: Nanos = Nanos::from_millis(5000);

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

/// How a controller is started.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Launch {
    /// It is of this registered kind.
    #[serde(rename = "builtin")]
    Registered(String),
    /// The twin starts a program.
    Command {
        /// The program and its arguments.
        words: Vec<String>,
        /// Its working folder: that of the file that names it.
        folder: PathBuf,
    },
    /// The user starts it.
    #[serde(rename = "elsewhere")]
    External,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ControllerSpec {
    #[serde(rename = "runs")]
    pub launch: Launch,
    period: Nanos,
    required: bool,
    timeout: Nanos,
    on_silence: Policy,
    link: Link,
    /// Sent to the controller when it joins.
    settings: serde_json::Value,
}

/// The plant that a registered controller drives, and when it finishes.
pub(super) struct Task {
    pub plant: String,
    /// When its trajectory ends, if it does.
    pub end: Option<Nanos>,
}

impl ControllerSpec {
    pub fn slot(&self, name: &str) -> ControllerSlot {
        ControllerSlot {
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
        plants: &mut BTreeMap<String, LoadedPlant>,
    ) -> Result<(Self, Option<Task>), InputError> {
        let table: Table = node.read()?;
        let (link, timeout) = (table.link, table.timeout.unwrap_or(DEFAULT_TIMEOUT));
        OutOfRange::check([("timeout", timeout.seconds(), 1e-3, 1e7, "s")])
            .map_err(|error| node.refuse(error))?;
        let mut spec = Self {
            launch: Launch::External,
            period: period("control period", table.period, step, node.nearest("period"))?,
            required: table.required.unwrap_or(true),
            timeout,
            on_silence: table.on_silence,
            link,
            settings: table.settings.clone().into(),
        };
        link.check(spec.period)
            .map_err(|problem| node.nearest("link").error(problem))?;
        let Some((name, kind)) = registered_kind(table.kind.clone(), node)? else {
            spec.launch = external(table, node)?;
            return Ok((spec, None));
        };
        if table.command.is_some() {
            let error = node
                .nearest("command")
                .error("a built-in controller takes no `command`");
            return Err(error.help("remove it, or use kind = \"external\""));
        }
        let (plant, loaded) = driven(table.plant, node, plants)?;
        let entry = ControllerEntry::new(node, spec.period, &plant, &loaded.table, &loaded.model);
        let (settings, end, model) = kind.configure(&entry)?.into_parts();
        if let Some(model) = model {
            loaded.model = model;
        }
        (spec.settings, spec.launch) = (settings, Launch::Registered(name));
        Ok((spec, Some(Task { plant, end })))
    }
}

/// The registered kind that `name` selects, unless the controller is a program of the user's.
fn registered_kind(
    name: Option<String>,
    node: &Node,
) -> Result<Option<(String, ControllerKind)>, InputError> {
    let Some(name) = name.filter(|name| name != EXTERNAL) else {
        return Ok(None);
    };
    let kind = ControllerKind::named(&name).ok_or_else(|| {
        let choices = ControllerKind::names().into_iter().chain([EXTERNAL]);
        node.nearest("kind")
            .error(format!("`{name}` is not one of the choices"))
            .help(suggest(&name, choices))
    })?;
    Ok(Some((name, kind)))
}

fn external(table: Table, node: &Node) -> Result<Launch, InputError> {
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
        None => Ok(Launch::External),
        Some(words) if words.is_empty() => Err(place
            .error("the command is empty")
            .help("list the program and its arguments")),
        Some(words) => Ok(Launch::Command {
            words,
            folder: place.path_to("."),
        }),
    }
}

/// The plant that a built-in controller drives.
fn driven<'a>(
    named: Option<String>,
    node: &Node,
    plants: &'a mut BTreeMap<String, LoadedPlant>,
) -> Result<(String, &'a mut LoadedPlant), InputError> {
    let names: Vec<String> = plants.keys().cloned().collect();
    let plant = match (named, &names[..]) {
        (Some(plant), _) => plant,
        (None, [only]) => only.clone(),
        (None, _) => {
            return Err(node
                .error("there are several plants")
                .help("say which with `plant`"));
        }
    };
    let Some(loaded) = plants.get_mut(&plant) else {
        let error = node
            .nearest("plant")
            .error(format!("there is no plant `{plant}`"));
        return Err(error.help(suggest(&plant, &names)));
    };
    Ok((plant, loaded))
}
