//! Writes an MCAP file that stays readable while it grows, in constant memory.
//!
//! The `mcap` crate's writer holds the index of every chunk in memory, and leaves a file that most
//! readers refuse until it is finished. This one keeps the index on disk, and keeps a footer
//! behind the last chunk. The layout is that of <https://mcap.dev/spec>.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use mcap::MAGIC;
use mcap::records::op;
use tempfile::SpooledTempFile;
use twinstep_sim::Nanos;

/// A chunk is written out once it holds this many bytes.
const CHUNK_BYTES: usize = 1 << 20;
/// The index of chunks moves from memory to an unnamed file at this size.
const INDEX_BYTES_IN_MEMORY: usize = 1 << 16;
/// Noisy doubles hardly compress, so a higher level costs time and gains little.
const ZSTD_LEVEL: i32 = -1;
const COMPRESSION: &str = "zstd";
/// An opcode and a length.
const RECORD_HEAD_BYTES: usize = 9;
/// Opcodes from this one up are for private use.
pub(super) const PRIVATE_OPCODE: u8 = 0x80;

/// Appends the specification's primitive types.
trait Fields {
    fn u16(&mut self, value: u16) -> &mut Self;
    fn u32(&mut self, value: u32) -> &mut Self;
    fn u64(&mut self, value: u64) -> &mut Self;
    fn raw(&mut self, bytes: &[u8]) -> &mut Self;
    fn text(&mut self, text: &str) -> &mut Self;
    /// An array or a map: whatever `fill` appends, after its length in bytes.
    fn sized(&mut self, fill: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self;
    fn record(&mut self, opcode: u8, fill: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self;
}

impl Fields for Vec<u8> {
    fn u16(&mut self, value: u16) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }
    fn u32(&mut self, value: u32) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }
    fn u64(&mut self, value: u64) -> &mut Self {
        self.raw(&value.to_le_bytes())
    }
    fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.extend_from_slice(bytes);
        self
    }
    fn text(&mut self, text: &str) -> &mut Self {
        self.sized(|field| field.raw(text.as_bytes()))
    }
    fn sized(&mut self, fill: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let start = self.u32(0).len();
        let length = (fill(self).len() - start) as u32;
        self[start - 4..start].copy_from_slice(&length.to_le_bytes());
        self
    }
    fn record(&mut self, opcode: u8, fill: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let start = self.raw(&[opcode]).u64(0).len();
        let length = (fill(self).len() - start) as u64;
        self[start - 8..start].copy_from_slice(&length.to_le_bytes());
        self
    }
}

/// A write that failed, inside an [`io::Error`] of the same kind.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct WriteFailure {
    cause: io::Error,
    /// The time of the last message that reached the file.
    pub written: Option<Nanos>,
}

/// A topic in the file.
#[derive(Clone, Copy)]
pub(super) struct Channel(u16);

#[derive(Default)]
struct ChannelState {
    messages: u64,
    /// The time and the offset of each of its messages in the open chunk.
    index: Vec<u8>,
}

pub(super) struct Container {
    file: File,
    /// Where the data end, and `ending` lies.
    end: u64,
    /// The records that close a file which has no summary.
    ending: Vec<u8>,
    compressor: zstd::bulk::Compressor<'static>,
    /// The records of the open chunk.
    chunk: Vec<u8>,
    /// The first and the last time in the open chunk, and in the file.
    chunk_span: Option<(u64, u64)>,
    span: Option<(u64, u64)>,
    /// The last time in the chunks that are in the file.
    written: Option<Nanos>,
    chunk_count: u32,
    chunk_index: SpooledTempFile,
    schema_ids: BTreeMap<&'static str, u16>,
    channels: Vec<ChannelState>,
    /// Records that the summary repeats or holds.
    schema_records: Vec<u8>,
    channel_records: Vec<u8>,
    metadata_index: Vec<u8>,
}

impl Container {
    /// Starts an empty `file` in `folder` with one metadata record of one key and its value.
    pub fn new(mut file: File, folder: &Path, [name, key, value]: [&str; 3]) -> io::Result<Self> {
        let library = concat!("twinstep ", env!("CARGO_PKG_VERSION"));
        let (mut start, mut ending, mut metadata_index) = (MAGIC.to_vec(), vec![], vec![]);
        start.record(op::HEADER, |r| r.text("ros2").text(library));
        let offset = start.len() as u64;
        start.record(op::METADATA, |r| {
            r.text(name).sized(|map| map.text(key).text(value))
        });
        let end = start.len() as u64;
        metadata_index.record(op::METADATA_INDEX, |r| {
            r.u64(offset).u64(end - offset).text(name)
        });
        ending.record(op::DATA_END, |r| r.u32(0));
        ending.record(op::FOOTER, |r| r.u64(0).u64(0).u32(0));
        file.write_all(start.raw(ending.raw(MAGIC)))?;
        Ok(Self {
            file,
            end,
            ending,
            compressor: zstd::bulk::Compressor::new(ZSTD_LEVEL)?,
            chunk: Vec::new(),
            chunk_span: None,
            span: None,
            written: None,
            chunk_count: 0,
            chunk_index: SpooledTempFile::new_in(INDEX_BYTES_IN_MEMORY, folder),
            schema_ids: BTreeMap::new(),
            channels: Vec::new(),
            schema_records: Vec::new(),
            channel_records: Vec::new(),
            metadata_index,
        })
    }

    /// Declares a topic of CDR messages, with the name and the definition of their type.
    pub fn channel(&mut self, topic: &str, name: &'static str, text: &str, qos: &str) -> Channel {
        let next_id = self.schema_ids.len() as u16 + 1;
        let schema = *self.schema_ids.entry(name).or_insert(next_id);
        let mut record = Vec::new();
        if schema == next_id {
            record.record(op::SCHEMA, |r| {
                r.u16(schema).text(name).text("ros2msg").text(text)
            });
            self.schema_records.raw(&record);
            self.chunk.append(&mut record);
        }
        self.channels.push(ChannelState::default());
        let id = self.channels.len() as u16;
        record.record(op::CHANNEL, |r| {
            let r = r.u16(id).u16(schema).text(topic).text("cdr");
            r.sized(|map| map.text("offered_qos_profiles").text(qos))
        });
        self.channel_records.raw(&record);
        self.chunk.raw(&record);
        Channel(id)
    }

    pub fn message(&mut self, Channel(id): Channel, time: Nanos, data: &[u8]) -> io::Result<()> {
        let (time, state) = (time.0, &mut self.channels[usize::from(id) - 1]);
        state.index.u64(time).u64(self.chunk.len() as u64);
        state.messages += 1;
        self.chunk.record(op::MESSAGE, |r| {
            let sequence = state.messages as u32;
            r.u16(id).u32(sequence).u64(time).u64(time).raw(data)
        });
        for span in [&mut self.chunk_span, &mut self.span] {
            let (first, last) = span.unwrap_or((time, time));
            *span = Some((first.min(time), last.max(time)));
        }
        if self.chunk.len() < CHUNK_BYTES {
            return Ok(());
        }
        self.flush()
    }

    /// Writes the open chunk out, if it holds a message.
    pub fn flush(&mut self) -> io::Result<()> {
        let Some((first, last)) = self.chunk_span.take() else {
            return Ok(());
        };
        let compressed = self.compressor.compress(&self.chunk)?;
        let (size, compressed_size) = (self.chunk.len() as u64, compressed.len() as u64);
        let (mut block, mut offsets, mut entry) = (vec![], vec![], vec![]);
        block.record(op::CHUNK, |r| {
            r.u64(first).u64(last).u64(size);
            r.u32(crc32fast::hash(&self.chunk)).text(COMPRESSION);
            r.u64(compressed_size).raw(&compressed)
        });
        self.chunk.clear();
        let length = block.len() as u64;
        for (id, state) in (1..).zip(&mut self.channels) {
            if !state.index.is_empty() {
                offsets.u16(id).u64(self.end + block.len() as u64);
                block.record(op::MESSAGE_INDEX, |r| {
                    r.u16(id).sized(|array| array.raw(&state.index))
                });
                state.index.clear();
            }
        }
        entry.record(op::CHUNK_INDEX, |r| {
            r.u64(first).u64(last).u64(self.end).u64(length);
            r.sized(|map| map.raw(&offsets));
            r.u64(block.len() as u64 - length).text(COMPRESSION);
            r.u64(compressed_size).u64(size)
        });
        self.append(&block)
            .map_err(|error| self.truncate_after_failure(error))?;
        self.written = Some(Nanos(last));
        self.chunk_count = self.chunk_count.saturating_add(1);
        self.chunk_index
            .write_all(&entry)
            .map_err(|error| self.truncate_after_failure(error))
    }

    /// Writes the summary, by which readers seek.
    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        self.write_summary()
            .map_err(|error| self.truncate_after_failure(error))?;
        self.file.sync_all()
    }

    /// Adds `block` to the data in a crash-safe order. The long write goes inside
    /// a private record, which readers skip, and a last, short one turns that into the block.
    fn append(&mut self, block: &[u8]) -> io::Result<()> {
        let (head, rest) = block.split_at(RECORD_HEAD_BYTES);
        let new_end = self.end + block.len() as u64;
        let mut filler = vec![PRIVATE_OPCODE];
        write_at(&self.file, new_end, &self.ending)?;
        write_at(&self.file, self.end, filler.u64(rest.len() as u64))?;
        write_at(&self.file, self.end + head.len() as u64, rest)?;
        write_at(&self.file, self.end, head)?;
        self.end = new_end;
        Ok(())
    }

    /// Truncates the file to its last valid state after a failed write, and returns that failure.
    fn truncate_after_failure(&self, cause: io::Error) -> io::Error {
        let _ = self.file.set_len(self.end + self.ending.len() as u64);
        let _ = write_at(&self.file, self.end, &self.ending);
        let written = self.written;
        io::Error::new(cause.kind(), WriteFailure { cause, written })
    }

    fn statistics(&self) -> Vec<u8> {
        let (first, last) = self.span.unwrap_or_default();
        let mut record = Vec::new();
        record.record(op::STATISTICS, |r| {
            let (attachments, metadata) = (0, 1);
            r.u64(self.channels.iter().map(|state| state.messages).sum());
            r.u16(self.schema_ids.len() as u16);
            r.u32(self.channels.len() as u32).u32(attachments);
            r.u32(metadata).u32(self.chunk_count).u64(first).u64(last);
            let counts = (1..).zip(&self.channels);
            r.sized(|map| counts.fold(map, |map, (id, state)| map.u16(id).u64(state.messages)))
        });
        record
    }

    fn write_summary(&mut self) -> io::Result<()> {
        let statistics = self.statistics();
        let data_end = Vec::new().record(op::DATA_END, |r| r.u32(0)).len();
        let start = self.end + data_end as u64;
        self.file.seek(SeekFrom::Start(start))?;
        self.chunk_index.rewind()?;
        let groups: [(u8, &mut dyn Read); 5] = [
            (op::SCHEMA, &mut &self.schema_records[..]),
            (op::CHANNEL, &mut &self.channel_records[..]),
            (op::STATISTICS, &mut &statistics[..]),
            (op::CHUNK_INDEX, &mut self.chunk_index),
            (op::METADATA_INDEX, &mut &self.metadata_index[..]),
        ];
        let (mut position, mut tail) = (start, Vec::new());
        for (opcode, records) in groups {
            let length = io::copy(records, &mut self.file)?;
            tail.record(op::SUMMARY_OFFSET, |r| {
                r.raw(&[opcode]).u64(position).u64(length)
            });
            position += length;
        }
        // A checksum of zero means that there is none.
        tail.record(op::FOOTER, |r| r.u64(start).u64(position).u32(0));
        self.file.write_all(tail.raw(MAGIC))
    }
}

fn write_at(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_does_not_grow_with_the_chunks_and_all_are_indexed() {
        const CHUNKS: u64 = 20_000;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run.mcap");
        let file = File::create_new(&path).unwrap();
        let mut container = Container::new(file, folder.path(), ["a", "b", "c"]).unwrap();
        let channel = container.channel("/topic", "a/msg/B", "uint64 value", "");
        let memory = allocation_counter::measure(|| {
            for time in 0..CHUNKS {
                container
                    .message(channel, Nanos(time), &time.to_le_bytes())
                    .unwrap();
                container.flush().unwrap();
            }
            container.finish().unwrap();
        });
        assert!(
            memory.bytes_max < 4 * INDEX_BYTES_IN_MEMORY as u64,
            "{memory:?}"
        );

        let bytes = std::fs::read(&path).unwrap();
        let summary = mcap::Summary::read(&bytes).unwrap().unwrap();
        assert_eq!(summary.chunk_indexes.len() as u64, CHUNKS);
        let chunk = &summary.chunk_indexes[12_345];
        let indexes = summary.read_message_indexes(&bytes, chunk).unwrap();
        let entry = &indexes.values().next().unwrap()[0];
        let message = summary.seek_message(&bytes, chunk, entry).unwrap();
        assert_eq!(*message.data, 12_345_u64.to_le_bytes());
    }
}
