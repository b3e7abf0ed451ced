//! The shapes and the motion of a mechanism, for the animated view.

use nalgebra::Isometry3;
use serde_json::{Value, json};
use twinstep_mechanics::{Geometry, Shape, Tree};
use twinstep_recording::Skeleton;
use twinstep_sim::numerics::decimate;
use twinstep_sim::{Interface, Mechanism, Nanos};

use super::numbers::rounded;

/// When there are this many frames, they are decimated by 2. Must be even.
const MAX_FRAMES: usize = 4000;
const FIRST_SPACING: Nanos = Nanos::from_millis(20);
/// A joint that is further from zero than this, in rad or m, has diverged.
const MAX_POSITION: f64 = 1e9;
/// For shapes that the URDF gives no colour, link by link in turn.
const COLOURS: [[f64; 4]; 2] = [[0.72, 0.75, 0.79, 1.0], [0.36, 0.56, 0.78, 1.0]];

pub(super) struct Animation {
    name: String,
    skeleton: Skeleton,
    tool: usize,
    spacing: Nanos,
    times: Vec<Nanos>,
    /// The position of each joint in each frame.
    positions: Vec<f64>,
    /// The time and the positions of the latest sample, unless it is the last frame.
    latest_time: Option<Nanos>,
    latest: Vec<f64>,
}

impl Animation {
    pub fn new(mechanism: &Mechanism, interface: &Interface) -> Option<Self> {
        let skeleton = Skeleton::new(mechanism, interface)?;
        let joints = skeleton.tree.joints().len();
        Some(Self {
            name: mechanism.plant.clone(),
            tool: skeleton.tree.link(&mechanism.tool).unwrap_or_default(),
            skeleton,
            spacing: FIRST_SPACING,
            times: Vec::with_capacity(MAX_FRAMES),
            positions: Vec::with_capacity(MAX_FRAMES * joints),
            latest_time: None,
            latest: vec![0.0; joints],
        })
    }

    pub fn sample(&mut self, time: Nanos, outputs: &[f64]) {
        self.skeleton.read_positions(outputs, &mut self.latest);
        let is_valid = self.latest.iter().all(|q| q.abs() < MAX_POSITION);
        self.latest_time = is_valid.then_some(time);
        let is_early = |last: &Nanos| time < *last + self.spacing;
        if !is_valid || self.times.last().is_some_and(is_early) {
            return;
        }
        if self.times.len() == MAX_FRAMES {
            decimate(&mut self.times, 1);
            decimate(&mut self.positions, self.latest.len());
            self.spacing = self.spacing * 2;
        }
        self.times.push(time);
        self.positions.extend_from_slice(&self.latest);
        self.latest_time = None;
    }

    /// What the page draws, or `None` if there is no frame.
    pub fn data(&self) -> Option<Value> {
        self.times.first()?;
        let (tree, joints) = (&self.skeleton.tree, self.latest.len());
        let frames = (0..self.times.len()).map(|frame| &self.positions[frame * joints..][..joints]);
        let frames = frames.chain(self.latest_time.map(|_| &self.latest[..]));
        let brief = |frame: &[f64]| frame.iter().map(|q| (q * 1e4).round() / 1e4).collect();
        let times = self.times.iter().copied().chain(self.latest_time);
        Some(json!({
            "name": self.name,
            "tool": self.tool,
            "links": (0..tree.links().len()).map(|index| link(tree, index)).collect::<Vec<_>>(),
            "times": times.map(Nanos::seconds).collect::<Vec<_>>(),
            "positions": frames.map(brief).collect::<Vec<Vec<_>>>(),
        }))
    }
}

fn link(tree: &Tree, index: usize) -> Value {
    let link = &tree.links()[index];
    let [at_zero, at_one] =
        [0.0, 1.0].map(|q| tree.parent_from_link(index, &vec![q; tree.joints().len()]));
    // One unit of the joint's motion is its axis.
    let motion = at_zero.inverse() * at_one;
    let slides = motion.translation.vector.norm() > 0.5;
    let axis = motion.translation.vector + motion.rotation.scaled_axis();
    let joint = |index| json!({ "index": index, "slides": slides, "axis": axis.as_slice() });
    let solid = |shape| solid(shape, COLOURS[index % COLOURS.len()]);
    json!({
        "name": link.name,
        "parent": link.parent,
        "pose": pose(&at_zero),
        "joint": link.joint.map(joint),
        "solids": link.shapes.iter().map(solid).collect::<Vec<_>>(),
    })
}

fn solid(shape: &Shape, default_colour: [f64; 4]) -> Value {
    let (round_axes, half) = match shape.geometry {
        Geometry::Box { size } => (0, size.map(|side| side / 2.0)),
        Geometry::Cylinder { radius, length } => (2, [radius, radius, length / 2.0]),
        Geometry::Sphere { radius } => (3, [radius; 3]),
    };
    let colour = shape.color.unwrap_or(default_colour);
    json!({
        "pose": pose(&shape.pose),
        "roundAxes": round_axes,
        "half": half,
        "colour": colour.map(|part| (part * 255.0).round()),
    })
}

/// A translation, then a quaternion's x, y, z and w.
fn pose(pose: &Isometry3<f64>) -> Vec<f64> {
    let numbers = pose.translation.vector.iter().chain(&pose.rotation.coords);
    numbers.map(|&number| rounded(number, 9)).collect()
}
