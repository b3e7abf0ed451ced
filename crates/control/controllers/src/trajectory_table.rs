//! A built-in controller's `trajectory` table.

use serde::Deserialize;
use twinstep_input::config::{Node, joint_values};
use twinstep_input::{InputError, LogOptions};
use twinstep_plants::{ArmJoint, FittedArm};
use twinstep_sim::Nanos;

use crate::trajectory::Trajectory;
use crate::{log_table, waypoints};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    joints: Option<Vec<String>>,
    #[serde(default)]
    waypoints: Vec<waypoints::Point>,
    #[serde(default)]
    repeat: bool,
    log: Option<String>,
}

/// A trajectory that has been validated.
pub(super) struct Resolved {
    pub trajectory: Trajectory,
    pub end: Option<Nanos>,
    /// The joints that it commands.
    pub joints: Vec<usize>,
}

/// Reads the trajectory at `node`. With `sets_start`, a log sets the arm's start pose.
pub(super) fn read(
    node: &Node,
    arm: &mut FittedArm,
    sets_start: bool,
) -> Result<Resolved, InputError> {
    let mut own_keys = node.clone();
    if node.get("log").is_some() {
        LogOptions::KEYS
            .iter()
            .for_each(|key| drop(own_keys.take(key)));
    }
    let table: Table = own_keys.read()?;
    let lists = match table.joints {
        Some(listed) => vec![check_listed(listed, arm, node.nearest("joints"))?],
        None => arm.joint_lists(),
    };
    let (trajectory, end, is_used) = match (&table.log, table.waypoints.last()) {
        (Some(log), None) if !table.repeat => {
            let (source, end) = log_table::read(node, log, arm, &lists, sets_start)?;
            let logged = source.joints();
            let is_used = (0..arm.joints.len()).map(|it| logged.contains(&it));
            (Trajectory::Log(source), Some(end), is_used.collect())
        }
        (None, Some(last)) => {
            let repeat = table.repeat;
            let (points, is_used) = waypoints::read(node, &table.waypoints, repeat, arm, &lists)?;
            let end = (!repeat).then_some(last.time);
            (Trajectory::Waypoints { points, repeat }, end, is_used)
        }
        _ => {
            let help = "give one of them; waypoints = [] drops those of a scenario that you extend";
            let message = "a trajectory has either `waypoints`, which may `repeat`, or a `log`";
            return Err(node.error(message).help(help));
        }
    };
    let joints = (0..arm.joints.len()).filter(|&it| is_used[it] && arm.role(it).is_driven());
    Ok(Resolved {
        trajectory,
        end,
        joints: joints.collect(),
    })
}

/// The key `joints`, which names all of the arm's joints or none of them, and any others.
fn check_listed(
    listed: Vec<String>,
    arm: &FittedArm,
    node: &Node,
) -> Result<Vec<String>, InputError> {
    let names: Vec<String> = arm.joints.iter().map(|joint| joint.name.clone()).collect();
    let mut required: Vec<_> = (arm.arm_joints().iter().map(|&it| names[it].clone())).collect();
    if !listed.is_empty() && !listed.iter().any(|name| required.contains(name)) {
        required.clear();
    }
    joint_values::some_places(&listed, &names, &required, node).map(|_| listed)
}

/// The error message and help for a command that is outside a joint's limits by over `margin`.
pub(super) fn out_of_range(
    arm: &FittedArm,
    joint: usize,
    position: f64,
    margin: f64,
) -> Option<(String, String)> {
    let ArmJoint { name, drive, .. } = &arm.joints[joint];
    let (lower, upper) = (drive.limits.lower, drive.limits.upper);
    let is_inside = (lower - margin..=upper + margin).contains(&position);
    (!is_inside && arm.role(joint).is_driven()).then(|| {
        let unit = if arm.is_prismatic(joint) {
            "metres"
        } else {
            "radians"
        };
        (
            format!("`{name}` cannot reach {position}"),
            format!("use {unit} from {lower:.4} to {upper:.4}"),
        )
    })
}
