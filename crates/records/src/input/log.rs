//! Tables of numbers under a header, as robots log them and spreadsheets save them.

use std::collections::VecDeque;
use std::ops::Range;
use std::path::Path;

use twinstep_sim::suggest;

use super::InputError;
use super::error::printable;
use super::lines::{LONGEST_ROW, Line, Lines, bare, split};

/// The header is among this many lines that are not blank.
const HEADER_WITHIN: usize = 64;
const MOST_COLUMNS: usize = 4096;
/// A quote that stays open for longer than this is a stray one.
const MOST_LINES_IN_ROW: usize = 64;
/// In the order of preference, for a file that reads equally well with several.
const SEPARATORS: [u8; 5] = *b"\t;,| ";

/// Reads a log row by row, in bounded memory.
///
/// The separator (comma, semicolon, tab, bar or spaces), the decimal mark and the header row are
/// found from the file. Titles above the header, blank rows and `#` comments are passed over.
/// The header must be among the first 64 lines that are not blank. A log has at most 4096 columns,
/// 256 KiB in a row, and any number of rows.
pub struct LogReader {
    lines: Lines,
    /// Lines that were read in search of the header.
    ahead: VecDeque<Line>,
    separator: u8,
    header: Line,
    /// The line before the header, if any.
    above: Option<Line>,
    columns: Vec<String>,
    row: Line,
    fields: Vec<Range<usize>>,
    /// The decimal mark of the numbers read so far.
    decimal_mark: Option<char>,
    allows_gaps: bool,
}

impl LogReader {
    /// Opens a log and reads its header.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let mut lines = Lines::open(path)?;
        let (mut start, mut line) = (Vec::new(), Line::default());
        while start.len() <= HEADER_WITHIN && lines.read(&mut line)? {
            if !line.is_blank() {
                start.push(line.clone());
            }
        }
        let Some((index, separator)) = find_header(&start) else {
            let error = match start.first() {
                None => InputError::new("the log is empty").in_file(path.display()),
                Some(first) => lines.error_at(first, "found no header row with numbers below it"),
            };
            return Err(error.help("a log is a row of column names, then rows of numbers"));
        };
        let ahead = start.split_off(index + 1).into();
        let header = start.swap_remove(index);
        let columns: Vec<_> = names(&header, separator).map(str::to_owned).collect();
        if columns.len() > MOST_COLUMNS {
            let message = format!("the log has more than the limit of {MOST_COLUMNS} columns");
            return Err(lines.error_at(&header, message).help("export fewer"));
        }
        Ok(Self {
            lines,
            ahead,
            separator,
            row: header.clone(),
            header,
            above: start.pop(),
            columns,
            fields: Vec::new(),
            decimal_mark: None,
            allows_gaps: false,
        })
    }

    /// From now on an empty field, NaN, an infinity or a mark such as `#N/A` reads as NaN.
    pub fn allow_gaps(&mut self) {
        self.allows_gaps = true;
    }

    /// The names in the header.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The index of the column called `name`. If none has exactly that name, case is ignored, and
    /// a space or a hyphen counts as an underscore.
    pub fn column(&self, name: &str) -> Result<usize, InputError> {
        let loose = |name: &str| {
            name.trim()
                .to_lowercase()
                .replace([' ', '-', '\u{a0}'], "_")
        };
        let all = || 0..self.columns.len();
        let mut found: Vec<_> = all().filter(|&i| self.columns[i] == name).collect();
        if found.is_empty() {
            found.extend(all().filter(|&i| loose(&self.columns[i]) == loose(name)));
        }
        let is_above = || {
            let mut above = self.above.iter().flat_map(|l| names(l, self.separator));
            above.any(|other| loose(other) == loose(name))
        };
        let (message, help) = match found[..] {
            [index] => return Ok(index),
            [] if is_above() => (
                "this row stands between the names and the numbers".to_owned(),
                "remove it; if it holds units, check that they are SI units".to_owned(),
            ),
            [] => (
                format!("the log has no column `{name}`"),
                suggest(name, self.columns.iter().map(|name| printable(name, 60))),
            ),
            [first, second, ..] => (
                format!("columns {} and {} are both `{name}`", first + 1, second + 1),
                "rename or remove one of them".to_owned(),
            ),
        };
        Err(self.lines.error_at(&self.header, message).help(help))
    }

    /// Reads the finite numbers in `columns` of the next row into `values`, or returns false at
    /// the end. A last row that was cut off in mid-line is left out, with a warning.
    ///
    /// # Panics
    /// If `values` is shorter than `columns`, or an index is not that of a column.
    pub fn next_row(&mut self, columns: &[usize], values: &mut [f64]) -> Result<bool, InputError> {
        if !self.next_fields()? {
            return Ok(false);
        }
        let (expected, found) = (self.columns.len(), self.fields.len());
        let surplus = (expected..found).any(|index| !self.field(index).is_empty());
        if found < expected && !self.row.ended {
            return Ok(self.end_at_cut());
        }
        if found < expected || surplus {
            let message = format!("the row has {found} fields, but the header has {expected}");
            let help = match self.separator {
                b',' if surplus => "remove the surplus; with decimal commas, separate by `;`",
                _ => "give the row one field for each column, or remove it",
            };
            return Err(self.error_here(message).help(help));
        }
        for (place, &column) in columns.iter().enumerate() {
            let field = self.field(column);
            let mark = field.chars().find(|c| matches!(c, '.' | ','));
            let is_mixed = mark.zip(self.decimal_mark).is_some_and(|(a, b)| a != b);
            let (problem, help) = match number(field) {
                Some(value) if value.is_finite() && !is_mixed => {
                    values[place] = value;
                    self.decimal_mark = self.decimal_mark.or(mark);
                    continue;
                }
                None if !self.row.ended && column + 1 == found => return Ok(self.end_at_cut()),
                _ if self.allows_gaps && is_gap(field) => {
                    values[place] = f64::NAN;
                    continue;
                }
                Some(value) if value.is_finite() => (
                    "has another decimal mark than the numbers before it",
                    "use points or commas throughout, and no thousands separators",
                ),
                _ => (
                    "is not a finite number",
                    "write a number with no unit or thousands separator, or remove the row",
                ),
            };
            let (field, name) = (printable(field, 40), &self.columns[column]);
            let message = format!("{field:?} in column `{name}` {problem}");
            return Err(self.error_here(message).help(help));
        }
        Ok(true)
    }

    /// An error at the row last read, or before the first at the header.
    pub fn error_here(&self, message: impl Into<String>) -> InputError {
        self.lines.error_at(&self.row, message)
    }

    fn field(&self, index: usize) -> &str {
        bare(&self.row.text[self.fields[index].clone()])
    }

    fn end_at_cut(&self) -> bool {
        let (file, line) = (self.lines.path.display(), self.row.number);
        tracing::warn!("{file}:{line}: the last row is cut off, so it is left out");
        false
    }

    fn next_line(&mut self) -> Result<Option<Line>, InputError> {
        if let Some(line) = self.ahead.pop_front() {
            return Ok(Some(line));
        }
        let mut line = Line::default();
        Ok(self.lines.read(&mut line)?.then_some(line))
    }

    /// Moves to the next row of data, which may span lines inside quotes, and splits it.
    fn next_fields(&mut self) -> Result<bool, InputError> {
        self.row = loop {
            match self.next_line()? {
                None => return Ok(false),
                Some(line) if line.is_blank() || is_comment(&line) => {}
                Some(line) if line.text == self.header.text => {}
                Some(line) => break line,
            }
        };
        let mut is_closed = split(&self.row.text, self.separator, &mut self.fields);
        let first_line = self.row.number;
        while !is_closed {
            match self.next_line()? {
                Some(line) if self.row.text.len() + line.text.len() < LONGEST_ROW => {
                    self.row.text.extend(["\n", &line.text]);
                    self.row.ended = line.ended;
                    is_closed = line.text.contains('"')
                        && split(&self.row.text, self.separator, &mut self.fields);
                    if !is_closed && line.number > first_line + MOST_LINES_IN_ROW {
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
        Ok(true)
    }
}

fn is_comment(line: &Line) -> bool {
    // A spreadsheet's error value, such as #N/A, is a field and not a comment.
    let rest = line.text.trim_start().strip_prefix('#');
    let values = [
        "N/A", "DIV/0", "VALUE", "REF", "NUM", "NAME", "NULL", "####",
    ];
    rest.is_some_and(|rest| !values.iter().any(|value| rest.starts_with(value)))
}

fn is_gap(field: &str) -> bool {
    let marks = ["", "NA", "N/A", "#N/A", "null", "None"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(field))
        || number(field).is_some_and(|value| !value.is_finite())
}

/// The value of a field with either decimal mark.
fn number(field: &str) -> Option<f64> {
    let respelled = || field.replace(',', ".").replace('−', "-").parse().ok();
    field.parse().ok().or_else(respelled)
}

/// The fields of a line up to the last that is not empty. NumPy writes `#` before a header.
fn names(line: &Line, separator: u8) -> impl Iterator<Item = &str> {
    let text = line.text.trim_start_matches(' ');
    let text = text.strip_prefix("# ").unwrap_or(text);
    let text = text.strip_prefix('#').unwrap_or(text);
    let mut fields = Vec::new();
    split(text, separator, &mut fields);
    while fields
        .pop_if(|f| bare(&text[f.clone()]).is_empty())
        .is_some()
    {}
    fields.into_iter().map(move |field| bare(&text[field]))
}

/// The row of names and the separator with which the most numbers line up under names.
fn find_header(lines: &[Line]) -> Option<(usize, u8)> {
    let mut best = None;
    for (index, line) in lines.iter().enumerate() {
        let below = lines[index + 1..].iter().find(|line| !is_comment(line));
        let Some(below) = below else { break };
        for separator in SEPARATORS {
            let is_number = |field: &&str| number(field).is_some();
            if names(line, separator).any(|name| is_number(&name)) {
                continue;
            }
            let width = names(line, separator).count();
            let numbers = names(below, separator)
                .take(width)
                .filter(is_number)
                .count();
            let score = (numbers, width > 1, names(below, separator).count() == width);
            if numbers > 0 && best.is_none_or(|(top, _)| score > top) {
                best = Some((score, (index, separator)));
            }
        }
    }
    best.map(|(_, found)| found)
}
