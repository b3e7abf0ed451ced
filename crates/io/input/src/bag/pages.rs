//! Recovery of the messages in a truncated SQLite bag.
//!
//! SQLite reaches a row through pages that were written after it, so truncation can hide every row
//! from it. The file is therefore scanned for the B-tree leaf pages, which hold the rows. The
//! layout is that of <https://sqlite.org/fileformat.html>.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::sqlite::Row;

/// The first byte of a page that holds rows of a table.
const TABLE_LEAF: u8 = 13;
/// A row that comes within this many bytes of a page's size continues in overflow pages.
const SPILL_MARGIN: usize = 35;

fn big_endian(bytes: &[u8]) -> u64 {
    (bytes.iter()).fold(0, |value, &byte| (value << 8) | u64::from(byte))
}

/// The size of a page, and the page count in the header.
fn layout(file: &mut File) -> io::Result<(u64, u64)> {
    let mut header = [0; 32];
    file.read_exact(&mut header)?;
    let size = match big_endian(&header[16..18]) {
        1 => 1 << 16,
        size => size.max(512),
    };
    Ok((size, big_endian(&header[28..])))
}

/// Whether the file is shorter than its header states.
pub(super) fn is_short(path: &Path) -> io::Result<bool> {
    let mut file = File::open(path)?;
    let (size, count) = layout(&mut file)?;
    Ok(file.metadata()?.len() < size * count)
}

/// Takes an integer of one to nine bytes off the front.
fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        value = (value << 7) | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some((value << 8) | u64::from(*bytes.split_off_first()?))
}

/// Takes the value of an integer column of this serial type off the front.
fn take_integer(bytes: &mut &[u8], serial_type: u64) -> Option<i64> {
    let length = match serial_type {
        1..=4 => serial_type as usize,
        5 => 6,
        6 => 8,
        8 | 9 => return Some(serial_type as i64 - 8),
        _ => return None,
    };
    Some(big_endian(bytes.split_off(..length)?) as i64)
}

/// The row at `start`, if it has the columns of a message: its id, two integers and bytes.
fn message_at(page: &[u8], start: usize) -> Option<Row> {
    let cell = &mut page.get(start..)?;
    let (length, id) = (take_varint(cell)?, take_varint(cell)? as i64);
    let header_length = usize::from(*cell.first()?);
    let header = &mut cell.split_off(..header_length)?.get(1..)?;
    let mut column = || take_varint(header);
    let (key, topic, time, data) = (column()?, column()?, column()?, column()?);
    if key != 0 || data < 12 || !data.is_multiple_of(2) {
        return None;
    }
    let (topic, time) = (take_integer(cell, topic)?, take_integer(cell, time)?);
    let size = usize::try_from((data - 12) / 2).ok()?;
    let is_here = length <= (page.len() - SPILL_MARGIN) as u64;
    let data = cell.get(..size).filter(|_| is_here).map(<[u8]>::to_vec);
    Some(Row {
        id,
        topic,
        time,
        size,
        data,
    })
}

fn messages_in(page: &[u8]) -> impl Iterator<Item = Row> {
    let count = match page[0] {
        TABLE_LEAF => big_endian(&page[3..5]) as usize,
        _ => 0,
    };
    let starts = page[8..].chunks_exact(2).take(count);
    starts.filter_map(move |start| message_at(page, big_endian(start) as usize))
}

pub(super) struct Leaves {
    file: File,
    page: Vec<u8>,
    /// The id of the first row in each leaf of messages, and the leaf's offset, in reverse order.
    places: Vec<(i64, u64)>,
}

impl Leaves {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let (size, _) = layout(&mut file)?;
        let (mut page, mut places) = (vec![0; size as usize], Vec::new());
        file.seek(SeekFrom::Start(size))?;
        for number in 1..file.metadata()?.len() / size {
            file.read_exact(&mut page)?;
            let first = messages_in(&page).next();
            places.extend(first.map(|row| (row.id, number * size)));
        }
        places.sort_unstable_by(|a, b| b.cmp(a));
        Ok(Self { file, page, places })
    }

    /// Appends the rows of the next leaf, or returns false if none is left.
    pub fn read(&mut self, rows: &mut VecDeque<Row>) -> io::Result<bool> {
        let Some((_, place)) = self.places.pop() else {
            return Ok(false);
        };
        self.file.seek(SeekFrom::Start(place))?;
        self.file.read_exact(&mut self.page)?;
        rows.extend(messages_in(&self.page));
        Ok(true)
    }
}
