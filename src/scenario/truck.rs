//! Vehicle files, and a scenario's changes to them.

use twinstep_plants::PlantSpec;
use twinstep_records::InputError;
use twinstep_vehicle::Vehicle;

use crate::config::{FileKind, Node, Source};

/// Reads a built-in vehicle or a vehicle file.
pub fn load_vehicle(name_or_path: &str) -> Result<Vehicle, InputError> {
    let source = Source::open(FileKind::Vehicle, name_or_path, None)?;
    read_vehicle(&Node::from_file(&source)?.extended(FileKind::Vehicle)?)
}

fn read_vehicle(settings: &Node) -> Result<Vehicle, InputError> {
    let vehicle: Vehicle = settings.read()?;
    vehicle.check().map_err(|error| settings.refuse(error))?;
    Ok(vehicle)
}

/// The plant, and its merged settings.
pub(super) fn read(_plant: &Node) -> Result<(PlantSpec, Node), InputError> {
    unimplemented!()
}
