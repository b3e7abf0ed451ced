//! The controllers that ship with twinstep. They use the bridge's public client API and no more.

mod agriq;
mod computed_torque;
mod follower;
mod log;
mod prosthesis;
mod rollover_brake;
mod table;
mod trajectory;

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Build};
use twinstep_plants::{ArmSpec, PlantSpec};
use twinstep_records::InputError;
use twinstep_sim::Nanos;

use crate::config::Node;

pub(crate) use computed_torque::Gains;
pub(crate) use log::LogRows;
pub(crate) use trajectory::{Trajectory, Waypoint};

/// A controller that ships with twinstep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BuiltinController {
    /// Streams a trajectory to the joints' own servos.
    Follower,
    /// Tracks a trajectory by commanding torques from its own model of the arm.
    ComputedTorque,
    /// Takes Agri.Q along a vineyard row, and picks what it sees.
    VineyardPick,
    /// Moves Agri.Q's tool with the base and the arm together, by resolved rates.
    WholeBody,
    /// Brakes a vehicle when a roll-over is predicted.
    RolloverBrake,
    /// Walks the prosthesis bench: force control in stance, and position control in swing.
    Gait,
    /// Plays a table of inputs to any plant.
    Table,
}

/// What a scenario asks of a built-in controller that follows no trajectory.
pub(crate) struct Job<'a> {
    /// The name of the plant that it drives.
    pub plant: &'a str,
    pub spec: &'a PlantSpec,
    pub period: Nanos,
    /// Its `[controller.NAME]` table.
    pub table: &'a Node,
}

impl Job<'_> {
    /// The controller's `settings`, or their defaults.
    fn settings<T: Default + serde::de::DeserializeOwned>(&self) -> Result<T, InputError> {
        self.table
            .get("settings")
            .map_or(Ok(T::default()), Node::read)
    }
}

/// The settings that such a controller is handed when it joins, and when its work ends, if known.
pub(crate) fn assign(
    kind: BuiltinController,
    job: &Job,
) -> Result<(serde_json::Value, Option<Nanos>), InputError> {
    use BuiltinController::{Gait, RolloverBrake, VineyardPick, WholeBody};
    let assigned = match (kind, job.spec) {
        (VineyardPick, PlantSpec::Agriq(spec) | PlantSpec::AgriqWithDrives(spec, _)) => {
            agriq::assign_pick(job, spec)
        }
        (WholeBody, PlantSpec::Agriq(spec) | PlantSpec::AgriqWithDrives(spec, _)) => {
            agriq::assign_whole_body(job, spec)
        }
        (RolloverBrake, PlantSpec::Truck(spec)) => rollover_brake::assign(job, spec),
        (Gait, PlantSpec::ProsthesisBench(spec)) => prosthesis::assign(job, spec),
        (BuiltinController::Table, _) => table::assign(job),
        _ => {
            let error = job.table.nearest("kind").error(format!(
                "this kind of controller cannot drive `{}`",
                job.plant
            ));
            return Err(error.help(
                "use follower or computed_torque for an arm, vineyard_pick or whole_body for \
                 Agri.Q, rollover_brake for a vehicle, gait for the prosthesis bench, and table for any plant",
            ));
        }
    };
    match job.table.get("trajectory") {
        Some(path) => Err(path
            .error("this kind of controller takes no `trajectory`")
            .help("remove it")),
        None => assigned,
    }
}

/// What [`assign`] gave, at the controller's end.
fn assigned<T: serde::de::DeserializeOwned>(
    settings: &serde_json::Value,
) -> Result<T, BridgeError> {
    T::deserialize(settings).map_err(|_| {
        let problem =
            "the scenario gives this controller no trajectory or task: set its `kind` there";
        BridgeError::Controller(problem.to_owned())
    })
}

/// The settings that a built-in controller is handed when it joins.
#[derive(Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub plant: String,
    pub arm: ArmSpec,
    pub trajectory: Trajectory,
    pub gains: Gains,
}

impl Assignment {
    /// The name of one signal of each joint.
    fn signals(&self, quantity: &str) -> Vec<String> {
        let name =
            |joint: &twinstep_plants::ArmJoint| format!("{}.{}.{quantity}", self.plant, joint.name);
        self.arm.joints.iter().map(name).collect()
    }
}

impl BuiltinController {
    /// Its constructor, for the twin's own process or for [`twinstep_bridge::run_controller`].
    pub fn build(self) -> Build<'static> {
        match self {
            Self::Follower => Box::new(|setup| {
                let assignment = assigned(setup.settings())?;
                Ok(Box::new(follower::Follower::new(setup, &assignment)?))
            }),
            Self::ComputedTorque => Box::new(|setup| {
                let assignment = assigned(setup.settings())?;
                Ok(Box::new(computed_torque::ComputedTorque::new(
                    setup,
                    &assignment,
                )?))
            }),
            Self::VineyardPick => agriq::build_pick(),
            Self::WholeBody => agriq::build_whole_body(),
            Self::RolloverBrake => rollover_brake::build(),
            Self::Gait => prosthesis::build(),
            Self::Table => table::build(),
        }
    }
}
