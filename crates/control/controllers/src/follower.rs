//! Streams a trajectory to the joints' own servos.

use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_drives::JointMotion;

use super::trajectory::Sampler;
use crate::arm::{self, ArmConfig};
use crate::registry::{Built, Configured};
use crate::{ControllerEntry, joined_settings};

pub(super) fn configure(entry: &ControllerEntry) -> Configured {
    let settings = entry.table.get("settings");
    if settings.is_some_and(|settings| !matches!(settings.entries(), Ok([]))) {
        tracing::warn!("a follower ignores `settings`");
    }
    arm::configure(entry)
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let arm_config = joined_settings(setup)?;
    Ok(Box::new(Follower::new(setup, &arm_config)?))
}

pub(super) struct Follower {
    sampler: Sampler,
    /// The joints that it commands, which the lists of inputs follow.
    joints: Vec<usize>,
    position: Vec<Input>,
    velocity: Vec<Input>,
    acceleration: Vec<Input>,
    payload_mass: Option<Input>,
    /// The latest setpoint of every joint.
    pub setpoints: Vec<JointMotion>,
    pub payload: Option<f64>,
}

impl Follower {
    pub fn new(setup: &mut Setup, arm_config: &ArmConfig) -> Result<Self, BridgeError> {
        let ArmConfig {
            plant,
            arm,
            trajectory,
            ..
        } = arm_config;
        let sampler = Sampler::new(trajectory, arm)
            .map_err(|error| BridgeError::Controller(error.to_string()))?;
        let payload_mass = match sampler.sets_payload() {
            true => setup.claim(&[format!("{plant}.payload_mass")])?.pop(),
            false => None,
        };
        let joints = arm_config.commanded();
        Ok(Self {
            sampler,
            position: setup.claim(&arm_config.signals(&joints, "target_position"))?,
            velocity: setup.claim(&arm_config.signals(&joints, "target_velocity"))?,
            acceleration: setup.claim(&arm_config.signals(&joints, "target_acceleration"))?,
            joints,
            payload_mass,
            setpoints: arm
                .joints
                .iter()
                .map(|joint| JointMotion {
                    position: joint.start,
                    ..JointMotion::default()
                })
                .collect(),
            payload: None,
        })
    }
}

impl Controller for Follower {
    fn control(&mut self, tick: &mut Tick<'_>) {
        self.payload = self.sampler.sample(tick.time(), &mut self.setpoints);
        for (index, &joint) in self.joints.iter().enumerate() {
            let setpoint = &self.setpoints[joint];
            tick.set(self.position[index], setpoint.position);
            tick.set(self.velocity[index], setpoint.velocity);
            tick.set(self.acceleration[index], setpoint.acceleration);
        }
        if let Some((input, mass)) = self.payload_mass.zip(self.payload) {
            tick.set(input, mass);
        }
    }
}
