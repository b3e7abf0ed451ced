//! The guard that keeps a command from replacing its own inputs.
//!
//! Files are identified by device and inode, so links and other spellings of a path make no
//! difference.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::InputError;

/// Maximum number of recorded inputs. Beyond it, every existing file is treated as one.
const MAX_INPUTS: usize = 1 << 16;

/// A device and an inode.
type FileId = (u64, u64);

fn id_of(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

fn id_at(path: &Path) -> Option<FileId> {
    fs::metadata(path).ok().as_ref().map(id_of)
}

/// Files, each with the first path under which it was seen.
struct FileSet(BTreeMap<FileId, PathBuf>);

impl FileSet {
    /// The inode of a deleted file may be reused, so an entry counts only while its path leads to it.
    fn get(&self, id: FileId) -> Option<&PathBuf> {
        self.0.get(&id).filter(|path| id_at(path) == Some(id))
    }

    fn insert(&mut self, id: FileId, path: &Path) {
        if self.0.len() <= MAX_INPUTS && self.get(id).is_none() {
            self.0.insert(id, path.to_owned());
        }
    }
}

struct Registry {
    /// The number of live [`InputGuard`]s.
    guards: usize,
    inputs: FileSet,
    /// Existing files that are to be replaced.
    outputs: FileSet,
    /// The refusal of the first input that is also an output. Every later open fails with it, since
    /// a reader may ignore the failure to open an optional file.
    conflict: Option<InputError>,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    guards: 0,
    inputs: FileSet(BTreeMap::new()),
    outputs: FileSet(BTreeMap::new()),
    conflict: None,
});

fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The registry, if a guard is alive.
fn active_registry() -> Option<MutexGuard<'static, Registry>> {
    Some(registry()).filter(|registry| registry.guards > 0)
}

/// While this value lives, no thread can replace a file that the process has read through this
/// crate. The command line holds one for each command.
///
/// Without a guard nothing is recorded, and a program may rewrite the files that it reads. Paths
/// are kept as given, so the working folder must not change while a guard lives.
///
/// ```
/// use twinstep_input::{InputGuard, read_text, write_atomically};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("robot.toml");
/// write_atomically(&path, b"first", false)?;
///
/// let guard = InputGuard::start();
/// read_text(&path, 100)?;
/// assert!(write_atomically(&path, b"second", true).is_err());
///
/// drop(guard);
/// write_atomically(&path, b"second", true)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "the protection ends when the guard is dropped"]
#[non_exhaustive]
pub struct InputGuard;

impl InputGuard {
    /// Starts to record inputs. Guards may overlap; the record is cleared when the last is dropped.
    pub fn start() -> Self {
        registry().guards += 1;
        Self
    }
}

impl Drop for InputGuard {
    fn drop(&mut self) {
        let mut registry = registry();
        registry.guards -= 1;
        if registry.guards == 0 {
            registry.inputs.0.clear();
            registry.outputs.0.clear();
            registry.conflict = None;
        }
    }
}

fn conflict(input: &Path, output: &Path) -> InputError {
    let (input, output) = (input.display(), output.display());
    InputError::new(format!("the result would replace its input {input}")).help(format!(
        "choose another name or folder: {output} is an input, which even --force does not replace"
    ))
}

/// Records a file that is being opened. Fails if it has been accepted as an output.
pub(crate) fn record_input(path: &Path, metadata: &Metadata) -> Result<(), InputError> {
    let (Some(mut registry), id) = (active_registry(), id_of(metadata)) else {
        return Ok(());
    };
    registry.inputs.insert(id, path);
    if registry.conflict.is_none() {
        registry.conflict = (registry.outputs.get(id)).map(|output| conflict(path, output));
    }
    registry.conflict.clone().map_or(Ok(()), Err)
}

/// Records a file as an input of the [`InputGuard`] without opening it, such as one that another
/// program reads. A path that leads to no file is ignored.
pub fn protect_input(path: &Path) {
    if let Some(metadata) = fs::metadata(path).ok().filter(Metadata::is_file) {
        // A conflict is reported at the next open, or when the output is written.
        let _ = record_input(path, &metadata);
    }
}

/// Fails if the file at `path` is an input. Errors call it `label`.
pub(crate) fn refuse_input(path: &Path, label: &Path) -> Result<(), InputError> {
    let Some((registry, id)) = active_registry().zip(id_at(path)) else {
        return Ok(());
    };
    match registry.inputs.get(id) {
        Some(input) => Err(conflict(input, label)),
        None if registry.inputs.0.len() > MAX_INPUTS => {
            let label = label.display();
            let problem =
                format!("{label} may be one of the over {MAX_INPUTS} files that were read");
            Err(InputError::new(problem).help("choose a name or folder that does not exist yet"))
        }
        None => Ok(()),
    }
}

/// Records that the file at `path`, if there is one, is to be replaced, so that opening it fails.
pub(crate) fn record_output(path: &Path) {
    if let Some((mut registry, id)) = active_registry().zip(id_at(path)) {
        registry.outputs.insert(id, path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_record_is_bounded() {
        let mut files = FileSet(BTreeMap::new());
        for inode in 0..2 * MAX_INPUTS as u64 {
            files.insert((0, inode), Path::new("log.csv"));
        }
        assert_eq!(files.0.len(), MAX_INPUTS + 1);
    }

    #[test]
    fn a_deleted_file_is_forgotten() {
        let (file, mut files) = (tempfile::NamedTempFile::new(), FileSet(BTreeMap::new()));
        let file = file.unwrap();
        let id = id_at(file.path()).unwrap();
        files.insert(id, file.path());
        assert!(files.get(id).is_some());
        drop(file);
        assert!(files.get(id).is_none());
    }
}
