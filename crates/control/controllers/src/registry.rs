//! The registry of controller kinds. A new built-in controller is added here, and nowhere else.

use twinstep_bridge::{BridgeError, Build, Controller, Setup};
use twinstep_input::InputError;
use twinstep_plants::prosthesis::BenchSpec;
use twinstep_plants::truck::TruckSpec;
use twinstep_plants::{AgriqModel, FittedArm, PlantModel};
use twinstep_sim::{Registry, RegistryError};

use crate::{
    ControllerConfig, ControllerEntry, agriq, arm, computed_torque, follower, prosthesis,
    rollover_brake, table,
};

/// The `kind` of a controller that runs as the user's own program.
pub const EXTERNAL: &str = "external";

const BUILT_IN: &[(&str, ControllerKind)] = &[
    (
        "follower",
        ControllerKind::new(follower::configure, follower::build).following_a_trajectory()
            .described("Streams a trajectory to the joints' own servos"),
    ),
    (
        "computed_torque",
        ControllerKind::new(arm::configure, computed_torque::build).following_a_trajectory()
            .described("Tracks a trajectory by computed-torque control"),
    ),
    (
        "vineyard_pick",
        ControllerKind::new(agriq::configure_pick, agriq::build_pick).for_plant::<AgriqModel>()
            .described("Drives Agri.Q along a vineyard row, and picks the fruit that it detects"),
    ),
    (
        "whole_body",
        ControllerKind::new(agriq::configure_whole_body, agriq::build_whole_body)
            .for_plant::<AgriqModel>()
            .described("Moves Agri.Q's tool with the base and the arm together, by resolved-rate control"),
    ),
    (
        "rollover_brake",
        ControllerKind::new(rollover_brake::configure, rollover_brake::build)
            .for_plant::<TruckSpec>()
            .described("Brakes a vehicle when a roll-over is predicted"),
    ),
    (
        "gait",
        ControllerKind::new(prosthesis::configure, prosthesis::build).for_plant::<BenchSpec>()
            .described("Walks the prosthesis bench: force control in stance, and position control in swing"),
    ),
    ("table", ControllerKind::new(table::configure, table::build)
            .described("Plays a table of inputs to any plant")),
];

static KINDS: Registry<ControllerKind> = Registry::new("controller", BUILT_IN, &[EXTERNAL]);

/// Adds a kind of controller to this process. A scenario then selects it with `kind = NAME` in a
/// `[controller.NAME]` table, and it runs on the stepping thread.
pub fn register_controller(name: &'static str, kind: ControllerKind) -> Result<(), RegistryError> {
    KINDS.register(name, kind)
}

pub(crate) type Configured = Result<ControllerConfig, InputError>;
pub(crate) type Built = Result<Box<dyn Controller>, BridgeError>;

/// How to configure and to build one kind of controller.
#[derive(Clone, Copy)]
pub struct ControllerKind {
    configure: fn(&ControllerEntry) -> Configured,
    build: fn(&mut Setup) -> Built,
    /// The kind of plant that it drives. `None` is any.
    plant: Option<&'static str>,
    takes_trajectory: bool,
    description: Option<&'static str>,
}

impl ControllerKind {
    /// `configure` is called when a scenario loads, and `build` when its run starts.
    pub const fn new(
        configure: fn(&ControllerEntry) -> Configured,
        build: fn(&mut Setup) -> Built,
    ) -> Self {
        Self {
            configure,
            build,
            plant: None,
            takes_trajectory: false,
            description: None,
        }
    }

    /// Restricts it to one kind of plant.
    pub const fn for_plant<M: PlantModel>(mut self) -> Self {
        self.plant = Some(M::KIND);
        self
    }

    const fn following_a_trajectory(mut self) -> Self {
        self.takes_trajectory = true;
        self.for_plant::<FittedArm>()
    }

    const fn described(mut self, description: &'static str) -> Self {
        self.description = Some(description);
        self
    }

    /// A one-line description for help text. Every built-in kind has one.
    pub fn description(self) -> Option<&'static str> {
        self.description
    }

    /// The kind that was registered as `name`.
    pub fn named(name: &str) -> Option<Self> {
        KINDS.get(name)
    }

    /// The names of all kinds, the built-in ones first.
    pub fn names() -> Vec<&'static str> {
        KINDS.entries().iter().map(|entry| entry.0).collect()
    }

    /// Whether the `twinstep` program has this kind, and so can run it as a separate process.
    pub fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().any(|entry| entry.0 == name)
    }

    /// Validates a scenario's entry for a controller of this kind, and resolves it.
    pub fn configure(self, entry: &ControllerEntry) -> Configured {
        if !self.drives(entry.model.kind()) {
            return Err(entry.wrong_plant());
        }
        match entry.table.get("trajectory") {
            Some(trajectory) if !self.takes_trajectory => Err(trajectory
                .error("this kind of controller takes no `trajectory`")
                .help("remove it")),
            _ => (self.configure)(entry),
        }
    }

    /// Its constructor, for the twin's own process or for [`twinstep_bridge::run_controller`].
    pub fn build(self) -> Build<'static> {
        Box::new(self.build)
    }

    fn drives(self, plant: &str) -> bool {
        self.plant.is_none_or(|own| own == plant)
    }
}

impl ControllerEntry<'_> {
    /// The error for a controller that cannot drive this plant, with the kinds that can.
    pub(crate) fn wrong_plant(&self) -> InputError {
        let kinds = KINDS.entries().into_iter();
        let suitable = kinds.filter(|entry| entry.1.drives(self.model.kind()));
        let names: Vec<_> = suitable.map(|entry| entry.0).collect();
        let message = format!("this kind of controller cannot drive `{}`", self.plant);
        let help = format!("for this plant, use {}", names.join(" or "));
        self.error("kind", message).help(help)
    }
}
