//! The configuration of the controllers that move an arm along a trajectory.

use serde::{Deserialize, Serialize};
use twinstep_plants::{AnyModel, ArmJoint, ArmSpec, FittedArm};
use twinstep_sim::Nanos;

use crate::computed_torque::Gains;
use crate::registry::Configured;
use crate::trajectory::Trajectory;
use crate::{ControllerConfig, ControllerEntry, trajectory_table};

/// The settings that an arm controller receives when it joins.
#[derive(Serialize, Deserialize)]
pub(crate) struct ArmConfig {
    pub plant: String,
    pub arm: ArmSpec,
    pub trajectory: Trajectory,
    pub gains: Gains,
}

impl ArmConfig {
    /// The name of one signal of each joint.
    pub fn signals(&self, quantity: &str) -> Vec<String> {
        let name = |joint: &ArmJoint| format!("{}.{}.{quantity}", self.plant, joint.name);
        self.arm.joints.iter().map(name).collect()
    }
}

/// With a trajectory from a log, the arm starts at the log's first pose, unless the scenario sets
/// `start`.
pub(crate) fn configure(entry: &ControllerEntry) -> Configured {
    let mut arm = entry.model::<FittedArm>()?.clone();
    if entry.period > Nanos::from_millis(250) {
        tracing::warn!(
            "at a period of {} the joints treat each command as a separate move",
            entry.period
        );
    }
    let Some(table) = entry.table.get("trajectory") else {
        let error = entry
            .table
            .error("a built-in controller needs a `trajectory`");
        return Err(error.help("add trajectory.waypoints or trajectory.log"));
    };
    let gains: Gains = entry.settings()?;
    (gains.check()).map_err(|error| entry.table.nearest("settings").refuse(error))?;
    let sets_start = entry.plant_table.get("start").is_none();
    let (trajectory, end) = trajectory_table::read(table, &mut arm, sets_start)?;
    let arm_config = ArmConfig {
        plant: entry.plant.to_owned(),
        arm: ArmSpec::clone(&arm),
        trajectory,
        gains,
    };
    let mut config = ControllerConfig::new(arm_config, end);
    config.model = Some(AnyModel::new(arm));
    Ok(config)
}
