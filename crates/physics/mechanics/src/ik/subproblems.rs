//! The geometric subproblems of which the closed-form solutions consist.

use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, Vector3, Vector6};

pub(crate) type Vector = Vector3<f64>;

/// How far the axes may be from an ideal geometry for its closed form to apply, in m or rad.
pub(crate) const SHAPE_TOLERANCE: f64 = 1e-8;
/// Axes 4 and 6 count as parallel when the sine of the angle between them is below this.
pub(crate) const WRIST_SINGULARITY: f64 = 1e-10;

/// Six revolute axes and the tool in the world, with every joint at zero.
#[derive(Clone, Debug)]
pub(crate) struct JointAxes {
    /// The direction of each axis.
    pub axes: [Vector; 6],
    /// A point on each axis.
    pub points: [Vector; 6],
    pub tool_from_world: Isometry3<f64>,
}

impl JointAxes {
    /// From the tool's Jacobian and its pose.
    pub fn new(columns: &[Vector6<f64>; 6], world_from_tool: &Isometry3<f64>) -> Self {
        let axes = columns.map(|column| column.fixed_rows::<3>(3).into_owned());
        Self {
            points: std::array::from_fn(|joint| {
                world_from_tool.translation.vector + axes[joint].cross(&columns[joint].xyz())
            }),
            axes,
            tool_from_world: world_from_tool.inverse(),
        }
    }

    pub fn are_perpendicular(&self, a: usize, b: usize, tolerance: f64) -> bool {
        self.axes[a].dot(&self.axes[b]).abs() < tolerance
    }

    pub fn are_parallel(&self, a: usize, b: usize, tolerance: f64) -> bool {
        self.axes[a].cross(&self.axes[b]).norm() < tolerance
    }

    /// The distance from an axis to a point.
    pub fn distance(&self, axis: usize, point: Vector) -> f64 {
        perpendicular_part(&self.axes[axis], point - self.points[axis]).norm()
    }

    /// The point of axis 5 nearest to axis 6, if they are perpendicular.
    pub fn wrist(&self) -> Vector {
        let Self { axes, points, .. } = self;
        points[4] + axes[4] * axes[4].dot(&(points[5] - points[4]))
    }

    /// The two angles of joint 1 for a `motion` of the tool from its pose at zero, each with the
    /// wrist's position relative to axis 2 after joint 1 is undone, and whether they are exact.
    /// No later joint may move the wrist along axis 2.
    pub fn pans(&self, motion: &Isometry3<f64>) -> ([(f64, Vector); 2], bool) {
        let ([pan, lift, ..], points, home) = (&self.axes, &self.points, self.wrist());
        let wrist = motion.rotation * home + motion.translation.vector - points[0];
        let (angles, reached) =
            angles_for_dot_product(pan, *lift, wrist, lift.dot(&(home - points[0])));
        let undo = |angle: f64| (angle, rotated(pan, -angle, wrist) + points[0] - points[1]);
        (angles.map(undo), reached)
    }
}

/// The shoulder and elbow angles about `axis`, elbow up and down, that bring the end of two links
/// nearest to `goal`, and whether they reach it. All three vectors are perpendicular to `axis`.
pub(crate) fn two_link_angles(
    axis: &Vector,
    [upper, fore]: [Vector; 2],
    goal: Vector,
) -> ([[f64; 2]; 2], bool) {
    let value = 0.5 * (goal.norm_squared() - upper.norm_squared() - fore.norm_squared());
    let (elbows, reached) = angles_for_dot_product(axis, fore, upper, value);
    let shoulder = |elbow| angle_about(axis, upper + rotated(axis, elbow, fore), goal);
    (elbows.map(|elbow| [shoulder(elbow), elbow]), reached)
}

/// The component of `vector` perpendicular to the unit vector `axis`.
pub(crate) fn perpendicular_part(axis: &Vector, vector: Vector) -> Vector {
    vector - axis * axis.dot(&vector)
}

pub(crate) fn rotated(axis: &Vector, angle: f64, vector: Vector) -> Vector {
    let (sin, cos) = libm::sincos(angle);
    vector + perpendicular_part(axis, vector) * (cos - 1.0) + axis.cross(&vector) * sin
}

/// The angle about `axis` that rotates `from` towards `to`.
pub(crate) fn angle_about(axis: &Vector, from: Vector, to: Vector) -> f64 {
    let (from, to) = (perpendicular_part(axis, from), perpendicular_part(axis, to));
    libm::atan2(axis.dot(&from.cross(&to)), from.dot(&to))
}

/// The two angles about `axis` that bring the dot product of `from` and `onto` nearest to `value`,
/// and whether they reach it exactly. `from` is perpendicular to `axis`.
pub(crate) fn angles_for_dot_product(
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

/// The angle nearest to `near` that equals `angle` modulo 2π and lies within the limits.
pub(crate) fn wrap_into_limits(angle: f64, (lower, upper): (f64, f64), near: f64) -> Option<f64> {
    let turns = |to: f64| (to - angle) / TAU;
    let (min, max) = (turns(lower - 1e-10).ceil(), turns(upper + 1e-10).floor());
    let nearest = || angle + TAU * turns(near).round().clamp(min, max);
    (min <= max).then(|| nearest().max(lower).min(upper))
}
