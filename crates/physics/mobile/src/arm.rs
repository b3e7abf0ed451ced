//! Forward kinematics and manipulability of the Jaco2.

use std::f64::consts::PI;

use nalgebra::{Isometry3, Rotation3, SMatrix, UnitQuaternion, Vector6};
use twinstep_mechanics::{isotropy, limit_penalty};

use crate::{Arm, Form, Vector};

/// The angles of the arm's seven joints, in rad.
pub type Joints = [f64; 7];

/// The arm's joint axes and link end points in one posture, in the arm's frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Links {
    /// The axis of each joint. Those of joints 1, 3, 5 and 7 point back along their links.
    pub axes: [Vector; 7],
    /// The shoulder, the elbow's two ends, the wrist and the tool.
    pub points: [Vector; 5],
    /// The x axis of the tool.
    pub tool_x: Vector,
}

impl Links {
    /// How far joints 2, 4 and 6 are from straight, in rad.
    #[inline]
    pub fn bends(&self) -> [f64; 3] {
        let cosine = |joint: usize| self.axes[joint].dot(&self.axes[joint + 2]);
        [0, 2, 4].map(|joint| libm::acos(cosine(joint).clamp(-1.0, 1.0)))
    }

    /// The columns of the Jacobian.
    #[inline]
    fn columns(&self) -> [Vector6<f64>; 7] {
        std::array::from_fn(|joint| {
            let (w, pivot) = (self.axes[joint], [0, 0, 0, 1, 3, 3, 3][joint]);
            let v = w.cross(&(self.points[4] - self.points[pivot]));
            Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z)
        })
    }

    /// The manipulability index c_mod, given the [`bends`](Self::bends).
    #[inline]
    pub fn manipulability(&self, arm: &Arm, bends: [f64; 3], form: Form) -> f64 {
        let mut columns = self.columns();
        for (index, (bend, max)) in bends.into_iter().zip(arm.max_bend).enumerate() {
            columns[2 * index + 1] *= limit_penalty(bend, -max, max);
        }
        isotropy(&columns, form)
    }
}

impl Arm {
    /// The names of the joints, from the mount to the hand.
    pub const JOINT_NAMES: [&str; 7] = [
        "joint_1", "joint_2", "joint_3", "joint_4", "joint_5", "joint_6", "joint_7",
    ];

    /// The lower and upper limits of a joint, counted from 0, or `None` if it is continuous.
    pub fn range(&self, joint: usize) -> Option<[f64; 2]> {
        let bend = (joint % 2 == 1).then(|| self.max_bend[joint / 2])?;
        Some([PI - bend, PI + bend])
    }

    pub(crate) fn shoulder(&self) -> Vector {
        Vector::new(0.0, 0.0, self.shoulder_height)
    }

    pub(crate) fn links(&self, q: &Joints) -> Links {
        let (mut x, mut y, mut z) = (Vector::x(), -Vector::y(), -Vector::z());
        let axes = q.map(|angle| {
            let ((sin, cos), axis) = (libm::sincos(angle), z);
            (x, y, z) = (x * cos + y * sin, -z, y * cos - x * sin);
            axis
        });
        let elbow = self.shoulder() - axes[2] * self.upper_arm;
        let offset = elbow - axes[3] * self.elbow_offset;
        let wrist = offset - axes[4] * self.forearm;
        Links {
            axes,
            points: [
                self.shoulder(),
                elbow,
                offset,
                wrist,
                wrist - axes[6] * self.hand,
            ],
            tool_x: x,
        }
    }

    /// The shoulder, the elbow's two ends, the wrist and the tool, in the arm's frame.
    pub fn skeleton(&self, q: &Joints) -> [Vector; 5] {
        self.links(q).points
    }

    /// The pose of the tool.
    pub fn arm_from_tool(&self, q: &Joints) -> Isometry3<f64> {
        let links = self.links(q);
        let (x, z) = (links.tool_x, -links.axes[6]);
        let rotation = Rotation3::from_basis_unchecked(&[x, z.cross(&x), z]);
        Isometry3::from_parts(
            links.points[4].into(),
            UnitQuaternion::from_rotation_matrix(&rotation),
        )
    }

    /// The geometric Jacobian: the tool's linear and then angular velocity, in the arm's axes, per
    /// unit of joint speed.
    pub fn jacobian(&self, q: &Joints) -> SMatrix<f64, 6, 7> {
        SMatrix::from_columns(&self.links(q).columns())
    }

    /// The isotropy index c: the Jacobian's smallest singular value over its largest.
    pub fn isotropy(&self, q: &Joints, form: Form) -> f64 {
        isotropy(&self.links(q).columns(), form)
    }

    /// The manipulability index c_mod: c after each limited joint's column is scaled down near its
    /// limits.
    pub fn manipulability(&self, q: &Joints, form: Form) -> f64 {
        let links = self.links(q);
        links.manipulability(self, links.bends(), form)
    }
}
