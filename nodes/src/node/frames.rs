//! The arm's links as tf frames.

use std::sync::Arc;

use nalgebra::{Isometry3, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg as geometry;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;
use twinstep_mechanics::Posture;

use crate::arm::Arm;

pub fn to_vector(vector: &Vector3<f64>) -> geometry::Vector3 {
    geometry::Vector3 {
        x: vector.x,
        y: vector.y,
        z: vector.z,
    }
}

fn to_quaternion(pose: &Isometry3<f64>) -> geometry::Quaternion {
    let [x, y, z, w] = pose.rotation.coords.into();
    geometry::Quaternion { x, y, z, w }
}

pub struct Frames {
    arm: Arc<Arm>,
    prefix: String,
    posture: Posture,
    /// The link in which the robot's own controller gives poses: `base`, or else the root.
    base: usize,
}

impl Frames {
    pub fn new(arm: Arc<Arm>, prefix: String) -> Self {
        let base = arm.tree.link("base").unwrap_or(0);
        Self {
            posture: Posture::new(&arm.tree),
            arm,
            prefix,
            base,
        }
    }

    fn header(&self, stamp: &Time, frame: &str) -> Header {
        Header {
            stamp: stamp.clone(),
            frame_id: format!("{}{frame}", self.prefix),
        }
    }

    fn transform(
        &self,
        stamp: &Time,
        parent: &str,
        child: &str,
        pose: &Isometry3<f64>,
    ) -> geometry::TransformStamped {
        geometry::TransformStamped {
            header: self.header(stamp, parent),
            child_frame_id: format!("{}{child}", self.prefix),
            transform: geometry::Transform {
                translation: to_vector(&pose.translation.vector),
                rotation: to_quaternion(pose),
            },
        }
    }

    /// Each link that moves against its parent, or each that does not.
    fn links(
        &self,
        stamp: &Time,
        positions: &[f64],
        moving: bool,
    ) -> Vec<geometry::TransformStamped> {
        let (tree, links) = (&self.arm.tree, self.arm.tree.links());
        let world = tree.link("world").is_none().then_some("world");
        let wanted = links
            .iter()
            .enumerate()
            .filter(|(_, link)| link.joint.is_some() == moving);
        let transforms = wanted.filter_map(|(index, link)| {
            let parent = link
                .parent
                .map(|parent| links[parent].name.as_str())
                .or(world)?;
            Some(self.transform(
                stamp,
                parent,
                &link.name,
                &tree.parent_from_link(index, positions),
            ))
        });
        transforms.collect()
    }

    /// The driver's name for the tool as the robot's own controller knows it.
    fn controller_tool(&self) -> String {
        format!("{}_controller", self.arm.spec.tool)
    }

    /// For `/tf_static`.
    pub fn fixed(&self, stamp: &Time) -> TFMessage {
        let mut transforms = self.links(stamp, &vec![0.0; self.arm.joints.len()], false);
        let alias = self.controller_tool();
        if self.arm.tree.link(&alias).is_none() {
            transforms.push(self.transform(
                stamp,
                &self.arm.spec.tool,
                &alias,
                &Isometry3::identity(),
            ));
        }
        TFMessage { transforms }
    }

    /// For `/tf`.
    pub fn moving(&self, stamp: &Time, positions: &[f64]) -> TFMessage {
        TFMessage {
            transforms: self.links(stamp, positions, true),
        }
    }

    fn world_from_tool(&mut self, positions: &[f64]) -> Isometry3<f64> {
        self.posture.update(&self.arm.tree, positions);
        self.posture.world_from_link(&self.arm.tree, self.arm.tool)
    }

    /// The tool in the base's frame.
    pub fn tool_pose(&mut self, stamp: &Time, positions: &[f64]) -> geometry::PoseStamped {
        let world_from_tool = self.world_from_tool(positions);
        let tree = &self.arm.tree;
        let base_from_tool = self
            .posture
            .world_from_link(tree, self.base)
            .inv_mul(&world_from_tool);
        let [x, y, z] = base_from_tool.translation.vector.into();
        geometry::PoseStamped {
            header: self.header(stamp, &tree.links()[self.base].name),
            pose: geometry::Pose {
                position: geometry::Point { x, y, z },
                orientation: to_quaternion(&base_from_tool),
            },
        }
    }

    /// A force and a torque in the world's axes, turned into the tool's.
    pub fn in_tool_axes(&mut self, positions: &[f64], wrench: &[f64]) -> [Vector3<f64>; 2] {
        let tool_from_world = self.world_from_tool(positions).rotation.inverse();
        [&wrench[..3], &wrench[3..]].map(|part| tool_from_world * Vector3::from_column_slice(part))
    }

    /// For a message in the tool's frame.
    pub fn tool_header(&self, stamp: &Time) -> Header {
        self.header(stamp, &self.controller_tool())
    }
}
