//! Fields that hold a whole list, as Python writes one: `"[0.1, -1.5, 1.2]"`.

use std::ops::Range;

use super::super::lines::{bare, split};
use super::field::is_comment;
use super::{InputError, LogReader};

/// Where the items are, if this `field` of a `row` is a list. NumPy puts only spaces between them.
fn items(row: &str, field: Range<usize>) -> Option<impl Iterator<Item = Range<usize>>> {
    let text = &row[field.clone()];
    let is_list = bare(text).trim_end_matches(')').ends_with(']');
    let (open, close) = (text.find('[')?, text.rfind(']').filter(|_| is_list)?);
    let mut start = field.start + open + 1;
    let pieces = text.get(open + 1..close)?.split([',', ' ', '\'', '\n']);
    let places = pieces.map(move |piece| {
        start += piece.len() + 1;
        start - piece.len() - 1..start - 1
    });
    Some(places.filter(|place| !place.is_empty()))
}

/// Replaces each list among the `fields` of a `row` by its items.
pub(super) fn expand(row: &str, fields: &mut Vec<Range<usize>>) {
    for field in std::mem::take(fields) {
        match items(row, field.clone()) {
            Some(items) => fields.extend(items),
            None => fields.push(field),
        }
    }
}

impl LogReader {
    /// If the first row has lists, each item counts as a column from now on: `q` becomes `q_0`,
    /// `q_1` and so on, unless the header already names each.
    pub(crate) fn expand_lists(&mut self) -> Result<(), InputError> {
        let Some(row) = self.ahead.iter().find(|line| !is_comment(line)) else {
            return Ok(());
        };
        let mut fields = Vec::new();
        split(&row.text, self.separator, &mut fields);
        let length = |field: &Range<usize>| items(&row.text, field.clone()).map(Iterator::count);
        let lengths: Vec<_> = fields.iter().map(length).collect();
        self.has_lists = lengths.iter().flatten().any(|&length| length > 1);
        if !self.has_lists || lengths.len() != self.columns.len() {
            return Ok(());
        }
        self.check_width(lengths.iter().map(|length| length.unwrap_or(1)).sum())?;
        let mut names = Vec::new();
        for (index, length) in lengths.into_iter().enumerate() {
            let unit = self.unit(index).map(|unit| format!(" [{unit:.40}]"));
            let (name, unit) = (self.name(index), unit.unwrap_or_default());
            match length {
                Some(length) => names.extend((0..length).map(|i| format!("{name:.80}_{i}{unit}"))),
                None => names.push(self.columns[index].clone()),
            }
        }
        self.rename_columns(names);
        Ok(())
    }
}
