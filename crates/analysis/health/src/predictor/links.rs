//! The inverse dynamics of the links, and its regressor in their inertial parameters.

use nalgebra::{Vector3, Vector6};
use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics, jacobian};

use super::SmoothedJoint;
use crate::JointMap;

/// The torque per unit of a body's mass, of its first moment x, y and z, and of its inertia xx, yy,
/// zz, xy, xz and yz. All are about the origin of its link, in that link's axes.
pub(crate) type Sensitivity = [f64; 10];

/// An arm's links and their current motion.
#[derive(Clone, Debug)]
pub(crate) struct Links {
    pub tree: Tree,
    pub map: JointMap,
    pub posture: Posture,
    /// The driven joints' torques for that motion, in N·m.
    pub torque: Vec<f64>,
    gravity: f64,
    scratch: Scratch,
    /// The torque of every movable joint, and the sensitivity of each driven one.
    all_torques: Vec<f64>,
    sums: Vec<Option<Sensitivity>>,
    motion: [Vec<f64>; 3],
    columns: Vec<Vector6<f64>>,
}

fn halves(column: &Vector6<f64>) -> (Vector3<f64>, Vector3<f64>) {
    (column.xyz(), Vector3::new(column.w, column.a, column.b))
}

impl Links {
    /// For an arm with this many `driven` joints.
    pub fn new(tree: Tree, map: JointMap, driven: usize, gravity: f64) -> Self {
        let count = tree.joints().len();
        Self {
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            torque: vec![0.0; driven],
            all_torques: vec![0.0; count],
            sums: vec![None; driven],
            map,
            motion: std::array::from_fn(|_| vec![0.0; count]),
            columns: vec![Vector6::zeros(); count],
            gravity,
            tree,
        }
    }

    pub fn update(&mut self, joints: &[SmoothedJoint]) {
        let [q, qd, qdd] = &mut self.motion;
        for (at, &(source, multiplier, offset)) in self.map.sources().iter().enumerate() {
            let joint = &joints[source];
            q[at] = multiplier * joint.position + offset;
            (qd[at], qdd[at]) = (multiplier * joint.velocity, multiplier * joint.acceleration);
        }
        self.posture.update(&self.tree, q);
        let (scratch, torque) = (&mut self.scratch, &mut self.all_torques);
        inverse_dynamics(&self.tree, &self.posture, qd, qdd, scratch, torque);
        self.map.project(torque, &mut self.torque);
    }

    /// The velocity of the origin of `link` per unit speed of each driven joint, at `position`.
    pub fn levers(&mut self, link: usize, position: &[f64]) -> Vec<Vector3<f64>> {
        self.posture
            .update(&self.tree, &self.map.positions(position));
        jacobian(&self.tree, &self.posture, link, &mut self.columns);
        let mut levers = vec![Vector3::zeros(); position.len()];
        for (&(joint, multiplier, _), column) in self.map.sources().iter().zip(&self.columns) {
            levers[joint] += column.xyz() * multiplier;
        }
        levers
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
        for (&(joint, multiplier, _), column) in self.map.sources().iter().zip(&self.columns) {
            if *column == Vector6::zeros() {
                continue;
            }
            let (v, w) = halves(column);
            let (v, w) = (own * v, own * w);
            let h = v.cross(&alpha) + omega.cross(&omega.cross(&v)) + acceleration.cross(&w);
            let i = w * alpha.transpose() + w.cross(&omega) * omega.transpose();
            let (xy, xz, yz) = (i.m12 + i.m21, i.m13 + i.m31, i.m23 + i.m32);
            let mass = v.dot(&acceleration);
            let terms = [mass, h.x, h.y, h.z, i.m11, i.m22, i.m33, xy, xz, yz];
            for (sum, term) in self.sums[joint]
                .get_or_insert_default()
                .iter_mut()
                .zip(terms)
            {
                *sum += multiplier * term;
            }
        }
        for (joint, sum) in self.sums.iter_mut().enumerate() {
            if let Some(sum) = sum.take() {
                each(joint, sum);
            }
        }
    }
}
