//! Released functions that have a successor.

use std::collections::BTreeMap;

use twinstep_bridge::ControllerSlot;
use twinstep_plants::{AnyModel, PlantSpec};

use crate::Scenario;

impl Scenario {
    /// As [`slots`](Self::slots).
    #[deprecated(note = "renamed to `slots`")]
    pub fn seats(&self) -> Vec<ControllerSlot> {
        self.slots()
    }

    /// The plants by name, as [`PlantSpec`]s.
    #[deprecated(note = "use `models`: a match on `PlantSpec::Arm` misses a calibrated arm")]
    pub fn plants(&self) -> &BTreeMap<String, PlantSpec> {
        let spec = |(name, model): (&String, &AnyModel)| (name.clone(), model.clone().into());
        (self.specs).get_or_init(|| self.models().iter().map(spec).collect())
    }
}
