//! One MCAP file of a bag, read from front to back.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Take};

use mcap::McapError;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::tail::Tail;
use super::{BagMessage, BagTopic, MAX_NAME_LENGTH, MAX_RECORD_BYTES, Part, Topics};
use crate::error::printable;
use crate::{InputError, open_file, unreadable};

pub(super) struct Chunks {
    part: Part,
    tail: Tail,
    bytes: Take<Box<dyn Read + Send>>,
    parser: LinearReader,
    kinds: BTreeMap<u16, String>,
    pub topics: Topics,
    /// How many records have been read, and how many to skip when the file is read again.
    records: u64,
    repeated: u64,
    is_cut_off: bool,
    has_ended: bool,
}

fn parser(checks_chunks: bool) -> LinearReader {
    let options = LinearReaderOptions::default()
        .with_prevalidate_chunk_crcs(checks_chunks)
        .with_record_length_limit(MAX_RECORD_BYTES);
    LinearReader::new_with_options(options)
}

impl Chunks {
    pub fn open(part: Part) -> Result<Self, InputError> {
        let tail = match part.is_compressed {
            true => Tail {
                length: u64::MAX,
                has_magic: true,
            },
            false => Tail::of(open_file(&part.path)?).map_err(|e| unreadable(&part.path, &e))?,
        };
        Ok(Self {
            bytes: part.bytes()?.take(tail.length),
            part,
            tail,
            parser: parser(true),
            kinds: BTreeMap::new(),
            topics: Topics::new(),
            records: 0,
            repeated: 0,
            is_cut_off: false,
            has_ended: false,
        })
    }

    pub fn was_cut_off(&self) -> bool {
        self.is_cut_off || !self.tail.has_magic
    }

    /// The parser yields nothing from a chunk until its CRC is verified, which fails for a
    /// truncated chunk. The file is therefore read again without CRC checks, to recover those
    /// messages.
    fn recover_truncated(&mut self) -> Result<(), InputError> {
        self.has_ended = self.is_cut_off;
        if !self.is_cut_off {
            (self.bytes, self.parser) = (self.part.bytes()?.take(self.tail.length), parser(false));
            (self.repeated, self.is_cut_off) = (self.records, true);
        }
        Ok(())
    }

    pub fn next_message(
        &mut self,
        wanted: &impl Fn(&BagTopic) -> bool,
    ) -> Result<Option<BagMessage>, InputError> {
        while !self.has_ended {
            let record = match self.parser.next_event() {
                Some(Ok(LinearReadEvent::Record { .. })) if self.repeated > 0 => {
                    self.repeated -= 1;
                    continue;
                }
                // No record begins with zero: this is padding that was never written.
                Some(Ok(LinearReadEvent::Record { opcode: 0, .. })) => {
                    (self.is_cut_off, self.has_ended) = (true, true);
                    continue;
                }
                Some(Ok(LinearReadEvent::Record { opcode, data })) => {
                    mcap::parse_record(opcode, data)
                }
                Some(Ok(LinearReadEvent::ReadRequest(size))) => {
                    let read = match self.bytes.read(self.parser.insert(size)) {
                        Err(error) if error.kind() == ErrorKind::UnexpectedEof => 0,
                        read => read.map_err(|error| unreadable(&self.part.path, &error))?,
                    };
                    self.parser.notify_read(read);
                    continue;
                }
                None | Some(Err(McapError::UnexpectedEof)) => {
                    self.recover_truncated()?;
                    continue;
                }
                Some(Err(error)) => Err(error),
            };
            self.records += 1;
            match record {
                Ok(Record::Schema { header, .. }) => {
                    let mut kind = printable(&header.name, MAX_NAME_LENGTH);
                    // Writers other than rosbag2 may omit `/msg` from a type's name.
                    if header.encoding.starts_with("ros2") && kind.matches('/').count() == 1 {
                        kind = kind.replace('/', "/msg/");
                    }
                    self.kinds.insert(header.id, kind);
                }
                Ok(Record::Channel(channel)) => {
                    let kind = self.kinds.get(&channel.schema_id);
                    let topic = BagTopic::new(&channel.topic, kind.map_or("", String::as_str));
                    self.topics.insert(channel.id.into(), topic);
                }
                Ok(Record::Message { header, data }) => {
                    let topic = self.topics.get(&i64::from(header.channel_id));
                    if let Some(topic) = topic.filter(|topic| wanted(topic)) {
                        return Ok(Some(BagMessage {
                            topic: topic.clone(),
                            log_time: header.log_time,
                            data: data.into_owned(),
                            is_ros1: false,
                        }));
                    }
                }
                Ok(Record::DataEnd(_)) => self.has_ended = true,
                Ok(_) => {}
                Err(_) if self.is_cut_off => self.has_ended = true,
                Err(error) => return Err(refusal(&error).in_file(self.part.path.display())),
            }
        }
        Ok(None)
    }
}

fn refusal(error: &McapError) -> InputError {
    match error {
        McapError::UnsupportedCompression(kind) => {
            InputError::new(format!("the bag is compressed with `{kind}`"))
                .help("rewrite it with `mcap compress --compression zstd`")
        }
        McapError::ChunkTooLarge(_) | McapError::RecordTooLarge { .. } => {
            let limit = MAX_RECORD_BYTES >> 20;
            InputError::new(format!(
                "a chunk or a message is larger than the limit of {limit} MiB"
            ))
            .help("rewrite the bag with `mcap compress`, or if it is damaged `mcap recover`")
        }
        _ => InputError::new(format!("the bag is damaged: {error}"))
            .help("copy it again from its source, or repair it with `mcap recover`"),
    }
}
