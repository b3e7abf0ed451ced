//! The machines that twinstep simulates, each behind the [`Plant`] contract.

pub mod agriq;
pub mod arm;
pub mod ball_screw;
mod compat {
    mod renamed;
}
mod declare;
mod fault;
mod power;
pub mod prosthesis;
mod sensor_faults;
pub mod truck;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use twinstep_lanes::Instructions;
use twinstep_sim::{Fault, Nanos, Plant, World};

pub use arm::{ArmJoint, ArmSpec, FittedArm, PayloadSpec};
pub use twinstep_drives::OutOfRange;

/// All that defines a plant, with nothing left to look up in a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PlantSpec {
    /// A fixed-base arm with a harmonic drive in each joint.
    Arm(ArmSpec),
    /// The Agri.Q mobile manipulator.
    Agriq(Box<agriq::AgriqSpec>),
    /// A road vehicle with its driver and its road.
    Truck(Box<truck::TruckSpec>),
    /// A linear actuator: a servo motor that turns a ball screw.
    BallScrew(Box<ball_screw::ActuatorSpec>),
    /// A test bench that walks a prosthetic leg.
    ProsthesisBench(Box<prosthesis::BenchSpec>),
    /// An arm whose joints have quirks. [`arm`](Self::arm) gives both kinds.
    FittedArm(Box<FittedArm>),
    /// Agri.Q with other drives than the assumed ones. [`agriq`](Self::agriq) gives both kinds.
    AgriqWithDrives(Box<agriq::AgriqSpec>, Box<agriq::Drives>),
}

impl PlantSpec {
    /// Its links and drives, if it is a fixed-base arm, fitted or not.
    pub fn arm(&self) -> Option<&ArmSpec> {
        match self {
            Self::Arm(spec) => Some(spec),
            Self::FittedArm(arm) => Some(arm),
            _ => None,
        }
    }

    /// The robot and its surroundings, if it is Agri.Q, with whichever drives.
    pub fn agriq(&self) -> Option<&agriq::AgriqSpec> {
        match self {
            Self::Agriq(spec) | Self::AgriqWithDrives(spec, _) => Some(spec),
            _ => None,
        }
    }

    /// The plant called `name`, built for steps of length `step`.
    pub fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        match self {
            Self::Arm(spec) => {
                FittedArm::from(spec.clone()).build_for(Instructions::widest(), name, step)
            }
            Self::FittedArm(arm) => arm.build_for(Instructions::widest(), name, step),
            Self::Agriq(spec) => agriq::build(name, spec, &agriq::Drives::default(), step),
            Self::AgriqWithDrives(spec, drives) => agriq::build(name, spec, drives, step),
            Self::Truck(spec) => truck::build(name, spec, step),
            Self::BallScrew(spec) => ball_screw::build(name, spec, step),
            Self::ProsthesisBench(spec) => prosthesis::build(name, spec, step),
        }
    }
}

/// These plants, in the order of their names, with their faults and at their start.
pub fn build_world(
    plants: &BTreeMap<String, PlantSpec>,
    step: Nanos,
    seed: u64,
    faults: &[Fault],
) -> Result<World, String> {
    if step == Nanos::ZERO {
        return Err("the step is zero".to_owned());
    }
    let plants = plants.iter().map(|(name, spec)| spec.build(name, step));
    let plants = plants.collect::<Result<_, _>>();
    let plants = plants.map_err(|error| error.to_string())?;
    World::new(plants, step, seed, faults).map_err(|error| error.to_string())
}
