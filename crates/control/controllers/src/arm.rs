//! The configuration of the controllers that move an arm along a trajectory.

use serde::{Deserialize, Serialize};
use twinstep_plants::{AnyModel, ArmSpec, FittedArm, JointRole};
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
    /// The joints that the trajectory leaves alone, so that they hold or obey another controller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unused: Vec<usize>,
    /// The joints of a gripper, which stay under their own servos.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gripper: Vec<usize>,
    /// The mimic joints, as opposed to locked joints that have a `<mimic>` element.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mimics: Vec<usize>,
}

impl ArmConfig {
    /// The joints that the trajectory commands.
    pub fn commanded(&self) -> Vec<usize> {
        let joints = 0..self.arm.joints.len();
        joints.filter(|it| !self.unused.contains(it)).collect()
    }

    /// The name of one signal of each of these joints.
    pub fn signals(&self, joints: &[usize], quantity: &str) -> Vec<String> {
        let name = |&it: &usize| format!("{}.{}.{quantity}", self.plant, self.arm.joints[it].name);
        joints.iter().map(name).collect()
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
    let resolved = trajectory_table::read(table, &mut arm, sets_start)?;
    let joints = || 0..arm.joints.len();
    let arm_config = ArmConfig {
        plant: entry.plant.to_owned(),
        arm: ArmSpec::clone(&arm),
        trajectory: resolved.trajectory,
        gains,
        mimics: joints()
            .filter(|&it| arm.role(it) == JointRole::Mimic)
            .collect(),
        unused: joints()
            .filter(|it| !resolved.joints.contains(it))
            .collect(),
        gripper: joints()
            .filter(|&it| arm.role(it) == JointRole::Gripper)
            .collect(),
    };
    let mut config = ControllerConfig::new(arm_config, resolved.end);
    config.model = Some(AnyModel::new(arm));
    Ok(config)
}
