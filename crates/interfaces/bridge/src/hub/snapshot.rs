//! Resets and snapshots of the simulated links and the controllers.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Hub;
use super::memory::Memories;
use crate::link::LinkState;

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u32,
    /// The state of each link that is not perfect, by controller name.
    links: BTreeMap<String, LinkState>,
    /// The same for the perfect links, which matter only while they have faults.
    #[serde(default)]
    perfect: BTreeMap<String, LinkState>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    controllers: Memories,
}

impl Hub {
    /// Call this after a reset. It abandons the current exchange, then empties
    /// and reseeds the links.
    pub fn new_epoch(&mut self) {
        self.start_epoch(BTreeMap::new());
        tracing::debug!(epoch = self.epoch, "reset the links");
    }

    fn start_epoch(&mut self, mut links: BTreeMap<String, LinkState>) {
        self.epoch += 1;
        (self.open_tick, self.is_resuming) = (None, false);
        for slot in &mut self.slots {
            let fresh = || LinkState::new(self.seed, &slot.config.name);
            slot.start_epoch(links.remove(&slot.config.name).unwrap_or_else(fresh));
        }
    }

    /// A snapshot of the links: their noise streams and the messages in flight. An unfinished
    /// exchange restarts when the snapshot is restored.
    pub fn save(&self) -> serde_json::Value {
        self.save_with(Memories::new())
    }

    /// As [`save`](Self::save), with the memory of the controllers that have any. It waits up to
    /// 5 s for each of those that is in another process.
    pub fn snapshot(&mut self) -> Result<serde_json::Value, String> {
        let memories = self.save_memories();
        self.pause_silence_timer();
        Ok(self.save_with(memories?))
    }

    fn save_with(&self, controllers: Memories) -> serde_json::Value {
        let links = |perfect| {
            let slots = self.slots.iter();
            slots
                .filter(|slot| slot.config.link.is_perfect() == perfect)
                .map(|slot| (slot.config.name.clone(), slot.link_state.saved()))
                .collect()
        };
        let saved = Saved {
            version: FORMAT_VERSION,
            links: links(false),
            perfect: links(true),
            controllers,
        };
        serde_json::to_value(saved).expect("the maps have text keys")
    }

    /// Restores what [`save`](Self::save) or [`snapshot`](Self::snapshot) returned, in a new epoch.
    /// On error nothing changes.
    pub fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        if let Some(version) = state
            .get("version")
            .filter(|version| **version != FORMAT_VERSION)
        {
            return Err(format!(
                "the links were saved in format {version}, and this release reads {FORMAT_VERSION}"
            ));
        }
        let Saved {
            mut links,
            perfect,
            mut controllers,
            ..
        } = Saved::deserialize(state)
            .map_err(|error| format!("the saved links are damaged: {error}"))?;
        let mut here = self.names(|slot| !slot.config.link.is_perfect());
        here.sort_unstable();
        if !links.keys().eq(&here) {
            return Err(format!(
                "the snapshot has simulated links to {:?}, and this run to {here:?}: \
                 use the scenario that it was taken from",
                links.keys()
            ));
        }
        links.extend(perfect);
        if let Some((name, _)) = links.iter().find(|(_, link)| !link.fits(&self.interface)) {
            return Err(format!(
                "the messages in flight for `{name}` do not fit this twin's signals"
            ));
        }
        self.restore_local_memories(&controllers)?;
        self.start_epoch(links);
        self.is_resuming = true;
        for slot in self.slots.iter_mut().filter(|slot| !slot.is_lost()) {
            if let Some(memory) = controllers.remove(&slot.config.name) {
                slot.adopt(memory);
            }
        }
        tracing::debug!(epoch = self.epoch, "restored the links");
        Ok(())
    }
}
