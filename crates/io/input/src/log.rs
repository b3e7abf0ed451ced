//! Tables of numbers under a header, as robots log them and spreadsheets save them.

mod columns;
mod dates;
mod decimal;
mod field;
mod header;
mod lists;
mod mapping;
mod ros;
mod units;

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use self::dates::{Dates, is_clock_time};
pub(crate) use self::field::number;
use self::field::{is_comment, is_gap};
use self::header::fields;
use self::mapping::Mapping;
pub use self::units::Dimension;
use self::units::Scale;
use super::InputError;
use super::error::printable;
use super::lines::{Line, Lines, MAX_ROW_BYTES, bare, split};

/// The header is among this many lines that are not blank.
const MAX_HEADER_LINES: usize = 64;
const MAX_COLUMNS: usize = 4096;
/// A quote that stays open for more lines than this is an error.
const MAX_LINES_IN_ROW: usize = 64;

/// Reads a log row by row, in bounded memory.
///
/// The separator (comma, semicolon, tab, bar or spaces), the decimal mark and the header row are
/// detected from the file, and so is a row of units below the header. Titles above the header,
/// blank rows and `#` comments are skipped. `docs/reference/limits.md` bounds all but the number of
/// rows.
pub struct LogReader {
    lines: Lines,
    /// Lines that were read in search of the header.
    ahead: VecDeque<Line>,
    separator: u8,
    header: Line,
    /// The line before the header, if any.
    above: Option<Line>,
    /// The header and any row of units, which repeat where logs were concatenated.
    heading: Vec<String>,
    columns: Vec<String>,
    /// Each column's name as [`find`](Self::find) compares it, and the scale of its unit.
    plain_names: Vec<String>,
    scales: Vec<Option<Scale>>,
    /// The columns of times, which may hold dates, each with its column of nanoseconds if any.
    times: Vec<(usize, Option<usize>)>,
    dates: Dates,
    mapping: Mapping,
    is_rostopic: bool,
    row: Line,
    spare: Line,
    fields: Vec<Range<usize>>,
    /// The decimal mark, once a number has shown it.
    decimal_mark: Option<u8>,
    allows_gaps: bool,
    has_lists: bool,
    ended_at_cut: bool,
}

impl LogReader {
    /// Opens a log and reads its header.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let (lines, mut start) = first_lines(path)?;
        let Some(found) = header::find(&start) else {
            let error = lines.error_at(&start[0], "found no header row with numbers below it");
            return Err(error.help(format!(
                "a log has a row of column names within its first {MAX_HEADER_LINES} lines, \
                 then rows of numbers"
            )));
        };
        let ahead = start.split_off(found.units.unwrap_or(found.names) + 1);
        let heading = start.split_off(found.names);
        let columns = header::titles(&heading[0], heading.get(1), found.separator);
        let mut reader = Self::new(lines, ahead, found.separator, &heading[0], columns)?;
        reader.above = start.pop();
        reader.heading = heading.into_iter().map(|line| line.text).collect();
        reader.rename_rostopic_columns();
        Ok(reader)
    }

    /// Opens a log at its first row of numbers. Its columns are called `1`, `2` and so on.
    pub(super) fn open_headerless(path: &Path) -> Result<Self, InputError> {
        let (lines, mut start) = first_lines(path)?;
        let Some((first, separator)) = header::first_numbers(&start) else {
            let error = lines.error_at(&start[0], "found no row of numbers");
            return Err(error.help(format!(
                "put a row of numbers within the first {MAX_HEADER_LINES} lines"
            )));
        };
        let (row, ahead) = (start[first].clone(), start.split_off(first));
        let numbers = 1..=fields(&row, separator).count();
        let columns = numbers.map(|number| number.to_string()).collect();
        Self::new(lines, ahead, separator, &row, columns)
    }

    fn new(
        lines: Lines,
        ahead: Vec<Line>,
        separator: u8,
        header: &Line,
        columns: Vec<String>,
    ) -> Result<Self, InputError> {
        let mut reader = Self {
            lines,
            ahead: ahead.into(),
            separator,
            header: header.clone(),
            above: None,
            heading: Vec::new(),
            plain_names: Vec::new(),
            scales: Vec::new(),
            columns: Vec::new(),
            times: Vec::new(),
            dates: Dates::default(),
            mapping: Mapping::default(),
            is_rostopic: false,
            row: header.clone(),
            spare: Line::default(),
            fields: Vec::new(),
            decimal_mark: None,
            allows_gaps: false,
            has_lists: false,
            ended_at_cut: false,
        };
        reader.check_width(columns.len())?;
        reader.rename_columns(columns);
        Ok(reader)
    }

    fn check_width(&self, columns: usize) -> Result<(), InputError> {
        if columns > MAX_COLUMNS {
            let message = format!("the log has more than the limit of {MAX_COLUMNS} columns");
            return Err(self.error_here(message).help("export fewer columns"));
        }
        Ok(())
    }

    /// Whether the log ends in mid-row or in zero bytes. That is known after the last row.
    pub(super) fn was_cut_off(&self) -> bool {
        self.ended_at_cut || self.lines.ends_in_zeros
    }

    /// Whether no line end follows the row last read, so that its last number may lack digits.
    pub(super) fn last_row_may_be_cut(&self) -> bool {
        !self.row.ended
    }

    /// From now on an empty field, NaN, an infinity or a mark such as `#N/A` reads as NaN, and a
    /// last row with too few fields counts as cut off even if a line end follows it.
    pub fn allow_gaps(&mut self) {
        self.allows_gaps = true;
    }

    /// Reads the finite numbers in `columns` of the next row into `values`, or returns false at
    /// the end. A last row that was cut off in mid-line is skipped, with a warning.
    ///
    /// # Panics
    /// If `values` is shorter than `columns`, or an index is not that of a column.
    pub fn next_row(&mut self, columns: &[usize], values: &mut [f64]) -> Result<bool, InputError> {
        self.check_mapping(columns)?;
        if !self.next_fields()? {
            return Ok(false);
        }
        let (expected, found) = (self.columns.len(), self.fields.len());
        let surplus = (expected..found).any(|index| !self.text(index).is_empty());
        if found < expected && !self.row.ended {
            return Ok(self.end_at_cut());
        }
        if found < expected || surplus {
            let message = format!("the row has {found} fields, but the header has {expected}");
            let help = match self.separator {
                b',' if surplus => {
                    "remove the extra fields or any thousands separators; with decimal commas, \
                     separate by `;`"
                }
                _ => "give the row one field for each column, or remove it",
            };
            let error = self.error_here(message).help(help);
            if self.allows_gaps && !surplus && matches!(self.next_fields(), Ok(false)) {
                return Ok(self.end_at_cut());
            }
            return Err(error);
        }
        for (place, &column) in columns.iter().enumerate() {
            match self.value(column)? {
                Some(value) => values[place] = value,
                None => return Ok(self.end_at_cut()),
            }
        }
        Ok(true)
    }

    /// The number in a column of the row last read, in SI units, or None if the file ends in it.
    pub(crate) fn value(&mut self, column: usize) -> Result<Option<f64>, InputError> {
        let time = self.times.iter().find(|time| time.0 == column).copied();
        if let Some(value) = number(self.text(column)) {
            let scale = self.scales.get(column).copied().flatten();
            let mut value = scale.map_or(value, |scale| scale.to_si(value));
            if let Some((_, Some(nanoseconds))) = time {
                value += number(self.text(nanoseconds)).map_or(f64::NAN, |it| it / 1e9);
            }
            if value.is_finite() {
                return self.check_decimal_mark(column).map(|()| Some(value));
            } else if self.allows_gaps && time.is_some() {
                return Ok(Some(f64::NAN));
            }
        } else if time.is_some() && is_clock_time(self.text(column)) {
            let mut dates = self.dates;
            if let Some(seconds) = dates.seconds(self.text(column)) {
                self.dates = dates;
                return Ok(Some(seconds));
            }
        }
        let field = self.text(column);
        if number(field).is_none() && !self.row.ended && column + 1 == self.fields.len() {
            return Ok(None);
        }
        if self.allows_gaps && is_gap(field) {
            return Ok(Some(f64::NAN));
        }
        let (problem, help) = match (is_clock_time(field), time) {
            (true, Some(_)) => (
                "is an ambiguous or invalid date or time of day",
                "write it as 2026-03-14T09:30:00.125 or 09:30:00.125, or as a number of seconds",
            ),
            (true, None) => ("is a date or a time of day", "write a number"),
            (false, _) => (
                "is not a finite number",
                "write a number with no unit or thousands separator, or remove the row",
            ),
        };
        let (field, name) = (printable(field, 40), self.columns.get(column));
        let name = name.map_or("", String::as_str);
        let message = format!("{field:?} in column `{name}` {problem}");
        Err(self.error_here(message).help(help))
    }

    /// Gives no warnings from now on, because another reader will.
    pub(crate) fn silence(&mut self) {
        self.lines.is_quiet = true;
    }

    /// The number of the line on which the row last read begins.
    pub(crate) fn line(&self) -> usize {
        self.row.number
    }

    /// How many fields the row last read has.
    pub(crate) fn width(&self) -> usize {
        self.fields.len()
    }

    /// An error at the row last read, or before the first at the header.
    pub fn error_here(&self, message: impl Into<String>) -> InputError {
        self.lines.error_at(&self.row, message)
    }

    /// The text in a column of the row last read, without its quotes and padding.
    pub fn text(&self, index: usize) -> &str {
        let range = self.fields.get(index).cloned();
        range
            .and_then(|range| self.row.text.get(range))
            .map_or("", bare)
    }

    pub(crate) fn end_at_cut(&mut self) -> bool {
        self.lines.warn_truncated(self.row.number);
        self.ended_at_cut = true;
        false
    }

    /// Reads the next line into `line`, or returns false at the end.
    fn next_line(&mut self, line: &mut Line) -> Result<bool, InputError> {
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None => return self.lines.read(line),
        }
        Ok(true)
    }

    /// Moves to the next row of data, which may span lines inside quotes, and splits it.
    pub(crate) fn next_fields(&mut self) -> Result<bool, InputError> {
        // The row and the spare line swap buffers, so that reading allocates nothing.
        let mut line = std::mem::take(&mut self.spare);
        loop {
            if !self.next_line(&mut line)? {
                return Ok(false);
            }
            if !(line.is_blank() || is_comment(&line) || self.heading.contains(&line.text)) {
                break;
            }
        }
        self.spare = std::mem::replace(&mut self.row, line);
        let mut is_closed = split(&self.row.text, self.separator, &mut self.fields);
        let first_line = self.row.number;
        while !is_closed {
            let mut line = Line::default();
            match self.next_line(&mut line)?.then_some(line) {
                Some(line) if self.row.text.len() + line.text.len() < MAX_ROW_BYTES => {
                    self.row.text.extend(["\n", &line.text]);
                    self.row.ended = line.ended;
                    is_closed = line.text.contains('"')
                        && split(&self.row.text, self.separator, &mut self.fields);
                    if !is_closed && line.number > first_line + MAX_LINES_IN_ROW {
                        break;
                    }
                }
                None if !self.row.ended && !self.row.text.contains('\n') => {
                    return Ok(self.end_at_cut());
                }
                _ => break,
            }
        }
        if !is_closed {
            let error = self.error_here("a quote opens in this row and does not close");
            return Err(error.help("close it, or remove it"));
        }
        if self.has_lists {
            lists::expand(&self.row.text, &mut self.fields);
        }
        Ok(true)
    }
}

/// The first non-blank lines, among which the header must be. There is at least one.
fn first_lines(path: &Path) -> Result<(Lines, Vec<Line>), InputError> {
    let mut lines = Lines::open(path)?;
    let (mut start, mut line) = (Vec::new(), Line::default());
    while start.len() <= MAX_HEADER_LINES && lines.read(&mut line)? {
        if !line.is_blank() {
            start.push(line.clone());
        }
    }
    if start.is_empty() {
        let error = InputError::new("the log is empty").in_file(path.display());
        return Err(error.help("a log is a row of column names, then rows of numbers"));
    }
    Ok((lines, header::join_wrapped(start)))
}
