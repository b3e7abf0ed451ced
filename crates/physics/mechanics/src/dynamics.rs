//! Rigid-body dynamics: the recursive Newton-Euler and composite-rigid-body algorithms.
//!
//! Vectors are in world axes, and moments are about each body's own origin. So the recursion from
//! one body to the next needs no rotation, and no accuracy is lost far from the world's origin.

use twinstep_lanes::Real;

use crate::inertia::Inertia;
use crate::kinematics::BodyPose;
use crate::solve::solve;
use crate::space::{Vec3, vec3};
use crate::tree::Body;
use crate::{Posture, Tree};

/// A body's velocity and acceleration, and the wrench that its subtree needs for that motion.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BodyState<T: Real = f64> {
    angular_velocity: Vec3<T>,
    angular_acceleration: Vec3<T>,
    /// Of the origin, with gravity counted as an upward acceleration of the base.
    acceleration: Vec3<T>,
    force: Vec3<T>,
    moment: Vec3<T>,
}

/// Scratch space for the dynamics of one [`Tree`]. It keeps no state between calls.
#[derive(Clone, Debug)]
pub struct Scratch {
    states: Vec<BodyState>,
    velocities: Vec<Vec3>,
    composites: Vec<Inertia>,
    matrix: Vec<f64>,
}

impl Scratch {
    /// Allocates the scratch space for `tree`.
    pub fn new(tree: &Tree) -> Self {
        let (bodies, joints) = (tree.bodies.len(), tree.joints().len());
        Self {
            states: vec![BodyState::default(); bodies],
            velocities: vec![Vec3::ZERO; bodies],
            composites: vec![Inertia::default(); bodies],
            matrix: vec![0.0; joints * joints],
        }
    }
}

/// A joint that can move without moving any mass, so that its acceleration is undefined.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "joint `{joint}` can move without moving any mass, so its acceleration is undefined: \
     give its child link a mass and an inertia, or make the joint fixed"
)]
pub struct SingularMass {
    /// The joint's name.
    pub joint: String,
}

/// Writes the joint torques (N·m or N) that give the accelerations `qdd` at the speeds `qd`,
/// against gravity and with the payload.
pub fn inverse_dynamics(
    tree: &Tree,
    posture: &Posture,
    qd: &[f64],
    qdd: &[f64],
    scratch: &mut Scratch,
    torque: &mut [f64],
) {
    let links = (&tree.bodies[..], &posture.poses[..]);
    newton_euler(links, tree.gravity, (qd, qdd), &mut scratch.states, torque);
}

#[inline(always)]
pub(crate) fn newton_euler<T: Real>(
    (bodies, poses): (&[Body<T>], &[BodyPose<T>]),
    gravity: T,
    (qd, qdd): (&[T], &[T]),
    states: &mut [BodyState<T>],
    torque: &mut [T],
) {
    let n = bodies.len() - 1;
    assert!(qd.len() == n && qdd.len() == n && torque.len() == n);
    let (bodies, poses) = (&bodies[..=n], &poses[..=n]);
    let states = &mut states[..=n];
    states[0] = BodyState {
        acceleration: vec3(T::ZERO, T::ZERO, gravity),
        ..BodyState::default()
    };
    for joint in 0..n {
        let (body, pose) = (&bodies[joint + 1], &poses[joint + 1]);
        let (parent, axes) = (&states[body.parent], &pose.world_from_body.axes);
        let (mut omega, mut alpha) = (parent.angular_velocity, parent.angular_acceleration);
        let mut acceleration = parent.acceleration
            + (alpha.cross(pose.offset) + omega.cross(omega.cross(pose.offset)));
        let (joint_velocity, joint_acceleration) = (axes.z * qd[joint], axes.z * qdd[joint]);
        if body.is_prismatic {
            acceleration += joint_acceleration + omega.cross(joint_velocity) * T::from(2.0);
        } else {
            alpha += joint_acceleration + omega.cross(joint_velocity);
            omega += joint_velocity;
        }
        let inertia = &body.inertia;
        let lever = axes.apply(inertia.moment);
        let (body_omega, body_alpha) = (axes.apply_inverse(omega), axes.apply_inverse(alpha));
        let euler = inertia.times(body_alpha) + body_omega.cross(inertia.times(body_omega));
        states[joint + 1] = BodyState {
            angular_velocity: omega,
            angular_acceleration: alpha,
            acceleration,
            force: acceleration * inertia.mass
                + (alpha.cross(lever) + omega.cross(omega.cross(lever))),
            moment: axes.apply(euler) + lever.cross(acceleration),
        };
    }
    for joint in (0..n).rev() {
        let (body, pose) = (&bodies[joint + 1], &poses[joint + 1]);
        let BodyState { force, moment, .. } = states[joint + 1];
        let axis = pose.world_from_body.axes.z;
        torque[joint] = axis.dot(if body.is_prismatic { force } else { moment });
        if body.parent != 0 {
            let parent = &mut states[body.parent];
            parent.force += force;
            parent.moment += moment + pose.offset.cross(force);
        }
    }
}

/// Writes the full n×n joint-space mass matrix, with the payload.
pub fn mass_matrix(tree: &Tree, posture: &Posture, scratch: &mut Scratch, matrix: &mut [f64]) {
    matrix.fill(0.0);
    let links = (&tree.bodies[..], &posture.poses[..]);
    composite_bodies(links, &mut scratch.composites, matrix);
}

/// The composite-rigid-body algorithm. It does not write the entries of joints on different
/// branches, which are zero.
#[inline(always)]
pub(crate) fn composite_bodies<T: Real>(
    (bodies, poses): (&[Body<T>], &[BodyPose<T>]),
    composites: &mut [Inertia<T>],
    matrix: &mut [T],
) {
    let n = bodies.len() - 1;
    assert_eq!(matrix.len(), n * n);
    let (poses, composites) = (&poses[..=n], &mut composites[..=n]);
    for index in 1..=n {
        let axes = &poses[index].world_from_body.axes;
        composites[index] = bodies[index].inertia.rotated(axes);
    }
    for row in (0..n).rev() {
        let mut index = row + 1;
        let (composite, axis) = (composites[index], poses[index].world_from_body.axes.z);
        if bodies[index].parent != 0 {
            composites[bodies[index].parent] += composite.shifted(poses[index].offset);
        }
        let (force, mut moment) = if bodies[index].is_prismatic {
            (axis * composite.mass, composite.moment.cross(axis))
        } else {
            (axis.cross(composite.moment), composite.times(axis))
        };
        loop {
            let (body, pose, column) = (&bodies[index], &poses[index], index - 1);
            let axis = pose.world_from_body.axes.z;
            let entry = axis.dot(if body.is_prismatic { force } else { moment });
            (matrix[row * n + column], matrix[column * n + row]) = (entry, entry);
            if body.parent == 0 {
                break;
            }
            moment += pose.offset.cross(force);
            index = body.parent;
        }
    }
}

/// Writes the joint accelerations that `torque` causes at the speeds `qd`.
pub fn forward_dynamics(
    tree: &Tree,
    posture: &Posture,
    qd: &[f64],
    torque: &[f64],
    scratch: &mut Scratch,
    qdd: &mut [f64],
) -> Result<(), SingularMass> {
    let n = tree.joints().len();
    assert_eq!(torque.len(), n);
    let mut matrix = std::mem::take(&mut scratch.matrix);
    matrix[..n].fill(0.0);
    inverse_dynamics(tree, posture, qd, &matrix[..n], scratch, qdd);
    for (bias, applied) in qdd.iter_mut().zip(torque) {
        *bias = applied - *bias;
    }
    mass_matrix(tree, posture, scratch, &mut matrix);
    // A point mass on a joint's axis leaves a diagonal entry that is only rounding error.
    let solved = solve(&mut matrix, qdd, |joint, diagonal| {
        if tree.bodies[joint + 1].is_prismatic {
            diagonal
        } else {
            scratch.composites[joint + 1].trace()
        }
    });
    scratch.matrix = matrix;
    solved.map_err(|joint| SingularMass {
        joint: tree.joints()[joint].name.clone(),
    })
}

/// The kinetic energy of the links and the payload at the speeds `qd`, in J.
pub fn kinetic_energy(tree: &Tree, posture: &Posture, qd: &[f64], scratch: &mut Scratch) -> f64 {
    assert_eq!(qd.len(), tree.joints().len());
    scratch.states[0].angular_velocity = Vec3::ZERO;
    let mut twice_energy = 0.0;
    for (joint, &joint_velocity) in qd.iter().enumerate() {
        let (body, pose) = (&tree.bodies[joint + 1], &posture.poses[joint + 1]);
        let (axes, inertia) = (&pose.world_from_body.axes, &body.inertia);
        let mut omega = scratch.states[body.parent].angular_velocity;
        let mut velocity = scratch.velocities[body.parent] + omega.cross(pose.offset);
        if body.is_prismatic {
            velocity += axes.z * joint_velocity;
        } else {
            omega += axes.z * joint_velocity;
        }
        scratch.states[joint + 1].angular_velocity = omega;
        scratch.velocities[joint + 1] = velocity;
        let (omega, velocity) = (axes.apply_inverse(omega), axes.apply_inverse(velocity));
        twice_energy += velocity.dot(velocity * inertia.mass + omega.cross(inertia.moment) * 2.0)
            + omega.dot(inertia.times(omega));
    }
    0.5 * twice_energy
}

/// The potential energy of the moving links and their payload above the world's z = 0, in J.
pub fn potential_energy(tree: &Tree, posture: &Posture) -> f64 {
    let moving = tree.bodies.iter().zip(&posture.poses).skip(1);
    let height_moment = moving.fold(0.0, |sum, (body, pose)| {
        let (frame, inertia) = (&pose.world_from_body, &body.inertia);
        sum + inertia.mass * frame.origin.z + frame.axes.apply(inertia.moment).z
    });
    tree.gravity * height_moment
}
