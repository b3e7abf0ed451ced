//! Released names that have since been replaced.

use crate::MAX_LANES;

/// The former name of [`MAX_LANES`].
#[deprecated(note = "renamed to `MAX_LANES`")]
pub const MOST_LANES: usize = MAX_LANES;
