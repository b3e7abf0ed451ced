//! The frames of a mechanism as ROS names them, and the transforms between them.

use twinstep_sim::Nanos;

use super::messages::{Header, TransformStamped};
use crate::skeleton::Skeleton;

pub(super) struct Frames {
    skeleton: Skeleton,
    world: &'static str,
    /// The frame of each link.
    names: Vec<String>,
    positions: Vec<f64>,
}

impl Frames {
    /// Frames named after the links, with `prefix`.
    pub fn new(skeleton: Skeleton, prefix: &str) -> Self {
        let links = skeleton.tree.links().iter();
        let names: Vec<_> = links.map(|link| format!("{prefix}{}", link.name)).collect();
        // The URDF's own `world` is mounted like any other root.
        let is_taken = names.iter().any(|name| name == "world");
        Self {
            world: if is_taken { "twin_world" } else { "world" },
            positions: vec![0.0; skeleton.tree.joints().len()],
            names,
            skeleton,
        }
    }

    /// The mounting, and the transform of each fixed joint.
    pub fn fixed(&self) -> Vec<TransformStamped<'_>> {
        self.transforms(Nanos::ZERO, false)
    }

    /// The transform of each movable joint, unless a position is not finite: tf refuses those.
    pub fn moving(&mut self, time: Nanos, outputs: &[f64]) -> Option<Vec<TransformStamped<'_>>> {
        let is_finite = self.skeleton.read_positions(outputs, &mut self.positions);
        is_finite.then(|| self.transforms(time, true))
    }

    fn transforms(&self, time: Nanos, movable: bool) -> Vec<TransformStamped<'_>> {
        let tree = &self.skeleton.tree;
        let links = tree.links().iter().enumerate();
        let chosen = links.filter(|(_, link)| link.joint.is_some() == movable);
        let transforms = chosen.map(|(index, link)| {
            let pose = tree.parent_from_link(index, &self.positions);
            let parent = link.parent.map_or(self.world, |parent| &self.names[parent]);
            TransformStamped {
                header: Header::new(time, parent),
                child_frame_id: &self.names[index],
                translation: pose.translation.vector.into(),
                rotation: pose.rotation.coords.into(),
            }
        });
        transforms.collect()
    }
}

/// `urdf` with `prefix` before the name of every link, so that it matches prefixed frames, and
/// before the robot's, by which Rerun tells robots apart.
pub(super) fn with_prefixed_links(urdf: &str, prefix: &str) -> String {
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let mut text = urdf.to_owned();
    let Ok(document) = roxmltree::Document::parse_with_options(urdf, options) else {
        return text;
    };
    let names = document.descendants().filter_map(|node| {
        node.attribute_node(match node.tag_name().name() {
            "robot" | "link" => "name",
            "parent" | "child" => "link",
            _ => return None,
        })
    });
    let mut places: Vec<_> = names.map(|name| name.range_value().start).collect();
    places.sort_unstable();
    for &place in places.iter().rev().filter(|&&at| urdf.is_char_boundary(at)) {
        text.insert_str(place, prefix);
    }
    text
}
