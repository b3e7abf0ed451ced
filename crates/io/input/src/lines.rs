//! The lines of a table of any length, and the fields in a line.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::confusables::INVISIBLE;
use super::text::{not_text, open_text};
use super::{InputError, unreadable};

/// Maximum size of a row.
pub(super) const MAX_ROW_BYTES: usize = 256 * 1024;
const BUFFER_BYTES: usize = 64 * 1024;

#[derive(Clone, Debug, Default)]
pub(super) struct Line {
    /// Counted from 1.
    pub number: usize,
    pub text: String,
    /// Whether a line end follows. Only the last line can lack one.
    pub ended: bool,
}

impl Line {
    /// Whether it holds nothing but separators, as a spreadsheet saves an empty row.
    pub fn is_blank(&self) -> bool {
        let filler = |c: char| c.is_whitespace() || ",;|\"\u{1a}".contains(c);
        self.text.chars().all(filler)
    }
}

/// Decodes a file line by line.
pub(super) struct Lines {
    pub path: PathBuf,
    source: Box<dyn BufRead + Send>,
    bytes: Vec<u8>,
    count: usize,
    after_carriage_return: bool,
    /// Whether the file ends in NUL bytes, as after a power failure.
    pub ends_in_zeros: bool,
    pub is_quiet: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let (file, encoding) = open_text(path)?;
        let file = BufReader::with_capacity(BUFFER_BYTES, file);
        let source: Box<dyn BufRead + Send> = match encoding.filter(|&e| e != UTF_8) {
            None => Box::new(file),
            wide => {
                let mut decoder = DecodeReaderBytesBuilder::new();
                let decoded: Box<dyn Read + Send> = Box::new(decoder.encoding(wide).build(file));
                Box::new(BufReader::new(decoded))
            }
        };
        Ok(Self {
            path: path.to_owned(),
            source,
            bytes: Vec::new(),
            count: 0,
            after_carriage_return: false,
            ends_in_zeros: false,
            is_quiet: false,
        })
    }

    /// Opens a file again, and repeats no warning.
    pub fn reopen(path: &Path) -> Result<Self, InputError> {
        let mut lines = Self::open(path)?;
        lines.is_quiet = true;
        Ok(lines)
    }

    /// Reads the next line, which may end in LF, CRLF or CR. Returns false at the end of the file.
    pub fn read(&mut self, line: &mut Line) -> Result<bool, InputError> {
        self.bytes.clear();
        let mut ended = false;
        while !ended && self.bytes.len() <= MAX_ROW_BYTES {
            let ahead = self.source.fill_buf();
            let ahead = ahead.map_err(|error| unreadable(&self.path, &error))?;
            let Some(&first) = ahead.first() else { break };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = line_end(ahead);
            let length = end.unwrap_or(ahead.len());
            self.bytes.extend_from_slice(&ahead[..length]);
            self.after_carriage_return = ahead.get(length) == Some(&b'\r');
            ended = end.is_some();
            self.source.consume(length + usize::from(ended));
        }
        if self.bytes.is_empty() && !ended {
            return Ok(false);
        }
        if self.bytes.contains(&0) {
            if ended || self.count == 0 || !self.only_zeros_remain()? {
                return Err(not_text().in_file(self.path.display()));
            }
            self.warn_truncated(self.count + 1);
            self.ends_in_zeros = true;
            return Ok(false);
        }
        self.count += 1;
        (line.number, line.ended) = (self.count, ended);
        line.text.clear();
        match str::from_utf8(&self.bytes) {
            Ok(text) => line.text.push_str(text.trim_start_matches('\u{feff}')),
            // Numbers read the same in every code page, so a wrong guess cannot change one.
            Err(_) => line.text += &WINDOWS_1252.decode_without_bom_handling(&self.bytes).0,
        }
        if self.bytes.len() > MAX_ROW_BYTES {
            let message = format!(
                "the line is longer than the limit of {} KiB",
                MAX_ROW_BYTES >> 10
            );
            return Err(self.error_at(line, message).help("put each row on a line"));
        }
        Ok(true)
    }

    /// Whether every byte from this line's first NUL to the end of the file is NUL.
    fn only_zeros_remain(&mut self) -> Result<bool, InputError> {
        let mut tail = self.bytes.iter().skip_while(|&&byte| byte != 0);
        let mut all_zero = tail.all(|&byte| byte == 0);
        while all_zero {
            let ahead = self.source.fill_buf();
            let ahead = ahead.map_err(|error| unreadable(&self.path, &error))?;
            let length = ahead.len();
            if length == 0 {
                break;
            }
            all_zero = ahead.iter().fold(0, |any, byte| any | byte) == 0;
            self.source.consume(length);
        }
        Ok(all_zero)
    }

    pub fn warn_truncated(&self, line: usize) {
        let file = self.path.display();
        if !self.is_quiet {
            tracing::warn!("{file}:{line}: the last row is cut off, so it is skipped");
        }
    }

    pub fn error_at(&self, line: &Line, message: impl Into<String>) -> InputError {
        let error = InputError::new(message).in_file(self.path.display());
        error.at_line(line.number, &line.text)
    }
}

/// An error at a line that was read earlier, and is read again to quote it.
pub(super) fn error_at_line(path: &Path, number: usize, message: String) -> InputError {
    let mut line = Line::default();
    if let Ok(mut lines) = Lines::reopen(path) {
        while line.number < number && lines.read(&mut line).unwrap_or(false) {}
    }
    let error = InputError::new(message).in_file(path.display());
    match number > 0 && line.number == number {
        true => error.at_line(number, &line.text),
        false => error,
    }
}

/// Where the first line ends. Whole blocks are tested at once, which compiles to SIMD instructions.
fn line_end(bytes: &[u8]) -> Option<usize> {
    const BLOCK: usize = 32;
    let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let is_clear = |block: &&[u8; BLOCK]| !block.iter().fold(false, |any, b| any | is_end(b));
    let clear = BLOCK
        * bytes
            .as_chunks::<BLOCK>()
            .0
            .iter()
            .take_while(is_clear)
            .count();
    Some(clear + bytes[clear..].iter().position(is_end)?)
}

/// [`split`] for a row without quotes, eight bytes at a time.
fn split_unquoted(row: &[u8], separator: u8, fields: &mut Vec<Range<usize>>) {
    const LOW: u64 = u64::from_le_bytes([0x7f; 8]);
    let (words, rest) = row.as_chunks::<8>();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    let mut start = 0;
    for (index, word) in words.iter().chain([&last]).enumerate() {
        let difference = u64::from_le_bytes(*word) ^ u64::from_le_bytes([separator; 8]);
        // The top bit of each byte of the difference that is zero.
        let mut hits = !(((difference & LOW) + LOW) | difference | LOW);
        while hits != 0 {
            let at = 8 * index + hits.trailing_zeros() as usize / 8;
            fields.push(start..at);
            (start, hits) = (at + 1, hits & (hits - 1));
        }
    }
    fields.push(start..row.len());
}

/// Finds the fields of a row, with their quotes and padding. A `separator` that is a space stands
/// for any run of spaces and tabs. Returns false if the row ends inside quotes.
pub(super) fn split(row: &str, separator: u8, fields: &mut Vec<Range<usize>>) -> bool {
    fields.clear();
    if separator != b' ' && !row.contains('"') {
        split_unquoted(row.as_bytes(), separator, fields);
        return true;
    }
    let (mut start, mut is_empty, mut is_quoted, mut in_quotes) = (0, true, false, false);
    for (at, byte) in row.bytes().enumerate() {
        let separates = byte == separator || (separator == b' ' && byte == b'\t');
        if separates && !in_quotes {
            if separator != b' ' || !is_empty {
                fields.push(start..at);
            }
            (start, is_empty, is_quoted) = (at + 1, true, false);
        } else if byte != b' ' {
            if byte == b'"' && (is_empty || is_quoted) {
                (is_quoted, in_quotes) = (true, !in_quotes);
            }
            is_empty = false;
        }
    }
    if separator != b' ' || !is_empty {
        fields.push(start..row.len());
    }
    !in_quotes
}

fn unpadded(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || (!c.is_ascii() && INVISIBLE.contains(c)))
}

/// A field without its quotes and padding.
pub(super) fn bare(field: &str) -> &str {
    let field = unpadded(field);
    let within = |(open, close): (char, char)| field.strip_prefix(open)?.strip_suffix(close);
    let unquoted = [('"', '"'), ('“', '”')].into_iter().find_map(within);
    unquoted.map_or(field, unpadded)
}
