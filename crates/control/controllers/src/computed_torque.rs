//! Computed-torque control, from sensor readings and a rigid-body model of the arm.

use serde::{Deserialize, Serialize};
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_mechanics::{Mimic, Posture, Scratch, Tree, inverse_dynamics};
use twinstep_plants::{ArmSpec, PayloadSpec};
use twinstep_sim::OutOfRange;

use super::follower::Follower;
use crate::arm::ArmConfig;
use crate::joined_settings;
use crate::registry::Built;

/// The value of a joint's `mode` input that selects torque.
const TORQUE_MODE: f64 = 3.0;

/// The second-order dynamics of the tracking error.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Gains {
    /// Natural frequency in rad/s. A higher one tracks better, until the bridge's delay excites the
    /// gears' resonance.
    frequency: f64,
    damping_ratio: f64,
}

impl Default for Gains {
    fn default() -> Self {
        Self {
            frequency: 40.0,
            damping_ratio: 0.8,
        }
    }
}

impl Gains {
    pub fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("frequency", self.frequency, 0.0, 1e4, "rad/s"),
            ("damping_ratio", self.damping_ratio, 0.0, 100.0, ""),
        ])
    }
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let arm_config = joined_settings(setup)?;
    Ok(Box::new(ComputedTorque::new(setup, &arm_config)?))
}

pub(super) struct ComputedTorque {
    /// Also sends the setpoints. In torque mode the joints use them only to measure the tracking
    /// error.
    follower: Follower,
    arm: ArmSpec,
    gains: Gains,
    tree: Tree,
    tool: usize,
    posture: Posture,
    scratch: Scratch,
    position: Vec<Output>,
    velocity: Vec<Output>,
    /// The joints under torque control, which the lists of inputs follow.
    controlled: Vec<usize>,
    torque: Vec<Input>,
    mode: Vec<Input>,
    /// The joints whose load is carried by their leader's drive.
    mimics: Vec<(usize, Mimic)>,
    /// Position, velocity, acceleration and torque, by joint.
    buffers: [Vec<f64>; 4],
}

impl ComputedTorque {
    pub fn new(setup: &mut Setup, arm_config: &ArmConfig) -> Result<Self, BridgeError> {
        let arm = arm_config.arm.clone();
        let (tree, tool) = arm
            .tree()
            .map_err(|error| BridgeError::Controller(error.to_string()))?;
        let all: Vec<usize> = (0..arm.joints.len()).collect();
        let mut controlled = arm_config.commanded();
        controlled.retain(|joint| !arm_config.gripper.contains(joint));
        let mimic = |&joint: &usize| Some((joint, tree.joints().get(joint)?.mimic?));
        Ok(Self {
            mimics: arm_config.mimics.iter().filter_map(mimic).collect(),
            follower: Follower::new(setup, arm_config)?,
            gains: arm_config.gains,
            posture: Posture::new(&tree),
            scratch: Scratch::new(&tree),
            position: setup.outputs(&arm_config.signals(&all, "position"))?,
            velocity: setup.outputs(&arm_config.signals(&all, "velocity"))?,
            torque: setup.claim(&arm_config.signals(&controlled, "target_torque"))?,
            mode: setup.claim(&arm_config.signals(&controlled, "mode"))?,
            buffers: std::array::from_fn(|_| vec![0.0; arm.joints.len()]),
            controlled,
            arm,
            tree,
            tool,
        })
    }
}

impl Controller for ComputedTorque {
    fn control(&mut self, tick: &mut Tick<'_>) {
        self.follower.control(tick);
        if let Some(mass) = self.follower.payload {
            self.tree.set_payload(
                self.tool,
                &PayloadSpec {
                    mass,
                    ..self.arm.payload
                }
                .payload(),
            );
        }
        let Gains {
            frequency,
            damping_ratio,
        } = self.gains;
        let [position, velocity, acceleration, torque] = &mut self.buffers;
        for (joint, setpoint) in self.follower.setpoints.iter().enumerate() {
            position[joint] = tick.get(self.position[joint]);
            velocity[joint] = tick.get(self.velocity[joint]);
            acceleration[joint] = setpoint.acceleration;
        }
        for &joint in &self.controlled {
            let setpoint = &self.follower.setpoints[joint];
            acceleration[joint] = setpoint.acceleration
                + 2.0 * damping_ratio * frequency * (setpoint.velocity - velocity[joint])
                + frequency * frequency * (setpoint.position - position[joint]);
        }
        for (joint, mimic) in &self.mimics {
            acceleration[*joint] = mimic.multiplier * acceleration[mimic.leader];
        }
        self.posture.update(&self.tree, position);
        inverse_dynamics(
            &self.tree,
            &self.posture,
            velocity,
            acceleration,
            &mut self.scratch,
            torque,
        );
        for (joint, mimic) in &self.mimics {
            torque[mimic.leader] += mimic.multiplier * torque[*joint];
        }
        for (index, &joint) in self.controlled.iter().enumerate() {
            let setpoint = &self.follower.setpoints[joint];
            let drive = &self.arm.joints[joint].drive;
            let friction = drive
                .friction
                .feed_forward(setpoint.velocity, torque[joint]);
            tick.set(
                self.torque[index],
                torque[joint] + drive.rotor_inertia() * acceleration[joint] + friction,
            );
            tick.set(self.mode[index], TORQUE_MODE);
        }
    }
}
