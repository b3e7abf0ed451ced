//! Scene files.

use std::path::Path;

use twinstep_input::config::{Node, Source};
use twinstep_input::{InputError, read_text};
use twinstep_mobile::Scene;
use twinstep_runtime::{Scenario, mobile_robot};

const MAX_BYTES: u64 = 1 << 20;

/// The scene's settings in a scenario with one Agri.Q.
fn in_scenario(name_or_path: &str) -> Result<Node, InputError> {
    let (source, root) = Scenario::open(name_or_path, None)?;
    // Validate the scenario, so that a misspelt `scene` is not read as empty ground.
    Scenario::resolve(&source, &root)?;
    let plants = root
        .nearest("plant")
        .entries()?
        .iter()
        .map(|entry| &entry.1);
    let plants: Vec<_> = plants
        .filter(|plant| mobile_robot::is_named_by(plant))
        .collect();
    let [plant] = plants[..] else {
        let message = format!("this scenario has {} Agri.Q plants, not one", plants.len());
        let error = InputError::new(message).in_file(&source.label);
        return Err(error.help("give a scene file, or a scenario such as vineyard_pick"));
    };
    let scene = mobile_robot::settings(plant)?.take("scene");
    Ok(scene.unwrap_or_else(|| plant.empty_table()))
}

/// The settings of a scene file, or of a scenario's scene.
fn open(path: &Path) -> Result<Node, InputError> {
    let name = path.to_string_lossy();
    if path.extension().is_none() && (!path.exists() || path.is_dir()) {
        return in_scenario(&name);
    }
    let table = Node::from_file(&Source::inline(&name, read_text(path, MAX_BYTES)?))?;
    if table.get("plant").or(table.get("extends")).is_some() {
        return in_scenario(&name);
    }
    if table.entries()?.is_empty() {
        // If a truncated file were read as empty ground, every geofence would be lost.
        let error = table.error("this scene file has no settings");
        return Err(error.help("add rows or regions, or give no file for level, empty ground"));
    }
    Ok(table)
}

/// Reads a scene file, or the scene of a built-in or file scenario with one Agri.Q, and applies
/// each `KEY=VALUE` of `settings`. Without a `path`, the scene is level, empty ground.
pub fn load_scene(path: Option<&Path>, settings: &[String]) -> Result<Scene, InputError> {
    let mut table = match path {
        Some(path) => open(path)?,
        None => Node::parse(&Source::inline("the scene", String::new()))?,
    };
    for setting in settings {
        table.set(setting)?;
    }
    let scene: Scene = table.read()?;
    scene.check().map_err(|error| table.refuse(error))?;
    Ok(scene)
}
