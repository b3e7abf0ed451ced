//! Trajectory goals: validation and tolerance checks.

use twinstep_sim::suggest;

use crate::JointKinematics;

/// Maximum number of points in a trajectory.
const MAX_POINTS: usize = 1_000_000;
/// Maximum magnitude of a position or a derivative, so that interpolation cannot overflow.
const MAX_MAGNITUDE: f64 = 1e6;
/// The tolerance value that disables a check.
const NO_TOLERANCE: f64 = -1.0;

/// One point of a trajectory. Each list has a value for every joint, but the velocities and
/// accelerations may be empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Waypoint {
    /// From the start of the trajectory, in s.
    pub time: f64,
    /// In rad.
    pub positions: Vec<f64>,
    /// In rad/s.
    pub velocities: Vec<f64>,
    /// In rad/s².
    pub accelerations: Vec<f64>,
}

impl Waypoint {
    /// The number of derivatives given. Accelerations without velocities are ignored.
    pub(crate) fn derivatives(&self) -> usize {
        [&self.velocities, &self.accelerations]
            .iter()
            .take_while(|list| !list.is_empty())
            .count()
    }

    pub(crate) fn state(&self, joint: usize) -> JointKinematics {
        JointKinematics {
            position: self.positions[joint],
            velocity: self.velocities.get(joint).copied().unwrap_or(0.0),
            acceleration: self.accelerations.get(joint).copied().unwrap_or(0.0),
        }
    }
}

/// A goal's tolerances for one joint. Zero selects the default, and −1 disables the check.
#[derive(Clone, Debug, Default)]
pub struct JointTolerance {
    /// The joint.
    pub name: String,
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
}

/// A trajectory goal before validation.
#[derive(Clone, Debug, Default)]
pub struct GoalRequest {
    /// The order of the values in each point.
    pub joint_names: Vec<String>,
    /// The path.
    pub points: Vec<Waypoint>,
    /// From now until the trajectory starts, in s. Negative if it should have started already.
    pub delay: f64,
    /// Tolerances during the motion.
    pub path_tolerance: Vec<JointTolerance>,
    /// Tolerances at the last point.
    pub goal_tolerance: Vec<JointTolerance>,
    /// Time allowed after the last point, in s. Zero selects the default, and −1 sets no limit.
    pub goal_time_tolerance: f64,
}

/// Default tolerances, like `joint_trajectory_controller`'s `constraints`. Zero disables a check.
#[derive(Clone, Copy, Debug)]
pub struct GoalConstraints {
    /// Position tolerance during the motion, in rad.
    pub path_tolerance: f64,
    /// Position tolerance at the last point, in rad.
    pub goal_tolerance: f64,
    /// Velocity tolerance at the last point, in rad/s.
    pub stopped_velocity_tolerance: f64,
    /// Time allowed after the last point, in s.
    pub goal_time_tolerance: f64,
    /// Whether the last point may have a velocity.
    pub allow_moving_end: bool,
}

/// The error codes of `FollowJointTrajectory`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the action defines them")]
pub enum FailureKind {
    InvalidGoal = -1,
    InvalidJoints = -2,
    OldHeaderTimestamp = -3,
    PathToleranceViolated = -4,
    GoalToleranceViolated = -5,
}

/// Why a command was rejected or a goal was aborted.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// The error code.
    pub kind: FailureKind,
    /// The error message.
    pub reason: String,
}

impl Failure {
    /// The failure of a goal that is malformed or preempted.
    pub fn invalid(reason: impl Into<String>) -> Self {
        Self {
            kind: FailureKind::InvalidGoal,
            reason: reason.into(),
        }
    }

    fn joints(reason: String) -> Self {
        Self {
            kind: FailureKind::InvalidJoints,
            reason,
        }
    }
}

fn find_joint(joints: &[String], name: &str) -> Result<usize, Failure> {
    joints
        .iter()
        .position(|joint| joint == name)
        .ok_or_else(|| {
            let name = format!("{name:.80}");
            Failure::joints(format!(
                "there is no joint `{name}`: {}",
                suggest(&name, joints)
            ))
        })
}

/// The index in `names` of each of `joints`. Each joint must appear exactly once.
pub(crate) fn match_names(joints: &[String], names: &[String]) -> Result<Vec<usize>, Failure> {
    let mut indices = vec![None; joints.len()];
    for (source, name) in names.iter().enumerate() {
        if indices[find_joint(joints, name)?].replace(source).is_some() {
            return Err(Failure::joints(format!(
                "`{name}` is named twice: name each joint once"
            )));
        }
    }
    let missing = |joint| Failure::joints(format!("`{joint}` is missing: name every joint"));
    indices
        .iter()
        .zip(joints)
        .map(|(source, joint)| source.ok_or_else(|| missing(joint)))
        .collect()
}

/// One joint's position tolerance in rad and velocity tolerance in rad/s.
type Tolerances = [f64; 2];

/// A validated trajectory, in the arm's joint order.
#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    /// At least one point. Times count from the validation of the goal.
    pub(crate) points: Vec<Waypoint>,
    /// Time until the trajectory starts, in s. Speed scaling does not affect it.
    pub(crate) delay: f64,
    /// The joints that the goal leaves out. Their values in `points` mean nothing.
    pub(crate) held: Vec<usize>,
    pub(crate) path: Vec<Tolerances>,
    pub(crate) end: Vec<Tolerances>,
    /// In s.
    goal_time_tolerance: f64,
}

fn resolve(default: f64, given: f64, what: &str) -> Result<f64, Failure> {
    match given {
        0.0 if default > 0.0 => Ok(default),
        0.0 | NO_TOLERANCE => Ok(f64::INFINITY),
        _ if given > 0.0 => Ok(given),
        _ => Err(Failure::invalid(format!(
            "{what} is {given}: give a positive number, 0 for the default or -1 for none"
        ))),
    }
}

fn resolve_tolerances(
    joints: &[String],
    default: Tolerances,
    given: &[JointTolerance],
) -> Result<Vec<Tolerances>, Failure> {
    let of = |tolerance: &JointTolerance| {
        let what = format!("a tolerance of `{}`", tolerance.name);
        let position = resolve(default[0], tolerance.position, &what)?;
        Ok([position, resolve(default[1], tolerance.velocity, &what)?])
    };
    let mut bounds = vec![of(&JointTolerance::default())?; joints.len()];
    for tolerance in given {
        let joint = find_joint(joints, &tolerance.name)?;
        bounds[joint] = of(tolerance)?;
    }
    Ok(bounds)
}

fn check_point(index: usize, point: &Waypoint, names: &[String]) -> Result<(), Failure> {
    for (field, values) in [
        ("positions", &point.positions),
        ("velocities", &point.velocities),
        ("accelerations", &point.accelerations),
    ] {
        if values.len() != names.len() && (field == "positions" || !values.is_empty()) {
            let (count, joints) = (values.len(), names.len());
            let reason = format!("point {index} has {count} {field} for {joints} joints");
            return Err(Failure::invalid(reason));
        }
        let usable = |value: f64| value.abs() <= MAX_MAGNITUDE;
        if let Some((value, name)) = values.iter().zip(names).find(|pair| !usable(*pair.0)) {
            return Err(Failure::invalid(format!(
                "point {index} has {value:?} among its {field}, for `{name}`: \
                 give a number within ±{MAX_MAGNITUDE}"
            )));
        }
    }
    Ok(())
}

fn check_times(points: &[Waypoint], delay: f64) -> Result<(), Failure> {
    let (first, last) = (points[0].time, points[points.len() - 1].time);
    if first < 0.0 {
        return Err(Failure::invalid(format!(
            "point 0 has a negative time, {first} s"
        )));
    }
    if let Some(index) = points
        .windows(2)
        .position(|pair| pair[1].time <= pair[0].time)
    {
        let (earlier, later) = (points[index].time, points[index + 1].time);
        return Err(Failure::invalid(format!(
            "point {} at {later} s follows one at {earlier} s: times must increase",
            index + 1
        )));
    }
    if last + delay < 0.0 {
        let reason = format!(
            "the trajectory ended {:.3} s ago: stamp it with the twin's time, or zero for now",
            -(last + delay)
        );
        return Err(Failure {
            kind: FailureKind::OldHeaderTimestamp,
            reason,
        });
    }
    Ok(())
}

impl Goal {
    /// Validates `request` for an arm with these `joints`.
    pub fn new(
        request: GoalRequest,
        joints: &[String],
        constraints: &GoalConstraints,
    ) -> Result<Self, Failure> {
        let GoalRequest {
            joint_names: names,
            mut points,
            delay,
            ..
        } = request;
        let indices = match_names(joints, &names)?;
        if !(1..=MAX_POINTS).contains(&points.len()) {
            let count = points.len();
            let reason = format!("the trajectory has {count} points: give 1 to {MAX_POINTS}");
            return Err(Failure::invalid(reason));
        }
        for (index, point) in points.iter().enumerate() {
            check_point(index, point, &names)?;
        }
        check_times(&points, delay)?;
        let mut ends = points[points.len() - 1].velocities.iter().zip(&names);
        let moving = ends.find(|end| end.0.abs() > f64::from(f32::EPSILON));
        if let Some((velocity, name)) = moving.filter(|_| !constraints.allow_moving_end) {
            let reason =
                format!("`{name}` moves at {velocity} rad/s in the last point: end at rest");
            return Err(Failure::invalid(reason));
        }
        for Waypoint {
            time,
            positions,
            velocities,
            accelerations,
        } in &mut points
        {
            *time += delay;
            for list in [positions, velocities, accelerations] {
                *list = indices
                    .iter()
                    .filter_map(|&source| list.get(source).copied())
                    .collect();
            }
        }
        let at_end = [
            constraints.goal_tolerance,
            constraints.stopped_velocity_tolerance,
        ];
        let time_tolerance = request.goal_time_tolerance;
        Ok(Self {
            points,
            delay,
            held: Vec::new(),
            path: resolve_tolerances(
                joints,
                [constraints.path_tolerance, 0.0],
                &request.path_tolerance,
            )?,
            end: resolve_tolerances(joints, at_end, &request.goal_tolerance)?,
            goal_time_tolerance: resolve(
                constraints.goal_time_tolerance,
                time_tolerance,
                "the goal time tolerance",
            )?,
        })
    }

    /// The goal's result at `time`, or `None` while it is still active.
    ///
    /// `before` is the time of the previous check.
    pub(crate) fn check_tolerances(
        &self,
        before: Option<f64>,
        time: f64,
        joints: &[String],
        desired: impl Iterator<Item = JointKinematics> + Clone,
        actual: &[JointKinematics],
    ) -> Option<Result<(), Failure>> {
        let violation = |bounds: &[Tolerances]| {
            let mut errors =
                desired
                    .clone()
                    .zip(actual)
                    .enumerate()
                    .flat_map(|(joint, (to, at))| {
                        let [position, velocity] = bounds[joint];
                        [
                            (joint, (to.position - at.position).abs(), position, "rad"),
                            (joint, (to.velocity - at.velocity).abs(), velocity, "rad/s"),
                        ]
                    });
            errors.find(|(_, error, bound, _)| error > bound)
        };
        let fail = |kind, when: String, (joint, error, bound, unit): (usize, f64, f64, &str)| {
            let name = &joints[joint];
            let reason = format!(
                "`{name}` is off by {error:.6} {unit} {when}, and its tolerance is {bound} {unit}"
            );
            Some(Err(Failure { kind, reason }))
        };
        let end = self.points[self.points.len() - 1].time;
        let overtime = time - end;
        // The path tolerance also applies on arrival. Otherwise a goal shorter than one period
        // could command a step.
        if before.is_none_or(|before| before < end)
            && let Some(violation) = violation(&self.path)
        {
            return fail(
                FailureKind::PathToleranceViolated,
                format!("at {time:.3} s"),
                violation,
            );
        }
        if overtime < 0.0 {
            return None;
        }
        match violation(&self.end) {
            None => Some(Ok(())),
            Some(violation) if overtime > self.goal_time_tolerance => {
                let when = format!("{overtime:.3} s after the last point");
                fail(FailureKind::GoalToleranceViolated, when, violation)
            }
            Some(_) => None,
        }
    }
}

#[cfg(test)]
mod tests;
