//! Validation of output paths.

use std::path::{Path, PathBuf};

use twinstep_input::InputError;

/// Refuses an output that would replace one of the `inputs` or a file of an input bag, or, without
/// `force`, any existing file.
pub fn check_output(path: &Path, inputs: &[PathBuf], force: bool) -> Result<(), InputError> {
    let Ok(canonical) = path.canonicalize() else {
        return Ok(());
    };
    let is_bag_file =
        (canonical.extension()).is_some_and(|end| end == "mcap" || end == "db3" || end == "yaml");
    let mut inputs = inputs.iter().flat_map(|input| input.canonicalize());
    let (problem, help) = if inputs
        .any(|it| it == canonical || (is_bag_file && canonical.parent() == Some(it.as_path())))
    {
        ("is an input", "choose another name")
    } else if canonical.is_dir() {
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
