//! The messages of a ROS bag, in the order in which they are stored.

mod chunks;
mod folder;
mod pages;
mod ros1;
mod ros1_message;
mod sqlite;
mod tail;

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;
use std::io::{BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use byteorder::{BigEndian, LittleEndian};
use serde::de::DeserializeOwned;

use super::error::printable;
use super::{InputError, open_file, unreadable};
use chunks::Chunks;
use ros1::Ros1Bag;
use sqlite::Database;

/// Maximum size of a chunk or a message, before or after compression. Cameras make large ones.
const MAX_RECORD_BYTES: usize = 128 * 1024 * 1024;
/// Maximum characters kept of the name of a topic or a type.
const MAX_NAME_LENGTH: usize = 256;
/// No CDR message begins with this, so it also identifies a compressed message.
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

/// A topic in a bag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BagTopic {
    /// Such as `/imu/data`.
    pub name: String,
    /// The type of its messages, such as `sensor_msgs/msg/Imu`.
    pub kind: String,
}

impl BagTopic {
    fn new(name: &str, kind: &str) -> Self {
        Self {
            name: printable(name, MAX_NAME_LENGTH),
            kind: printable(kind, MAX_NAME_LENGTH),
        }
    }
}

/// The topics of one file, by their ids in that file.
type Topics = BTreeMap<i64, BagTopic>;

/// One message, still encoded.
#[derive(Clone, Debug, Default)]
pub struct BagMessage {
    /// Where it was published.
    pub topic: BagTopic,
    /// When it was recorded, in nanoseconds.
    pub log_time: u64,
    data: Vec<u8>,
    /// Whether it is serialised as in ROS 1, and not in CDR.
    is_ros1: bool,
}

/// The bytes of one file of a bag.
#[derive(Clone)]
struct Part {
    path: PathBuf,
    /// Whether the file is compressed as a whole.
    is_compressed: bool,
}

impl Part {
    fn bytes(&self) -> Result<Box<dyn Read + Send>, InputError> {
        let file = open_file(&self.path)?;
        if !self.is_compressed {
            return Ok(Box::new(BufReader::with_capacity(1 << 16, file)));
        }
        let decoder = zstd::Decoder::new(file).map_err(|error| unreadable(&self.path, &error))?;
        Ok(Box::new(BufReader::new(decoder)))
    }

    /// The first bytes, as far as there are any.
    fn start(&self) -> Result<Vec<u8>, InputError> {
        let mut start = Vec::new();
        match self.bytes()?.take(16).read_to_end(&mut start) {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => {
                Err(unreadable(&self.path, &error))
            }
            _ => Ok(start),
        }
    }

    fn error(&self, message: impl Into<String>) -> InputError {
        InputError::new(message).in_file(self.path.display())
    }
}

/// One open file.
enum Store {
    Mcap(Box<Chunks>),
    Sqlite(Box<Database>),
    Ros1(Box<Ros1Bag>),
}

impl Store {
    /// The file, or None if it does not begin as a bag does.
    fn open(path: &Path) -> Result<Option<Self>, InputError> {
        let mut part = Part {
            path: path.to_owned(),
            is_compressed: false,
        };
        part.is_compressed = part.start()?.starts_with(ZSTD_MAGIC);
        let start = part.start()?;
        if start.starts_with(mcap::MAGIC) {
            Ok(Some(Self::Mcap(Box::new(Chunks::open(part)?))))
        } else if start.starts_with(b"SQLite format") {
            Ok(Some(Self::Sqlite(Box::new(Database::open(part)?))))
        } else if start.starts_with(ros1::MAGIC) {
            Ok(Some(Self::Ros1(Box::new(Ros1Bag::open(part)?))))
        } else if start.starts_with(b"#ROSBAG") || start.starts_with(b"#ROSRECORD") {
            let error = part.error("this ROS 1 bag is not in format 2.0");
            Err(error.help("convert it with `rosbag fix`"))
        } else if part.is_compressed {
            let error = part.error("this file is compressed with zstd, and does not contain a bag");
            Err(error.help("unpack it with `zstd -d`"))
        } else {
            Ok(None)
        }
    }

    fn topics(&self) -> &Topics {
        match self {
            Self::Mcap(file) => &file.topics,
            Self::Sqlite(file) => &file.topics,
            Self::Ros1(file) => &file.topics,
        }
    }

    fn was_cut_off(&self) -> bool {
        match self {
            Self::Mcap(file) => file.was_cut_off(),
            Self::Sqlite(file) => file.was_cut_off(),
            Self::Ros1(file) => file.was_cut_off(),
        }
    }
}

/// Streams a bag in bounded memory, and writes nothing beside it.
///
/// A bag is an MCAP, an SQLite or a ROS 1 file, or a folder of such files that were split in
/// recording. Its chunks may be in zstd, LZ4 or bzip2, and its files or messages in zstd. No index
/// is needed, so a file that was cut off reads too. ROS 1 types are given their ROS 2 names.
pub struct BagReader {
    path: PathBuf,
    store: Store,
    /// The files after the open one.
    later: VecDeque<PathBuf>,
    /// Whether an earlier file was cut off, or one is missing.
    is_incomplete: bool,
    decompressor: zstd::bulk::Decompressor<'static>,
}

impl BagReader {
    /// The bag, or None if `path` is a file that does not begin as a bag does.
    pub fn open(path: &Path) -> Result<Option<Self>, InputError> {
        let (mut later, is_incomplete) = folder::files(path)?;
        later.iter().for_each(|file| crate::protect_input(file));
        let first = later.pop_front().unwrap_or_else(|| path.to_owned());
        let store = match Store::open(&first)? {
            Some(store) => store,
            None if first == path => return Ok(None),
            None => return Err(not_a_bag(&first)),
        };
        let decompressor = zstd::bulk::Decompressor::new();
        Ok(Some(Self {
            path: path.to_owned(),
            store,
            later,
            is_incomplete,
            decompressor: decompressor.map_err(|error| unreadable(path, &error))?,
        }))
    }

    /// The next message on a topic that is `wanted`, or None at the end.
    pub fn next_message(
        &mut self,
        wanted: impl Fn(&BagTopic) -> bool,
    ) -> Result<Option<BagMessage>, InputError> {
        loop {
            let message = match &mut self.store {
                Store::Mcap(file) => file.next_message(&wanted)?,
                Store::Sqlite(file) => file.next_message(&wanted)?,
                Store::Ros1(file) => file.next_message(&wanted)?,
            };
            if let Some(message) = message {
                return self.unpacked(message).map(Some);
            }
            let Some(next) = self.later.pop_front() else {
                return Ok(None);
            };
            self.is_incomplete |= self.store.was_cut_off();
            self.store = Store::open(&next)?.ok_or_else(|| not_a_bag(&next))?;
        }
    }

    fn unpacked(&mut self, mut message: BagMessage) -> Result<BagMessage, InputError> {
        if !message.is_ros1 && message.data.starts_with(ZSTD_MAGIC) {
            let stated = zstd::zstd_safe::get_frame_content_size(&message.data);
            let limit = MAX_RECORD_BYTES as u64;
            let room = stated.ok().flatten().map_or(limit, |size| size.min(limit));
            let unpacked = self.decompressor.decompress(&message.data, room as usize);
            message.data = unpacked.map_err(|error| {
                let topic = &message.topic.name;
                self.error(format!(
                    "a message on `{topic}` cannot be decompressed: {error}"
                ))
                .help("copy the bag again from its source")
            })?;
        }
        Ok(message)
    }

    /// The topics that the file being read has declared so far.
    pub fn topics(&self) -> impl Iterator<Item = &BagTopic> {
        self.store.topics().values()
    }

    /// Whether a file ends before its data do, or is missing. That is known after the last message.
    pub fn was_cut_off(&self) -> bool {
        self.is_incomplete || self.store.was_cut_off()
    }

    /// Decodes a message. `T` has its fields in their order, and may leave out the last ones.
    ///
    /// A struct called `Header` has the fields of ROS 2: in ROS 1, its `seq` is skipped.
    pub fn decode<T: DeserializeOwned>(&self, message: &BagMessage) -> Result<T, InputError> {
        if message.is_ros1 {
            return ros1_message::decode(&message.data).ok_or_else(|| {
                let BagTopic { name, kind } = &message.topic;
                self.error(format!("a message on `{name}` is not a {kind}"))
                    .help("copy the bag again from its source")
            });
        }
        let decoded = match message.data.split_at_checked(4) {
            Some(([0, 0, ..], body)) => cdr_encoding::from_bytes::<T, BigEndian>(body).ok(),
            Some(([0, 1, ..], body)) => cdr_encoding::from_bytes::<T, LittleEndian>(body).ok(),
            _ => None,
        };
        decoded.map(|(value, _)| value).ok_or_else(|| {
            let BagTopic { name, kind } = &message.topic;
            self.error(format!("a message on `{name}` is not a {kind} in CDR"))
                .help("copy the bag again, or rewrite it with `ros2 bag convert`")
        })
    }

    /// An error in this bag.
    pub fn error(&self, message: impl Display) -> InputError {
        InputError::new(message.to_string()).in_file(self.path.display())
    }
}

fn not_a_bag(path: &Path) -> InputError {
    InputError::new("this file of the bag is neither MCAP nor SQLite, nor a ROS 1 bag")
        .in_file(path.display())
        .help("copy it again from its source, or move it out of the folder")
}
