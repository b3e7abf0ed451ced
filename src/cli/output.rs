//! Where a command may write.

use std::path::{Path, PathBuf};

use twinstep_input::InputError;

/// Refuses, before any work is done, an output that would replace one of the `inputs`, a file of a
/// bag among them, or any other file without `force`.
pub fn check_output(path: &Path, inputs: &[PathBuf], force: bool) -> Result<(), InputError> {
    let Ok(full) = path.canonicalize() else {
        return Ok(());
    };
    let is_of_bag =
        (full.extension()).is_some_and(|end| end == "mcap" || end == "db3" || end == "yaml");
    let mut inputs = inputs.iter().flat_map(|input| input.canonicalize());
    let (problem, help) =
        if inputs.any(|it| it == full || (is_of_bag && full.parent() == Some(it.as_path()))) {
            ("is an input", "choose another name")
        } else if full.is_dir() {
            ("is a folder", "name a file")
        } else if !force {
            (
                "exists already",
                "choose another name, or add --force to replace it",
            )
        } else {
            return Ok(());
        };
    Err(InputError::new(format!("{} {problem}", path.display())).help(help))
}
