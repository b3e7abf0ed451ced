//! A scenario's `[plant.NAME]` tables.
//!
//! Any registered kind of plant is read by [`machine`], straight from its parameters. The other
//! modules serve kinds whose files have a syntax of their own.

mod agriq;
mod gait;
pub(crate) mod machine;
pub mod mobile_robot;
pub(crate) mod robot;
pub(crate) mod truck;

use twinstep_builtins::{BUILTINS, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_plants::prosthesis::BenchSpec;
use twinstep_plants::truck::TruckSpec;
use twinstep_plants::{AgriqModel, AnyModel, FittedArm, PlantKind, PlantModel};
use twinstep_sim::OutOfRange;

use robot::Robot;

/// The keys that name a plant's file.
const NAMING_KEYS: [(&str, FileKind); 3] = [
    ("robot", FileKind::Robot),
    ("vehicle", FileKind::Vehicle),
    ("machine", FileKind::Machine),
];

/// The key that names the file of a plant of this kind.
pub fn naming_key(kind: &str) -> &'static str {
    match kind {
        FittedArm::KIND | AgriqModel::KIND => "robot",
        TruckSpec::KIND => "vehicle",
        _ => "machine",
    }
}

/// Replaces the data files that the `settings` of this kind of plant name with their contents.
fn inline_data_files(kind: &str, settings: &mut Node) -> Result<(), InputError> {
    match kind {
        BenchSpec::KIND => gait::read_table(settings),
        _ => Ok(()),
    }
}

/// A plant's model, and where its parameters were written.
pub(crate) struct LoadedPlant {
    pub model: AnyModel,
    /// Its `[plant.NAME]` table.
    pub table: Node,
    locate: Box<dyn Fn(OutOfRange) -> InputError>,
}

impl LoadedPlant {
    pub fn read(table: &Node) -> Result<Self, InputError> {
        check_naming(table)?;
        let (model, settings) = if table.get("vehicle").is_some() {
            truck::read(table)?
        } else if table.get("machine").is_some() || is_inline_machine(table) {
            machine::read(table)?
        } else if agriq::is_named_by(table) {
            agriq::read(table)?
        } else {
            let robot = Robot::in_scenario(table)?;
            return Ok(Self {
                model: AnyModel::new(robot.fitted_arm().clone()),
                table: table.clone(),
                locate: Box::new(move |error| robot.locate(error)),
            });
        };
        Ok(Self {
            model,
            table: table.clone(),
            locate: Box::new(move |error| settings.refuse(error)),
        })
    }

    /// Points an invalid parameter at the setting that gave it.
    pub fn locate(&self, error: OutOfRange) -> InputError {
        (self.locate)(error)
    }
}

/// Whether a table names no file, and has a `kind` that is not that of a robot.
fn is_inline_machine(table: &Node) -> bool {
    let is_machine = |kind: &Node| kind.to_json() != AgriqModel::KIND;
    table.get("robot").is_none() && table.get("kind").is_some_and(is_machine)
}

pub(crate) fn is_built_in(kind: FileKind, name: &str) -> bool {
    (BUILTINS.iter()).any(|builtin| builtin.kind == kind && builtin.name == name)
}

/// The kinds of plant that a machine file may have.
fn machine_kinds() -> Vec<&'static str> {
    let mut kinds = PlantKind::names();
    kinds.retain(|kind| naming_key(kind) == "machine");
    kinds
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
