//! Released names of items that have been renamed.

pub use crate::FootprintViolation as Trespass;
use crate::{Agriq, BasePose, FootprintViolation, Scene};

impl Agriq {
    /// The former name of [`footprint_violation`](Self::footprint_violation).
    #[deprecated(note = "renamed to `footprint_violation`")]
    pub fn trespass(&self, scene: &Scene, pose: &BasePose) -> Option<FootprintViolation> {
        self.footprint_violation(scene, pose)
    }
}
