//! Released functions that have a successor.

use std::collections::BTreeMap;

use twinstep_bridge::ControllerSlot;
use twinstep_plants::{AnyModel, FittedArm, PlantSpec};

use crate::Scenario;

/// Programs expect an uncalibrated arm as [`PlantSpec::Arm`], which cannot hold end stops.
fn released_form(model: &AnyModel) -> PlantSpec {
    let without_end_stops = model.get::<FittedArm>().cloned().map(|mut arm| {
        arm.set_end_stops(false);
        PlantSpec::from(arm)
    });
    let plain = without_end_stops.filter(|spec| matches!(spec, PlantSpec::Arm(_)));
    plain.unwrap_or_else(|| model.clone().into())
}

impl Scenario {
    /// As [`slots`](Self::slots).
    #[deprecated(note = "renamed to `slots`")]
    pub fn seats(&self) -> Vec<ControllerSlot> {
        self.slots()
    }

    /// The plants by name, as [`PlantSpec`]s.
    #[deprecated(note = "use `models`: a match on `PlantSpec::Arm` misses a calibrated arm")]
    pub fn plants(&self) -> &BTreeMap<String, PlantSpec> {
        let spec = |(name, model): (&String, &AnyModel)| (name.clone(), released_form(model));
        (self.specs).get_or_init(|| self.models().iter().map(spec).collect())
    }
}
