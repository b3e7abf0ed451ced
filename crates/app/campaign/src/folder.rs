//! The folder of a campaign's results, which several commands may share.
//!
//! Each command appends to its own journal, and holds a lock on it. Operations on the whole folder
//! hold the lock on `journal/lock`. The operating system releases a killed process's locks.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use twinstep_input::{InputError, check_outputs, write_atomically};
use twinstep_runtime::Error;

use super::journal::{self, Index, Reader, journals_in};
use super::record::{Header, Record};
use super::tables::{self, OUTPUTS};
use super::{Campaign, Shard};

/// Interval between syncs to disk. A power cut may lose this much; a kill loses no written result.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

/// The write position in this command's journal.
struct JournalWriter {
    file: File,
    offset: u64,
    unsynced_since: Option<Instant>,
}

pub(super) struct Folder<'a> {
    campaign: &'a Campaign,
    path: &'a Path,
    /// This command's journal, and its number in the index.
    own: (PathBuf, usize),
    writer: Mutex<JournalWriter>,
    pub index: Index,
}

fn cannot_use(path: &Path, error: &io::Error) -> Error {
    Error::Aborted(format!("cannot use {}: {error}", path.display()))
}

fn open_for_append(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path)
}

/// Waits until no other command is setting up or writing the tables.
fn lock(folder: &Path) -> Result<File, Error> {
    let path = folder.join("journal/lock");
    let file = fs::create_dir_all(folder.join("journal")).and_then(|()| open_for_append(&path));
    let file = file.map_err(|error| Error::writing(folder, &error))?;
    if let Err(error) = file.lock() {
        tracing::warn!(
            "cannot lock {}: {error}; give each command its own folder",
            path.display()
        );
    }
    Ok(file)
}

fn is_in_use(journal: &Path) -> bool {
    File::open(journal)
        .is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// The shard count of the command that writes to `journal`, or `None` for a merge.
fn shard_count(journal: &Path) -> Option<&str> {
    Some(journal.file_stem()?.to_str()?.split_once("-of-")?.1)
}

/// Indexes the `wanted` runs in `journal`, and returns the offset at which its records end.
fn scan(
    index: &mut Index,
    journal: &Path,
    campaign: &Campaign,
    wanted: impl Fn(u64) -> bool,
) -> Result<u64, Error> {
    let (mut reader, number) = (Reader::open(journal, campaign)?, index.register(journal));
    let failed = |error| cannot_use(journal, &error);
    let is_new = |run| run < campaign.runs() && wanted(run) && !index.is_final(run);
    while let Some((record, offset)) = reader.next(|it| is_new(it.run)).map_err(failed)? {
        index.insert(&record, number, offset).map_err(failed)?;
    }
    Ok(reader.offset)
}

/// The result of one run in `folder`, if it has one.
pub(super) fn find_record(
    campaign: &Campaign,
    folder: &Path,
    run: u64,
) -> Result<Option<Record>, Error> {
    let failed = |error| cannot_use(folder, &error);
    let mut index = Index::new(&std::env::temp_dir(), campaign.runs()).map_err(failed)?;
    for journal in journals_in(folder) {
        scan(&mut index, &journal, campaign, |other| other == run)?;
    }
    index.record(run).map_err(failed)
}

impl<'a> Folder<'a> {
    /// Opens a folder for the runs of `shard`, or for a merge if that is `None`. With `force`,
    /// existing results are removed.
    pub fn open(
        campaign: &'a Campaign,
        path: &'a Path,
        shard: Option<Shard>,
        force: bool,
    ) -> Result<Self, Error> {
        // A folder with journals belongs to a campaign, which rewrites its own tables.
        let outputs = OUTPUTS.map(|name| path.join(name));
        check_outputs(&outputs, force || !journals_in(path).is_empty())?;
        // Each table is first written under this name.
        let drafts = outputs.iter().map(|it| it.with_extension("part"));
        check_outputs(&drafts.collect::<Vec<_>>(), true)?;
        let _lock = lock(path)?;
        let name = shard.map_or("merged".to_owned(), Shard::name);
        let own = path.join(format!("journal/{name}.runs"));
        let counts = |other| shard_count(other).zip(shard_count(&own));
        let overlaps = |other| counts(other).is_some_and(|(theirs, ours)| theirs != ours);
        let mut journals = journals_in(path);
        let mut conflicting = journals
            .iter()
            .filter(|it| force || **it == own || overlaps(it));
        if conflicting.any(|journal| is_in_use(journal)) {
            let problem = format!(
                "another command is executing these runs in {}",
                path.display()
            );
            let help = "wait for it to finish, or use --shard I/N with one N and different I";
            return Err(InputError::new(problem).help(help).into());
        }
        if force {
            for file in outputs.into_iter().chain(journals.drain(..)) {
                if file.symlink_metadata().is_ok() {
                    fs::remove_file(&file).map_err(|error| Error::writing(&file, &error))?;
                }
            }
        }

        let failed = |error| Error::writing(path, &error);
        let mut index = Index::new(path, campaign.runs()).map_err(failed)?;
        let wanted = |run| shard.is_none_or(|shard| shard.contains(run));
        for journal in journals.iter().filter(|journal| **journal != own) {
            scan(&mut index, journal, campaign, wanted)?;
        }
        if !journals.contains(&own) {
            write_atomically(&own, journal::preamble(campaign).as_bytes(), false)
                .map_err(failed)?;
        }
        let offset = scan(&mut index, &own, campaign, wanted)?;
        let file = open_for_append(&own).map_err(failed)?;
        // If the file system has no locks, `lock` has already warned.
        let _ = file.lock();
        file.set_len(offset).map_err(failed)?;
        let number = index.register(&own);
        Ok(Self {
            campaign,
            path,
            own: (own, number),
            writer: Mutex::new(JournalWriter {
                file,
                offset,
                unsynced_since: None,
            }),
            index,
        })
    }

    /// Appends a result, if there is one, and syncs the journal to disk when that is due.
    pub fn add(&self, record: Option<&Record>) -> Result<(), Error> {
        let mut writer = self
            .writer
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        let failed = |error| cannot_use(&self.own.0, &error);
        if let Some(record) = record {
            let bytes = record.write(&mut writer.file).map_err(failed)?;
            (self.index.insert(record, self.own.1, writer.offset)).map_err(failed)?;
            writer.offset += bytes;
            writer.unsynced_since.get_or_insert_with(Instant::now);
        }
        let is_due = |since: &mut Instant| since.elapsed() > SYNC_INTERVAL;
        if writer.unsynced_since.take_if(is_due).is_some() {
            writer.file.sync_data().map_err(failed)?;
        }
        Ok(())
    }

    /// Imports the results that this folder lacks from another folder's `journal`.
    pub fn import(&self, journal: &Path) -> Result<(), Error> {
        let mut reader = Reader::open(journal, self.campaign)?;
        let failed = |error| cannot_use(journal, &error);
        let is_new = |header: &Header| match self.index.status(header.run) {
            None => header.run < self.campaign.runs(),
            Some(status) => header.status.is_finished() && !status.is_finished(),
        };
        while let Some((record, _)) = reader.next(is_new).map_err(failed)? {
            self.add(Some(&record))?;
        }
        Ok(())
    }

    /// Closes the journal, and indexes every result in the folder. If `is_done`, writes the tables
    /// and the report, unless another shard is still running here and will write them later.
    pub fn close(self, is_done: bool) -> Result<(Index, Vec<PathBuf>), Error> {
        let writer = self
            .writer
            .into_inner()
            .unwrap_or_else(|it| it.into_inner());
        (writer.file.sync_data()).map_err(|error| cannot_use(&self.own.0, &error))?;
        let (_lock, mut index) = (lock(self.path)?, self.index);
        drop(writer);
        let mut is_last = true;
        for journal in journals_in(self.path)
            .iter()
            .filter(|it| **it != self.own.0)
        {
            let shards = shard_count(journal).and(shard_count(&self.own.0));
            is_last &= shards.is_none() || !is_in_use(journal);
            scan(&mut index, journal, self.campaign, |_| true)?;
        }
        let written = match is_done && is_last {
            true => tables::write(&self.campaign.design, &index, self.path),
            false => Ok(Vec::new()),
        };
        let written = written.map_err(|error| cannot_use(self.path, &error))?;
        Ok((index, written))
    }
}
