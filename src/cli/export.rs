//! `export`.

use std::path::PathBuf;

use serde_json::json;
use twinstep::{BUILTINS, Builtin, Error, FileKind};
use twinstep_records::InputError;
use twinstep_sim::suggest;

use super::Answer;
use super::arguments::write_file;
use super::console::table;

/// Write out a built-in scenario, robot, drive, gear or URDF to edit, or list them
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  twinstep export
  twinstep export pick_and_place --out mine.toml
  twinstep export ur5.urdf")]
pub struct Args {
    /// The built-in to write [default: list them]
    name: Option<String>,
    /// The file to write [default: its own name, here]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

/// What `export` calls a built-in, and the name of its file.
fn names(builtin: &Builtin) -> (String, String) {
    match builtin.kind {
        FileKind::Urdf => (
            format!("{}.urdf", builtin.name),
            format!("{}.urdf", builtin.name),
        ),
        _ => (builtin.name.to_owned(), format!("{}.toml", builtin.name)),
    }
}

fn list() -> Answer {
    let mut rows: Vec<Vec<String>> = Vec::new();
    for builtin in BUILTINS {
        match rows.last_mut().filter(|row| row[0] == builtin.kind.noun()) {
            Some(row) => row[1] += &format!(", {}", names(builtin).0),
            None => rows.push(vec![builtin.kind.noun().to_owned(), names(builtin).0]),
        }
    }
    let entry =
        |builtin: &Builtin| json!({ "kind": builtin.kind.noun(), "name": names(builtin).0 });
    Answer::done(
        json!({ "builtins": BUILTINS.iter().map(entry).collect::<Vec<_>>() }),
        table(&rows),
    )
}

impl Args {
    pub fn execute(self) -> Result<Answer, Error> {
        let Some(name) = self.name else {
            return Ok(list());
        };
        let builtin = BUILTINS
            .iter()
            .find(|builtin| <[String; 2]>::from(names(builtin)).contains(&name));
        let builtin = builtin.ok_or_else(|| {
            let help = suggest(&name, BUILTINS.iter().map(|builtin| names(builtin).0));
            InputError::new(format!("there is no built-in `{name}`")).help(help)
        })?;
        let path = match self.out {
            Some(folder) if folder.is_dir() => folder.join(names(builtin).1),
            Some(file) => file,
            None => names(builtin).1.into(),
        };
        write_file(&path, builtin.text.as_bytes(), self.force)?;
        Ok(Answer::done(
            json!({ "file": path.to_string_lossy() }),
            format!("wrote {}\n", path.display()),
        ))
    }
}
