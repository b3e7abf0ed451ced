//! Released names that have been replaced.

use crate::JointPicker;

impl JointPicker {
    /// The old name of [`add_names`](Self::add_names).
    #[deprecated(note = "renamed to `add_names`")]
    pub fn hear(&mut self, names: &[String]) {
        self.add_names(names);
    }

    /// The old name of [`choose_prefix`](Self::choose_prefix).
    #[deprecated(note = "renamed to `choose_prefix`")]
    pub fn settle(&mut self) -> Result<&str, String> {
        self.choose_prefix()
    }
}
