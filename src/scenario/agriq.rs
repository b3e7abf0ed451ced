//! SKELETON

use twinstep_plants::PlantSpec;
use twinstep_records::InputError;

use crate::config::Node;

/// Whether the robot file of a `[plant.NAME]` table describes Agri.Q.
pub(super) fn is_named_by(_plant: &Node) -> bool {
    false
}

/// The plant, and its merged settings.
pub(super) fn read(_plant: &Node) -> Result<(PlantSpec, Node), InputError> {
    unimplemented!()
}
