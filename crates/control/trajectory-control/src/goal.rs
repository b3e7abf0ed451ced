//! Trajectory goals: what makes one valid, and when it has been met or missed.

use twinstep_sim::suggest;

use crate::Motion;

/// The most points in one trajectory.
const MOST_POINTS: usize = 1_000_000;
/// The largest size of a position or a rate. With it, no interpolation overflows.
const LARGEST_VALUE: f64 = 1e6;
/// The tolerance in a goal that lifts the default.
const ERASED: f64 = -1.0;

/// One point of a trajectory. Each list has a value for every joint, but the rates may be empty.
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
    /// How many derivatives count. Accelerations without velocities do not.
    pub(crate) fn rates(&self) -> usize {
        [&self.velocities, &self.accelerations]
            .iter()
            .take_while(|list| !list.is_empty())
            .count()
    }

    pub(crate) fn motion(&self, joint: usize) -> Motion {
        Motion {
            position: self.positions[joint],
            velocity: self.velocities.get(joint).copied().unwrap_or(0.0),
            acceleration: self.accelerations.get(joint).copied().unwrap_or(0.0),
        }
    }
}

/// What a goal asks of one joint. Zero keeps the default, and −1 lifts it.
#[derive(Clone, Debug, Default)]
pub struct JointTolerance {
    /// The joint.
    pub name: String,
    /// In rad.
    pub position: f64,
    /// In rad/s.
    pub velocity: f64,
}

/// A trajectory as it arrives, unchecked.
#[derive(Clone, Debug, Default)]
pub struct GoalRequest {
    /// The order of the values in each point.
    pub joint_names: Vec<String>,
    /// The path.
    pub points: Vec<Waypoint>,
    /// From now until the trajectory starts, in s. Negative if it should have started already.
    pub delay: f64,
    /// For the way.
    pub path_tolerance: Vec<JointTolerance>,
    /// For the end.
    pub goal_tolerance: Vec<JointTolerance>,
    /// How long after the last point the arm may arrive, in s. Zero and −1 as for the others.
    pub goal_time_tolerance: f64,
}

/// What holds for a goal that does not say otherwise. A tolerance of zero is not checked.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    /// On the way, in rad.
    pub path_tolerance: f64,
    /// At the end, in rad.
    pub goal_tolerance: f64,
    /// At the end, in rad/s.
    pub stopped_velocity_tolerance: f64,
    /// After the last point, in s.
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

/// Why a command is refused, or a goal given up.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// For a program.
    pub kind: FailureKind,
    /// For a person.
    pub reason: String,
}

impl Failure {
    /// The failure of a goal that is malformed, or that something else has displaced.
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

/// Where each of `joints` stands in `names`, which must hold each of them once.
pub(crate) fn match_names(joints: &[String], names: &[String]) -> Result<Vec<usize>, Failure> {
    let mut places = vec![None; joints.len()];
    for (place, name) in names.iter().enumerate() {
        if places[find_joint(joints, name)?].replace(place).is_some() {
            return Err(Failure::joints(format!(
                "`{name}` is named twice: name each joint once"
            )));
        }
    }
    let missing = |joint| Failure::joints(format!("`{joint}` is missing: name every joint"));
    places
        .iter()
        .zip(joints)
        .map(|(place, joint)| place.ok_or_else(|| missing(joint)))
        .collect()
}

/// The largest errors of one joint: of its position in rad, and of its velocity in rad/s.
type Bounds = [f64; 2];

/// A checked trajectory, in the arm's order of joints.
#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    /// At least one, timed from the moment at which the goal was checked.
    pub(crate) points: Vec<Waypoint>,
    /// Until the trajectory starts, in s. The speed slider does not stretch this.
    pub(crate) delay: f64,
    path: Vec<Bounds>,
    end: Vec<Bounds>,
    /// In s.
    patience: f64,
}

fn resolve(default: f64, given: f64, what: &str) -> Result<f64, Failure> {
    match given {
        0.0 if default > 0.0 => Ok(default),
        0.0 | ERASED => Ok(f64::INFINITY),
        _ if given > 0.0 => Ok(given),
        _ => Err(Failure::invalid(format!(
            "{what} is {given}: give a positive number, 0 for the default or -1 for none"
        ))),
    }
}

fn resolve_bounds(
    joints: &[String],
    default: Bounds,
    given: &[JointTolerance],
) -> Result<Vec<Bounds>, Failure> {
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
        let usable = |value: f64| value.abs() <= LARGEST_VALUE;
        if let Some((value, name)) = values.iter().zip(names).find(|pair| !usable(*pair.0)) {
            return Err(Failure::invalid(format!(
                "point {index} has {value:?} among its {field}, for `{name}`: \
                 give a number within ±{LARGEST_VALUE}"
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
    /// Checks `request` for an arm with these `joints`.
    pub fn new(request: GoalRequest, joints: &[String], rules: &Rules) -> Result<Self, Failure> {
        let GoalRequest {
            joint_names: names,
            mut points,
            delay,
            ..
        } = request;
        let places = match_names(joints, &names)?;
        if !(1..=MOST_POINTS).contains(&points.len()) {
            let count = points.len();
            let reason = format!("the trajectory has {count} points: give 1 to {MOST_POINTS}");
            return Err(Failure::invalid(reason));
        }
        for (index, point) in points.iter().enumerate() {
            check_point(index, point, &names)?;
        }
        check_times(&points, delay)?;
        let mut ends = points[points.len() - 1].velocities.iter().zip(&names);
        let moving = ends.find(|end| end.0.abs() > f64::from(f32::EPSILON));
        if let Some((velocity, name)) = moving.filter(|_| !rules.allow_moving_end) {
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
                *list = places
                    .iter()
                    .filter_map(|&place| list.get(place).copied())
                    .collect();
            }
        }
        let at_end = [rules.goal_tolerance, rules.stopped_velocity_tolerance];
        let lateness = request.goal_time_tolerance;
        Ok(Self {
            points,
            delay,
            path: resolve_bounds(joints, [rules.path_tolerance, 0.0], &request.path_tolerance)?,
            end: resolve_bounds(joints, at_end, &request.goal_tolerance)?,
            patience: resolve(
                rules.goal_time_tolerance,
                lateness,
                "the goal time tolerance",
            )?,
        })
    }

    /// Whether the goal is met or missed at `time`, or `None` while it goes on.
    ///
    /// `before` is the time at which it was last judged.
    pub(crate) fn judge(
        &self,
        before: Option<f64>,
        time: f64,
        joints: &[String],
        desired: impl Iterator<Item = Motion> + Clone,
        actual: &[Motion],
    ) -> Option<Result<(), Failure>> {
        let excess = |bounds: &[Bounds]| {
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
        // The arrival counts as part of the path, or a goal shorter than a period could jump.
        if before.is_none_or(|before| before < end)
            && let Some(excess) = excess(&self.path)
        {
            return fail(
                FailureKind::PathToleranceViolated,
                format!("at {time:.3} s"),
                excess,
            );
        }
        if overtime < 0.0 {
            return None;
        }
        match excess(&self.end) {
            None => Some(Ok(())),
            Some(excess) if overtime > self.patience => {
                let when = format!("{overtime:.3} s after the last point");
                fail(FailureKind::GoalToleranceViolated, when, excess)
            }
            Some(_) => None,
        }
    }
}

#[cfg(test)]
mod tests;
