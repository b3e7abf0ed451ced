//! The controller that applies all external commands to the plants.

use std::collections::BTreeMap;

use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_sim::Nanos;

use crate::{ArmController, ArmControllerOptions, CommandBuffer, FeedbackChannels};

/// A value for one input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InputCommand {
    /// `None` unsets the input.
    pub value: Option<f64>,
    /// The input is unset after this much simulated time, unless a newer command arrives.
    pub lifetime: Option<Nanos>,
}

/// The inputs that have been claimed, by name.
#[derive(Default)]
pub(crate) struct ClaimedInputs(BTreeMap<String, Input>);

impl ClaimedInputs {
    /// As [`Setup::claim`], but an input may be claimed more than once.
    pub fn get(&mut self, setup: &mut Setup, names: &[String]) -> Result<Vec<Input>, BridgeError> {
        let claim = |name: &String| {
            if !self.0.contains_key(name) {
                self.0.insert(name.clone(), setup.claim(&[name])?[0]);
            }
            Ok(self.0[name])
        };
        names.iter().map(claim).collect()
    }
}

/// Applies the commands in a [`CommandBuffer`]: it sets inputs itself, and passes the other
/// commands to the arm controller.
pub struct CommandDispatcher {
    buffer: CommandBuffer,
    claims: ClaimedInputs,
    arm: Option<ArmController>,
    /// Inputs to unset after a reset or a restore.
    transient: Vec<Input>,
    /// Inputs to unset, and when.
    deadlines: Vec<(Input, Nanos)>,
    epoch: Option<u64>,
}

impl CommandDispatcher {
    /// Claims `inputs`, and the inputs of the `arm` if there is one. Those that are also in
    /// `transient` are unset at each reset and restore.
    pub fn new(
        setup: &mut Setup,
        buffer: CommandBuffer,
        inputs: &[String],
        transient: &[String],
        arm: Option<(ArmControllerOptions, FeedbackChannels)>,
    ) -> Result<Self, BridgeError> {
        let mut claims = ClaimedInputs::default();
        claims.get(setup, inputs)?;
        let arm = arm
            .map(|(options, feedback)| ArmController::new(setup, &mut claims, options, feedback));
        let arm = arm.transpose()?;
        let transient = transient.iter().filter_map(|name| claims.0.get(name));
        Ok(Self {
            transient: transient.copied().collect(),
            deadlines: Vec::with_capacity(inputs.len()),
            epoch: None,
            buffer,
            claims,
            arm,
        })
    }
}

impl Controller for CommandDispatcher {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let is_new_epoch = self.epoch.replace(tick.epoch()) != Some(tick.epoch());
        if is_new_epoch {
            self.deadlines.clear();
            self.transient.iter().for_each(|&input| tick.unset(input));
        }
        let mut pending = self.buffer.take(tick.epoch());
        let inputs = std::mem::take(&mut pending.inputs);
        if let Some(arm) = &mut self.arm {
            arm.control(tick, pending, is_new_epoch);
        }
        let now = tick.time();
        for (input, _) in self.deadlines.extract_if(.., |due| due.1 <= now) {
            tick.unset(input);
        }
        for (name, InputCommand { value, lifetime }) in inputs {
            let Some(&input) = self.claims.0.get(&name) else {
                continue;
            };
            self.deadlines.retain(|due| due.0 != input);
            self.deadlines
                .extend(lifetime.map(|lifetime| (input, now + lifetime)));
            match value {
                Some(value) => tick.set(input, value),
                None => tick.unset(input),
            }
        }
    }
}
