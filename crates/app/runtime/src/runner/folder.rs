//! The folder that a run writes to.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use twinstep_input::{InputError, check_outputs};

use crate::Error;

/// Where a run's files go.
pub(super) struct Folder {
    path: PathBuf,
    pub overwrite: bool,
    /// The folder itself, locked. The kernel releases that lock however this process ends.
    lock: Option<File>,
}

impl Folder {
    pub fn new(path: PathBuf, overwrite: bool) -> Self {
        Self {
            path,
            overwrite,
            lock: None,
        }
    }

    pub fn recording(&self) -> PathBuf {
        self.path.join("run.mcap")
    }

    pub fn report(&self) -> PathBuf {
        self.path.join("report.html")
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        [self.recording(), self.report()]
            .into_iter()
            .filter(|file| file.symlink_metadata().is_ok())
    }

    pub fn has_earlier_run(&self) -> bool {
        self.files().next().is_some()
    }

    /// Refuses to replace an input, or without `overwrite` an earlier run.
    pub fn check(&self) -> Result<(), InputError> {
        check_outputs(&[self.recording(), self.report()], self.overwrite)
    }

    /// Locks the folder if it exists, and refuses it if another run is writing there.
    pub fn lock(&mut self) -> Result<(), InputError> {
        if self.lock.is_some() || !self.path.is_dir() {
            return Ok(());
        }
        self.lock = File::open(&self.path).ok();
        match self.lock.as_ref().map(File::try_lock) {
            Some(Err(TryLockError::WouldBlock)) => {
                let problem = format!("another run is writing to {}", self.path.display());
                Err(InputError::new(problem)
                    .help("choose another folder, or wait for that run to end"))
            }
            // A file system that has no locks is no reason to refuse a run.
            _ => Ok(()),
        }
    }

    /// Creates the folder if need be, and locks it.
    pub fn create(&mut self) -> Result<(), Error> {
        std::fs::create_dir_all(&self.path).map_err(|error| Error::writing(&self.path, &error))?;
        Ok(self.lock()?)
    }

    /// Removes an earlier run's files, if that is allowed.
    pub fn clear(&self) -> Result<(), Error> {
        let mut files = self.files().filter(|_| self.overwrite);
        files
            .try_for_each(std::fs::remove_file)
            .map_err(|error| Error::writing(&self.path, &error))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Closing is not enough: a child that another thread is starting shares the open folder.
        if let Some(folder) = &self.lock {
            let _ = folder.unlock();
        }
    }
}
