//! Reads back what a replay needs.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use mcap::{MAGIC, McapError};
use serde_json::Value;
use twinstep_input::{InputError, open_file, unreadable};
use twinstep_sim::{Action, Command, Nanos};

use super::container::PRIVATE_OPCODE;
use super::messages::{JournalEntry, Text, decode};
use super::{FORMAT, JOURNAL_TOPIC, SCENARIO_TOPIC, SUMMARY_TOPIC, VERSION, VERSION_KEY};

/// Maximum size of a chunk or a record, before or after compression.
const MAX_RECORD_BYTES: usize = 32 * 1024 * 1024;

/// One item in the journal of a run.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry<'a> {
    /// Commands, in the order in which they were applied.
    Commands(Cow<'a, [Command]>),
    /// An intervention.
    Action(Cow<'a, Action>),
    /// The hash of the trace so far, for a replay to confirm.
    Hash(Cow<'a, str>),
}

/// How a file ends, which distinguishes a truncated file from a corrupt one.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// Anywhere, as a partial copy does.
    Truncated,
    /// With a footer, as when its writer was killed.
    Closed,
    /// With statistics too, which count its messages.
    Indexed,
}

impl Ending {
    fn of(file: &mut File) -> io::Result<Self> {
        // The footer's fields: where the summary starts, and twelve more bytes. Then the magic.
        let mut tail = [0; 28];
        if file.metadata()?.len() >= tail.len() as u64 {
            file.seek(SeekFrom::End(-(tail.len() as i64)))?;
            file.read_exact(&mut tail)?;
            file.rewind()?;
        }
        Ok(match (tail.ends_with(MAGIC), tail.starts_with(&[0; 8])) {
            (false, _) => Self::Truncated,
            (true, true) => Self::Closed,
            (true, false) => Self::Indexed,
        })
    }
}

/// Streams the journal of a recording, finished or not.
pub struct Journal {
    path: PathBuf,
    file: BufReader<File>,
    parser: LinearReader,
    ending: Ending,
    /// The messages read so far, and the sequence number of the last in the journal.
    messages: u64,
    sequence: u32,
    has_version: bool,
    scenario_channel: Option<u16>,
    journal_channel: Option<u16>,
    summary_channel: Option<u16>,
    scenario: Option<Value>,
    /// The time of the last message read.
    time: Nanos,
    has_summary: bool,
    has_ended: bool,
}

impl Journal {
    /// Opens a recording and reads its scenario.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let options = LinearReaderOptions::default()
            .with_prevalidate_chunk_crcs(true)
            .with_record_length_limit(MAX_RECORD_BYTES);
        let mut file = open_file(path)?;
        let ending = Ending::of(&mut file).map_err(|error| unreadable(path, &error))?;
        let mut journal = Self {
            path: path.to_owned(),
            file: BufReader::new(file),
            ending,
            messages: 0,
            sequence: 0,
            parser: LinearReader::new_with_options(options),
            has_version: false,
            scenario_channel: None,
            journal_channel: None,
            summary_channel: None,
            scenario: None,
            time: Nanos::ZERO,
            has_summary: false,
            has_ended: false,
        };
        while journal.scenario.is_none() {
            if journal.has_ended && !journal.has_version {
                return Err(not_a_recording().in_file(path.display()));
            }
            if journal.has_ended || journal.advance()?.is_some() {
                let error = InputError::new("the recording holds no scenario");
                let help = "it was cut off at its start, or filtered; use the original";
                return Err(error.in_file(path.display()).help(help));
            }
        }
        Ok(journal)
    }

    /// The resolved scenario of the run.
    pub fn scenario(&self) -> &Value {
        self.scenario.as_ref().unwrap_or(&Value::Null)
    }

    /// The next entry and the simulated time since the run began, or `None` at the end.
    pub fn next_entry(&mut self) -> Result<Option<(Nanos, Entry<'static>)>, InputError> {
        while !self.has_ended {
            if let Some(entry) = self.advance()? {
                return Ok(Some((self.time, entry)));
            }
        }
        Ok(None)
    }

    /// Whether the run's end is missing. That is known once the last entry has been read.
    pub fn was_cut_short(&self) -> bool {
        self.has_ended && !self.has_summary
    }

    fn advance(&mut self) -> Result<Option<Entry<'static>>, InputError> {
        let entry = self.take_event();
        entry.map_err(|error| error.in_file(self.path.display()))
    }

    fn take_event(&mut self) -> Result<Option<Entry<'static>>, InputError> {
        let time = self.time;
        let damaged = |cause: &dyn std::fmt::Display| {
            InputError::new(format!("the recording is damaged after {time}: {cause}"))
                .help("copy it again from its source")
        };
        let record = match self.parser.next_event() {
            Some(Ok(LinearReadEvent::Record { opcode, data })) => {
                mcap::parse_record(opcode, data).map_err(|error| damaged(&error))?
            }
            Some(Ok(LinearReadEvent::ReadRequest(size))) => {
                let read = self.file.read(self.parser.insert(size));
                let read = read.map_err(|error| unreadable(&self.path, &error))?;
                self.parser.notify_read(read);
                return Ok(None);
            }
            None | Some(Err(McapError::UnexpectedEof)) => {
                if self.has_version && self.ending != Ending::Truncated {
                    return Err(damaged(&"a record runs past the end of the file"));
                }
                self.has_ended = true;
                return Ok(None);
            }
            Some(Err(McapError::BadMagic)) => return Err(not_a_recording()),
            Some(Err(McapError::ChunkTooLarge(_) | McapError::RecordTooLarge { .. })) => {
                let limit = MAX_RECORD_BYTES >> 20;
                return Err(damaged(&format!(
                    "a record exceeds the limit of {limit} MiB"
                )));
            }
            Some(Err(error)) => return Err(damaged(&error)),
        };
        match record {
            Record::Metadata(metadata) if metadata.name == FORMAT => {
                check_version(metadata.metadata.get(VERSION_KEY))?;
                self.has_version = true;
            }
            Record::Channel(channel) => match channel.topic.as_str() {
                SCENARIO_TOPIC => self.scenario_channel = Some(channel.id),
                JOURNAL_TOPIC => self.journal_channel = Some(channel.id),
                SUMMARY_TOPIC => self.summary_channel = Some(channel.id),
                _ => {}
            },
            Record::Message { .. } if !self.has_version => return Err(not_a_recording()),
            Record::Message { header, data } => {
                let channel = Some(header.channel_id);
                self.time = Nanos(header.log_time);
                self.messages += 1;
                self.has_summary |= channel == self.summary_channel;
                if self.time < time || self.time > Nanos::LIMIT {
                    return Err(damaged(&"its times are out of order"));
                } else if channel == self.journal_channel {
                    self.sequence = self.sequence.wrapping_add(1);
                    if header.sequence != self.sequence {
                        return Err(damaged(&"part of its journal is missing"));
                    }
                    let entry = decode(&data).and_then(entry);
                    return entry.map(Some).ok_or_else(|| damaged(&"bad journal entry"));
                } else if channel == self.scenario_channel {
                    let json = decode(&data).and_then(|t: Text| serde_json::from_str(&t.0).ok());
                    self.scenario = Some(json.ok_or_else(|| damaged(&"bad scenario"))?);
                }
            }
            Record::DataEnd(_) => self.has_ended = self.ending != Ending::Indexed,
            Record::Statistics(statistics) if statistics.message_count != self.messages => {
                return Err(damaged(&"some of its messages are missing"));
            }
            Record::Statistics(_) => self.has_ended = true,
            Record::Unknown { opcode, .. } if opcode < PRIVATE_OPCODE && self.has_version => {
                return Err(damaged(&"a record has an unknown opcode"));
            }
            _ => {}
        }
        Ok(None)
    }
}

fn not_a_recording() -> InputError {
    InputError::new("this is not a twinstep recording")
        .help("name the run.mcap that `twinstep run` wrote")
}

fn check_version(version: Option<&String>) -> Result<(), InputError> {
    match version.and_then(|version| version.parse().ok()) {
        Some(VERSION) => Ok(()),
        Some(newer) if newer > VERSION => Err(InputError::new(format!(
            "the recording has format version {newer}, and this twinstep reads version {VERSION}"
        ))
        .help("use the twinstep that made it, or a newer one")),
        _ => Err(not_a_recording()),
    }
}

fn entry(message: JournalEntry) -> Option<Entry<'static>> {
    let JournalEntry { inputs, values, .. } = &message;
    match message.kind {
        JournalEntry::COMMANDS if inputs.len() == values.len() => {
            let pairs = inputs.iter().zip(values);
            let commands = pairs.map(|(&input, &value)| Command { input, value });
            Some(Entry::Commands(commands.collect()))
        }
        JournalEntry::ACTION => {
            let action = serde_json::from_str(&message.text).ok()?;
            Some(Entry::Action(Cow::Owned(action)))
        }
        JournalEntry::HASH => Some(Entry::Hash(message.text.into())),
        _ => None,
    }
}
