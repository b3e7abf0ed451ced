//! The registry of plant kinds. A new built-in plant is added here, and nowhere else.

use serde_json::Value;
use twinstep_lanes::Instructions;
use twinstep_sim::{DecodeError, Nanos, OutOfRange, Plant, Registry, RegistryError, decode};

use crate::ball_screw::{self, ActuatorSpec};
use crate::compat::StoredForm;
use crate::prosthesis::{self, BenchSpec};
use crate::truck::{self, TruckSpec};
use crate::{AgriqModel, AnyModel, FittedArm, PlantModel, agriq};

static KINDS: Registry<PlantKind> = Registry::new(
    "plant",
    &[
        PlantKind::entry::<FittedArm>(),
        PlantKind::entry::<AgriqModel>(),
        PlantKind::entry::<TruckSpec>(),
        PlantKind::entry::<ActuatorSpec>(),
        PlantKind::entry::<BenchSpec>(),
    ],
    &StoredForm::EXTRA_TAGS,
);

/// Adds a kind of plant to this process. A scenario then selects it with `kind = M::KIND`, in a
/// `[plant.NAME]` table or in a machine file, and its recordings and snapshots can be read.
pub fn register_plant<M: PlantModel>() -> Result<(), RegistryError> {
    let (name, kind) = PlantKind::entry::<M>();
    KINDS.register(name, kind)
}

/// A registered kind of plant.
#[derive(Clone, Copy)]
pub struct PlantKind(fn(&Value) -> Result<AnyModel, DecodeError>);

impl PlantKind {
    const fn entry<M: PlantModel>() -> (&'static str, Self) {
        let kind = Self(|parameters| decode::<M>(parameters).map(AnyModel::new));
        (M::KIND, kind)
    }

    /// The kind whose [`PlantModel::KIND`] is `name`.
    pub fn named(name: &str) -> Option<Self> {
        KINDS.get(name)
    }

    /// The names of all kinds, the built-in ones first.
    pub fn names() -> Vec<&'static str> {
        KINDS.entries().iter().map(|entry| entry.0).collect()
    }

    /// Decodes the parameters of a plant of this kind.
    pub fn decode(self, parameters: &Value) -> Result<AnyModel, DecodeError> {
        self.0(parameters)
    }
}

type Built = Result<Box<dyn Plant>, OutOfRange>;

impl PlantModel for FittedArm {
    const KIND: &'static str = "arm";

    fn build(&self, name: &str, step: Nanos) -> Built {
        self.build_for(Instructions::widest(), name, step)
    }
}

impl PlantModel for AgriqModel {
    const KIND: &'static str = "agriq";

    fn build(&self, name: &str, step: Nanos) -> Built {
        agriq::build(name, self, self.drives(), step)
    }
}

impl PlantModel for TruckSpec {
    const KIND: &'static str = "truck";

    fn build(&self, name: &str, step: Nanos) -> Built {
        truck::build(name, self, step)
    }
}

impl PlantModel for ActuatorSpec {
    const KIND: &'static str = "ball_screw";

    fn build(&self, name: &str, step: Nanos) -> Built {
        ball_screw::build(name, self, step)
    }
}

impl PlantModel for BenchSpec {
    const KIND: &'static str = "prosthesis_bench";

    fn build(&self, name: &str, step: Nanos) -> Built {
        prosthesis::build(name, self, step)
    }
}
