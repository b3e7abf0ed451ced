//! Released names that have since been replaced.

use crate::{Fault, NonFinite, World};

impl Fault {
    /// The former name of [`Self::duty_cycle`].
    #[deprecated(note = "renamed to `duty_cycle`")]
    pub fn share_of_time(&self) -> f64 {
        self.duty_cycle()
    }

    /// The former name of [`Self::describe_timing`].
    #[deprecated(note = "renamed to `describe_timing`")]
    pub fn manner(&self) -> String {
        self.describe_timing()
    }
}

impl World {
    /// The former name of [`Self::write_external_faults`].
    #[deprecated(note = "renamed to `write_external_faults`")]
    pub fn write_outside_faults(&self, severities: &mut [f64]) {
        self.write_external_faults(severities);
    }

    /// The former name of [`Self::step_batch`].
    #[deprecated(note = "renamed to `step_batch`")]
    pub fn step_together<'a>(
        worlds: impl IntoIterator<Item = &'a mut Self>,
        stepped: impl FnMut(usize, Result<(), NonFinite>),
    ) {
        Self::step_batch(worlds, stepped);
    }
}
