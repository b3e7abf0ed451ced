//! Writing a command's files. [`check_outputs`] decides what may be replaced.

use std::io::Write;
use std::path::Path;

use twinstep::Error;
use twinstep_input::{PendingFile, check_outputs};

/// Creates a pending file at `path`, and its parent folders. Only `force` overwrites.
pub fn create_pending(path: &Path, force: bool) -> Result<PendingFile, Error> {
    check_outputs(&[path], force)?;
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    let file = folder.and_then(|()| PendingFile::create(path, force));
    file.map_err(|error| Error::writing(path, &error))
}

/// Writes a file atomically, and creates its parent folders. Only `force` overwrites.
pub fn write_file(path: &Path, bytes: &[u8], force: bool) -> Result<(), Error> {
    let mut file = create_pending(path, force)?;
    let written = file.write_all(bytes).and_then(|()| file.commit());
    written.map_err(|error| Error::writing(path, &error))
}
