//! The one controller through which ROS commands the plants.

use std::collections::BTreeMap;

use twinstep_bridge::{BridgeError, Controller, Input, Setup, Tick};
use twinstep_sim::Nanos;

use crate::{Mailbox, Pilot, PilotOptions, Reports};

/// A value for one input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    /// `None` unsets the input.
    pub value: Option<f64>,
    /// The simulated time after which it is unset, unless another setting has come.
    pub lifetime: Option<Nanos>,
}

/// The inputs that have been claimed, by name.
#[derive(Default)]
pub(crate) struct Claims(BTreeMap<String, Input>);

impl Claims {
    /// As [`Setup::claim`], but an input may be asked for again.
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

/// Sets the inputs that a [`Mailbox`] names, and lets a pilot carry out the rest of the mail.
pub struct Relay {
    mailbox: Mailbox,
    claims: Claims,
    pilot: Option<Pilot>,
    /// Inputs that a restored snapshot must not leave in force.
    fleeting: Vec<Input>,
    /// Inputs to unset, and when.
    deadlines: Vec<(Input, Nanos)>,
    epoch: Option<u64>,
}

impl Relay {
    /// Claims `inputs`, and what the pilot of an arm needs. Those that are also in `fleeting` are
    /// unset at each reset and restore.
    pub fn new(
        setup: &mut Setup,
        mailbox: Mailbox,
        inputs: &[String],
        fleeting: &[String],
        pilot: Option<(PilotOptions, Reports)>,
    ) -> Result<Self, BridgeError> {
        let mut claims = Claims::default();
        claims.get(setup, inputs)?;
        let pilot =
            pilot.map(|(options, reports)| Pilot::new(setup, &mut claims, options, reports));
        let pilot = pilot.transpose()?;
        let fleeting = fleeting.iter().filter_map(|name| claims.0.get(name));
        Ok(Self {
            fleeting: fleeting.copied().collect(),
            deadlines: Vec::with_capacity(inputs.len()),
            epoch: None,
            mailbox,
            claims,
            pilot,
        })
    }
}

impl Controller for Relay {
    fn control(&mut self, tick: &mut Tick<'_>) {
        let is_fresh = self.epoch.replace(tick.epoch()) != Some(tick.epoch());
        if is_fresh {
            self.deadlines.clear();
            self.fleeting.iter().for_each(|&input| tick.unset(input));
        }
        let mut mail = self.mailbox.take(tick.epoch());
        let settings = std::mem::take(&mut mail.inputs);
        if let Some(pilot) = &mut self.pilot {
            pilot.control(tick, mail, is_fresh);
        }
        let now = tick.time();
        for (input, _) in self.deadlines.extract_if(.., |due| due.1 <= now) {
            tick.unset(input);
        }
        for (name, Setting { value, lifetime }) in settings {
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
