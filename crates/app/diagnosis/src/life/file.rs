//! The scenario file of an aged arm.

use std::path::Path;

use serde_json::{Map, Value};
use twinstep_builtins::BUILTINS;
use twinstep_input::InputError;
use twinstep_input::config::{FORMAT, Node};

/// A name that resolves from any folder: a built-in name unchanged, or an absolute path.
fn absolute_name(name: &str) -> String {
    let is_path = BUILTINS.iter().all(|builtin| builtin.name != name) && Path::new(name).is_file();
    let full = std::path::absolute(name).ok().filter(|_| is_path);
    full.map_or(name.to_owned(), |path| path.to_string_lossy().into_owned())
}

/// The overrides that turn `base` into `wanted`. An override cannot remove a key, so each such key
/// is added to `kept`.
fn difference(base: &Value, wanted: &Value, path: &str, kept: &mut Vec<String>) -> Value {
    let Value::Object(table) = wanted else {
        let placed = |value: &Value| {
            let name = value.as_str().map(absolute_name);
            name.map_or_else(|| value.clone(), Value::from)
        };
        return match wanted.as_array() {
            Some(words) if path.ends_with(".command.") => words.iter().map(placed).collect(),
            _ => placed(wanted),
        };
    };
    let keys = base.as_object().into_iter().flat_map(Map::keys);
    kept.extend((keys.filter(|&key| !table.contains_key(key))).map(|key| format!("{path}{key}")));
    let changed = table.iter().filter(|(key, value)| base[key] != **value);
    changed
        .map(|(key, value)| {
            let inner = difference(&base[key], value, &format!("{path}{key}."), kept);
            (key.clone(), inner)
        })
        .collect()
}

/// A file that extends the scenario called `name`, whose settings are `base`, into `aged`; and the
/// keys of `base` that `aged` lacks, but the file keeps.
pub(super) fn extension(
    name: &str,
    base: &Node,
    aged: &Node,
) -> Result<(String, Vec<String>), InputError> {
    let mut kept = Vec::new();
    let changes = difference(&base.read()?, &aged.read()?, "", &mut kept);
    let changes = toml::to_string(&changes).map_err(|error| InputError::new(error.to_string()))?;
    let name = toml::Value::from(absolute_name(name));
    let text = format!("format = {FORMAT}\nextends = {name}\n{changes}");
    Ok((text, kept))
}
