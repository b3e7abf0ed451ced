//! The controllers that ship with twinstep. They use the bridge's public client API and no more.

mod computed_torque;
mod follower;
mod log;
mod trajectory;

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Build};
use twinstep_plants::ArmSpec;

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
        Box::new(move |setup| {
            let assignment = Assignment::deserialize(setup.settings()).map_err(|_| {
                let problem =
                    "the scenario gives this controller no trajectory: set its `kind` there";
                BridgeError::Controller(problem.to_owned())
            })?;
            Ok(match self {
                Self::Follower => Box::new(follower::Follower::new(setup, &assignment)?),
                Self::ComputedTorque => {
                    Box::new(computed_torque::ComputedTorque::new(setup, &assignment)?)
                }
            })
        })
    }
}
