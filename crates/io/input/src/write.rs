//! Checking output paths, and writing whole files.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use rustix::fs::{Access, access};
use tempfile::NamedTempFile;

use crate::InputError;
use crate::guard::{record_output, refuse_input};

/// The absolute path, without links or `..`, that `path` will have once its folders are created.
fn resolve(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for component in path.components() {
        if component == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(component);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

/// Fails unless a file can be written at `path`, which resolves to `resolved`.
fn check_writable(path: &Path, resolved: &Path, overwrite: bool) -> Result<(), InputError> {
    let label = path.display();
    let cannot = |why: String| format!("cannot write {label}: {why}");
    let folder = resolved.ancestors().skip(1).find(|it| it.exists());
    let folder = folder.unwrap_or(Path::new("."));
    let (problem, help) = if resolved.is_dir() {
        (format!("{label} is a folder"), "name a file")
    } else if !folder.is_dir() {
        let why = format!("{} is not a folder", folder.display());
        (cannot(why), "name a folder")
    } else if !overwrite && resolved.symlink_metadata().is_ok() {
        let help = "choose another name or folder, or add --force to replace it";
        (format!("{label} exists already"), help)
    } else if path.exists() && !path.is_file() {
        let why = "it exists and is not a regular file".to_owned();
        (cannot(why), "name a file")
    } else if let Err(error) = access(folder, Access::WRITE_OK) {
        let help = "choose a place that you can write to";
        (cannot(error.to_string()), help)
    } else {
        return Ok(());
    };
    Err(InputError::new(problem).help(help))
}

/// Checks that a command may write all of `paths`, before it starts its work or removes anything.
///
/// It refuses an input that an [`InputGuard`](crate::InputGuard) protects, any existing file unless
/// `overwrite` is set, a place that cannot be written, and one file under two names. The inputs need
/// not have been read yet: under a guard, opening one of these files fails from now on.
pub fn check_outputs(paths: &[impl AsRef<Path>], overwrite: bool) -> Result<(), InputError> {
    let paths = paths.iter().map(|path| path.as_ref());
    let paths: Vec<_> = paths.map(|path| (path, resolve(path))).collect();
    for (path, resolved) in &paths {
        refuse_input(resolved, path)?;
    }
    for (index, (path, resolved)) in paths.iter().enumerate() {
        if let Some((other, _)) = paths[..index].iter().find(|it| it.1 == *resolved) {
            let (path, other) = (path.display(), other.display());
            let error = InputError::new(format!("{path} and {other} are the same file"));
            return Err(error.help("give each output its own name"));
        }
        check_writable(path, resolved, overwrite)?;
    }
    for (_, resolved) in &paths {
        record_output(resolved);
    }
    Ok(())
}

/// Writes a file so that a reader, or a crash, finds all of it or none.
///
/// Fails with [`ErrorKind::AlreadyExists`] if the file exists, unless `overwrite` is set. Fails
/// in any case if an [`InputGuard`](crate::InputGuard) protects the file.
pub fn write_atomically(path: &Path, bytes: &[u8], overwrite: bool) -> io::Result<()> {
    let mut file = PendingFile::create(path, overwrite)?;
    file.write_all(bytes)?;
    file.commit()
}

/// A temporary file that is renamed atomically when it is committed. If it is dropped before that,
/// it is deleted.
pub struct PendingFile {
    temporary: BufWriter<NamedTempFile>,
    path: PathBuf,
    overwrite: bool,
}

fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    folder.unwrap_or(Path::new("."))
}

fn refuse_replacing_input(path: &Path) -> io::Result<()> {
    let refusal = |_| io::Error::new(ErrorKind::InvalidInput, "it is an input of this command");
    refuse_input(path, path).map_err(refusal)
}

impl PendingFile {
    /// Fails with [`ErrorKind::AlreadyExists`] if the file exists, unless `overwrite` is set.
    /// Fails in any case if an [`InputGuard`](crate::InputGuard) protects the file.
    pub fn create(path: &Path, overwrite: bool) -> io::Result<Self> {
        refuse_replacing_input(path)?;
        // Renaming would replace a link or a device, such as /dev/stdout, rather than write to it.
        let resolved = fs::canonicalize(path).ok().filter(|_| overwrite);
        let path = resolved.as_deref().unwrap_or(path);
        if !overwrite && fs::symlink_metadata(path).is_ok() {
            return Err(io::Error::new(ErrorKind::AlreadyExists, "File exists"));
        }
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            let message = "it exists and is not a regular file";
            return Err(io::Error::new(ErrorKind::InvalidInput, message));
        }
        // Opened here, since tempfile would make the file readable only by its owner.
        let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
        let temporary = tempfile::Builder::new().make_in(folder_of(path), create)?;
        Ok(Self {
            temporary: BufWriter::new(temporary),
            path: path.to_owned(),
            overwrite,
        })
    }

    /// Syncs the file and renames it to its final path.
    pub fn commit(self) -> io::Result<()> {
        let temporary = self.temporary.into_inner()?;
        temporary.as_file().sync_all()?;
        // The file may have been read since this one was created.
        refuse_replacing_input(&self.path)?;
        if self.overwrite {
            temporary.persist(&self.path)?;
        } else {
            temporary.persist_noclobber(&self.path)?;
        }
        // Makes the new name durable too. Not every file system can, and the file is whole either
        // way.
        let _ = File::open(folder_of(&self.path)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.temporary.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.temporary.flush()
    }
}
