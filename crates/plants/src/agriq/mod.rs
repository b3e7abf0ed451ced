//! SKELETON

use twinstep_sim::{Nanos, Plant};

use crate::OutOfRange;

/// SKELETON
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct AgriqSpec {}

pub(crate) fn build(
    _name: &str,
    _spec: &AgriqSpec,
    _step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    unimplemented!()
}
