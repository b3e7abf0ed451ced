//! The gravity compensation that a UR robot adds to commanded torques.

use twinstep_mechanics::{Payload, Posture, Scratch, Tree, inverse_dynamics};

use crate::Motion;

/// The robot's own model of its links and its payload.
pub struct Gravity {
    /// Of the payload, in the tool's frame, in m.
    pub center: [f64; 3],
    first_center: [f64; 3],
    tree: Tree,
    tool: usize,
    posture: Posture,
    scratch: Scratch,
    position: Vec<f64>,
    rest: Vec<f64>,
    torque: Vec<f64>,
}

impl Gravity {
    pub fn new(tree: Tree, tool: usize, center: [f64; 3]) -> Self {
        let rest = vec![0.0; tree.joints().len()];
        Self {
            center,
            first_center: center,
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            position: rest.clone(),
            torque: rest.clone(),
            rest,
            tree,
            tool,
        }
    }

    /// Returns to the payload's centre at the start.
    pub fn forget_center(&mut self) {
        self.center = self.first_center;
    }

    /// The torque in N·m that holds each joint still, with `mass` kg on the tool.
    pub fn torque(&mut self, joints: &[Motion], mass: f64) -> &[f64] {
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
