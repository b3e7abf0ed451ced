//! The inverse dynamics of the links, and its regressor in their inertial parameters.

use nalgebra::{Vector3, Vector6};
use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics, jacobian};

use super::SmoothedJoint;

/// The torque per unit of a body's mass, of its first moment x, y and z, and of its inertia xx, yy,
/// zz, xy, xz and yz. All are about the origin of its link, in that link's axes.
pub(crate) type Sensitivity = [f64; 10];

/// An arm's links and their current motion.
#[derive(Clone, Debug)]
pub(crate) struct Links {
    pub tree: Tree,
    pub posture: Posture,
    /// The joint torques for that motion, in N·m.
    pub torque: Vec<f64>,
    gravity: f64,
    scratch: Scratch,
    motion: [Vec<f64>; 3],
    columns: Vec<Vector6<f64>>,
}

fn halves(column: &Vector6<f64>) -> (Vector3<f64>, Vector3<f64>) {
    (column.xyz(), Vector3::new(column.w, column.a, column.b))
}

impl Links {
    pub fn new(tree: Tree, gravity: f64) -> Self {
        let count = tree.joints().len();
        Self {
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            torque: vec![0.0; count],
            motion: std::array::from_fn(|_| vec![0.0; count]),
            columns: vec![Vector6::zeros(); count],
            gravity,
            tree,
        }
    }

    pub fn update(&mut self, joints: &[SmoothedJoint]) {
        let [q, qd, qdd] = &mut self.motion;
        for (at, joint) in joints.iter().enumerate() {
            (q[at], qd[at], qdd[at]) = (joint.position, joint.velocity, joint.acceleration);
        }
        self.posture.update(&self.tree, q);
        let (scratch, torque) = (&mut self.scratch, &mut self.torque);
        inverse_dynamics(&self.tree, &self.posture, qd, qdd, scratch, torque);
    }

    /// Gives `each` the index of every joint that moves `link`, with its sensitivity to that link.
    pub fn sensitivities(&mut self, link: usize, mut each: impl FnMut(usize, Sensitivity)) {
        jacobian(&self.tree, &self.posture, link, &mut self.columns);
        let [_, qd, qdd] = &self.motion;
        let shares = self.columns.iter().zip(qd);
        // The velocity of the link's origin that is due to the joints not yet passed.
        let mut rest: Vector3<f64> = shares.map(|(column, speed)| column.xyz() * *speed).sum();
        let (mut omega, mut alpha) = (Vector3::<f64>::zeros(), Vector3::<f64>::zeros());
        let mut acceleration = Vector3::new(0.0, 0.0, self.gravity);
        for ((column, &speed), &joint_acceleration) in self.columns.iter().zip(qd).zip(qdd) {
            let (v, w) = halves(column);
            acceleration += v * joint_acceleration + (omega.cross(&v) + w.cross(&rest)) * speed;
            alpha += w * joint_acceleration + omega.cross(&w) * speed;
            omega += w * speed;
            rest -= v * speed;
        }
        let rotation = self.posture.world_from_link(&self.tree, link).rotation;
        let own = rotation.inverse().to_rotation_matrix();
        let (omega, alpha, acceleration) = (own * omega, own * alpha, own * acceleration);
        for (joint, column) in self.columns.iter().enumerate() {
            if *column == Vector6::zeros() {
                continue;
            }
            let (v, w) = halves(column);
            let (v, w) = (own * v, own * w);
            let h = v.cross(&alpha) + omega.cross(&omega.cross(&v)) + acceleration.cross(&w);
            let i = w * alpha.transpose() + w.cross(&omega) * omega.transpose();
            let (xy, xz, yz) = (i.m12 + i.m21, i.m13 + i.m31, i.m23 + i.m32);
            let mass = v.dot(&acceleration);
            each(
                joint,
                [mass, h.x, h.y, h.z, i.m11, i.m22, i.m33, xy, xz, yz],
            );
        }
    }
}
