//! Forward kinematics and Jacobians.

use nalgebra::{Isometry3, Vector6};
use twinstep_lanes::{Real, lanewise};

use crate::Tree;
use crate::sine::sin_cos;
use crate::space::{Axes, Frame, Vec3, vec3};
use crate::tree::Body;

lanewise! {
    /// The pose of one body.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct BodyPose<T> {
        pub world_from_body: Frame<T>,
        /// From the parent body's origin to this one's, in world axes.
        pub offset: Vec3<T>,
        /// The sine and cosine of the joint's angle.
        sin_cos: (T, T),
    }
}

/// Computes the `poses` of all `bodies` except the root, at the joint positions `q`.
#[inline(always)]
pub(crate) fn forward_kinematics<T: Real>(bodies: &[Body<T>], q: &[T], poses: &mut [BodyPose<T>]) {
    assert!(bodies.len() == q.len() + 1 && bodies.len() == poses.len());
    // The sines are independent, so they are computed before the serial recursion.
    for (pose, &angle) in poses[1..].iter_mut().zip(q) {
        pose.sin_cos = sin_cos(angle);
    }
    // Along a chain the parent stays in registers.
    let mut parent = poses[0].world_from_body;
    for (index, body) in (1..).zip(&bodies[1..]) {
        if body.parent + 1 != index {
            parent = poses[body.parent].world_from_body;
        }
        let mut axes = parent.axes.then(&body.parent_from_body.axes);
        let mut offset = parent.axes.apply(body.parent_from_body.origin);
        if body.is_prismatic {
            offset += axes.z * q[index - 1];
        } else {
            let (Axes { x, y, .. }, (sin, cos)) = (axes, poses[index].sin_cos);
            (axes.x, axes.y) = (x * cos + y * sin, y * cos - x * sin);
        }
        let origin = parent.origin + offset;
        parent = Frame { axes, origin };
        poses[index].world_from_body = parent;
        poses[index].offset = offset;
    }
}

/// The pose of every body of one [`Tree`] at one joint configuration.
#[derive(Clone, Debug)]
pub struct Posture {
    pub(crate) poses: Vec<BodyPose>,
}

impl Posture {
    /// The posture with every joint at zero.
    pub fn new(tree: &Tree) -> Self {
        let poses = vec![BodyPose::default(); tree.bodies.len()];
        let mut posture = Self { poses };
        posture.update(tree, &vec![0.0; tree.joints().len()]);
        posture
    }

    /// Computes the forward kinematics at the joint positions `q`, in rad or m.
    pub fn update(&mut self, tree: &Tree, q: &[f64]) {
        self.poses[0].world_from_body = tree.world_from_root;
        forward_kinematics(&tree.bodies, q, &mut self.poses);
    }

    /// The pose of `link` in the world. Its quaternion may have either sign.
    pub fn world_from_link(&self, tree: &Tree, link: usize) -> Isometry3<f64> {
        let link = &tree.links()[link];
        let world_from_body = &self.poses[link.body].world_from_body;
        world_from_body.then(&link.body_from_link).into()
    }

    /// Visits each joint that moves `link`, with the linear and angular velocity per unit speed.
    #[inline(always)]
    fn for_each_column(&self, tree: &Tree, link: usize, mut visit: impl FnMut(usize, Vec3, Vec3)) {
        let link = &tree.links()[link];
        let mut body = link.body;
        let axes = &self.poses[body].world_from_body.axes;
        let mut lever = axes.apply(link.body_from_link.origin);
        while body != 0 {
            let axis = self.poses[body].world_from_body.axes.z;
            if tree.bodies[body].is_prismatic {
                visit(body - 1, axis, Vec3::ZERO);
            } else {
                visit(body - 1, axis.cross(lever), axis);
            }
            lever += self.poses[body].offset;
            body = tree.bodies[body].parent;
        }
    }
}

/// Writes the geometric Jacobian of `link`, one column per joint: the linear velocity of the link's
/// origin, then its angular velocity, both in world axes.
pub fn jacobian(tree: &Tree, posture: &Posture, link: usize, columns: &mut [Vector6<f64>]) {
    assert_eq!(columns.len(), tree.joints().len());
    columns.fill(Vector6::zeros());
    posture.for_each_column(tree, link, |joint, v, w| {
        columns[joint] = Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z);
    });
}

/// Adds Jᵀ·`wrench` to `torque`: the joint torques due to a force (N) at the origin of `link` and a
/// torque (N·m) on it, both in world axes.
pub fn add_wrench_torque(
    tree: &Tree,
    posture: &Posture,
    link: usize,
    wrench: &Vector6<f64>,
    torque: &mut [f64],
) {
    assert_eq!(torque.len(), tree.joints().len());
    let force = vec3(wrench[0], wrench[1], wrench[2]);
    let moment = vec3(wrench[3], wrench[4], wrench[5]);
    posture.for_each_column(tree, link, |joint, linear, angular| {
        torque[joint] += linear.dot(force) + angular.dot(moment);
    });
}
