//! Released names of items that have been renamed.

use twinstep_lanes::Real;

use crate::SimdTree;

/// The former name of [`SimdTree`].
#[deprecated(note = "renamed to `SimdTree`")]
pub type Linkage<T> = SimdTree<T>;

impl<T: Real> SimdTree<T> {
    /// The former name of [`update_mass_matrix`](Self::update_mass_matrix).
    #[deprecated(note = "renamed to `update_mass_matrix`")]
    #[inline]
    pub fn find_mass(&mut self) {
        self.update_mass_matrix();
    }
}
