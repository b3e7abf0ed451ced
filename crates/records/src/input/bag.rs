//! The messages of any MCAP file of ROS 2 messages, in the order in which they are stored.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use byteorder::{BigEndian, LittleEndian};
use mcap::McapError;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use serde::de::DeserializeOwned;

use super::error::printable;
use super::{InputError, open_file, unreadable};

/// The most bytes in a chunk or a message, before or after compression. Cameras make large ones.
const LARGEST_RECORD: usize = 128 * 1024 * 1024;
/// The most characters kept of the name of a topic or a type.
const LONGEST_NAME: usize = 256;

/// A topic in a bag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BagTopic {
    /// Such as `/imu/data`.
    pub name: String,
    /// The type of its messages, such as `sensor_msgs/msg/Imu`.
    pub kind: String,
}

/// One message, still encoded.
#[derive(Clone, Debug, Default)]
pub struct BagMessage {
    /// Where it was published.
    pub topic: BagTopic,
    /// When it was recorded, in nanoseconds.
    pub log_time: u64,
    data: Vec<u8>,
}

/// Streams a bag in bounded memory. It needs no index, so a file that was cut off reads too.
pub struct BagReader {
    path: PathBuf,
    file: BufReader<File>,
    parser: LinearReader,
    kinds: BTreeMap<u16, String>,
    topics: BTreeMap<u16, BagTopic>,
    /// Once the end is reached: whether it came too soon.
    cut_off: Option<bool>,
}

impl BagReader {
    /// The file, or None if it does not begin as an MCAP file does.
    pub fn open(path: &Path) -> Result<Option<Self>, InputError> {
        let mut start = Vec::new();
        let read = open_file(path)?.take(16).read_to_end(&mut start);
        read.map_err(|error| unreadable(path, &error))?;
        for (mark, kind, tool) in [
            (&b"SQLite format"[..], "an SQLite bag", "ros2 bag convert"),
            (&b"#ROSBAG"[..], "a ROS 1 bag", "rosbags-convert"),
            (&b"\x28\xb5\x2f\xfd"[..], "compressed as a whole", "zstd -d"),
        ] {
            if start.starts_with(mark) {
                let error = InputError::new(format!("this file is {kind}")).in_file(path.display());
                return Err(error.help(format!("make an MCAP file of it with `{tool}`")));
            }
        }
        if !start.starts_with(mcap::MAGIC) {
            return Ok(None);
        }
        let options = LinearReaderOptions::default()
            .with_prevalidate_chunk_crcs(true)
            .with_record_length_limit(LARGEST_RECORD);
        Ok(Some(Self {
            path: path.to_owned(),
            file: BufReader::new(open_file(path)?),
            parser: LinearReader::new_with_options(options),
            kinds: BTreeMap::new(),
            topics: BTreeMap::new(),
            cut_off: None,
        }))
    }

    /// The next message on a topic that is `wanted`, or None at the end.
    pub fn next_message(
        &mut self,
        wanted: impl Fn(&BagTopic) -> bool,
    ) -> Result<Option<BagMessage>, InputError> {
        while self.cut_off.is_none() {
            let record = match self.parser.next_event() {
                Some(Ok(LinearReadEvent::Record { opcode, data })) => {
                    mcap::parse_record(opcode, data)
                }
                Some(Ok(LinearReadEvent::ReadRequest(size))) => {
                    let read = self.file.read(self.parser.insert(size));
                    let read = read.map_err(|error| unreadable(&self.path, &error))?;
                    self.parser.notify_read(read);
                    continue;
                }
                None | Some(Err(McapError::UnexpectedEof)) => {
                    self.cut_off = Some(true);
                    continue;
                }
                Some(Err(error)) => Err(error),
            };
            match record.map_err(|error| refusal(&error).in_file(self.path.display()))? {
                Record::Schema { header, .. } => {
                    let kind = printable(&header.name, LONGEST_NAME);
                    self.kinds.insert(header.id, kind);
                }
                Record::Channel(channel) => {
                    let name = printable(&channel.topic, LONGEST_NAME);
                    let kind = self.kinds.get(&channel.schema_id).cloned();
                    let kind = kind.unwrap_or_default();
                    self.topics.insert(channel.id, BagTopic { name, kind });
                }
                Record::Message { header, data } => {
                    if let Some(topic) = self.topics.get(&header.channel_id).filter(|t| wanted(t)) {
                        return Ok(Some(BagMessage {
                            topic: topic.clone(),
                            log_time: header.log_time,
                            data: data.into_owned(),
                        }));
                    }
                }
                Record::DataEnd(_) => self.cut_off = Some(false),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The topics that have been declared so far.
    pub fn topics(&self) -> impl Iterator<Item = &BagTopic> {
        self.topics.values()
    }

    /// Whether the file ends before its data do. That is known after the last message.
    pub fn was_cut_off(&self) -> bool {
        self.cut_off == Some(true)
    }

    /// A message from its CDR. `T` has its fields in their order, and may leave out the last ones.
    pub fn decode<T: DeserializeOwned>(&self, message: &BagMessage) -> Result<T, InputError> {
        let decoded = match message.data.split_at_checked(4) {
            Some(([0, 0, ..], body)) => cdr_encoding::from_bytes::<T, BigEndian>(body).ok(),
            Some(([0, 1, ..], body)) => cdr_encoding::from_bytes::<T, LittleEndian>(body).ok(),
            _ => None,
        };
        decoded.map(|(value, _)| value).ok_or_else(|| {
            let BagTopic { name, kind } = &message.topic;
            self.error(format!("a message on `{name}` is not a {kind} in CDR"))
                .help("if each message is compressed, undo that with `ros2 bag convert`")
        })
    }

    /// An error in this file.
    pub fn error(&self, message: impl Display) -> InputError {
        InputError::new(message.to_string()).in_file(self.path.display())
    }
}

fn refusal(error: &McapError) -> InputError {
    match error {
        McapError::UnsupportedCompression(kind) => {
            InputError::new(format!("the bag is compressed with `{kind}`"))
                .help("rewrite it with `mcap compress --compression zstd`")
        }
        _ => InputError::new(format!("the bag is damaged: {error}"))
            .help("copy it again from where it was made, or mend it with `mcap recover`"),
    }
}
