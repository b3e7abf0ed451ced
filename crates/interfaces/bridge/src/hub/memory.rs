//! Controllers' memory in snapshots.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use twinstep_sim::Command;

use super::Hub;
use crate::frame::{Header, Kind};
use crate::messages::{MemoryQuery, MemoryReply, check_memory_size, encode};
use crate::slot::{Binding, SlotState};
use crate::transport::Responder;

/// The longest that a snapshot waits for one controller, whatever its timeout.
const MAX_SAVE_WAIT: Duration = Duration::from_secs(5);
/// The interval at which the request is repeated until then.
const REPEAT_INTERVAL: Duration = Duration::from_millis(100);

/// One controller's part of a snapshot.
#[derive(Serialize, Deserialize)]
pub(super) struct Memory {
    /// As text, so that no tool which handles the snapshot changes its numbers.
    state: String,
    /// The command for the snapshot's tick, if `state` already includes that tick. `None` unsets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    command: Option<Vec<(u32, Option<f64>)>>,
}

/// By controller name.
pub(super) type Memories = BTreeMap<String, Memory>;

impl SlotState {
    /// Takes its part of a snapshot, in the epoch that has just started.
    pub(super) fn adopt(&mut self, Memory { state, command }: Memory) {
        let entry = |(input, value): (u32, Option<f64>)| Command {
            input,
            value: value.unwrap_or(f64::NAN),
        };
        let is_restored = self.has_memory && matches!(self.binding, Binding::Local(_));
        self.restored_state = (!is_restored).then_some(state);
        self.restored_command = command.map(|command| command.into_iter().map(entry).collect());
    }
}

impl Hub {
    /// The memory of each controller that has any.
    pub(super) fn save_memories(&mut self) -> Result<Memories, String> {
        let mut memories = Memories::new();
        for index in 0..self.slots.len() {
            let state = match &self.slots[index].binding {
                Binding::Local(instance) => instance.save(self.epoch),
                Binding::Remote(peer) if self.slots[index].has_memory => {
                    self.fetch_memory(index, peer.token)
                }
                _ => Ok(None),
            };
            let slot = &self.slots[index];
            let name = &slot.config.name;
            let state = state.map_err(|why| {
                format!("the state of controller `{name}` cannot be saved: {why}")
            })?;
            if let Some(state) = state.or_else(|| slot.restored_state.clone()) {
                let entry =
                    |entry: &Command| (entry.input, Some(entry.value).filter(|v| !v.is_nan()));
                let command = slot.open_command(self.open_tick);
                let command = command.map(|command| command.iter().map(entry).collect());
                memories.insert(name.clone(), Memory { state, command });
            }
        }
        Ok(memories)
    }

    /// Asks the process `token` for its memory, once it has answered the current exchange.
    fn fetch_memory(&mut self, index: usize, token: u64) -> Result<Option<String>, String> {
        self.saves = (self.saves.0 + 1, None);
        let mut request = Header::new(Kind::Save, self.run, token);
        (request.epoch, request.timestamp.tick) = (self.epoch, self.saves.0);
        let wait = self.slots[index].config.timeout.min(MAX_SAVE_WAIT);
        let end = Instant::now() + wait;
        // When a frame was last sent, and whether that was a state.
        let mut sent = None::<(Instant, bool)>;
        loop {
            self.drain_inbox();
            if let Some(answer) = self.saves.1.take() {
                return answer;
            }
            let peer = self.slots[index]
                .peer()
                .filter(|peer| peer.token == token && !peer.is_disconnected);
            let (Some(peer), Some(server)) = (peer, &mut self.server) else {
                return Err("it has disconnected. Start it again".to_owned());
            };
            let now = Instant::now();
            if now >= end {
                return Err(format!(
                    "it did not answer within {wait:?}. Try again when it has finished its tick"
                ));
            }
            let owes = self
                .open_tick
                .is_some_and(|tick| peer.has_been_asked(tick) && !peer.has_answered(tick));
            if sent.is_none_or(|(time, owed)| owed != owes || now >= time + REPEAT_INTERVAL) {
                sent = Some((now, owes));
                match owes {
                    true => server.transport.send_state(index),
                    false => server.transport.send(index, request.with_text("")),
                }
            }
            if let Some(message) = server.transport.receive(end.min(now + REPEAT_INTERVAL)) {
                self.handle(message);
            }
        }
    }

    pub(super) fn handle_memory(&mut self, query: MemoryQuery, respond: Responder) {
        let is_sender = |slot: &&SlotState| matches!(&slot.binding, Binding::Remote(peer) if peer.token == query.token);
        let slot = self
            .slots
            .iter()
            .find(is_sender)
            .filter(|_| query.epoch == self.epoch);
        let mut reply = MemoryReply { state: None };
        match (slot, query.request) {
            (Some(slot), None) => reply.state.clone_from(&slot.restored_state),
            (Some(_), Some(request)) if request == self.saves.0 => {
                let size = check_memory_size(query.state.as_ref().map_or(0, String::len));
                self.saves.1 = Some(query.error.map_or(size, Err).map(|()| query.state));
            }
            _ => {}
        }
        respond(Arc::new(encode(&reply)));
    }

    /// Restores the controllers in this process for the next epoch. On error nothing changes.
    pub(super) fn restore_local_memories(&mut self, memories: &Memories) -> Result<(), String> {
        for (name, memory) in memories {
            check_memory_size(memory.state.len()).map_err(|why| {
                format!("the state of controller `{name:.64}` is too large: {why}")
            })?;
        }
        let mut restored = Vec::new();
        for SlotState {
            config, binding, ..
        } in &mut self.slots
        {
            if let Binding::Local(instance) = binding
                && let Some(memory) = memories.get(&config.name).filter(|_| instance.has_memory)
            {
                match instance.restore_revocably(&memory.state, self.epoch + 1) {
                    Ok(undo) => restored.push((undo, instance)),
                    Err(reason) => {
                        for (undo, instance) in restored {
                            undo(instance);
                        }
                        return Err(reason);
                    }
                }
            }
        }
        Ok(())
    }

    /// After a restore: names each controller that will not continue as it would have.
    pub(super) fn warn_of_fresh_starts(&mut self) {
        for index in 0..self.slots.len() {
            let slot = &self.slots[index];
            let is_saved = match &slot.binding {
                Binding::Local(instance) if slot.has_memory => instance.epoch == Some(self.epoch),
                Binding::Local(_) | Binding::Remote(_) => slot.restored_state.is_some(),
                Binding::Vacant | Binding::Lost(_) => continue,
            };
            let reason = match (slot.has_memory, is_saved) {
                (true, false) => "the snapshot does not hold its state",
                (false, true) => "it cannot restore the state that the snapshot holds",
                _ => continue,
            };
            self.warn(format!(
                "controller `{}` starts afresh: {reason}",
                slot.config.name
            ));
        }
    }
}
