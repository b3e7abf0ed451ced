//! Streams a trajectory to the joints' own servos.

use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_drives::JointMotion;

use super::trajectory::Sampler;
use crate::arm::{self, Assignment};
use crate::registry::{Built, Configured};
use crate::{ControllerEntry, joined_settings};

pub(super) fn configure(entry: &ControllerEntry) -> Configured {
    let settings = entry.table.get("settings");
    if settings.is_some_and(|settings| !matches!(settings.entries(), Ok([]))) {
        tracing::warn!("a follower has no use for `settings`");
    }
    arm::configure(entry)
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let assignment = joined_settings(setup)?;
    Ok(Box::new(Follower::new(setup, &assignment)?))
}

pub(super) struct Follower {
    sampler: Sampler,
    position: Vec<Input>,
    velocity: Vec<Input>,
    acceleration: Vec<Input>,
    payload_mass: Option<Input>,
    /// What was last commanded.
    pub motions: Vec<JointMotion>,
    pub payload: Option<f64>,
}

impl Follower {
    pub fn new(setup: &mut Setup, assignment: &Assignment) -> Result<Self, BridgeError> {
        let Assignment {
            plant,
            arm,
            trajectory,
            ..
        } = assignment;
        let sampler = Sampler::new(trajectory, arm)
            .map_err(|error| BridgeError::Controller(error.to_string()))?;
        let payload_mass = match sampler.sets_payload() {
            true => setup.claim(&[format!("{plant}.payload_mass")])?.pop(),
            false => None,
        };
        Ok(Self {
            sampler,
            position: setup.claim(&assignment.signals("target_position"))?,
            velocity: setup.claim(&assignment.signals("target_velocity"))?,
            acceleration: setup.claim(&assignment.signals("target_acceleration"))?,
            payload_mass,
            motions: arm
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
        self.payload = self.sampler.sample(tick.time(), &mut self.motions);
        for (joint, motion) in self.motions.iter().enumerate() {
            tick.set(self.position[joint], motion.position);
            tick.set(self.velocity[joint], motion.velocity);
            tick.set(self.acceleration[joint], motion.acceleration);
        }
        if let Some((input, mass)) = self.payload_mass.zip(self.payload) {
            tick.set(input, mass);
        }
    }
}
