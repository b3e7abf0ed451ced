//! A trajectory's `waypoints`: joint positions or TCP poses, joined in joint space or by lines.

use std::cell::OnceCell;
use std::f64::consts::TAU;

use nalgebra::Isometry3;
use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_input::InputError;
use twinstep_input::config::{Node, joint_values};
use twinstep_mechanics::{InverseKinematics, pose_from_xyz_rpy};
use twinstep_plants::{FittedArm, JointRole, PayloadSpec};
use twinstep_sim::{Nanos, OutOfRange};

use crate::line::{Line, Obstruction};
use crate::trajectory::Waypoint;
use crate::trajectory_table::out_of_range;

/// Longer motions belong in a log, which is streamed.
const MAX_WAYPOINTS: usize = 2000;
/// The maximum number of intervals in all of a trajectory's lines.
const MAX_LINE_INTERVALS: usize = 100_000;
/// The ratio of peak to mean speed of a minimum-jerk move.
const PEAK_OVER_MEAN_SPEED: f64 = 1.875;
/// A solution within this of the previous posture, in rad or m, is on the same branch.
const SAME_BRANCH: f64 = 0.3;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Point {
    pub time: Nanos,
    #[serde(rename = "position")]
    _position: Option<IgnoredAny>,
    #[serde(rename = "velocity")]
    _velocity: Option<IgnoredAny>,
    /// Of the TCP in the world: x, y, z, roll, pitch and yaw.
    pose: Option<[f64; 6]>,
    #[serde(default, rename = "move")]
    path: Path,
    payload: Option<f64>,
}

/// How the arm gets to a waypoint.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Path {
    #[default]
    Joint,
    Linear,
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    let squares = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b));
    squares.sum::<f64>().sqrt()
}

struct Reader<'a> {
    arm: &'a FittedArm,
    names: Vec<String>,
    /// The orders that a list of joint values may have.
    lists: &'a [Vec<String>],
    solver: OnceCell<InverseKinematics>,
    /// Whether any waypoint has named or moved each joint.
    is_used: Vec<bool>,
    line_intervals: usize,
}

/// The waypoints of the trajectory at `node`, and whether they use each joint.
pub(super) fn read(
    node: &Node,
    given: &[Point],
    repeat: bool,
    arm: &FittedArm,
    lists: &[Vec<String>],
) -> Result<(Vec<Waypoint>, Vec<bool>), InputError> {
    if given.len() > MAX_WAYPOINTS {
        let error = node
            .nearest("waypoints")
            .error(format!("there are over {MAX_WAYPOINTS} waypoints"));
        return Err(error.help("put the motion in a CSV file and name it under `log`"));
    }
    let mut reader = Reader {
        arm,
        names: arm.joints.iter().map(|joint| joint.name.clone()).collect(),
        lists,
        solver: OnceCell::new(),
        is_used: vec![false; arm.joints.len()],
        line_intervals: 0,
    };
    let (start, mut points) = (Waypoint::start(arm), Vec::new());
    for (index, point) in given.iter().enumerate() {
        let node = node.nearest(&format!("waypoints.{index}"));
        let is_end = index + 1 == given.len() && !repeat;
        points.push(reader.waypoint(node, point, points.last().unwrap_or(&start), is_end)?);
    }
    if let (true, Some(first), Some(last)) = (repeat, points.first(), points.last())
        && first.line.is_some()
    {
        let node = node.nearest("waypoints.0.move");
        let line = reader.line(node, last, &first.position, None, first.time);
        let context = "as the trajectory repeats, this move starts from the last waypoint";
        points[0].repeated_line = Some(line.inspect_err(|_| tracing::warn!("{context}"))?);
    }
    Ok((points, reader.is_used))
}

impl Reader<'_> {
    fn waypoint(
        &mut self,
        node: &Node,
        point: &Point,
        from: &Waypoint,
        is_end: bool,
    ) -> Result<Waypoint, InputError> {
        let Point { time, payload, .. } = *point;
        if time <= from.time {
            let help = "times count from the start of the run, where the arm is at its `start`";
            let message = format!("{time} is not later than {}", from.time);
            return Err(node.nearest("time").error(message).help(help));
        }
        let mut position = self.position(node, point, from)?;
        OutOfRange::check(payload.map(|mass| ("payload", mass, 0.0, PayloadSpec::MAX_MASS, "kg")))
            .map_err(|error| node.refuse(error))?;
        let velocity = self.velocity(node, is_end)?;
        let pose = point.pose.map(|pose| self.pose(node, pose)).transpose()?;
        let line = match point.path {
            Path::Joint => {
                if let Some(pose) = &pose {
                    position = self.nearest_solution(node, pose, &position)?;
                }
                self.warn_of_lag(from, &position, time, velocity.is_some());
                None
            }
            Path::Linear if velocity.iter().flatten().any(|&speed| speed != 0.0) => {
                let error = node.nearest("velocity").error("a linear move ends at rest");
                return Err(error.help("remove `velocity`, or `move`"));
            }
            Path::Linear => {
                let line = self.line(node, from, &position, pose, time - from.time)?;
                if pose.is_some() {
                    position = line.end().to_vec();
                }
                Some(line)
            }
        };
        if pose.is_some() || line.is_some() {
            (self.arm.arm_joints().into_iter()).for_each(|joint| self.is_used[joint] = true);
        }
        Ok(Waypoint {
            time,
            velocity: velocity.unwrap_or_else(|| vec![0.0; position.len()]),
            position,
            payload,
            line,
            repeated_line: None,
        })
    }

    /// The joint values at `node`. A table may name a gripper's joints alone.
    fn values(&self, node: &Node) -> Result<Vec<Option<f64>>, InputError> {
        let arm_joints = self.arm.arm_joints();
        let is_arms = |name: &String| arm_joints.iter().any(|&it| self.names[it] == *name);
        match node.entries() {
            Ok(entries) if !entries.is_empty() && !entries.iter().any(|it| is_arms(&it.0)) => {
                joint_values::read_some(node, &self.names, &[Vec::new()])
            }
            _ => joint_values::read_some(node, &self.names, self.lists),
        }
    }

    /// The waypoint's `position`. A joint that it does not name holds.
    fn position(
        &mut self,
        node: &Node,
        point: &Point,
        from: &Waypoint,
    ) -> Result<Vec<f64>, InputError> {
        let mut position = from.position.clone();
        let node = match (node.get("position"), point.pose) {
            (Some(node), _) => node,
            (None, Some(_)) => return Ok(position),
            (None, None) => {
                let help = "give the joints' `position`, or the TCP's `pose`";
                return Err(node.error("`position` is missing").help(help));
            }
        };
        let given = self.values(node)?;
        for (joint, value) in given.iter().enumerate() {
            let Some(value) = *value else { continue };
            if point.pose.is_some() && self.arm.role(joint) == JointRole::Arm {
                let error = node.error("a waypoint has either a `pose` or the arm's `position`");
                return Err(error.help("beside a `pose`, name only a gripper's joints"));
            }
            if let Some((message, help)) = out_of_range(self.arm, joint, value, 0.0) {
                return Err(node.error(message).help(help));
            }
            (position[joint], self.is_used[joint]) = (value, true);
        }
        self.arm.follow_leaders(&mut position);
        for (joint, (value, actual)) in given.iter().zip(&position).enumerate() {
            if let Some(value) = value.filter(|value| (value - actual).abs() > 1e-6) {
                let (name, time) = (&self.names[joint], point.time);
                let why = match self.arm.role(joint) {
                    JointRole::Locked => "is locked",
                    _ => "mimics another joint",
                };
                tracing::warn!("`{name}` {why}, so at {time} it is at {actual}, not {value}");
            }
        }
        Ok(position)
    }

    fn velocity(&self, node: &Node, is_end: bool) -> Result<Option<Vec<f64>>, InputError> {
        let Some(node) = node.get("velocity") else {
            return Ok(None);
        };
        let given = self.values(node)?.into_iter();
        let velocity: Vec<f64> = given.map(Option::unwrap_or_default).collect();
        for (joint, speed) in velocity.iter().enumerate() {
            let limit = self.arm.joints[joint].drive.limits.velocity;
            if speed.abs() > limit || (is_end && *speed != 0.0) {
                let (name, unit) = (&self.names[joint], self.arm.unit(joint, "rad/s"));
                let message = format!("`{name}` cannot pass this waypoint at {speed:?} {unit}");
                let help = format!("keep within ±{limit:.4} {unit}, and end at rest");
                return Err(node.error(message).help(help));
            }
        }
        Ok(Some(velocity))
    }

    fn pose(&self, node: &Node, pose: [f64; 6]) -> Result<Isometry3<f64>, InputError> {
        OutOfRange::check(pose.map(|value| ("pose", value, -1e5, 1e5, "m or rad")))
            .map_err(|error| node.refuse(error))?;
        if let Some(angle) = pose[3..].iter().find(|angle| angle.abs() > TAU + 0.1) {
            let radians = angle.to_radians();
            tracing::warn!("`pose` takes {angle} as rad: for {angle}° write {radians:.4}");
        }
        Ok(pose_from_xyz_rpy(pose))
    }

    fn solver(&self, node: &Node) -> Result<&InverseKinematics, InputError> {
        if let Some(solver) = self.solver.get() {
            return Ok(solver);
        }
        let solver = self.arm.inverse_kinematics();
        let solver = solver.map_err(|error| node.error(error.message).help(error.help))?;
        if solver.degrees_of_freedom() == 0 {
            let message = format!("no free joint moves the tool `{}`", self.arm.tool);
            return Err(node
                .error(message)
                .help("name another link as the plant's `tool`"));
        }
        Ok(self.solver.get_or_init(|| solver))
    }

    /// Of the postures that give `pose`, the one nearest to `from`.
    fn nearest_solution(
        &self,
        node: &Node,
        pose: &Isometry3<f64>,
        from: &[f64],
    ) -> Result<Vec<f64>, InputError> {
        let solver = self.solver(node)?;
        let local = solver.solve_near(pose, from).ok();
        if let Some(local) = local.filter(|q| distance(q, from) < SAME_BRANCH) {
            return Ok(local);
        }
        let found = solver.solve(pose, from);
        let postures = found.postures().iter();
        let nearest = postures.min_by(|a, b| distance(a, from).total_cmp(&distance(b, from)));
        nearest.cloned().ok_or_else(|| {
            let message = format!("this pose is {}", solver.describe_miss(&found));
            let help = "give the TCP's x, y, z in m and roll, pitch, yaw in rad, in the world; \
                        `twinstep ik` tests a pose";
            node.nearest("pose").error(message).help(help)
        })
    }

    fn warn_of_lag(&self, from: &Waypoint, to: &[f64], time: Nanos, has_velocity: bool) {
        let peak = if has_velocity {
            1.0
        } else {
            PEAK_OVER_MEAN_SPEED
        };
        for joint in (0..to.len()).filter(|&joint| self.arm.role(joint).is_driven()) {
            let travel = (to[joint] - from.position[joint]).abs();
            let speed = peak * travel / (time - from.time).seconds();
            let limit = self.arm.joints[joint].drive.limits.velocity;
            if speed > limit {
                let (name, unit) = (&self.names[joint], self.arm.unit(joint, "rad/s"));
                tracing::warn!(
                    "`{name}` will lag before {time}: it needs {speed:.2} {unit}, \
                     and its limit is {limit:.2}"
                );
            }
        }
    }

    /// Plans a linear move, as [`Line::plan`], and checks that the arm can follow it in time.
    fn line(
        &mut self,
        node: &Node,
        from: &Waypoint,
        to: &[f64],
        pose: Option<Isometry3<f64>>,
        duration: Nanos,
    ) -> Result<Line, InputError> {
        if from.velocity.iter().any(|&speed| speed != 0.0) {
            let error = node.error("a linear move starts at rest");
            return Err(error.help("remove the previous waypoint's `velocity`"));
        }
        if let Some(pose) = &pose {
            self.nearest_solution(node, pose, to)?;
        }
        let line = Line::plan(self.solver(node)?, &from.position, to, pose);
        let line = line.map_err(|obstruction| self.obstructed(node, obstruction))?;
        self.check_rates(node, &line, duration.seconds())?;
        self.line_intervals += line.intervals();
        if self.line_intervals > MAX_LINE_INTERVALS {
            let message = format!("the linear moves need over {MAX_LINE_INTERVALS} knots in all");
            return Err(node.error(message).help("use fewer of them, or a `log`"));
        }
        Ok(line)
    }

    fn obstructed(&self, node: &Node, obstruction: Obstruction) -> InputError {
        let after = |fraction: f64| format!("after {:.0}% of its length", 100.0 * fraction);
        let problem = match obstruction {
            Obstruction::OutOfReach(at) => format!("goes out of the arm's reach {}", after(at)),
            Obstruction::Singularity(0.0) => "starts at a singularity".to_owned(),
            Obstruction::Singularity(at) => format!("meets a singularity {}", after(at)),
            Obstruction::Limit(at, joint) => {
                format!("takes `{}` to its limit {}", self.names[joint], after(at))
            }
            Obstruction::BranchJump(at) => format!("needs a jump to another branch {}", after(at)),
            Obstruction::OtherBranch => {
                "ends on another branch than this waypoint, or whole turns away from it".to_owned()
            }
        };
        let error = node.error(format!("the straight line to this waypoint {problem}"));
        error.help("add a waypoint to go round, start in another posture, or use move = \"joint\"")
    }

    /// A joint that lags would take the TCP off the line, so its limits are not just warned of.
    fn check_rates(&self, node: &Node, line: &Line, duration: f64) -> Result<(), InputError> {
        let rates = self.arm.arm_joints().into_iter().flat_map(|joint| {
            let limits = &self.arm.joints[joint].drive.limits;
            let [speed, acceleration] = line.peaks(joint, duration);
            let stretches = [
                speed / limits.velocity,
                (acceleration / limits.acceleration).sqrt(),
            ];
            [
                (
                    stretches[0],
                    joint,
                    "speed",
                    speed,
                    limits.velocity,
                    "rad/s",
                ),
                (
                    stretches[1],
                    joint,
                    "acceleration",
                    acceleration,
                    limits.acceleration,
                    "rad/s²",
                ),
            ]
        });
        let exceeded: Vec<_> = rates.filter(|rate| rate.0 > 1.0).collect();
        let stretch = exceeded.iter().map(|rate| rate.0).fold(1.0, f64::max);
        let first = exceeded.iter().find(|rate| rate.2 == "speed");
        let Some(&(_, joint, rate, peak, limit, unit)) = first.or(exceeded.first()) else {
            return Ok(());
        };
        let (name, unit) = (&self.names[joint], self.arm.unit(joint, unit));
        let error = node.nearest("time").error(format!(
            "on the straight line to this waypoint `{name}` needs {peak:.2} {unit}, and its {rate} \
             limit is {limit:.2}"
        ));
        let needed = (100.0 * stretch * duration).ceil() / 100.0;
        Err(error.help(format!("give the move at least {needed} s")))
    }
}
