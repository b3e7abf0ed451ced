//! SKELETON

use twinstep_plants::PlantSpec;
use twinstep_records::InputError;

use crate::config::Node;

/// The plant, and its merged settings.
pub(super) fn read(_plant: &Node) -> Result<(PlantSpec, Node), InputError> {
    unimplemented!()
}
