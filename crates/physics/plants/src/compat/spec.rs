//! [`PlantSpec`], and the tags under which format 1 stores its variants.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use twinstep_sim::{DecodeError, Fault, Nanos, OutOfRange, Plant, World, decode};

use crate::agriq::{AgriqSpec, Drives};
use crate::ball_screw::ActuatorSpec;
use crate::prosthesis::BenchSpec;
use crate::truck::TruckSpec;
use crate::{AgriqModel, AnyModel, ArmSpec, FittedArm, assemble_world};

/// A plant's parameters as an enum, in which an arm and Agri.Q have two variants each.
///
/// Prefer its successor [`AnyModel`], which has one type for each kind. `From` converts both ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "AnyModel", into = "AnyModel")]
#[non_exhaustive]
pub enum PlantSpec {
    /// A fixed-base arm that an [`ArmSpec`] describes in full. Matching on this alone misses others.
    Arm(ArmSpec),
    /// The Agri.Q mobile manipulator, with the default drives.
    Agriq(Box<AgriqSpec>),
    /// A road vehicle with its driver and its road.
    Truck(Box<TruckSpec>),
    /// A linear actuator: a servo motor that turns a ball screw.
    BallScrew(Box<ActuatorSpec>),
    /// A test bench that walks a prosthetic leg.
    ProsthesisBench(Box<BenchSpec>),
    /// An arm with calibrated joints, a gripper, a TCP or end stops. [`arm`](Self::arm) gives both variants.
    FittedArm(Box<FittedArm>),
    /// Agri.Q with other drives than the default. [`agriq`](Self::agriq) gives both variants.
    AgriqWithDrives(Box<AgriqSpec>, Box<Drives>),
    /// A plant of any other kind.
    Other(AnyModel),
}

impl PlantSpec {
    /// Its links and drives, if it is a fixed-base arm, calibrated or not.
    pub fn arm(&self) -> Option<&ArmSpec> {
        match self {
            Self::Arm(spec) => Some(spec),
            Self::FittedArm(arm) => Some(arm),
            _ => None,
        }
    }

    /// The robot and its surroundings, if it is Agri.Q, with any drives.
    pub fn agriq(&self) -> Option<&AgriqSpec> {
        match self {
            Self::Agriq(spec) | Self::AgriqWithDrives(spec, _) => Some(spec),
            _ => None,
        }
    }

    /// As [`AnyModel::build`].
    pub fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        AnyModel::from(self.clone()).build(name, step)
    }
}

impl From<PlantSpec> for AnyModel {
    fn from(spec: PlantSpec) -> Self {
        match spec {
            PlantSpec::Arm(spec) => Self::new(FittedArm::from(spec)),
            PlantSpec::FittedArm(arm) => Self::new(*arm),
            PlantSpec::Agriq(spec) => Self::new(AgriqModel::from(*spec)),
            PlantSpec::AgriqWithDrives(spec, drives) => Self::new(AgriqModel::new(*spec, *drives)),
            PlantSpec::Truck(spec) => Self::new(*spec),
            PlantSpec::BallScrew(spec) => Self::new(*spec),
            PlantSpec::ProsthesisBench(spec) => Self::new(*spec),
            PlantSpec::Other(model) => model,
        }
    }
}

impl From<AnyModel> for PlantSpec {
    fn from(model: AnyModel) -> Self {
        fn boxed<T: Clone>(value: &T) -> Box<T> {
            Box::new(value.clone())
        }
        match StoredForm::of(&model) {
            Some(StoredForm::Arm(spec)) => Self::Arm(spec.clone()),
            Some(StoredForm::FittedArm(arm)) => Self::FittedArm(boxed(arm)),
            Some(StoredForm::Agriq(spec)) => Self::Agriq(boxed(spec)),
            Some(StoredForm::AgriqWithDrives(spec, drives)) => {
                Self::AgriqWithDrives(boxed(spec), boxed(drives))
            }
            Some(StoredForm::Truck(spec)) => Self::Truck(boxed(spec)),
            Some(StoredForm::BallScrew(spec)) => Self::BallScrew(boxed(spec)),
            Some(StoredForm::ProsthesisBench(spec)) => Self::ProsthesisBench(boxed(spec)),
            None => Self::Other(model),
        }
    }
}

/// An arm with nothing beyond its [`ArmSpec`] becomes [`PlantSpec::Arm`].
impl From<FittedArm> for PlantSpec {
    fn from(arm: FittedArm) -> Self {
        AnyModel::new(arm).into()
    }
}

/// As [`assemble_world`].
pub fn build_world(
    plants: &BTreeMap<String, PlantSpec>,
    step: Nanos,
    seed: u64,
    faults: &[Fault],
) -> Result<World, String> {
    let model = |(name, spec): (&String, &PlantSpec)| (name.clone(), spec.clone().into());
    assemble_world(&plants.iter().map(model).collect(), step, seed, faults)
}

/// A model as format 1 stores it. Campaigns identify their results by these bytes.
#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum StoredForm<'a> {
    Arm(&'a ArmSpec),
    Agriq(&'a AgriqSpec),
    Truck(&'a TruckSpec),
    BallScrew(&'a ActuatorSpec),
    ProsthesisBench(&'a BenchSpec),
    FittedArm(&'a FittedArm),
    AgriqWithDrives(&'a AgriqSpec, &'a Drives),
}

impl<'a> StoredForm<'a> {
    /// The tags that are not the name of a kind.
    pub const EXTRA_TAGS: [&'static str; 2] = ["fitted_arm", "agriq_with_drives"];

    pub fn of(model: &'a AnyModel) -> Option<Self> {
        let arm = |arm: &'a FittedArm| match arm.is_plain() {
            true => Self::Arm(arm),
            false => Self::FittedArm(arm),
        };
        let agriq = |agriq: &'a AgriqModel| match *agriq.drives() == Drives::default() {
            true => Self::Agriq(agriq),
            false => Self::AgriqWithDrives(agriq, agriq.drives()),
        };
        (model.get().map(arm))
            .or_else(|| model.get().map(agriq))
            .or_else(|| model.get().map(Self::Truck))
            .or_else(|| model.get().map(Self::BallScrew))
            .or_else(|| model.get().map(Self::ProsthesisBench))
    }

    /// Decodes and normalises the forms that differ from their model's own serialisation.
    pub fn decode(tag: &str, parameters: &Value) -> Option<Result<AnyModel, DecodeError>> {
        let spec = match tag {
            "arm" => decode(parameters).map(PlantSpec::Arm),
            "fitted_arm" => decode(parameters).map(PlantSpec::FittedArm),
            "agriq" => decode(parameters).map(PlantSpec::Agriq),
            "agriq_with_drives" => {
                decode(parameters).map(|(spec, drives)| PlantSpec::AgriqWithDrives(spec, drives))
            }
            _ => return None,
        };
        Some(spec.map(AnyModel::from))
    }
}
