//! Robot files with `kind = "agriq"`.

use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_mobile::Agriq;

/// The value of `kind` in such a file.
const KIND: &str = "agriq";

/// A table that names a robot under `robot`, merged over that robot's files.
fn merged(table: &Node) -> Result<Node, InputError> {
    let mut whole = table.empty_table();
    for layer in table.clone().layers("robot", FileKind::Robot)? {
        whole.merge(layer);
    }
    Ok(whole)
}

/// Whether the robot that a table names has a `kind`, which no fixed arm has.
pub fn is_named_by(table: &Node) -> bool {
    merged(table).is_ok_and(|whole| whole.get("kind").is_some())
}

/// The settings of a table that names Agri.Q, merged over its files', without `robot` and `kind`.
pub fn settings(table: &Node) -> Result<Node, InputError> {
    let mut whole = merged(table)?;
    match whole.take("kind") {
        Some(kind) if kind.read::<String>()? == KIND => Ok(whole),
        Some(kind) => Err(kind.error("this is not a kind of robot").help(format!(
            "write kind = \"{KIND}\", or leave it out for a fixed arm"
        ))),
        None => Err(table
            .nearest("robot")
            .error("this robot is not a mobile manipulator")
            .help(format!("name `{KIND}`, or a file that extends it"))),
    }
}

/// The machine that [`settings`] describe, once the caller has taken its own keys out of them.
pub(crate) fn read(settings: &Node) -> Result<Agriq, InputError> {
    let robot: Agriq = settings.read()?;
    robot.check().map_err(|error| settings.refuse(error))?;
    Ok(robot)
}

/// Reads the built-in `agriq`, or a robot file of that kind.
pub fn load_robot(name_or_path: &str) -> Result<Agriq, InputError> {
    read(&settings(&Node::naming_robot(name_or_path))?)
}

/// Whether a robot is one for [`load_robot`], rather than a fixed arm.
pub fn is_mobile(name_or_path: &str) -> bool {
    is_named_by(&Node::naming_robot(name_or_path))
}
