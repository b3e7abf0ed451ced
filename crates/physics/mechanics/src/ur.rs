//! Closed-form inverse kinematics of arms with the geometry of a Universal Robots arm.

use std::f64::consts::TAU;

use nalgebra::{Isometry3, Vector6};

use crate::ik::subproblems::{
    JointAxes, SHAPE_TOLERANCE, Vector, WRIST_SINGULARITY, angle_about, angles_for_dot_product,
    perpendicular_part, rotated, two_link_angles, wrap_into_limits,
};
use crate::{JointKind, Posture, Tree, jacobian};

/// Why the closed-form solution does not apply to an arm.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the arm does not have the geometry of a UR: {0}")]
pub struct NotUrShaped(&'static str);

/// A serial chain of six revolute joints. Axes 2, 3 and 4 are parallel, axes 1 and 5 are
/// perpendicular to them, and axis 6 meets axis 5 at a right angle. Lengths, offsets and zero
/// angles are free.
#[derive(Clone, Debug)]
pub struct UrArm {
    geometry: JointAxes,
    limits: [(f64, f64); 6],
}

fn require(holds: bool, reason: &'static str) -> Result<(), NotUrShaped> {
    holds.then_some(()).ok_or(NotUrShaped(reason))
}

impl UrArm {
    /// Extracts the geometry of the chain that ends in the link `tool`, as the tree is mounted now.
    pub fn new(tree: &Tree, tool: usize) -> Result<Self, NotUrShaped> {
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
        let geometry = JointAxes::new(&columns, &posture.world_from_link(tree, tool));
        Ok(Self {
            limits: std::array::from_fn(|joint| (joints[joint].lower, joints[joint].upper)),
            ..Self::unlimited(geometry, SHAPE_TOLERANCE)?
        })
    }

    /// An arm without joint limits, if its geometry is a UR's to within `tolerance`.
    pub(crate) fn unlimited(geometry: JointAxes, tolerance: f64) -> Result<Self, NotUrShaped> {
        let JointAxes { axes, points, .. } = &geometry;
        let perpendicular = |a, b| geometry.are_perpendicular(a, b, tolerance);
        let parallel = |a, b| geometry.are_parallel(a, b, tolerance);
        let distinct = |a: usize, b: usize| geometry.distance(a, points[b]) > 1e-6;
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
        let meet = perpendicular(4, 5) && gap.abs() < tolerance;
        require(meet, "axes 5 and 6 do not meet at a right angle")?;
        Ok(Self {
            geometry,
            limits: [(f64::NEG_INFINITY, f64::INFINITY); 6],
        })
    }

    /// Every posture within the limits that gives this pose: at most eight, each angle as near to
    /// zero as possible modulo 2π. Where a singularity leaves an angle free, one value is chosen.
    pub fn solve(&self, world_from_tool: &Isometry3<f64>) -> Vec<[f64; 6]> {
        let mut postures = Vec::new();
        for (q, reached) in self.branches(world_from_tool) {
            if reached {
                self.add_solution(q, &mut postures);
            }
        }
        postures
    }

    /// The eight branches regardless of the limits, and whether each reaches the pose. One that
    /// does not is stretched or folded towards it.
    pub(crate) fn branches(&self, world_from_tool: &Isometry3<f64>) -> Vec<([f64; 6], bool)> {
        let axes = &self.geometry.axes;
        let [pan, lift, _, _, tilt, roll] = axes;
        let motion = world_from_tool * self.geometry.tool_from_world;
        let sign = |joint: usize| lift.dot(&axes[joint]).signum();
        let ([upper, fore, last], mut branches) = (self.links(), Vec::new());
        let (pans, has_pan) = self.geometry.pans(&motion);
        for (q1, wrist) in pans {
            let unpanned = |vector| rotated(pan, -q1, vector);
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
                let goal = perpendicular_part(lift, wrist) - rotated(lift, sum, last);
                let (elbows, has_elbow) = two_link_angles(lift, [upper, fore], goal);
                for [q2, elbow] in elbows {
                    let (q3, q4) = (sign(2) * elbow, sign(3) * (sum - q2 - elbow));
                    branches.push(([q1, q2, q3, q4, q5, q6], has_pan && has_elbow));
                }
            }
        }
        branches
    }

    /// The vectors from axis 2 to axis 3, axis 3 to axis 4, and axis 4 to the wrist, projected onto
    /// the plane normal to those axes.
    fn links(&self) -> [Vector; 3] {
        let [_, shoulder, elbow, last, ..] = self.geometry.points;
        [elbow - shoulder, last - elbow, self.geometry.wrist() - last]
            .map(|link| perpendicular_part(&self.geometry.axes[1], link))
    }

    /// The sum of joints 2 to 4 that brings the elbow nearest to a right angle.
    fn sum_at_singularity(&self, wrist: Vector) -> f64 {
        let (axis, [upper, fore, last]) = (&self.geometry.axes[1], self.links());
        let value = perpendicular_part(axis, wrist).norm_squared() + last.norm_squared()
            - upper.norm_squared()
            - fore.norm_squared();
        angles_for_dot_product(axis, last, wrist, 0.5 * value).0[0]
    }

    /// Adds a posture, if it is new and fits the limits.
    fn add_solution(&self, mut q: [f64; 6], postures: &mut Vec<[f64; 6]>) {
        for (angle, limits) in q.iter_mut().zip(self.limits) {
            let Some(fitted) = wrap_into_limits(*angle, limits, 0.0) else {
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
