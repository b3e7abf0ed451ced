//! Conversions to and from `geometry_msgs`, a tf listener, and name prefixes.

use std::cell::RefCell;
use std::rc::Rc;

use nalgebra::{Isometry3, Vector3};
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{self as msg, Point, Pose, Quaternion, Transform, TransformStamped};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Node, QosProfile};
use twinstep_input::{FrameTree, checked_pose};

use crate::endpoints::{header, subscribe};
use crate::parameters::Parameters;

pub fn to_vector(vector: impl Into<[f64; 3]>) -> msg::Vector3 {
    let [x, y, z] = vector.into();
    msg::Vector3 { x, y, z }
}

pub fn from_vector(&msg::Vector3 { x, y, z }: &msg::Vector3) -> Vector3<f64> {
    Vector3::new(x, y, z)
}

pub fn to_point(point: impl Into<[f64; 3]>) -> Point {
    let [x, y, z] = point.into();
    Point { x, y, z }
}

pub fn to_pose(pose: &Isometry3<f64>) -> Pose {
    let [x, y, z, w] = pose.rotation.coords.into();
    Pose {
        position: to_point(pose.translation.vector),
        orientation: Quaternion { x, y, z, w },
    }
}

/// Validates and converts a pose.
pub fn from_pose(pose: &Pose) -> Result<Isometry3<f64>, String> {
    let (p, q) = (&pose.position, &pose.orientation);
    checked_pose([p.x, p.y, p.z], [q.x, q.y, q.z, q.w])
}

/// `pose` is the pose of `child` in `parent`.
pub fn to_transform(
    stamp: &Time,
    [parent, child]: &[String; 2],
    pose: &Isometry3<f64>,
) -> TransformStamped {
    TransformStamped {
        header: header(stamp, parent),
        child_frame_id: child.clone(),
        transform: Transform {
            translation: to_vector(pose.translation.vector),
            rotation: to_pose(pose).orientation,
        },
    }
}

/// Keeps `frames` up to date from a tf topic.
pub fn listen_to_tf(
    node: &mut Node,
    topic: &str,
    qos: QosProfile,
    frames: &Rc<RefCell<FrameTree>>,
) -> r2r::Result<()> {
    subscribe(node, topic, qos, frames, |frames, message: TFMessage| {
        for stamped in message.transforms {
            let (t, q) = (stamped.transform.translation, stamped.transform.rotation);
            let pose = checked_pose([t.x, t.y, t.z], [q.x, q.y, q.z, q.w]).ok();
            let (parent, child) = (&stamped.header.frame_id, &stamped.child_frame_id);
            frames.borrow_mut().set(parent, child, pose);
        }
    })
}

/// The parameters `frame_prefix` and `joint_prefix`.
pub struct Prefixes {
    frame: String,
    pub joint: String,
}

impl Prefixes {
    pub fn read(parameters: &mut Parameters) -> Result<Self, String> {
        let mut read = |name, default, description| {
            let prefix = parameters.text(name, default, description)?;
            let allowed = |c: char| c.is_ascii_alphanumeric() || "_-/".contains(c);
            if prefix.starts_with('/') || !prefix.chars().all(allowed) {
                return Err(format!(
                    "parameter `{name}` cannot be `{prefix}`: use letters, digits, `_`, `-` and `/`, with no leading `/`"
                ));
            }
            Ok(prefix)
        };
        Ok(Self {
            frame: read(
                "frame_prefix",
                "auto",
                "Frame name prefix. `auto` is the namespace, such as twin/, and `none` is no prefix.",
            )?,
            joint: read("joint_prefix", "", "Joint name prefix.")?,
        })
    }

    /// The resolved prefix of this node's frames.
    pub fn frame(&self, node: &Node) -> r2r::Result<String> {
        Ok(match self.frame.as_str() {
            // Unprefixed frames would collide with a real robot's, so they need an explicit `none`.
            "auto" if node.namespace()? == "/" => "twin/".to_owned(),
            "auto" => (node.namespace()?.split('/'))
                .filter(|part| !part.is_empty())
                .flat_map(|part| [part, "/"])
                .collect(),
            "none" => String::new(),
            prefix => prefix.to_owned(),
        })
    }
}

/// The covariance matrix of independent errors with these standard deviations.
pub fn diagonal<const N: usize>(deviations: [f64; N]) -> Vec<f64> {
    let mut matrix = vec![0.0; N * N];
    for (index, deviation) in deviations.into_iter().enumerate() {
        matrix[index * (N + 1)] = deviation * deviation;
    }
    matrix
}
