//! Scenarios: plants, controllers, faults and checks.

mod controller;
mod fault_catalogue;
mod load;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use twinstep_bridge::{ControllerSlot, Pacing};
use twinstep_input::InputError;
use twinstep_plants::{AnyModel, PlantSpec, assemble_world};
use twinstep_sim::{Fault, Interface, Nanos, World};

pub(crate) use controller::ControllerSpec;
pub use controller::Launch;
pub(crate) use fault_catalogue::check_fault;
pub use fault_catalogue::{FaultKind, fault_catalogue};
pub(crate) use load::{link_sites, warn_if_too_late};

use crate::checks::Check;

/// A scenario with every default filled in and every file that it names read.
///
/// Serialised, it is the resolved scenario that a recording holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Scenario {
    pub(crate) format: u32,
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) seed: u64,
    pub(crate) step: Nanos,
    pub(crate) duration: Option<Nanos>,
    pub(crate) pacing: Pacing,
    pub(crate) speed: f64,
    pub(crate) record_period: Nanos,
    pub(crate) plants: BTreeMap<String, AnyModel>,
    pub(crate) controllers: BTreeMap<String, ControllerSpec>,
    pub(crate) faults: Vec<Fault>,
    /// Whether the plants start in equilibrium with their faults. It is set only where that
    /// matters, so every other scenario keeps its stored form.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) settled_start: bool,
    pub(crate) checks: Vec<Check>,
    #[serde(default, skip_serializing_if = "twinstep_energy::Settings::is_default")]
    pub(crate) energy: twinstep_energy::Settings,
    #[serde(skip)]
    interface: Interface,
    /// Filled on demand, for the released accessor that returns a reference.
    #[serde(skip)]
    pub(crate) specs: OnceLock<BTreeMap<String, PlantSpec>>,
}

impl Scenario {
    /// Reads a built-in scenario or a file, and applies each `KEY=VALUE` of `overrides` to it.
    pub fn load(name_or_path: &str, overrides: &[String]) -> Result<Self, InputError> {
        load::load(name_or_path, overrides)
    }

    /// The built-in's name, or the file's without its extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The seed of every noise source.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The length of a physics step.
    pub fn step(&self) -> Nanos {
        self.step
    }

    /// When the run ends. With `None` it runs until it is stopped.
    pub fn duration(&self) -> Option<Nanos> {
        self.duration
    }

    /// How simulated time is tied to the wall clock.
    pub fn pacing(&self) -> Pacing {
        self.pacing
    }

    /// The same scenario, run as fast as its controllers allow.
    pub fn in_lockstep(self) -> Self {
        let pacing = Pacing::Lockstep;
        Self { pacing, ..self }
    }

    /// The model of each plant, by name.
    pub fn models(&self) -> &BTreeMap<String, AnyModel> {
        &self.plants
    }

    /// The faults that the scenario schedules.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The conditions that decide whether a run passes.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The signals and faults of all plants, and the faults of the links to controllers.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Whether the scenario names any controller.
    pub fn has_controllers(&self) -> bool {
        !self.controllers.is_empty()
    }

    /// How each controller is started, in the order of their names.
    pub fn launches(&self) -> impl Iterator<Item = (&str, &Launch)> {
        let controllers = self.controllers.iter();
        controllers.map(|(name, spec)| (name.as_str(), &spec.launch))
    }

    /// The slot of each controller on the bridge, in the order of their names.
    pub fn slots(&self) -> Vec<ControllerSlot> {
        self.controllers
            .iter()
            .map(|(name, spec)| spec.slot(name))
            .collect()
    }

    /// The plants and their faults, at the start.
    pub fn world(&self) -> Result<World, InputError> {
        let world =
            assemble_world(&self.plants, self.step, self.seed, &[]).map_err(InputError::new)?;
        let world = world
            .with_faults(link_sites(&self.controllers), &self.faults)
            .map_err(|error| InputError::new(error.to_string()))?;
        Ok(match self.settled_start {
            true => world.with_settled_start(),
            false => world,
        })
    }
}
