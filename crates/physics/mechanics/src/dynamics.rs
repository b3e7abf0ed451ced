//! Forces and motion: recursive Newton-Euler and the composite-rigid-body algorithm.
//!
//! Vectors are in world axes, and moments are about each body's own origin. So no rotation lies
//! on the path from one body to the next, and no accuracy is lost far from the world's origin.

use twinstep_lanes::Real;

use crate::inertia::Inertia;
use crate::kinematics::Place;
use crate::solve::solve;
use crate::space::{Vec3, vec3};
use crate::tree::Body;
use crate::{Posture, Tree};

/// How a body moves, and the force that it and the bodies below it need for that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion<T: Real = f64> {
    angular_velocity: Vec3<T>,
    angular_acceleration: Vec3<T>,
    /// Of the origin, with gravity counted as an upward acceleration of the base.
    acceleration: Vec3<T>,
    force: Vec3<T>,
    moment: Vec3<T>,
}

/// Working space for the dynamics of one [`Tree`]. It carries nothing from one call to the next.
#[derive(Clone, Debug)]
pub struct Scratch {
    motions: Vec<Motion>,
    velocities: Vec<Vec3>,
    composites: Vec<Inertia>,
    matrix: Vec<f64>,
}

impl Scratch {
    /// Allocates all that the dynamics of `tree` need.
    pub fn new(tree: &Tree) -> Self {
        let (bodies, joints) = (tree.bodies.len(), tree.joints().len());
        Self {
            motions: vec![Motion::default(); bodies],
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
    let links = (&tree.bodies[..], &posture.places[..]);
    newton_euler(links, tree.gravity, (qd, qdd), &mut scratch.motions, torque);
}

#[inline(always)]
pub(crate) fn newton_euler<T: Real>(
    (bodies, places): (&[Body<T>], &[Place<T>]),
    gravity: T,
    (qd, qdd): (&[T], &[T]),
    motions: &mut [Motion<T>],
    torque: &mut [T],
) {
    let n = bodies.len() - 1;
    assert!(qd.len() == n && qdd.len() == n && torque.len() == n);
    let (bodies, places) = (&bodies[..=n], &places[..=n]);
    let motions = &mut motions[..=n];
    motions[0] = Motion {
        acceleration: vec3(T::ZERO, T::ZERO, gravity),
        ..Motion::default()
    };
    for joint in 0..n {
        let (body, place) = (&bodies[joint + 1], &places[joint + 1]);
        let (parent, axes) = (&motions[body.parent], &place.world_from_body.axes);
        let (mut omega, mut alpha) = (parent.angular_velocity, parent.angular_acceleration);
        let mut acceleration = parent.acceleration
            + (alpha.cross(place.offset) + omega.cross(omega.cross(place.offset)));
        let (speed, gain) = (axes.z * qd[joint], axes.z * qdd[joint]);
        if body.slides {
            acceleration += gain + omega.cross(speed) * T::from(2.0);
        } else {
            alpha += gain + omega.cross(speed);
            omega += speed;
        }
        let inertia = &body.inertia;
        let lever = axes.apply(inertia.moment);
        let (own_omega, own_alpha) = (axes.undo(omega), axes.undo(alpha));
        let euler = inertia.times(own_alpha) + own_omega.cross(inertia.times(own_omega));
        motions[joint + 1] = Motion {
            angular_velocity: omega,
            angular_acceleration: alpha,
            acceleration,
            force: acceleration * inertia.mass
                + (alpha.cross(lever) + omega.cross(omega.cross(lever))),
            moment: axes.apply(euler) + lever.cross(acceleration),
        };
    }
    for joint in (0..n).rev() {
        let (body, place) = (&bodies[joint + 1], &places[joint + 1]);
        let Motion { force, moment, .. } = motions[joint + 1];
        let axis = place.world_from_body.axes.z;
        torque[joint] = axis.dot(if body.slides { force } else { moment });
        if body.parent != 0 {
            let parent = &mut motions[body.parent];
            parent.force += force;
            parent.moment += moment + place.offset.cross(force);
        }
    }
}

/// Writes the whole n×n joint-space mass matrix, with the payload.
pub fn mass_matrix(tree: &Tree, posture: &Posture, scratch: &mut Scratch, matrix: &mut [f64]) {
    matrix.fill(0.0);
    let links = (&tree.bodies[..], &posture.places[..]);
    composite_bodies(links, &mut scratch.composites, matrix);
}

/// Leaves alone the entries of joints on different branches, which are zero.
#[inline(always)]
pub(crate) fn composite_bodies<T: Real>(
    (bodies, places): (&[Body<T>], &[Place<T>]),
    composites: &mut [Inertia<T>],
    matrix: &mut [T],
) {
    let n = bodies.len() - 1;
    assert_eq!(matrix.len(), n * n);
    let (places, composites) = (&places[..=n], &mut composites[..=n]);
    for index in 1..=n {
        let axes = &places[index].world_from_body.axes;
        composites[index] = bodies[index].inertia.rotated(axes);
    }
    for row in (0..n).rev() {
        let mut index = row + 1;
        let (composite, axis) = (composites[index], places[index].world_from_body.axes.z);
        if bodies[index].parent != 0 {
            composites[bodies[index].parent] += composite.shifted(places[index].offset);
        }
        let (force, mut moment) = if bodies[index].slides {
            (axis * composite.mass, composite.moment.cross(axis))
        } else {
            (axis.cross(composite.moment), composite.times(axis))
        };
        loop {
            let (body, place, column) = (&bodies[index], &places[index], index - 1);
            let axis = place.world_from_body.axes.z;
            let entry = axis.dot(if body.slides { force } else { moment });
            (matrix[row * n + column], matrix[column * n + row]) = (entry, entry);
            if body.parent == 0 {
                break;
            }
            moment += place.offset.cross(force);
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
    // A point mass on a joint's axis leaves a diagonal entry that is nothing but rounding error.
    let solved = solve(&mut matrix, qdd, |joint, diagonal| {
        if tree.bodies[joint + 1].slides {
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
    scratch.motions[0].angular_velocity = Vec3::ZERO;
    let mut twice = 0.0;
    for (joint, &speed) in qd.iter().enumerate() {
        let (body, place) = (&tree.bodies[joint + 1], &posture.places[joint + 1]);
        let (axes, inertia) = (&place.world_from_body.axes, &body.inertia);
        let mut omega = scratch.motions[body.parent].angular_velocity;
        let mut velocity = scratch.velocities[body.parent] + omega.cross(place.offset);
        if body.slides {
            velocity += axes.z * speed;
        } else {
            omega += axes.z * speed;
        }
        scratch.motions[joint + 1].angular_velocity = omega;
        scratch.velocities[joint + 1] = velocity;
        let (omega, velocity) = (axes.undo(omega), axes.undo(velocity));
        twice += velocity.dot(velocity * inertia.mass + omega.cross(inertia.moment) * 2.0)
            + omega.dot(inertia.times(omega));
    }
    0.5 * twice
}

/// The potential energy of the moving links and their payload above the world's z = 0, in J.
pub fn potential_energy(tree: &Tree, posture: &Posture) -> f64 {
    let moving = tree.bodies.iter().zip(&posture.places).skip(1);
    let height_moment = moving.fold(0.0, |sum, (body, place)| {
        let (frame, inertia) = (&place.world_from_body, &body.inertia);
        sum + inertia.mass * frame.origin.z + frame.axes.apply(inertia.moment).z
    });
    tree.gravity * height_moment
}
