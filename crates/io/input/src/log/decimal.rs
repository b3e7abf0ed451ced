//! Whether the mark in `1,200` or `1.200` is a decimal mark or a thousands separator.

use super::super::error::printable;
use super::super::lines::{Line, Lines, bare, split};
use super::field::{is_comment, number};
use super::{InputError, LogReader};

/// The first point or comma in a field.
fn mark_in(field: &str) -> Option<u8> {
    field.bytes().find(|byte| matches!(byte, b'.' | b','))
}

/// Whether this number could be a whole one with a thousands separator.
fn may_be_grouped(field: &str) -> bool {
    field.split_once(['.', ',']).is_some_and(|(before, after)| {
        let high = &before[before.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
        let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
        (1..=3).contains(&high.len())
            && !high.starts_with('0')
            && after.len() - rest.len() == 3
            && !rest.starts_with(['e', 'E'])
    })
}

impl LogReader {
    /// The mark of the first number in the file that can only be a decimal fraction.
    fn survey_decimal_mark(&self) -> Result<Option<u8>, InputError> {
        let mut lines = Lines::reopen(&self.lines.path)?;
        let (mut line, mut fields) = (Line::default(), Vec::new());
        while lines.read(&mut line)? {
            if line.number < self.header.number || is_comment(&line) {
                continue;
            }
            split(&line.text, self.separator, &mut fields);
            let texts = fields.iter().map(|field| bare(&line.text[field.clone()]));
            let mut clear = texts.filter(|text| number(text).is_some() && !may_be_grouped(text));
            if let Some(mark) = clear.find_map(mark_in) {
                return Ok(Some(mark));
            }
        }
        Ok(None)
    }

    /// Refuses a number in this column of the row last read, if its mark differs from the table's
    /// decimal mark, or if nothing in the table shows that it is not a thousands separator.
    ///
    /// [`next_row`](Self::next_row) does this for its own columns.
    pub fn check_decimal_mark(&mut self, column: usize) -> Result<(), InputError> {
        let Some(mark) = mark_in(self.text(column)) else {
            return Ok(());
        };
        // Locales that group digits with points separate fields by semicolons or tabs.
        let may_group = mark == b',' || matches!(self.separator, b';' | b'\t');
        if self.decimal_mark.is_none() {
            self.decimal_mark = match may_group && may_be_grouped(self.text(column)) {
                true => self.survey_decimal_mark()?,
                false => Some(mark),
            };
        }
        if self.decimal_mark == Some(mark) {
            return Ok(());
        }
        let field = printable(self.text(column), 40);
        let name = self.columns.get(column).map_or("", String::as_str);
        let place = format!("{field:?} in column `{name}`");
        if self.decimal_mark.is_some() {
            let message = format!("{place} has a different decimal mark from the other numbers");
            let help = "use points or commas throughout, and no thousands separators";
            return Err(self.error_here(message).help(help));
        }
        let whole = field.replace(['.', ','], "");
        if (mark, self.separator) == (b'.', b'\t') {
            let (file, line) = (self.lines.path.display(), self.row.number);
            tracing::warn!(
                "{file}:{line}: {place} is ambiguous, and is read as a decimal fraction: if the \
                 point is a thousands separator, write {whole}"
            );
            self.decimal_mark = Some(mark);
            return Ok(());
        }
        let message =
            format!("{place} is ambiguous: it has either a thousands separator or a decimal mark");
        let help = format!("write {whole} with no separator, or {field}0 for the decimal fraction");
        Err(self.error_here(message).help(help))
    }
}
