//! Released names that have since been renamed.

use crate::{HealthRecord, Identification, JointStream, LogComparison};

/// The former name of [`LogComparison`].
#[deprecated(note = "renamed to `LogComparison`")]
pub type Compared = LogComparison;

/// The former name of [`HealthRecord`].
#[deprecated(note = "renamed to `HealthRecord`")]
pub type Checkup = HealthRecord;

impl Identification {
    /// The former name of [`undetermined`](Self::undetermined).
    #[deprecated(note = "renamed to `undetermined`")]
    pub fn unknown(&self) -> Vec<Vec<String>> {
        self.undetermined()
    }
}

impl JointStream {
    /// The former name of [`unit_warning`](Self::unit_warning).
    #[deprecated(note = "renamed to `unit_warning`")]
    pub fn doubt(&self) -> Option<String> {
        self.unit_warning()
    }
}
