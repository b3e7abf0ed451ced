//! Where the links are, and how they move with the joints.

use nalgebra::{Isometry3, Vector6};
use twinstep_lanes::{Real, lanewise};

use crate::Tree;
use crate::sine::sin_cos;
use crate::space::{Axes, Frame, Vec3, vec3};
use crate::tree::Body;

lanewise! {
    /// Where one body is.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Place<T> {
        pub world_from_body: Frame<T>,
        /// From the parent body's origin to this one's, in world axes.
        pub offset: Vec3<T>,
        /// The sine and cosine of the joint's angle.
        turn: (T, T),
    }
}

/// Finds the `places` of all `bodies` but the root, at the joint positions `q`.
#[inline(always)]
pub(crate) fn place<T: Real>(bodies: &[Body<T>], q: &[T], places: &mut [Place<T>]) {
    assert!(bodies.len() == q.len() + 1 && bodies.len() == places.len());
    // Apart from the chain below, the sines do not wait for each other.
    for (place, &angle) in places[1..].iter_mut().zip(q) {
        place.turn = sin_cos(angle);
    }
    // Along a chain the parent stays in registers.
    let mut parent = places[0].world_from_body;
    for (index, body) in (1..).zip(&bodies[1..]) {
        if body.parent + 1 != index {
            parent = places[body.parent].world_from_body;
        }
        let mut axes = parent.axes.then(&body.parent_from_body.axes);
        let mut offset = parent.axes.apply(body.parent_from_body.origin);
        if body.slides {
            offset += axes.z * q[index - 1];
        } else {
            let (Axes { x, y, .. }, (sin, cos)) = (axes, places[index].turn);
            (axes.x, axes.y) = (x * cos + y * sin, y * cos - x * sin);
        }
        let origin = parent.origin + offset;
        parent = Frame { axes, origin };
        places[index].world_from_body = parent;
        places[index].offset = offset;
    }
}

/// The place of every body of one [`Tree`] at one list of joint positions.
#[derive(Clone, Debug)]
pub struct Posture {
    pub(crate) places: Vec<Place>,
}

impl Posture {
    /// The posture with every joint at zero.
    pub fn new(tree: &Tree) -> Self {
        let places = vec![Place::default(); tree.bodies.len()];
        let mut posture = Self { places };
        posture.update(tree, &vec![0.0; tree.joints().len()]);
        posture
    }

    /// Moves to the joint positions `q`, in rad or m.
    pub fn update(&mut self, tree: &Tree, q: &[f64]) {
        self.places[0].world_from_body = tree.world_from_root;
        place(&tree.bodies, q, &mut self.places);
    }

    /// The pose of `link` in the world. Its quaternion may have either sign.
    pub fn world_from_link(&self, tree: &Tree, link: usize) -> Isometry3<f64> {
        let link = &tree.links()[link];
        let world_from_body = &self.places[link.body].world_from_body;
        world_from_body.then(&link.body_from_link).into()
    }

    /// Visits each joint that moves `link`, with the linear and angular velocity per unit speed.
    #[inline(always)]
    fn for_each_column(&self, tree: &Tree, link: usize, mut visit: impl FnMut(usize, Vec3, Vec3)) {
        let link = &tree.links()[link];
        let mut body = link.body;
        let axes = &self.places[body].world_from_body.axes;
        let mut lever = axes.apply(link.body_from_link.origin);
        while body != 0 {
            let axis = self.places[body].world_from_body.axes.z;
            if tree.bodies[body].slides {
                visit(body - 1, axis, Vec3::ZERO);
            } else {
                visit(body - 1, axis.cross(lever), axis);
            }
            lever += self.places[body].offset;
            body = tree.bodies[body].parent;
        }
    }
}

/// Writes, for each joint, the velocity of `link` per unit of that joint's speed: that of the
/// link's origin, then the angular velocity, both in world axes.
pub fn jacobian(tree: &Tree, posture: &Posture, link: usize, columns: &mut [Vector6<f64>]) {
    assert_eq!(columns.len(), tree.joints().len());
    columns.fill(Vector6::zeros());
    posture.for_each_column(tree, link, |joint, v, w| {
        columns[joint] = Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z);
    });
}

/// Adds Jᵀ·`wrench` to `torque`: what the joints feel of a force (N) at the origin of `link` and
/// a torque (N·m) on it, both in world axes.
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
