//! The inputs that the arm controller claims, and the outputs that it reads.

use twinstep_bridge::{BridgeError, Input, Output, Setup, Tick};

use crate::dispatcher::ClaimedInputs;

/// The signals of one arm. If another controller drives it, only the safety inputs are claimed.
pub struct ArmSignals {
    /// For each joint, the position and the velocity.
    pub sensors: Vec<Vec<Output>>,
    /// The safety state, the reason for a stop, its joint, and the mass of the payload.
    pub status: Vec<Output>,
    /// For each joint, the position, velocity, acceleration and torque.
    pub targets: Vec<Vec<Input>>,
    pub payload: Vec<Input>,
    pub wrench: Vec<Input>,
    /// In the order of [`SafetyInput`](crate::SafetyInput).
    pub safety_inputs: Vec<Input>,
}

impl ArmSignals {
    pub fn new(
        setup: &mut Setup,
        claims: &mut ClaimedInputs,
        plant: &str,
        joints: &[String],
        drives: bool,
    ) -> Result<Self, BridgeError> {
        let named = |owner: &str, names: &[&str]| -> Vec<String> {
            names.iter().map(|name| format!("{owner}{name}")).collect()
        };
        let arm = format!("{plant}.");
        let status = named(
            &arm,
            &["safety_state", "stop_reason", "stop_joint", "carried_mass"],
        );
        let mut signals = Self {
            sensors: Vec::new(),
            status: setup.outputs(&status)?,
            targets: Vec::new(),
            payload: Vec::new(),
            wrench: Vec::new(),
            safety_inputs: claims.get(setup, &named(&arm, &["stop", "release"]))?,
        };
        for joint in joints {
            let quantities = ["position", "velocity", "acceleration", "torque"];
            signals
                .sensors
                .push(setup.outputs(&named(&format!("{arm}{joint}."), &quantities[..2]))?);
            if drives {
                signals.targets.push(
                    claims.get(setup, &named(&format!("{arm}{joint}.target_"), &quantities))?,
                );
            }
        }
        if drives {
            signals.payload = claims.get(
                setup,
                &named(&format!("{arm}payload_"), &["mass", "x", "y", "z"]),
            )?;
            for part in ["force", "torque"] {
                signals.wrench.extend(claims.get(
                    setup,
                    &named(&format!("{arm}external_{part}_"), &["x", "y", "z"]),
                )?);
            }
        }
        Ok(signals)
    }

    /// Sets or unsets the four targets of each joint.
    pub fn command(&self, tick: &mut Tick<'_>, of_joint: impl Fn(usize) -> [Option<f64>; 4]) {
        for (joint, inputs) in self.targets.iter().enumerate() {
            for (&input, value) in inputs.iter().zip(of_joint(joint)) {
                match value {
                    Some(value) => tick.set(input, value),
                    None => tick.unset(input),
                }
            }
        }
    }
}
