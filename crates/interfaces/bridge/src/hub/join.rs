//! Assigns controllers to slots.

use std::sync::Arc;

use twinstep_sim::suggest;

use super::{Event, Hub};
use crate::controller::{ControllerInstance, add_claims, locate};
use crate::frame::{Header, Kind};
use crate::messages::{Join, JoinReply, encode};
use crate::peer::{Peer, Takeover};
use crate::slot::Binding;
use crate::transport::{Responder, Route};
use crate::{BridgeError, Build};

impl Hub {
    /// Builds a controller that runs inside this process, in the slot called `name`.
    pub fn attach_local(&mut self, name: &str, build: Build) -> Result<(), BridgeError> {
        let index = self.slot_index(name)?;
        let slot = &self.slots[index].config;
        if !matches!(self.slots[index].binding, Binding::Vacant) {
            return Err(already_running(name));
        }
        let interface = self.interface.clone();
        let mut instance =
            ControllerInstance::build(name, interface, slot.period, slot.settings.clone(), build)?;
        let claims = instance.claims.clone();
        self.check_owners(index, &claims)?;
        tracing::debug!(
            controller = name,
            inputs = claims.len(),
            "attached a local controller"
        );
        let (slot, has_memory) = (&mut self.slots[index], instance.has_memory);
        if let Some(text) = slot.restored_state.take_if(|_| has_memory) {
            instance
                .restore(&text, self.epoch)
                .map_err(BridgeError::Controller)?;
        }
        slot.bind(Binding::Local(instance), claims, has_memory);
        // Restart any exchange that was waiting for this slot, so that it calls the new controller.
        self.open_tick = None;
        Ok(())
    }

    pub(super) fn handle_join(&mut self, join: &Join, route: Route, respond: Responder) {
        let _span = tracing::debug_span!(
            "join",
            controller = %format_args!("{:.64}", join.name),
            token = join.token,
            ?route
        )
        .entered();
        let reply = match self.attach_remote(join, route) {
            Ok(accepted) => JoinReply {
                accepted,
                error: None,
            },
            Err(error) => {
                self.warn(format!("refused a controller: {error}"));
                JoinReply {
                    accepted: false,
                    error: Some(error.to_string()),
                }
            }
        };
        respond(Arc::new(encode(&reply)));
    }

    /// Returns whether the process has the slot. If not, it must repeat its request.
    fn attach_remote(&mut self, join: &Join, route: Route) -> Result<bool, BridgeError> {
        let Join {
            name,
            token,
            inputs,
            ..
        } = join;
        let index = self.slot_index(name)?;
        match &self.slots[index].binding {
            Binding::Remote(peer) if peer.token == *token => return Ok(true),
            Binding::Local(_) => {
                return Err(BridgeError::Refused(format!(
                    "controller `{name}` runs inside the twin's process: join by another name"
                )));
            }
            _ => {}
        }
        let claims = locate(inputs, &self.interface.inputs, "input")?;
        let claims = add_claims(&[], &claims, &self.interface)?;
        self.check_owners(index, &claims)?;
        let timeout = self.slots[index].config.timeout;
        if let Some(peer) = self.slots[index].peer() {
            let mut header = Header::new(Kind::Probe, self.run, peer.token);
            match peer.request_takeover(*token, timeout) {
                Takeover::Refused => return Err(already_running(name)),
                Takeover::Pending => {
                    tracing::debug!(
                        holder = peer.token,
                        "probing the process that holds the slot"
                    );
                    header.timestamp.tick = *token;
                    self.send(index, header.with_text(""));
                    return Ok(false);
                }
                Takeover::Granted => {
                    tracing::debug!(holder = peer.token, "replacing an unresponsive process");
                    let text = format!("another process has taken over as controller `{name}`");
                    self.send(
                        index,
                        Header {
                            kind: Kind::End,
                            ..header
                        }
                        .with_text(&text),
                    );
                }
            }
        }
        self.slots[index].bind(Binding::Remote(Peer::new(*token)), claims, join.memory);
        if let Some(server) = &mut self.server {
            server.transport.bind(index, route);
        }
        tracing::debug!(
            controller = name,
            epoch = self.epoch,
            tick = self.open_tick,
            inputs = inputs.len(),
            "the controller joined"
        );
        self.push_event(Event::Joined { name: name.clone() });
        Ok(true)
    }

    fn slot_index(&self, name: &str) -> Result<usize, BridgeError> {
        let names = self.slots.iter().map(|slot| slot.config.name.as_str());
        find_slot(name, names)
    }

    fn check_owners(&self, index: usize, claims: &[u32]) -> Result<(), BridgeError> {
        let name = &self.slots[index].config.name;
        for other in self.slots.iter().filter(|other| other.config.name != *name) {
            if let Some(&input) = claims
                .iter()
                .find(|c| other.claims.binary_search(c).is_ok())
            {
                return Err(BridgeError::Refused(format!(
                    "controller `{name}` claims `{}`, which controller `{}` owns: \
                     give each input to one controller",
                    self.interface.inputs[input as usize].name, other.config.name
                )));
            }
        }
        Ok(())
    }
}

/// The index of `name` among the `names` of the slots.
pub(crate) fn find_slot<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, BridgeError> {
    names
        .clone()
        .position(|known| known == name)
        .ok_or_else(|| {
            let help = suggest(name, names);
            BridgeError::Refused(format!(
                "the scenario has no controller `{name:.64}`: {help}"
            ))
        })
}

fn already_running(name: &str) -> BridgeError {
    BridgeError::Refused(format!(
        "controller `{name}` is already running: stop that one first, or join by another name"
    ))
}
