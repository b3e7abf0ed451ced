//! A built-in controller's `trajectory` table.

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_input::InputError;
use twinstep_input::config::{Node, joint_values};
use twinstep_plants::{ArmJoint, ArmSpec, PayloadSpec};
use twinstep_sim::{Nanos, OutOfRange};

use crate::log::LogRows;
use crate::trajectory::{Trajectory, Waypoint};

/// Longer motions belong in a log, which is streamed.
const MAX_WAYPOINTS: usize = 2000;
/// The ratio of peak to mean speed of a minimum-jerk move.
const PEAK_OVER_MEAN_SPEED: f64 = 1.875;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    joints: Option<Vec<String>>,
    #[serde(default)]
    waypoints: Vec<Point>,
    #[serde(default)]
    repeat: bool,
    log: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Point {
    time: Nanos,
    #[serde(rename = "position")]
    _position: IgnoredAny,
    #[serde(rename = "velocity")]
    _velocity: Option<IgnoredAny>,
    payload: Option<f64>,
}

/// Reads the trajectory at `node`, and its end time if it has one. With `sets_start`, a log sets
/// the arm's start pose.
pub(super) fn read(
    node: &Node,
    arm: &mut ArmSpec,
    sets_start: bool,
) -> Result<(Trajectory, Option<Nanos>), InputError> {
    let table: Table = node.read()?;
    let names: Vec<String> = arm.joints.iter().map(|joint| joint.name.clone()).collect();
    let listed = table.joints.as_ref().unwrap_or(&names);
    let columns = joint_values::places(listed, &names, node.nearest("joints"))?;
    match (&table.log, table.waypoints.last()) {
        (Some(log), None) if !table.repeat => {
            let path = node.nearest("log").path_to(log);
            let end = scan_log(LogRows::open(&path, &columns)?, arm, sets_start)?;
            // The controller may be another process, with another working folder.
            let path = std::path::absolute(&path).unwrap_or(path);
            Ok((Trajectory::Log { path, columns }, Some(end)))
        }
        (None, Some(last)) => {
            let points = waypoints(&table, node, &arm.joints, &names, listed)?;
            Ok((
                Trajectory::Waypoints {
                    points,
                    repeat: table.repeat,
                },
                (!table.repeat).then_some(last.time),
            ))
        }
        _ => Err(node
            .error("a trajectory has either `waypoints`, which may `repeat`, or a `log`")
            .help("give one of them; waypoints = [] drops those of a scenario that you extend")),
    }
}

/// The error message and help for a pose outside the joint limits.
fn out_of_range(joints: &[ArmJoint], pose: &[f64]) -> Option<(String, String)> {
    joints
        .iter()
        .zip(pose)
        .find_map(|(ArmJoint { name, drive, .. }, position)| {
            let (lower, upper) = (drive.limits.lower, drive.limits.upper);
            (!(lower..=upper).contains(position)).then(|| {
                (
                    format!("`{name}` cannot reach {position}"),
                    format!("use radians from {lower:.4} to {upper:.4}"),
                )
            })
        })
}

fn waypoints(
    table: &Table,
    node: &Node,
    joints: &[ArmJoint],
    names: &[String],
    listed: &[String],
) -> Result<Vec<Waypoint>, InputError> {
    if table.waypoints.len() > MAX_WAYPOINTS {
        let error = node
            .nearest("waypoints")
            .error(format!("there are over {MAX_WAYPOINTS} waypoints"));
        return Err(error.help("put the motion in a CSV file and name it under `log`"));
    }
    let start: Vec<f64> = joints.iter().map(|joint| joint.start).collect();
    let mut points: Vec<Waypoint> = Vec::new();
    for (index, &Point { time, payload, .. }) in table.waypoints.iter().enumerate() {
        let node = node.nearest(&format!("waypoints.{index}"));
        let (since, from) = points
            .last()
            .map_or((Nanos::ZERO, &start), |last| (last.time, &last.position));
        if time <= since {
            let help = "times count from the start of the run, where the arm is at its `start`";
            return Err(node
                .nearest("time")
                .error(format!("{time} is not later than {since}"))
                .help(help));
        }
        let position = joint_values::read(node.nearest("position"), names, listed)?;
        if let Some((message, help)) = out_of_range(joints, &position) {
            return Err(node.nearest("position").error(message).help(help));
        }
        OutOfRange::check(payload.map(|mass| ("payload", mass, 0.0, PayloadSpec::MAX_MASS, "kg")))
            .map_err(|error| node.refuse(error))?;
        let velocity = node
            .get("velocity")
            .map(|node| joint_values::read(node, names, listed))
            .transpose()?;
        let is_end = index + 1 == table.waypoints.len() && !table.repeat;
        for (ArmJoint { name, drive, .. }, speed) in joints.iter().zip(velocity.iter().flatten()) {
            let limit = drive.limits.velocity;
            if speed.abs() > limit || (is_end && *speed != 0.0) {
                let error = node.nearest("velocity").error(format!(
                    "`{name}` cannot pass this waypoint at {speed:?} rad/s"
                ));
                return Err(error.help(format!("keep within ±{limit:.4} rad/s, and end at rest")));
            }
        }
        for (joint, (from, to)) in joints.iter().zip(from.iter().zip(&position)) {
            let peak = if velocity.is_none() {
                PEAK_OVER_MEAN_SPEED
            } else {
                1.0
            };
            let (speed, limit) = (
                peak * (to - from).abs() / (time - since).seconds(),
                joint.drive.limits.velocity,
            );
            if speed > limit {
                let name = &joint.name;
                tracing::warn!(
                    "`{name}` will lag before {time}: it needs {speed:.2} rad/s, \
                     and its limit is {limit:.2}"
                );
            }
        }
        let velocity = velocity.unwrap_or_else(|| vec![0.0; joints.len()]);
        points.push(Waypoint {
            time,
            position,
            velocity,
            payload,
        });
    }
    Ok(points)
}

/// Validates the whole log before the run, and returns its duration.
fn scan_log(mut rows: LogRows, arm: &mut ArmSpec, sets_start: bool) -> Result<Nanos, InputError> {
    let mut end = None;
    while let Some(row) = rows.next_row()? {
        if let Some((message, help)) = out_of_range(&arm.joints, &row.position) {
            return Err(rows.error_here(message).help(help));
        }
        if end.replace(row.time).is_none() && sets_start {
            for (joint, &position) in arm.joints.iter_mut().zip(&row.position) {
                joint.start = position;
            }
        }
    }
    end.and_then(Nanos::from_seconds)
        .filter(|end| *end > Nanos::ZERO)
        .ok_or_else(|| {
            rows.error_here("the log contains no motion")
                .help("give two rows or more, with `timestamp` in seconds")
        })
}
