//! SKELETON.

use serde::{Deserialize, Serialize};
use twinstep_sim::{Nanos, Plant};

use crate::OutOfRange;

/// SKELETON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ActuatorSpec {}

pub(crate) fn build(_: &str, _: &ActuatorSpec, _: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
    unimplemented!()
}
