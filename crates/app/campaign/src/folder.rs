//! The folder of a campaign's results, which several commands may share.
//!
//! Each command adds to a journal of its own, and holds a lock on it. Whatever concerns the whole
//! folder happens under the lock on `journal/lock`. The system drops the locks of a killed process.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use twinstep_input::{InputError, write_atomically};
use twinstep_runtime::Error;

use super::journal::{self, Index, Reader, journals_in};
use super::record::{Header, Record};
use super::tables::{self, OUTPUTS};
use super::{Campaign, Shard};

/// A kill loses no result that has been written. A power cut may lose those of this long.
const SYNC_PERIOD: Duration = Duration::from_secs(2);

/// The end of this command's journal.
struct Tail {
    file: File,
    offset: u64,
    unsynced_since: Option<Instant>,
}

pub(super) struct Folder<'a> {
    campaign: &'a Campaign,
    path: &'a Path,
    /// This command's journal, and its number in the index.
    own: (PathBuf, usize),
    tail: Mutex<Tail>,
    pub index: Index,
}

fn cannot_use(path: &Path, error: &io::Error) -> Error {
    Error::Aborted(format!("cannot use {}: {error}", path.display()))
}

fn open_to_add(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path)
}

/// Waits until no other command is setting up or writing the tables.
fn lock(folder: &Path) -> Result<File, Error> {
    let path = folder.join("journal/lock");
    let file = fs::create_dir_all(folder.join("journal")).and_then(|()| open_to_add(&path));
    let file = file.map_err(|error| Error::writing(folder, &error))?;
    if let Err(error) = file.lock() {
        tracing::warn!(
            "cannot lock {}: {error}; give each command a folder",
            path.display()
        );
    }
    Ok(file)
}

fn is_in_use(journal: &Path) -> bool {
    File::open(journal)
        .is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Into how many shards the command that writes to `journal` divides the runs. None for a merge.
fn shard_count(journal: &Path) -> Option<&str> {
    Some(journal.file_stem()?.to_str()?.split_once("-of-")?.1)
}

/// Refuses to touch files that no campaign wrote.
fn refuse_strangers(folder: &Path) -> Result<(), InputError> {
    let mut outputs = OUTPUTS.iter().map(|name| folder.join(name));
    match outputs.find(|path| path.symlink_metadata().is_ok()) {
        Some(file) if journals_in(folder).is_empty() => {
            let error = InputError::new(format!("{} exists already", file.display()));
            Err(error.help("choose another folder, or add --force to replace it"))
        }
        _ => Ok(()),
    }
}

/// Notes the results in `journal` of the runs that are `wanted`, and returns where they end.
fn scan(
    index: &mut Index,
    journal: &Path,
    campaign: &Campaign,
    wanted: impl Fn(u64) -> bool,
) -> Result<u64, Error> {
    let (mut reader, number) = (Reader::open(journal, campaign)?, index.enrol(journal));
    let failed = |error| cannot_use(journal, &error);
    let is_news = |run| run < campaign.runs() && wanted(run) && !index.is_final(run);
    while let Some((record, offset)) = reader.next(|it| is_news(it.run)).map_err(failed)? {
        index.note(&record, number, offset).map_err(failed)?;
    }
    Ok(reader.offset)
}

/// The result of one run in `folder`, if it has one.
pub(super) fn look_up(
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
    /// Opens a folder for the runs of a `shard`, or with none for results from other folders.
    /// With `force`, the results that it holds are removed.
    pub fn open(
        campaign: &'a Campaign,
        path: &'a Path,
        shard: Option<Shard>,
        force: bool,
    ) -> Result<Self, Error> {
        if !force {
            refuse_strangers(path)?;
        }
        let _lock = lock(path)?;
        let name = shard.map_or("merged".to_owned(), Shard::name);
        let own = path.join(format!("journal/{name}.runs"));
        let counts = |other| shard_count(other).zip(shard_count(&own));
        let overlaps = |other| counts(other).is_some_and(|(theirs, ours)| theirs != ours);
        let mut journals = journals_in(path);
        let mut rivals = journals
            .iter()
            .filter(|it| force || **it == own || overlaps(it));
        if rivals.any(|journal| is_in_use(journal)) {
            let problem = format!("another command is doing these runs in {}", path.display());
            let help = "wait for it to end, or give each command its own I of the same --shard I/N";
            return Err(InputError::new(problem).help(help).into());
        }
        if force {
            let outputs = OUTPUTS.iter().map(|name| path.join(name));
            for file in outputs.chain(journals.drain(..)) {
                if file.symlink_metadata().is_ok() {
                    fs::remove_file(&file).map_err(|error| Error::writing(&file, &error))?;
                }
            }
        }

        let failed = |error| Error::writing(path, &error);
        let mut index = Index::new(path, campaign.runs()).map_err(failed)?;
        let wanted = |run| shard.is_none_or(|shard| shard.holds(run));
        for journal in journals.iter().filter(|journal| **journal != own) {
            scan(&mut index, journal, campaign, wanted)?;
        }
        if !journals.contains(&own) {
            write_atomically(&own, journal::title(campaign).as_bytes(), false).map_err(failed)?;
        }
        let offset = scan(&mut index, &own, campaign, wanted)?;
        let file = open_to_add(&own).map_err(failed)?;
        // Where locks do not work, `lock` has said so.
        let _ = file.lock();
        file.set_len(offset).map_err(failed)?;
        let number = index.enrol(&own);
        Ok(Self {
            campaign,
            path,
            own: (own, number),
            tail: Mutex::new(Tail {
                file,
                offset,
                unsynced_since: None,
            }),
            index,
        })
    }

    /// Adds a result, if there is one, and brings the journal on to the disk when that is due.
    pub fn add(&self, record: Option<&Record>) -> Result<(), Error> {
        let mut tail = self.tail.lock().unwrap_or_else(|held| held.into_inner());
        let failed = |error| cannot_use(&self.own.0, &error);
        if let Some(record) = record {
            let bytes = record.write(&mut tail.file).map_err(failed)?;
            (self.index.note(record, self.own.1, tail.offset)).map_err(failed)?;
            tail.offset += bytes;
            tail.unsynced_since.get_or_insert_with(Instant::now);
        }
        let is_due = |since: &mut Instant| since.elapsed() > SYNC_PERIOD;
        if tail.unsynced_since.take_if(is_due).is_some() {
            tail.file.sync_data().map_err(failed)?;
        }
        Ok(())
    }

    /// Copies in the results from another folder's `journal` that this one lacks.
    pub fn absorb(&self, journal: &Path) -> Result<(), Error> {
        let mut reader = Reader::open(journal, self.campaign)?;
        let failed = |error| cannot_use(journal, &error);
        let is_news = |header: &Header| match self.index.status(header.run) {
            None => header.run < self.campaign.runs(),
            Some(status) => header.status.reached_end() && !status.reached_end(),
        };
        while let Some((record, _)) = reader.next(is_news).map_err(failed)? {
            self.add(Some(&record))?;
        }
        Ok(())
    }

    /// Closes the journal, and indexes all that the folder now holds. If `is_done`, it writes the
    /// tables and the report, unless another shard is at work here and so will write them later.
    pub fn close(self, is_done: bool) -> Result<(Index, Vec<PathBuf>), Error> {
        let tail = self.tail.into_inner().unwrap_or_else(|it| it.into_inner());
        (tail.file.sync_data()).map_err(|error| cannot_use(&self.own.0, &error))?;
        let (_lock, mut index) = (lock(self.path)?, self.index);
        drop(tail);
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
