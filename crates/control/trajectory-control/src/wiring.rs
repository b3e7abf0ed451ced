//! The inputs that a pilot claims, and the outputs that it reads.

use twinstep_bridge::{BridgeError, Input, Output, Setup, Tick};

use crate::relay::Claims;

/// The signals of one arm. Only the buttons are claimed if another controller drives it.
pub struct Wiring {
    /// For each joint, the position and the velocity.
    pub sensors: Vec<Vec<Output>>,
    /// The safety state, the reason for a stop, its joint, and the mass of the payload.
    pub status: Vec<Output>,
    /// For each joint, the position, velocity, acceleration and torque.
    pub targets: Vec<Vec<Input>>,
    pub payload: Vec<Input>,
    pub wrench: Vec<Input>,
    /// In the order of [`Button`](crate::Button).
    pub buttons: Vec<Input>,
}

impl Wiring {
    pub fn new(
        setup: &mut Setup,
        claims: &mut Claims,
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
        let mut wiring = Self {
            sensors: Vec::new(),
            status: setup.outputs(&status)?,
            targets: Vec::new(),
            payload: Vec::new(),
            wrench: Vec::new(),
            buttons: claims.get(setup, &named(&arm, &["stop", "release"]))?,
        };
        for joint in joints {
            let quantities = ["position", "velocity", "acceleration", "torque"];
            wiring
                .sensors
                .push(setup.outputs(&named(&format!("{arm}{joint}."), &quantities[..2]))?);
            if drives {
                wiring.targets.push(
                    claims.get(setup, &named(&format!("{arm}{joint}.target_"), &quantities))?,
                );
            }
        }
        if drives {
            wiring.payload = claims.get(
                setup,
                &named(&format!("{arm}payload_"), &["mass", "x", "y", "z"]),
            )?;
            for part in ["force", "torque"] {
                wiring.wrench.extend(claims.get(
                    setup,
                    &named(&format!("{arm}external_{part}_"), &["x", "y", "z"]),
                )?);
            }
        }
        Ok(wiring)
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
