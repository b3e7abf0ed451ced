//! A scenario's `[plant.NAME]` tables, each read by the module of its kind.

use twinstep_plants::{OutOfRange, PlantSpec};
use twinstep_records::InputError;
use twinstep_sim::suggest;

use super::{Robot, agriq, truck};
use crate::config::{BUILTINS, FileKind, Node, Source};

/// The keys that name a plant's file.
const NAMING_KEYS: [(&str, FileKind); 3] = [
    ("robot", FileKind::Robot),
    ("vehicle", FileKind::Vehicle),
    ("machine", FileKind::Machine),
];
/// The kinds of plant that have readers of their own, and the keys that lead to those.
const OTHER_KINDS: [(&str, &str); 5] = [
    ("arm", "robot"),
    ("fitted_arm", "robot"),
    ("agriq", "robot"),
    ("agriq_with_drives", "robot"),
    ("truck", "vehicle"),
];

/// A plant as its files describe it.
pub(super) enum Machine {
    Arm(Box<Robot>),
    /// Any other, and its merged settings to point errors at.
    Other(Box<PlantSpec>, Node),
}

impl Machine {
    pub fn read(plant: &Node) -> Result<Self, InputError> {
        check_naming(plant)?;
        let (spec, settings) = if plant.get("vehicle").is_some() {
            truck::read(plant)?
        } else if plant.get("machine").is_some() {
            read_machine_file(plant)?
        } else if agriq::is_named_by(plant) {
            agriq::read(plant)?
        } else {
            return Ok(Self::Arm(Box::new(Robot::in_scenario(plant)?)));
        };
        Ok(Self::Other(Box::new(spec), settings))
    }

    pub fn spec(&self) -> PlantSpec {
        match self {
            Self::Arm(robot) => robot.fitted_arm().clone().into(),
            Self::Other(spec, _) => PlantSpec::clone(spec),
        }
    }

    /// Points a refusal of the plant's at the setting that caused it.
    pub fn locate(&self, error: OutOfRange) -> InputError {
        match self {
            Self::Arm(robot) => robot.locate(error),
            Self::Other(_, settings) => settings.refuse(error),
        }
    }
}

pub(super) fn is_built_in(kind: FileKind, name: &str) -> bool {
    (BUILTINS.iter()).any(|builtin| builtin.kind == kind && builtin.name == name)
}

/// Whether a file that was given as a scenario is plainly a machine's.
pub(super) fn is_machine_file(file: &Node) -> bool {
    let text = |key| file.get(key).and_then(|node| node.read::<String>().ok());
    let is_only_a_machine = |name: String| {
        is_built_in(FileKind::Machine, &name) && !is_built_in(FileKind::Scenario, &name)
    };
    text("kind").is_some_and(|kind| machine_kinds().contains(&kind))
        || text("extends").is_some_and(is_only_a_machine)
}

pub(super) fn not_a_scenario(machine: &str) -> InputError {
    InputError::new(format!("`{machine}` is a machine, not a scenario")).help(format!(
        "name it in one, under a heading [plant.NAME], as machine = {machine:?}"
    ))
}

/// Refuses a table that names two plants, or a built-in under the key of another kind of file.
fn check_naming(plant: &Node) -> Result<(), InputError> {
    let given = NAMING_KEYS
        .iter()
        .filter_map(|&(key, kind)| Some((key, kind, plant.get(key)?)));
    let mut first = None;
    for (key, kind, node) in given {
        if let Some(other) = first.replace(key) {
            let error = node.error(format!("this plant has both a `{other}` and a `{key}`"));
            return Err(error.help("give each a [plant.NAME] of its own"));
        }
        let name: String = node.read()?;
        if let Some((right, _)) = NAMING_KEYS
            .iter()
            .find(|naming| is_built_in(naming.1, &name))
            && !is_built_in(kind, &name)
            && !node.path_to(&name).exists()
        {
            let error = node.error(format!("`{name}` is a {right}, not a {key}"));
            return Err(error.help(format!("write {right} = {name:?}")));
        }
    }
    Ok(())
}

/// The kinds of the built-in machine files.
fn machine_kinds() -> Vec<String> {
    let machines = BUILTINS.iter().filter(|b| b.kind == FileKind::Machine);
    let kinds = machines.filter_map(|builtin| {
        let file = Node::parse(&Source::inline(builtin.name, builtin.text.to_owned())).ok()?;
        file.get("kind")?.read().ok()
    });
    kinds.collect()
}

/// The variant of [`PlantSpec`] that a machine file's `kind` names.
fn read_kind(kind: &Node) -> Result<String, InputError> {
    let name: String = kind.read()?;
    if let Some((_, key)) = OTHER_KINDS.iter().find(|other| other.0 == name) {
        let error = kind.error(format!("a machine file cannot be of kind `{name}`"));
        return Err(error.help(format!(
            "name such a plant with `{key}`, not with `machine`"
        )));
    }
    match serde_json::from_value::<PlantSpec>(name.clone().into()) {
        Err(error) if error.to_string().starts_with("unknown variant") => {
            let error = kind.error(format!("there is no kind of machine `{name}`"));
            Err(error.help(suggest(&name, machine_kinds())))
        }
        _ => Ok(name),
    }
}

/// The plant of a table that names a machine file, and its merged settings. The file's `kind` is a
/// variant of [`PlantSpec`] and the rest is that variant's content, so a new kind needs no reader.
fn read_machine_file(plant: &Node) -> Result<(PlantSpec, Node), InputError> {
    let layers = plant.clone().layers("machine", FileKind::Machine)?;
    // A key that is missing is missing from the file that the others build on.
    let mut settings = layers[0].empty_table();
    for layer in layers {
        settings.merge(layer);
    }
    let Some(kind) = settings.take("kind") else {
        let error = settings.error("this file has no `kind`");
        let kinds = machine_kinds().join(", ");
        return Err(error.help(format!(
            "give it one of {kinds}, or let it extend a built-in machine; \
             an arm is named with `robot`, and a road vehicle with `vehicle`"
        )));
    };
    let variant = read_kind(&kind)?;
    crate::gait::read_table(&kind, &mut settings)?;
    let spec = kind.with_entry(variant, settings.clone()).read()?;
    Ok((spec, settings))
}

/// A built-in machine or a machine file with each `KEY=VALUE` of `overrides` applied, and its
/// merged settings.
pub(crate) fn load_machine(
    name_or_path: &str,
    overrides: &[String],
) -> Result<(PlantSpec, Node), InputError> {
    let mut plant = Node::naming_robot(name_or_path);
    plant.rename("robot", "machine");
    for setting in overrides {
        plant.set(setting)?;
    }
    read_machine_file(&plant)
}
