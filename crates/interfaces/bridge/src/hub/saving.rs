//! Resets and snapshots of the simulated links.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Hub;
use crate::link::Lines;

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved {
    version: u32,
    /// By the name of the controller, for each link that is not perfect.
    links: BTreeMap<String, Lines>,
    /// The same for the others, which matter only while they have faults.
    #[serde(default)]
    perfect: BTreeMap<String, Lines>,
}

impl Hub {
    /// Follows a reset: abandons the exchange under way, and empties and reseeds the links.
    pub fn new_epoch(&mut self) {
        self.start_epoch(BTreeMap::new());
    }

    fn start_epoch(&mut self, mut links: BTreeMap<String, Lines>) {
        self.epoch += 1;
        self.under_way = None;
        for place in &mut self.places {
            let fresh = || Lines::new(self.seed, &place.seat.name);
            place.start_epoch(links.remove(&place.seat.name).unwrap_or_else(fresh));
        }
    }

    /// The links' noise and messages in flight. An unfinished exchange begins anew on restoring.
    pub fn save(&self) -> serde_json::Value {
        let links = |perfect| {
            let places = self.places.iter();
            places
                .filter(|place| place.seat.link.is_perfect() == perfect)
                .map(|place| (place.seat.name.clone(), place.lines.saved()))
                .collect()
        };
        let saved = Saved {
            version: FORMAT_VERSION,
            links: links(false),
            perfect: links(true),
        };
        serde_json::to_value(saved).expect("the only map has text keys")
    }

    /// Takes up a state from [`save`](Self::save) in a new epoch, or says why not and changes nothing.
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
            mut links, perfect, ..
        } = Saved::deserialize(state)
            .map_err(|error| format!("the saved links are damaged: {error}"))?;
        let mut here = self.names(|place| !place.seat.link.is_perfect());
        here.sort_unstable();
        if !links.keys().eq(&here) {
            return Err(format!(
                "the snapshot has simulated links to {:?}, and this run to {here:?}: \
                 use the scenario that it was taken from",
                links.keys()
            ));
        }
        links.extend(perfect);
        if let Some((name, _)) = links.iter().find(|(_, lines)| !lines.fits(&self.interface)) {
            return Err(format!(
                "the messages in flight for `{name}` do not fit this twin's signals"
            ));
        }
        self.start_epoch(links);
        Ok(())
    }
}
