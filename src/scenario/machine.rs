//! A scenario's `[plant.NAME]` tables, each read by the module of its kind.

use twinstep_plants::{OutOfRange, PlantSpec};
use twinstep_records::InputError;

use super::{Robot, agriq, truck};
use crate::config::{FileKind, Node};

/// A plant as its files describe it.
pub(super) enum Machine {
    Arm(Box<Robot>),
    /// Any other, and its merged settings to point errors at.
    Other(Box<PlantSpec>, Node),
}

impl Machine {
    pub fn read(plant: &Node) -> Result<Self, InputError> {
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
            Self::Arm(robot) => PlantSpec::Arm(robot.arm().clone()),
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

/// The plant of a table that names a machine file, and its merged settings. The file's `kind` is a
/// variant of [`PlantSpec`] and the rest is that variant's content, so a new kind needs no reader.
fn read_machine_file(plant: &Node) -> Result<(PlantSpec, Node), InputError> {
    let mut settings = plant.empty_table();
    for layer in plant.clone().layers("machine", FileKind::Machine)? {
        settings.merge(layer);
    }
    let Some(kind) = settings.take("kind") else {
        let error = plant.nearest("machine").error("this machine has no `kind`");
        return Err(error.help("extend a built-in machine: `twinstep export` lists them"));
    };
    let spec = kind.with_entry(kind.read()?, settings.clone()).read()?;
    Ok((spec, settings))
}
