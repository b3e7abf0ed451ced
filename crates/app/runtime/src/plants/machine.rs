//! Machine files and tables: a registered `kind` of plant, and that kind's parameters.

use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_plants::{AnyModel, PlantKind};
use twinstep_sim::suggest;

use super::{inline_data_files, is_built_in, machine_kinds, naming_key};

/// Whether a file that was given as a scenario is plainly a machine's.
pub(crate) fn is_machine_file(file: &Node) -> bool {
    let text = |key| file.get(key).and_then(|node| node.read::<String>().ok());
    let is_only_a_machine = |name: String| {
        is_built_in(FileKind::Machine, &name) && !is_built_in(FileKind::Scenario, &name)
    };
    text("kind").is_some_and(|kind| machine_kinds().contains(&kind.as_str()))
        || text("extends").is_some_and(is_only_a_machine)
}

pub(crate) fn not_a_scenario(machine: &str) -> InputError {
    InputError::new(format!("`{machine}` is a machine, not a scenario")).help(format!(
        "name it in one, under a heading [plant.NAME], as machine = {machine:?}"
    ))
}

fn find_kind(name: &str, node: &Node) -> Result<PlantKind, InputError> {
    let Some(kind) = PlantKind::named(name) else {
        let error = node.error(format!("there is no kind of machine `{name}`"));
        return Err(error.help(suggest(name, machine_kinds())));
    };
    match naming_key(name) {
        "machine" => Ok(kind),
        key => Err(node
            .error(format!(
                "a plant of kind `{name}` is not selected with `kind`"
            ))
            .help(format!("name its file or a built-in with `{key}` alone"))),
    }
}

/// The model in a table that has a `kind` or names a machine file, and its merged settings.
pub(super) fn read(plant: &Node) -> Result<(AnyModel, Node), InputError> {
    let layers = plant.clone().layers("machine", FileKind::Machine)?;
    // A key that is missing is missing from the file that the others extend.
    let mut settings = layers[0].empty_table();
    for layer in layers {
        settings.merge(layer);
    }
    let Some(node) = settings.take("kind") else {
        let error = settings.error("this file has no `kind`");
        let kinds = machine_kinds().join(", ");
        return Err(error.help(format!(
            "give it one of {kinds}, or let it extend a built-in machine; \
             an arm is named with `robot`, and a road vehicle with `vehicle`"
        )));
    };
    let name: String = node.read()?;
    let kind = find_kind(&name, &node)?;
    inline_data_files(&name, &mut settings)?;
    let model = kind.decode(&settings.to_json());
    Ok((model.map_err(|error| settings.explain(&error))?, settings))
}

/// Reads a built-in machine or a machine file, and applies each `KEY=VALUE` of `overrides`.
/// Returns its model and its merged settings.
pub fn load_machine(
    name_or_path: &str,
    overrides: &[String],
) -> Result<(AnyModel, Node), InputError> {
    let mut plant = Node::naming_robot(name_or_path);
    plant.rename("robot", "machine");
    for setting in overrides {
        plant.set(setting)?;
    }
    read(&plant)
}
