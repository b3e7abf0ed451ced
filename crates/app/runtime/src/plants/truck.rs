//! Vehicle files, and a scenario's changes to them.

use serde::Deserialize;
use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_plants::AnyModel;
use twinstep_sim::suggest;
use twinstep_vehicle::{DriverSpec, RoadSpec, SensorSpec, TruckSpec, Vehicle};

/// The tables of a `[plant.NAME]`. Its other keys change the vehicle.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Surroundings {
    road: RoadSpec,
    driver: DriverSpec,
    sensors: SensorSpec,
}

const SURROUNDINGS: [&str; 3] = ["road", "driver", "sensors"];

/// Reads a built-in vehicle or a vehicle file.
pub fn load_vehicle(name_or_path: &str) -> Result<Vehicle, InputError> {
    let source = twinstep_builtins::open(FileKind::Vehicle, name_or_path, None)?;
    read_vehicle(&Node::from_file(&source)?.extended(FileKind::Vehicle)?)
}

fn read_vehicle(settings: &Node) -> Result<Vehicle, InputError> {
    let vehicle: Vehicle = settings.read()?;
    vehicle.check().map_err(|error| settings.refuse(error))?;
    Ok(vehicle)
}

/// The plant, and its merged settings.
pub(super) fn read(plant: &Node) -> Result<(AnyModel, Node), InputError> {
    let mut layers = plant.clone().layers("vehicle", FileKind::Vehicle)?;
    let surroundings: Surroundings = plant.read()?;
    if let Some(own) = layers.last_mut() {
        for (key, node) in plant.entries()? {
            if SURROUNDINGS.contains(&key.as_str()) {
                own.take(key);
            } else if node.entries().is_ok() {
                let error = node.error(format!("there is no table `{key}` here"));
                return Err(error.help(suggest(key, SURROUNDINGS)));
            }
        }
    }
    let mut settings = plant.empty_table();
    layers.into_iter().for_each(|layer| settings.merge(layer));
    let spec = TruckSpec {
        vehicle: read_vehicle(&settings)?,
        road: surroundings.road,
        driver: surroundings.driver,
        sensors: surroundings.sensors,
    };
    settings.merge(plant.clone());
    Ok((AnyModel::new(spec), settings))
}
