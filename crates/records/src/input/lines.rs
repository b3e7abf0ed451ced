//! The lines of a table of any length, and the fields in a line.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::text::{SNIFFED_BYTES, not_text, sniff};
use super::{InputError, open_file, unreadable};

/// The most bytes in a row.
pub(super) const LONGEST_ROW: usize = 256 * 1024;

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
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let mut file = BufReader::with_capacity(64 * SNIFFED_BYTES, open_file(path)?);
        let start = file.fill_buf().map_err(|error| unreadable(path, &error))?;
        let source: Box<dyn BufRead + Send> = match sniff(start).filter(|&e| e != UTF_8) {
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
        })
    }

    /// Reads the next line, whichever way it ends. Returns false at the end of the file.
    pub fn read(&mut self, line: &mut Line) -> Result<bool, InputError> {
        self.bytes.clear();
        let mut ended = false;
        while !ended && self.bytes.len() <= LONGEST_ROW {
            let ahead = self.source.fill_buf();
            let ahead = ahead.map_err(|error| unreadable(&self.path, &error))?;
            let Some(&first) = ahead.first() else { break };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = ahead.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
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
            return Err(not_text().in_file(self.path.display()));
        }
        self.count += 1;
        (line.number, line.ended) = (self.count, ended);
        line.text.clear();
        match str::from_utf8(&self.bytes) {
            Ok(text) => line.text.push_str(text.trim_start_matches('\u{feff}')),
            // Numbers read the same in every code page, so a wrong guess cannot change one.
            Err(_) => line.text += &WINDOWS_1252.decode_without_bom_handling(&self.bytes).0,
        }
        if self.bytes.len() > LONGEST_ROW {
            let message = format!("the line is longer than the limit of {LONGEST_ROW} bytes");
            return Err(self.error_at(line, message).help("put each row on a line"));
        }
        Ok(true)
    }

    pub fn error_at(&self, line: &Line, message: impl Into<String>) -> InputError {
        let error = InputError::new(message).in_file(self.path.display());
        error.at_line(line.number, &line.text)
    }
}

/// Finds the fields of a row, with their quotes and padding. A `separator` that is a space stands
/// for any run of spaces and tabs. Returns false if the row ends inside quotes.
pub(super) fn split(row: &str, separator: u8, fields: &mut Vec<Range<usize>>) -> bool {
    fields.clear();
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

/// A field without its quotes and padding.
pub(super) fn bare(field: &str) -> &str {
    let field = field.trim();
    let unquoted = field.strip_prefix('"').and_then(|f| f.strip_suffix('"'));
    unquoted.map_or(field, str::trim)
}
