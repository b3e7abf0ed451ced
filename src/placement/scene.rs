//! Scene files.

use std::path::Path;

use twinstep_mobile::Scene;
use twinstep_records::{InputError, read_text};

use crate::config::{Node, Source};

const MOST_BYTES: u64 = 1 << 20;

/// Reads a scene file, or takes level and empty ground, and applies each `KEY=VALUE` to it.
pub fn load_scene(path: Option<&Path>, settings: &[String]) -> Result<Scene, InputError> {
    let source = match path {
        Some(path) => Source::inline(&path.display().to_string(), read_text(path, MOST_BYTES)?),
        None => Source::inline("the scene", String::new()),
    };
    let mut table = Node::from_file(&source)?;
    if path.is_some() && table.entries()?.is_empty() {
        // Read as open ground, a file that lost its contents would lift every fence.
        let error = table.error("this scene file has no settings");
        return Err(error.help("add rows or regions, or give no file for level, empty ground"));
    }
    for setting in settings {
        table.set(setting)?;
    }
    let scene: Scene = table.read()?;
    scene.check().map_err(|error| table.refuse(error))?;
    Ok(scene)
}
