//! SKELETON

use twinstep_sim::{Nanos, Plant};

use crate::OutOfRange;

/// SKELETON
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct TruckSpec {}

pub(crate) fn build(
    _name: &str,
    _spec: &TruckSpec,
    _step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    unimplemented!()
}
