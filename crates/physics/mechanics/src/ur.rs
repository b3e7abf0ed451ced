//! Closed-form inverse kinematics of arms with the geometry of a Universal Robots arm.

use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, Vector3, Vector6};

use crate::{JointKind, Posture, Tree, jacobian};

type Vector = Vector3<f64>;

/// How far the axes may be from the ideal geometry, in m or rad.
const SHAPE_TOLERANCE: f64 = 1e-8;
/// Axes 4 and 6 count as parallel when the sine of the angle between them is below this.
const WRIST_SINGULARITY: f64 = 1e-10;

/// Why the closed-form solution does not apply to an arm.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the arm does not have the geometry of a UR: {0}")]
pub struct NotUrShaped(&'static str);

/// A serial chain of six revolute joints. Axes 2, 3 and 4 are parallel, axes 1 and 5 are
/// perpendicular to them, and axis 6 meets axis 5 at a right angle. Lengths, offsets and zero
/// angles are free.
#[derive(Clone, Debug)]
pub struct UrArm {
    /// The direction of each axis in the world, with every joint at zero.
    axes: [Vector; 6],
    /// A point on each axis, with every joint at zero.
    points: [Vector; 6],
    /// The intersection of axes 5 and 6, with every joint at zero.
    wrist: Vector,
    tool_from_world: Isometry3<f64>,
    limits: [(f64, f64); 6],
}

/// The component of `vector` perpendicular to the unit vector `axis`.
fn perpendicular_part(axis: &Vector, vector: Vector) -> Vector {
    vector - axis * axis.dot(&vector)
}

fn rotated(axis: &Vector, angle: f64, vector: Vector) -> Vector {
    let (sin, cos) = libm::sincos(angle);
    vector + perpendicular_part(axis, vector) * (cos - 1.0) + axis.cross(&vector) * sin
}

/// The angle about `axis` that rotates `from` towards `to`.
fn angle_about(axis: &Vector, from: Vector, to: Vector) -> f64 {
    let (from, to) = (perpendicular_part(axis, from), perpendicular_part(axis, to));
    libm::atan2(axis.dot(&from.cross(&to)), from.dot(&to))
}

/// The two angles about `axis` that bring the dot product of `from` and `onto` nearest to `value`,
/// and whether they reach it exactly. `from` is perpendicular to `axis`.
fn angles_for_dot_product(
    axis: &Vector,
    from: Vector,
    onto: Vector,
    value: f64,
) -> ([f64; 2], bool) {
    let max = from.norm() * perpendicular_part(axis, onto).norm();
    // Rounding must neither lose a double root nor split it in two.
    let spread = match max - value.abs() {
        margin if margin > 1e-14 => libm::acos(value / max),
        _ if value < 0.0 => PI,
        _ => 0.0,
    };
    let middle = angle_about(axis, from, onto);
    (
        [middle + spread, middle - spread],
        value.abs() <= max + 1e-12,
    )
}

/// The angle nearest to zero that equals `angle` modulo 2π and lies within the limits.
fn wrap_into_limits(angle: f64, (lower, upper): (f64, f64)) -> Option<f64> {
    let turns = |to: f64| (to - angle) / TAU;
    let (min, max) = (turns(lower - 1e-10).ceil(), turns(upper + 1e-10).floor());
    let nearest = || angle + TAU * turns(0.0).round().clamp(min, max);
    (min <= max).then(|| nearest().max(lower).min(upper))
}

impl UrArm {
    /// Extracts the geometry of the chain that ends in the link `tool`, as the tree is mounted now.
    pub fn new(tree: &Tree, tool: usize) -> Result<Self, NotUrShaped> {
        let require = |holds: bool, reason| holds.then_some(()).ok_or(NotUrShaped(reason));
        let joints = tree.joints();
        let all_revolute = joints
            .iter()
            .all(|joint| joint.kind != JointKind::Prismatic);
        require(
            joints.len() == 6 && all_revolute,
            "it must have six joints, all revolute or continuous",
        )?;
        let (posture, mut columns) = (Posture::new(tree), [Vector6::zeros(); 6]);
        jacobian(tree, &posture, tool, &mut columns);
        let world_from_tool = posture.world_from_link(tree, tool);
        let axes = columns.map(|column| column.fixed_rows::<3>(3).into_owned());
        let points: [Vector; 6] = std::array::from_fn(|joint| {
            world_from_tool.translation.vector + axes[joint].cross(&columns[joint].xyz())
        });
        let perpendicular = |a: usize, b: usize| axes[a].dot(&axes[b]).abs() < SHAPE_TOLERANCE;
        let parallel = |a: usize, b: usize| axes[a].cross(&axes[b]).norm() < SHAPE_TOLERANCE;
        let distinct =
            |a: usize, b: usize| perpendicular_part(&axes[a], points[b] - points[a]).norm() > 1e-6;
        let gap = axes[4].cross(&axes[5]).dot(&(points[5] - points[4]));
        require(
            axes.iter().all(|axis| axis.norm() > 0.5),
            "not every joint moves the tool",
        )?;
        require(
            parallel(1, 2) && parallel(1, 3),
            "axes 2, 3 and 4 are not parallel",
        )?;
        require(
            distinct(1, 2) && distinct(2, 3),
            "two of axes 2, 3 and 4 coincide",
        )?;
        require(perpendicular(0, 1), "axis 1 is not perpendicular to axis 2")?;
        require(perpendicular(3, 4), "axis 5 is not perpendicular to axis 4")?;
        let meet = perpendicular(4, 5) && gap.abs() < SHAPE_TOLERANCE;
        require(meet, "axes 5 and 6 do not meet at a right angle")?;
        Ok(Self {
            axes,
            points,
            wrist: points[4] + axes[4] * axes[4].dot(&(points[5] - points[4])),
            tool_from_world: world_from_tool.inverse(),
            limits: std::array::from_fn(|joint| (joints[joint].lower, joints[joint].upper)),
        })
    }

    /// Every posture within the limits that gives this pose: at most eight, each angle as near to
    /// zero as possible modulo 2π. Where a singularity leaves an angle free, one value is chosen.
    pub fn solve(&self, world_from_tool: &Isometry3<f64>) -> Vec<[f64; 6]> {
        let Self { axes, points, .. } = self;
        let [pan, lift, _, _, tilt, roll] = axes;
        let motion = world_from_tool * self.tool_from_world;
        let wrist = motion.rotation * self.wrist + motion.translation.vector - points[0];
        let mut postures = Vec::new();
        // No later joint moves the wrist along the three parallel axes.
        let (pans, reached) =
            angles_for_dot_product(pan, *lift, wrist, lift.dot(&(self.wrist - points[0])));
        for q1 in pans.into_iter().filter(|_| reached) {
            let unpanned = |vector| rotated(pan, -q1, vector);
            let wrist = unpanned(wrist) + points[0] - points[1];
            let (approach, side) = (
                unpanned(motion.rotation * roll),
                unpanned(motion.rotation * tilt),
            );
            let sine = lift.cross(&approach).norm();
            let opening = libm::atan2(sine, lift.dot(&approach));
            for q5 in [opening, -opening].map(|angle| angle_about(tilt, *roll, *lift) + angle) {
                let sum = match sine < WRIST_SINGULARITY {
                    true => self.sum_at_singularity(wrist),
                    false => angle_about(lift, rotated(tilt, q5, *roll), approach),
                };
                let q6 = angle_about(roll, *tilt, rotated(tilt, -q5, rotated(lift, -sum, side)));
                for [q2, q3, q4] in self.parallel_joints(wrist, sum) {
                    self.add_solution([q1, q2, q3, q4, q5, q6], &mut postures);
                }
            }
        }
        postures
    }

    /// The vectors from axis 2 to axis 3, axis 3 to axis 4, and axis 4 to the wrist, projected onto
    /// the plane normal to those axes.
    fn links(&self) -> [Vector; 3] {
        let [_, shoulder, elbow, last, ..] = self.points;
        [elbow - shoulder, last - elbow, self.wrist - last]
            .map(|link| perpendicular_part(&self.axes[1], link))
    }

    /// The sum of joints 2 to 4 that brings the elbow nearest to a right angle.
    fn sum_at_singularity(&self, wrist: Vector) -> f64 {
        let (axis, [upper, fore, last]) = (&self.axes[1], self.links());
        let value = perpendicular_part(axis, wrist).norm_squared() + last.norm_squared()
            - upper.norm_squared()
            - fore.norm_squared();
        angles_for_dot_product(axis, last, wrist, 0.5 * value).0[0]
    }

    /// Joints 2 to 4, elbow up and down, for their sum and the wrist's position relative to axis 2.
    fn parallel_joints(&self, wrist: Vector, sum: f64) -> impl Iterator<Item = [f64; 3]> {
        let (axis, [upper, fore, last]) = (&self.axes[1], self.links());
        let goal = perpendicular_part(axis, wrist) - rotated(axis, sum, last);
        let value = 0.5 * (goal.norm_squared() - upper.norm_squared() - fore.norm_squared());
        let (elbows, reached) = angles_for_dot_product(axis, fore, upper, value);
        let sign = |joint: usize| axis.dot(&self.axes[joint]).signum();
        elbows
            .into_iter()
            .filter(move |_| reached)
            .map(move |elbow| {
                let shoulder = angle_about(axis, upper + rotated(axis, elbow, fore), goal);
                [
                    shoulder,
                    sign(2) * elbow,
                    sign(3) * (sum - shoulder - elbow),
                ]
            })
    }

    /// Adds a posture, if it is new and fits the limits.
    fn add_solution(&self, mut q: [f64; 6], postures: &mut Vec<[f64; 6]>) {
        for (angle, limits) in q.iter_mut().zip(self.limits) {
            let Some(fitted) = wrap_into_limits(*angle, limits) else {
                return;
            };
            *angle = fitted;
        }
        let same = |(a, b): (&f64, f64)| libm::remainder(a - b, TAU).abs() < 1e-9;
        if !postures.iter().any(|other| other.iter().zip(q).all(same)) {
            postures.push(q);
        }
    }
}
