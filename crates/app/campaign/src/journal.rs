//! Journals: files to which results are only ever added, and an index of what they hold.
//!
//! A journal is one line of JSON that says whose results these are, then records in any order.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use twinstep_input::InputError;

use super::Campaign;
use super::record::{Header, Record, Status};
use super::vet::Fingerprint;

pub(super) const FORMAT: u32 = 1;
const LONGEST_TITLE: u64 = 1 << 20;
const ENTRY_BYTES: u64 = 16;

#[derive(Serialize, Deserialize)]
struct Title {
    twinstep_journal: u32,
    #[serde(default)]
    fingerprint: Fingerprint,
}

/// The first line of a journal of this campaign.
pub(super) fn title(campaign: &Campaign) -> String {
    let title = Title {
        twinstep_journal: FORMAT,
        fingerprint: campaign.fingerprint.clone(),
    };
    format!("{}\n", serde_json::json!(title))
}

/// The journals in a folder of results, in the order of their names.
pub(super) fn journals_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.join("journal").read_dir().into_iter().flatten();
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "runs") && path.is_file());
    paths.sort();
    paths
}

/// A journal, read from the start.
pub(super) struct Reader {
    path: PathBuf,
    file: BufReader<File>,
    length: u64,
    /// Where the records that have been read end.
    pub offset: u64,
}

impl Reader {
    /// Refuses a journal of another campaign.
    pub fn open(path: &Path, campaign: &Campaign) -> Result<Self, InputError> {
        let (this, fingerprint) = Self::open_any(path)?;
        match campaign.difference(&fingerprint) {
            None => Ok(this),
            Some(what) => Err(InputError::new(format!(
                "the results here are not of this campaign as it now stands: {what} differs"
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
                .take(LONGEST_TITLE)
                .read_until(b'\n', &mut line)?;
            Ok(Self {
                path: path.to_owned(),
                file,
                length,
                offset: offset as u64,
            })
        });
        let this = opened.map_err(|error| refuse(format!("cannot read the file: {error}")))?;
        match serde_json::from_slice::<Title>(&line) {
            Ok(title) if title.twinstep_journal != FORMAT => {
                let error = refuse(format!(
                    "this release reads journals of format {FORMAT} alone"
                ));
                Err(error.help("use the release of twinstep that wrote the file"))
            }
            Ok(title) if line.ends_with(b"\n") => Ok((this, title.fingerprint)),
            _ => Err(refuse("this is not a campaign's journal".to_owned())
                .help("remove it, and any runs that it held are done again")),
        }
    }

    /// The next sound record that is `wanted`, and its offset. The journal ends at a record that
    /// is cut short, as by a kill, or whose header is damaged.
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

/// Where the result of each run lies. It is kept in a file, so that memory does not grow with runs.
pub(super) struct Index {
    file: File,
    journals: Vec<PathBuf>,
}

impl Index {
    /// An index of nothing. Its file has no name.
    pub fn new(folder: &Path, runs: u64) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        file.set_len(runs * ENTRY_BYTES)?;
        let journals = Vec::new();
        Ok(Self { file, journals })
    }

    /// The number by which [`note`](Self::note) knows a journal.
    pub fn enrol(&mut self, journal: &Path) -> usize {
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

    /// Whether `run` has reached its end. Any other result gives way to a later one.
    pub fn is_final(&self, run: u64) -> bool {
        self.status(run).is_some_and(Status::reached_end)
    }

    pub fn note(&self, record: &Record, journal: usize, offset: u64) -> io::Result<()> {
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

    /// The physics may have moved on since, so this cannot go through a campaign's fingerprint.
    #[test]
    fn a_stored_journal_gives_back_its_results() {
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
