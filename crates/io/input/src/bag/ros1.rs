//! One ROS 1 bag in format 2.0, read from front to back without its index.
//!
//! A record is a header of `name=value` fields and then data, each after its length. A chunk's
//! data are further records: connections, which declare topics, and messages.

use std::io::{self, Cursor, ErrorKind, Read, Take};

use super::tail::Tail;
use super::{BagMessage, BagTopic, MAX_RECORD_BYTES, Part, Topics};
use crate::{InputError, open_file, unreadable};

pub(super) const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
/// Further connections are refused.
const MAX_CONNECTIONS: usize = 65_536;

/// The values of the `op` field.
const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

pub(super) struct Ros1Bag {
    part: Part,
    file: Take<Box<dyn Read + Send>>,
    /// The limit with which `file` began.
    length: u64,
    /// Where the index begins, or 0 if the recorder wrote none.
    index_position: u64,
    /// The records of the latest compressed chunk. Those of other chunks are read from the file.
    chunk: Cursor<Vec<u8>>,
    /// The record last read.
    header: Vec<u8>,
    data: Vec<u8>,
    pub topics: Topics,
    /// How many chunks the index has yet to list, if the recorder wrote an index.
    unlisted: Option<u32>,
    is_cut_off: bool,
}

/// The value of a field in a record's header.
fn field<'a>(mut header: &'a [u8], name: &str) -> Option<&'a [u8]> {
    loop {
        let (length, rest) = header.split_first_chunk()?;
        let (entry, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        if let Some([b'=', value @ ..]) = entry.strip_prefix(name.as_bytes()) {
            return Some(value);
        }
        header = rest;
    }
}

/// Reads a length and that many bytes into `block`, or returns false if the source ends first.
fn read_block(source: &mut dyn Read, block: &mut Vec<u8>) -> io::Result<bool> {
    let mut length = [0; 4];
    block.clear();
    let read = source.read_exact(&mut length).and_then(|()| {
        let length = u32::from_le_bytes(length) as usize;
        if length > MAX_RECORD_BYTES {
            return Err(ErrorKind::FileTooLarge.into());
        }
        Ok(source.take(length as u64).read_to_end(block)? == length)
    });
    match read {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(false),
        read => read,
    }
}

/// The ROS 2 name of a ROS 1 type.
fn ros2_kind(kind: &str) -> String {
    match kind {
        "tf/tfMessage" => "tf2_msgs/msg/TFMessage".to_owned(),
        _ => kind.replacen('/', "/msg/", 1),
    }
}

impl Ros1Bag {
    pub fn open(part: Part) -> Result<Self, InputError> {
        let unreadable = |error| unreadable(&part.path, &error);
        let length = match part.is_compressed {
            true => u64::MAX,
            false => Tail::of(open_file(&part.path)?).map_err(unreadable)?.length,
        };
        let mut file = part.bytes()?.take(length);
        file.read_exact(&mut [0; MAGIC.len()]).map_err(unreadable)?;
        Ok(Self {
            part,
            file,
            length,
            index_position: 0,
            chunk: Cursor::default(),
            header: Vec::new(),
            data: Vec::new(),
            topics: Topics::new(),
            unlisted: None,
            is_cut_off: false,
        })
    }

    pub fn was_cut_off(&self) -> bool {
        self.is_cut_off
    }

    fn position(&self) -> u64 {
        self.length - self.file.limit()
    }

    fn damaged(&self, problem: &str) -> InputError {
        let error = self.part.error(format!("the bag is damaged: {problem}"));
        error.help("copy it again from its source, or repair it with `rosbag reindex`")
    }

    fn read_error(&self, error: &io::Error) -> InputError {
        if error.kind() != ErrorKind::FileTooLarge {
            return unreadable(&self.part.path, error);
        }
        let limit = MAX_RECORD_BYTES >> 20;
        let message = format!("a chunk or a message is larger than the limit of {limit} MiB");
        let help = "drop the large topics with `rosbag filter`, or if it is damaged copy it again";
        self.part.error(message).help(help)
    }

    /// A field of fixed size that the latest record must have.
    fn fixed<const N: usize>(&self, name: &str) -> Result<[u8; N], InputError> {
        let value = field(&self.header, name).and_then(|value| value.try_into().ok());
        value.ok_or_else(|| self.damaged(&format!("a record has no valid `{name}`")))
    }

    /// Reads the next record other than a chunk and gives its `op`, or None at the end.
    fn next_record(&mut self) -> Result<Option<u8>, InputError> {
        loop {
            let in_chunk = self.chunk.position() < self.chunk.get_ref().len() as u64;
            let start = self.position();
            let source: &mut dyn Read = match in_chunk {
                true => &mut self.chunk,
                false => &mut self.file,
            };
            self.data.clear();
            let read = read_block(source, &mut self.header).and_then(|is_whole| {
                // An empty header is padding that was never written.
                if !is_whole || self.header.is_empty() {
                    return Ok(false);
                }
                let is_plain_chunk = field(&self.header, "op") == Some(&[CHUNK])
                    && field(&self.header, "compression") == Some(b"none");
                match is_plain_chunk {
                    true => Ok(io::copy(&mut source.take(4), &mut io::sink())? == 4),
                    false => read_block(source, &mut self.data),
                }
            });
            let is_whole = read.map_err(|error| self.read_error(&error))?;
            if !is_whole && start < self.index_position && self.index_position < self.position() {
                return Err(self.damaged("a record runs into the index"));
            }
            if !in_chunk && field(&self.header, "op") == Some(&[CHUNK]) {
                self.open_chunk(is_whole)?;
            } else if is_whole {
                return self.fixed("op").map(|[op]| Some(op));
            } else if in_chunk && !self.is_cut_off {
                return Err(self.damaged("a chunk ends inside a record"));
            } else {
                self.is_cut_off |= self.unlisted != Some(0);
                self.file.set_limit(0);
                self.chunk = Cursor::default();
                return Ok(None);
            }
        }
    }

    /// Decompresses the chunk last read, as far as the file holds it.
    fn open_chunk(&mut self, is_whole: bool) -> Result<(), InputError> {
        let compression = field(&self.header, "compression").unwrap_or_default();
        if compression == b"none" || (!is_whole && self.data.is_empty()) {
            return Ok(());
        }
        // A recorder writes a chunk's sizes only when it closes the chunk.
        let is_open = self.data.is_empty();
        self.is_cut_off |= is_open || !is_whole;
        let limit = MAX_RECORD_BYTES as u64;
        let source: Box<dyn Read> = match is_open {
            true => Box::new(&mut self.file),
            false => Box::new(&self.data[..]),
        };
        let mut records = std::mem::take(&mut self.chunk).into_inner();
        records.clear();
        let read = match compression {
            b"bz2" => {
                (bzip2::read::BzDecoder::new(source).take(limit + 1)).read_to_end(&mut records)
            }
            b"lz4" => lz4::Decoder::new(source)
                .and_then(|decoder| decoder.take(limit + 1).read_to_end(&mut records)),
            other => {
                let kind = String::from_utf8_lossy(other);
                let error = self
                    .part
                    .error(format!("the bag is compressed with `{kind:.40}`"));
                return Err(error.help("unpack it with `rosbag decompress`"));
            }
        };
        if records.len() > MAX_RECORD_BYTES {
            return Err(self.read_error(&ErrorKind::FileTooLarge.into()));
        }
        if self.is_cut_off {
            self.file.set_limit(0);
        } else if read.ok() != Some(u32::from_le_bytes(self.fixed("size")?) as usize) {
            return Err(self.damaged("a chunk cannot be decompressed"));
        }
        self.chunk = Cursor::new(records);
        Ok(())
    }

    fn read_bag_header(&mut self) -> Result<(), InputError> {
        let encryptor = field(&self.header, "encryptor").unwrap_or_default();
        if !encryptor.is_empty() && !encryptor.ends_with(b"NoEncryptor") {
            let error = self.part.error("the bag is encrypted");
            return Err(error.help("decrypt it with `rosbag decrypt`"));
        }
        self.index_position = u64::from_le_bytes(self.fixed("index_pos")?);
        let is_indexed = self.index_position != 0;
        self.unlisted = is_indexed.then_some(u32::from_le_bytes(self.fixed("chunk_count")?));
        Ok(())
    }

    fn read_connection(&mut self) -> Result<(), InputError> {
        let text = |bytes, name| String::from_utf8_lossy(field(bytes, name).unwrap_or_default());
        let kind = ros2_kind(&text(&self.data, "type"));
        let topic = BagTopic::new(&text(&self.header, "topic"), &kind);
        let id = u32::from_le_bytes(self.fixed("conn")?);
        self.topics.insert(id.into(), topic);
        if self.topics.len() > MAX_CONNECTIONS {
            let message =
                format!("the bag has more than the limit of {MAX_CONNECTIONS} connections");
            return Err(self
                .part
                .error(message)
                .help("keep fewer topics with `rosbag filter`"));
        }
        Ok(())
    }

    pub fn next_message(
        &mut self,
        wanted: &impl Fn(&BagTopic) -> bool,
    ) -> Result<Option<BagMessage>, InputError> {
        while let Some(op) = self.next_record()? {
            match op {
                BAG_HEADER => self.read_bag_header()?,
                CONNECTION => self.read_connection()?,
                CHUNK_INFO => self.unlisted = self.unlisted.map(|count| count.saturating_sub(1)),
                MESSAGE => {
                    let id = u32::from_le_bytes(self.fixed("conn")?);
                    let topic = self.topics.get(&id.into());
                    let topic = topic.ok_or_else(|| self.damaged("a message has no connection"))?;
                    if wanted(topic) {
                        // Seconds, and then nanoseconds.
                        let time = u64::from_le_bytes(self.fixed("time")?);
                        return Ok(Some(BagMessage {
                            topic: topic.clone(),
                            log_time: (time & 0xffff_ffff) * 1_000_000_000 + (time >> 32),
                            data: std::mem::take(&mut self.data),
                            is_ros1: true,
                        }));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
