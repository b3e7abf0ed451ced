//! SKELETON.

use serde::{Deserialize, Serialize};
use twinstep_sim::{Nanos, Plant};

use crate::OutOfRange;

/// SKELETON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BenchSpec {}

pub(crate) fn build(_: &str, _: &BenchSpec, _: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
    unimplemented!()
}
