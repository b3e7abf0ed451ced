//! A `[plant.NAME]` table that names Agri.Q.

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_input::InputError;
use twinstep_mobile::{Arm, BasePose, Scene};
use twinstep_plants::agriq::{
    Accelerations, AgriqSpec, Camera, Drives, Fruit, Gripper, Route, Sensors,
};
use twinstep_plants::{AgriqModel, AnyModel};

pub(super) use super::mobile_robot::is_named_by;
use twinstep_input::config::{Node, joint_values};

use super::mobile_robot;

/// The keys of a robot file. The others are the scenario's own.
const ROBOT_KEYS: [&str; 3] = ["base", "panel", "arm"];

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Table {
    start: BasePose,
    acceleration: Accelerations,
    drives: Drives,
    sensors: Sensors,
    camera: Camera,
    gripper: Gripper,
    scene: Scene,
    route: Route,
    fruit: Vec<Fruit>,
    // Read separately. Listed so that an unknown-key error can suggest them.
    #[serde(rename = "posture")]
    _posture: IgnoredAny,
    #[serde(rename = "base")]
    _base: IgnoredAny,
    #[serde(rename = "panel")]
    _panel: IgnoredAny,
    #[serde(rename = "arm")]
    _arm: IgnoredAny,
}

/// The plant, and its merged settings.
pub(super) fn read(plant: &Node) -> Result<(AnyModel, Node), InputError> {
    let settings = mobile_robot::settings(plant)?;
    let table: Table = settings.read()?;
    let mut machine = settings.clone();
    for (key, _) in settings.entries()? {
        if !ROBOT_KEYS.contains(&key.as_str()) {
            machine.take(key);
        }
    }
    let mut posture = AgriqSpec::STOWED;
    if let Some(node) = settings.get("posture") {
        let names = Arm::JOINT_NAMES.map(str::to_owned);
        posture.copy_from_slice(&joint_values::read(node, &names, &names)?);
    }
    let spec = AgriqSpec {
        robot: mobile_robot::read(&machine)?,
        start: table.start,
        posture,
        acceleration: table.acceleration,
        sensors: table.sensors,
        camera: table.camera,
        gripper: table.gripper,
        scene: table.scene,
        route: table.route,
        fruit: table.fruit,
    };
    Ok((AnyModel::new(AgriqModel::new(spec, table.drives)), settings))
}
