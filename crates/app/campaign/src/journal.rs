//! Journals: append-only files of results, and an index of their records.
//!
//! A journal is one line of JSON that identifies the campaign, then records in any order.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use twinstep_input::InputError;

use super::Campaign;
use super::record::{Header, Record, Status};
use super::validate::Fingerprint;

pub(super) const FORMAT: u32 = 1;
const MAX_PREAMBLE_BYTES: u64 = 1 << 20;
const ENTRY_BYTES: u64 = 16;

#[derive(Serialize, Deserialize)]
struct Preamble {
    twinstep_journal: u32,
    #[serde(default)]
    fingerprint: Fingerprint,
}

/// The first line of a journal of this campaign.
pub(super) fn preamble(campaign: &Campaign) -> String {
    let preamble = Preamble {
        twinstep_journal: FORMAT,
        fingerprint: campaign.fingerprint.clone(),
    };
    format!("{}\n", serde_json::json!(preamble))
}

/// The journals in a results folder, sorted by name.
pub(super) fn journals_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.join("journal").read_dir().into_iter().flatten();
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "runs") && path.is_file());
    paths.sort();
    paths
}

/// A sequential reader of a journal.
pub(super) struct Reader {
    path: PathBuf,
    file: BufReader<File>,
    length: u64,
    /// The offset just after the last record read.
    pub offset: u64,
}

impl Reader {
    /// Refuses a journal of another campaign.
    pub fn open(path: &Path, campaign: &Campaign) -> Result<Self, InputError> {
        let (this, fingerprint) = Self::open_any(path)?;
        match campaign.difference(&fingerprint) {
            None => Ok(this),
            Some(what) => Err(InputError::new(format!(
                "these results belong to a different version of the campaign: {what} differs"
            ))
            .in_file(path.display())
            .help("undo the change, choose another folder, or add --force to start again")),
        }
    }

    fn open_any(path: &Path) -> Result<(Self, Fingerprint), InputError> {
        let refuse = |problem: String| InputError::new(problem).in_file(path.display());
        let mut line = Vec::new();
        let opened = File::open(path).and_then(|file| {
            let (length, mut file) = (file.metadata()?.len(), BufReader::new(file));
            let offset = (&mut file)
                .take(MAX_PREAMBLE_BYTES)
                .read_until(b'\n', &mut line)?;
            Ok(Self {
                path: path.to_owned(),
                file,
                length,
                offset: offset as u64,
            })
        });
        let this = opened.map_err(|error| refuse(format!("cannot read the file: {error}")))?;
        match serde_json::from_slice::<Preamble>(&line) {
            Ok(preamble) if preamble.twinstep_journal != FORMAT => {
                let error = refuse(format!(
                    "this release reads only journals of format {FORMAT}"
                ));
                Err(error.help("use the release of twinstep that wrote the file"))
            }
            Ok(preamble) if line.ends_with(b"\n") => Ok((this, preamble.fingerprint)),
            _ => Err(refuse("this is not a campaign journal".to_owned())
                .help("remove it; any runs that it held will be repeated")),
        }
    }

    /// The next valid record that is `wanted`, and its offset. The journal ends at a record that is
    /// truncated, as by a kill, or whose header is corrupt.
    pub fn next(&mut self, wanted: impl Fn(&Header) -> bool) -> io::Result<Option<(Record, u64)>> {
        let warn = |path: &Path, what: String| {
            tracing::warn!("{} is damaged: {what} lost", path.display());
        };
        while self.offset + Header::BYTES <= self.length {
            let start = self.offset;
            let header = match Header::read(&mut self.file) {
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    warn(&self.path, format!("the results after byte {start} are"));
                    break;
                }
                read => read?,
            };
            let end = start + Header::BYTES + header.body_bytes();
            if end > self.length {
                break;
            }
            self.offset = end;
            if !wanted(&header) {
                self.file.seek_relative(header.body_bytes().cast_signed())?;
                continue;
            }
            match header.read_body(&mut self.file) {
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    warn(&self.path, format!("the result of run {} is", header.run));
                }
                read => return Ok(Some((read?, start))),
            }
        }
        Ok(None)
    }
}

/// The location of each run's result. It is kept on disk, so memory use does not grow with runs.
pub(super) struct Index {
    file: File,
    journals: Vec<PathBuf>,
}

impl Index {
    /// An empty index, in an anonymous temporary file.
    pub fn new(folder: &Path, runs: u64) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        file.set_len(runs * ENTRY_BYTES)?;
        let journals = Vec::new();
        Ok(Self { file, journals })
    }

    /// Registers a journal, and returns its number for [`insert`](Self::insert).
    pub fn register(&mut self, journal: &Path) -> usize {
        let known = self.journals.iter().position(|path| path == journal);
        known.unwrap_or_else(|| {
            self.journals.push(journal.to_owned());
            self.journals.len() - 1
        })
    }

    /// The status, the journal and the offset.
    fn entry(&self, run: u64) -> Option<(Status, usize, u64)> {
        let mut bytes = [0; ENTRY_BYTES as usize];
        self.file
            .read_exact_at(&mut bytes, run * ENTRY_BYTES)
            .ok()?;
        let entry = u128::from_le_bytes(bytes);
        let status = Status::from_number(entry as u32)?;
        Some((status, (entry >> 32) as u32 as usize, (entry >> 64) as u64))
    }

    pub fn status(&self, run: u64) -> Option<Status> {
        self.entry(run).map(|entry| entry.0)
    }

    /// Whether `run` has finished. A later result replaces an unfinished one.
    pub fn is_final(&self, run: u64) -> bool {
        self.status(run).is_some_and(Status::is_finished)
    }

    pub fn insert(&self, record: &Record, journal: usize, offset: u64) -> io::Result<()> {
        let entry = record.status as u128 | (journal as u128) << 32 | u128::from(offset) << 64;
        (self.file).write_all_at(&entry.to_le_bytes(), record.run * ENTRY_BYTES)
    }

    pub fn record(&self, run: u64) -> io::Result<Option<Record>> {
        let read = |(_, journal, offset): (Status, usize, u64)| {
            let mut file = File::open(&self.journals[journal])?;
            file.seek(SeekFrom::Start(offset))?;
            Record::read(&mut BufReader::new(file))
        };
        self.entry(run).map(read).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Skips the fingerprint check, since the physics may have changed since the file was stored.
    #[test]
    fn a_stored_journal_is_readable() {
        let stored =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../tests/stored/1/journal.runs");
        let (mut reader, fingerprint) = Reader::open_any(&stored).unwrap();
        assert_eq!(fingerprint[1].0, "the campaign");
        let mut found = Vec::new();
        while let Some((record, _)) = reader.next(|_| true).unwrap() {
            let outcome = record.outcome().unwrap();
            assert_eq!(outcome.trace_hash.unwrap().len(), 32);
            found.push((record.run, outcome.faults, record.samples.len()));
        }
        let faulty = vec![[Some(0.2), Some(0.4)]];
        assert_eq!(found, [(0, vec![], 144), (1, faulty, 144)]);
    }
}
