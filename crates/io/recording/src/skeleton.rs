//! A mechanism's links, tied to the outputs that move them.

use std::collections::BTreeMap;

use twinstep_mechanics::{Tree, pose_from_xyz_rpy};
use twinstep_sim::{Interface, Mechanism};

/// Finds a quantity of one of a mechanism's joints among the outputs, after one pass over them.
pub(crate) fn joint_outputs<'a>(
    mechanism: &Mechanism,
    interface: &'a Interface,
) -> impl Fn(&str, &str) -> Option<usize> + use<'a> {
    let prefix = format!("{}.", mechanism.plant);
    let outputs = interface.outputs.iter().enumerate().rev();
    let own: BTreeMap<_, _> = outputs
        .filter_map(|(index, output)| Some((output.name.strip_prefix(&prefix)?, index)))
        .collect();
    move |joint: &str, quantity: &str| own.get(format!("{joint}.{quantity}").as_str()).copied()
}

/// The kinematic tree of a mechanism, and the outputs that give its joint positions.
pub struct Skeleton {
    /// Mounted in the world.
    pub tree: Tree,
    /// For each joint of the tree, the output that holds its position.
    outputs: Vec<Option<usize>>,
}

impl Skeleton {
    /// Returns `None`, with a warning, if the URDF does not parse: a run does not need the
    /// visualisation.
    pub fn new(mechanism: &Mechanism, interface: &Interface) -> Option<Self> {
        let plant = &mechanism.plant;
        let mut tree = Tree::from_urdf(&mechanism.urdf)
            .inspect_err(|error| tracing::warn!("`{plant}` cannot be drawn: {error}"))
            .ok()?;
        tree.set_mounting(pose_from_xyz_rpy(mechanism.mounting));
        // The visualisation shows true positions, even if an encoder is faulty.
        let output = joint_outputs(mechanism, interface);
        let position = |joint: &str| output(joint, "true_position").or(output(joint, "position"));
        let outputs = tree.joints().iter().map(|j| position(&j.name)).collect();
        Some(Self { tree, outputs })
    }

    /// Picks the position of each joint of the tree from `outputs`. Returns whether all are finite.
    pub fn read_positions(&self, outputs: &[f64], positions: &mut [f64]) -> bool {
        for (position, output) in positions.iter_mut().zip(&self.outputs) {
            *position = output.map_or(0.0, |output| outputs[output]);
        }
        positions.iter().all(|position| position.is_finite())
    }
}
