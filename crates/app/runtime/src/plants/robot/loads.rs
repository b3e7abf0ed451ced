//! The worst gravity load on each joint, by which a drive is sized where the URDF gives no effort.

use twinstep_mechanics::{JointKind, Tree, inertials};
use twinstep_plants::PayloadSpec;

const GRAVITY: f64 = 9.81;
/// The assumed payload is at least this fraction of the moving mass, and at most all of it.
const MIN_PAYLOAD_FRACTION: f64 = 0.25;
/// A wrist is sized for at least this fraction of the largest torque in the arm.
const MIN_TORQUE_FRACTION: f64 = 0.1;

/// What one joint carries.
#[derive(Clone, Copy, Default)]
pub(super) struct JointLoad {
    /// In kg.
    pub mass: f64,
    /// The gravity torque with the links stretched out level, or the weight, in N·m or N.
    pub effort: f64,
    /// The largest such effort among the joints of the same type.
    pub largest: f64,
}

impl JointLoad {
    /// The effort for which to size a joint of the arm.
    pub fn of_arm(&self) -> f64 {
        self.effort.max(MIN_TORQUE_FRACTION * self.largest)
    }
}

/// The load of each joint of `tree`, with the masses in `urdf` and a payload on `tool`.
pub(super) fn worst_case(
    tree: &Tree,
    urdf: &str,
    tool: usize,
    payload: &PayloadSpec,
) -> Vec<JointLoad> {
    let (links, bodies) = (tree.links(), inertials(urdf).unwrap_or_default());
    let zeros = vec![0.0; tree.joints().len()];
    let with_payload = |carried: f64| {
        // The mass of each subtree, and the most that its first moment can be.
        let own = |name: &String| {
            bodies
                .get(name)
                .map(|it| (it.mass, it.mass * it.center.norm()))
        };
        let mut sums: Vec<_> = links
            .iter()
            .map(|it| own(&it.name).unwrap_or_default())
            .collect();
        let lever: f64 = payload.center.iter().map(|it| it.abs()).sum();
        sums[tool] = (sums[tool].0 + carried, sums[tool].1 + carried * lever);
        let mut loads = vec![JointLoad::default(); zeros.len()];
        for (index, link) in links.iter().enumerate().rev() {
            let (mass, moment) = sums[index];
            if let Some(joint) = link.joint {
                let is_prismatic = tree.joints()[joint].kind == JointKind::Prismatic;
                loads[joint].mass = mass;
                loads[joint].effort = GRAVITY * if is_prismatic { mass } else { moment };
            }
            if let Some(parent) = link.parent {
                let length = tree
                    .parent_from_link(index, &zeros)
                    .translation
                    .vector
                    .norm();
                sums[parent] = (
                    sums[parent].0 + mass,
                    sums[parent].1 + moment + mass * length,
                );
            }
        }
        loads
    };
    let moving = with_payload(0.0)
        .iter()
        .fold(0.0, |max, it| it.mass.max(max));
    let mut loads = with_payload(payload.mass.min(moving).max(MIN_PAYLOAD_FRACTION * moving));
    let kind = |joint: usize| usize::from(tree.joints()[joint].kind == JointKind::Prismatic);
    let mut largest = [0.0; 2];
    for (joint, load) in loads.iter().enumerate() {
        largest[kind(joint)] = load.effort.max(largest[kind(joint)]);
    }
    for (joint, load) in loads.iter_mut().enumerate() {
        load.largest = largest[kind(joint)];
    }
    loads
}
