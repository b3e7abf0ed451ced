//! A scenario's `[plant.NAME]` tables, each read by the module of its kind.

use twinstep_plants::{OutOfRange, PlantSpec};
use twinstep_records::InputError;

use super::{Robot, agriq, truck};
use crate::config::Node;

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
