//! The articulated base, and whole-body kinematics.

use nalgebra::{Isometry3, SMatrix, Vector3, Vector6};
use serde::{Deserialize, Serialize};
use twinstep_mechanics::pose_from_xyz_rpy;

use crate::{Agriq, Body, Joints};

/// The pose of the base. The default is unarticulated at the origin, heading along x, panel level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct BasePose {
    /// The front module's x, in m.
    pub x: f64,
    /// The front module's y, in m.
    pub y: f64,
    /// The front module's heading, in rad anticlockwise from x.
    pub heading: f64,
    /// The front module's heading minus the back module's, in rad.
    pub articulation: f64,
    /// The panel's pitch, in rad.
    pub pitch: f64,
}

impl BasePose {
    /// The pose of the front module.
    pub fn world_from_front(&self) -> Isometry3<f64> {
        pose_from_xyz_rpy([self.x, self.y, 0.0, 0.0, 0.0, self.heading])
    }
}

impl Agriq {
    /// The forward speed (m/s) and the yaw rate (rad/s) of the front module, for the speeds of its
    /// left and right wheels in rad/s.
    pub fn front_velocity(&self, [left, right]: [f64; 2]) -> [f64; 2] {
        let radius = self.base.wheel_radius;
        [
            0.5 * radius * (left + right),
            radius * (right - left) / self.base.track,
        ]
    }

    /// The inverse of [`front_velocity`](Self::front_velocity).
    pub fn wheel_speeds(&self, [speed, yaw_rate]: [f64; 2]) -> [f64; 2] {
        let turn = 0.5 * self.base.track * yaw_rate;
        [speed - turn, speed + turn].map(|rim| rim / self.base.wheel_radius)
    }

    /// The rate of each field of `pose`, for the left and right wheel speeds and the pitch rate,
    /// all in rad/s. No wheel slips, and no limit applies.
    pub fn base_rates(&self, pose: &BasePose, [left, right, pitch]: [f64; 3]) -> BasePose {
        let [speed, yaw_rate] = self.front_velocity([left, right]);
        let (sin, cos) = libm::sincos(pose.heading);
        BasePose {
            x: speed * cos,
            y: speed * sin,
            heading: yaw_rate,
            articulation: yaw_rate - speed * libm::sin(pose.articulation) / self.base.wheelbase,
            pitch,
        }
    }

    /// The pose of the back module.
    pub fn world_from_back(&self, pose: &BasePose) -> Isometry3<f64> {
        let heading = pose.heading - pose.articulation;
        let ((sin, cos), behind) = (libm::sincos(heading), self.base.wheelbase);
        pose_from_xyz_rpy([
            pose.x - behind * cos,
            pose.y - behind * sin,
            0.0,
            0.0,
            0.0,
            heading,
        ])
    }

    /// The pose of the panel.
    pub fn world_from_panel(&self, pose: &BasePose) -> Isometry3<f64> {
        let [x, y, z] = self.panel.hinge;
        self.world_from_back(pose) * pose_from_xyz_rpy([x, y, z, 0.0, pose.pitch, 0.0])
    }

    /// The front module, the back module and the panel, each with `world_from_body`.
    pub(crate) fn bodies(&self, pose: &BasePose) -> [(&Body, Isometry3<f64>); 3] {
        [
            (&self.base.front, pose.world_from_front()),
            (&self.base.back, self.world_from_back(pose)),
            (&self.panel.body, self.world_from_panel(pose)),
        ]
    }

    /// The pose of the arm's mount.
    pub fn world_from_arm(&self, pose: &BasePose) -> Isometry3<f64> {
        self.world_from_panel(pose) * pose_from_xyz_rpy(self.panel.arm_mount)
    }

    /// The pose of the tool.
    pub fn world_from_tool(&self, pose: &BasePose, q: &Joints) -> Isometry3<f64> {
        self.world_from_arm(pose) * self.arm.arm_from_tool(q)
    }

    /// The whole-body Jacobian: the tool's linear and then angular velocity, in world axes, per
    /// unit of the left and right wheel speeds, the pitch rate and the seven joint speeds.
    pub fn jacobian(&self, pose: &BasePose, q: &Joints) -> SMatrix<f64, 6, 10> {
        let world_from_panel = self.world_from_panel(pose);
        let world_from_arm = self.world_from_arm(pose);
        let tool = (world_from_arm * self.arm.arm_from_tool(q))
            .translation
            .vector;
        let twist = |v: Vector3<f64>, w: Vector3<f64>| Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z);
        let mut jacobian = SMatrix::<f64, 6, 10>::zeros();
        for (column, input) in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].into_iter().enumerate() {
            let rates = self.base_rates(pose, input);
            let turn = Vector3::z() * (rates.heading - rates.articulation);
            let swing = turn.cross(&(tool - Vector3::new(pose.x, pose.y, 0.0)));
            jacobian.set_column(
                column,
                &twist(Vector3::new(rates.x, rates.y, 0.0) + swing, turn),
            );
        }
        let hinge = world_from_panel.rotation * Vector3::y();
        let lever = tool - world_from_panel.translation.vector;
        jacobian.set_column(2, &twist(hinge.cross(&lever), hinge));
        for (joint, column) in self.arm.jacobian(q).column_iter().enumerate() {
            let [linear, angular] = [0, 3]
                .map(|row| world_from_arm.rotation * column.fixed_rows::<3>(row).into_owned());
            jacobian.set_column(3 + joint, &twist(linear, angular));
        }
        jacobian
    }
}
