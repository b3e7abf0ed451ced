//! Controllers that fall silent, disconnect or die.

use std::time::Duration;

use super::{Event, Hub};
use crate::Policy;
use crate::slot::{Binding, Exit, SlotState};

/// A silent controller gets a warning after half its timeout, or after this if that is sooner.
const MAX_WARNING_DELAY: Duration = Duration::from_secs(2);

impl Hub {
    /// Reports that the process which was started for the slot `name` has ended. The slot's policy
    /// then applies without waiting for its timeout.
    pub fn report_exit(&mut self, name: &str, has_failed: bool) {
        if let Some(slot) = self.slots.iter_mut().find(|slot| slot.config.name == name) {
            slot.exit = Some(if has_failed {
                Exit::Failure
            } else {
                Exit::Success
            });
        }
    }

    /// Whether the controller `name` is lost, and its connection has closed.
    pub fn has_disconnected(&self, name: &str) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.config.name == name && slot.has_disconnected)
    }

    /// Gives up a controller that is dead or has timed out, and returns its policy. Otherwise
    /// warns if it is silent, and resends its state.
    pub(super) fn check_liveness(
        &mut self,
        index: usize,
        tick: u64,
        is_real_time: bool,
    ) -> Option<Policy> {
        let slot = &mut self.slots[index];
        let is_dead = slot.is_dead(tick, is_real_time);
        let Binding::Remote(peer) = &mut slot.binding else {
            return None;
        };
        let (name, timeout, token) = (&slot.config.name, slot.config.timeout, peer.token);
        let is_resend_due = peer.update_silence();
        if is_dead || (peer.warned && peer.silence >= timeout) {
            let policy = slot.config.policy();
            tracing::debug!(
                controller = name,
                tick,
                ?policy,
                is_dead,
                "the controller timed out"
            );
            self.events.push_back(Event::Silent {
                name: name.clone(),
                tick,
                policy,
                inputs: slot.claims.clone(),
            });
            slot.lose(token);
            return Some(policy);
        }
        if peer.silence.is_zero() {
            return None;
        }
        if !peer.warned && peer.silence >= MAX_WARNING_DELAY.min(timeout / 2) {
            peer.warned = true;
            let text =
                format!("controller `{name}` is silent at step {tick}; its timeout is {timeout:?}");
            self.warn(text);
        }
        if is_resend_due && let Some(server) = &mut self.server {
            let controller = &self.slots[index].config.name;
            tracing::debug!(controller, epoch = self.epoch, tick, "resending a state");
            self.counters.resent += 1;
            server.transport.send_state(index);
        }
        None
    }

    pub(super) fn pause_silence_timer(&mut self) {
        for peer in self.slots.iter_mut().filter_map(SlotState::peer) {
            peer.pause_silence_timer();
        }
    }

    pub(super) fn handle_presence(&mut self, token: u64, is_present: bool) {
        for SlotState {
            config, binding, ..
        } in &mut self.slots
        {
            if let Binding::Remote(peer) = binding
                && peer.token == token
            {
                peer.is_disconnected = !is_present;
                let change = if is_present { "connected" } else { "left" };
                tracing::debug!(controller = config.name, token, "the controller {change}");
                return;
            }
        }
    }
}
