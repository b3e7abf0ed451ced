//! The gravity compensation that a UR robot adds to commanded torques.

use twinstep_mechanics::{Payload, Posture, Scratch, Tree, inverse_dynamics};

use crate::JointKinematics;

/// The robot's own model of its links and its payload.
pub struct GravityCompensation {
    /// The payload's centre of mass in the tool frame, in m.
    pub center: [f64; 3],
    initial_center: [f64; 3],
    tree: Tree,
    tool: usize,
    posture: Posture,
    scratch: Scratch,
    position: Vec<f64>,
    rest: Vec<f64>,
    torque: Vec<f64>,
}

impl GravityCompensation {
    pub fn new(tree: Tree, tool: usize, center: [f64; 3]) -> Self {
        let rest = vec![0.0; tree.joints().len()];
        Self {
            center,
            initial_center: center,
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            position: rest.clone(),
            torque: rest.clone(),
            rest,
            tree,
            tool,
        }
    }

    /// Restores the payload's initial centre of mass.
    pub fn reset_center(&mut self) {
        self.center = self.initial_center;
    }

    /// The gravity torque of each joint in N·m, with `mass` kg on the tool.
    pub fn torque(&mut self, joints: &[JointKinematics], mass: f64) -> &[f64] {
        let Self {
            tree,
            posture,
            position,
            rest,
            scratch,
            torque,
            ..
        } = self;
        for (position, joint) in position.iter_mut().zip(joints) {
            *position = joint.position;
        }
        tree.set_payload(
            self.tool,
            &Payload {
                mass,
                center: self.center.into(),
                ..Payload::default()
            },
        );
        posture.update(tree, position);
        inverse_dynamics(tree, posture, rest, rest, scratch, torque);
        torque
    }
}
