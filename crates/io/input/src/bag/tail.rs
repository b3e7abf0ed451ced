//! How an MCAP file ends: with its magic bytes, abruptly, or in zero padding that was never
//! written.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

const BLOCK_BYTES: u64 = 1 << 16;
/// A run of zeros shorter than a disk sector counts as data.
const MIN_PADDING_BYTES: u64 = 512;

pub(super) struct Tail {
    /// The bytes before any zeros that a loss of power or an unfinished copy has left.
    pub length: u64,
    pub has_magic: bool,
}

impl Tail {
    pub fn of(mut file: File) -> io::Result<Self> {
        let size = file.metadata()?.len();
        let (mut length, mut block) = (size, Vec::new());
        while length > 0 {
            let start = file.seek(SeekFrom::Start(length.saturating_sub(BLOCK_BYTES)))?;
            block.clear();
            (&file).take(length - start).read_to_end(&mut block)?;
            length = start;
            if let Some(last) = block.iter().rposition(|&byte| byte != 0) {
                block.truncate(last + 1);
                length += block.len() as u64;
                break;
            }
        }
        Ok(Self {
            // A file that is still being recorded may grow.
            length: if size - length < MIN_PADDING_BYTES {
                u64::MAX
            } else {
                length
            },
            has_magic: block.ends_with(mcap::MAGIC),
        })
    }
}
