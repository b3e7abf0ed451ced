//! `export`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::{BUILTINS, Builtin, Error};
use twinstep_input::InputError;
use twinstep_sim::suggest;

use super::Response;
use super::arguments::write_file;
use super::console::table;

/// Export a built-in scenario, campaign, robot or other file for editing, or list them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep export
  twinstep export pick_and_place --out mine.toml
  twinstep export ur5.urdf")]
pub struct Args {
    /// The built-in to write [default: list them]
    name: Option<String>,
    /// The file to write [default: the built-in's name, in the current folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
}

/// A built-in's name in the list. A URDF keeps its extension, to distinguish it from its robot, and
/// so does a machine with a scenario's name.
fn listed_name(builtin: &Builtin) -> String {
    match builtin.file_name() {
        file if file.strip_suffix(".toml") == Some(builtin.name) => builtin.name.to_owned(),
        file => file,
    }
}

fn list() -> Response {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for builtin in BUILTINS {
        match rows.last_mut().filter(|row| row[0] == builtin.kind.noun()) {
            Some(row) => row[1] += &format!(", {}", listed_name(builtin)),
            None => rows.push(vec![builtin.kind.noun().to_owned(), listed_name(builtin)]),
        }
    }
    let entry =
        |builtin: &Builtin| json!({ "kind": builtin.kind.noun(), "name": listed_name(builtin) });
    Response::done(
        json!({ "builtins": BUILTINS.iter().map(entry).collect::<Vec<_>>() }),
        table(&rows),
    )
}

impl Args {
    pub fn execute(self) -> Result<Response, Error> {
        let Some(name) = self.name else {
            return Ok(list());
        };
        let builtin = BUILTINS.iter().find(|builtin| {
            let names = [listed_name(builtin), builtin.file_name()];
            let versioned = |own: &String| own.replacen(builtin.name, &builtin.versioned_name(), 1);
            (names.iter()).any(|own| *own == name || versioned(own) == name)
        });
        let builtin = builtin.ok_or_else(|| {
            let help = suggest(&name, BUILTINS.iter().map(listed_name));
            InputError::new(format!("there is no built-in `{name}`")).help(help)
        })?;
        let path = match self.out {
            Some(folder) if folder.is_dir() => folder.join(builtin.file_name()),
            Some(file) => file,
            None => builtin.file_name().into(),
        };
        write_file(&path, builtin.text.as_bytes(), self.force)?;
        Ok(Response::done(
            json!({ "file": path.to_string_lossy() }),
            format!(
                "wrote {}; to use it, pass that path in place of `{}`\n",
                path.display(),
                builtin.name
            ),
        ))
    }
}
