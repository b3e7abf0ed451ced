//! Finding a log's columns by name, and their units.

use twinstep_sim::{list_names, nearest_name, suggest};

use super::super::error::printable;
use super::dates::is_clock_time;
use super::field::is_comment;
use super::header::{fields, name_and_unit};
use super::units::{Scale, interpretations, plain};
use super::{Dimension, InputError, LogReader};

impl LogReader {
    /// The names in the header. A row of units below it shows here as `name [unit]`.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Gives each column a new name, which may have a unit.
    pub(crate) fn rename_columns(&mut self, names: Vec<String>) {
        let plain_names = names.iter().map(|name| plain(name_and_unit(name).0));
        self.plain_names = plain_names.collect();
        self.scales = vec![None; names.len()];
        self.columns = names;
    }

    /// The name of a column, without a unit in brackets.
    pub fn name(&self, index: usize) -> &str {
        name_and_unit(&self.columns[index]).0
    }

    /// The unit of a column, as written in brackets after its name or in a row of units.
    pub fn unit(&self, index: usize) -> Option<&str> {
        name_and_unit(&self.columns[index]).1
    }

    /// Whether a column states its unit in any way. One that ends its name, as in `time_ms`, is
    /// known once the column has been found.
    pub fn has_unit(&self, index: usize) -> bool {
        self.scales[index].is_some() || self.unit(index).is_some()
    }

    /// Whether a column's first value is a date or a time of day. Ask before the first row.
    pub fn has_dates(&self, index: usize) -> bool {
        let rows = self.ahead.iter().filter(|line| !is_comment(line));
        let mut values = rows.filter_map(|line| fields(line, self.separator).nth(index));
        values.find(|it| !it.is_empty()).is_some_and(is_clock_time)
    }

    /// The index of a column of text or of plain numbers, with the first of `names` that occurs.
    /// Any unit is ignored.
    pub fn find_text(&mut self, names: &[&str]) -> Option<usize> {
        let mut order = self.search_order(names).into_iter();
        let index = order.find_map(|(name, among)| {
            let wanted = plain(name);
            among.into_iter().find(|&at| self.plain_names[at] == wanted)
        })?;
        self.mark_used(index);
        Some(index)
    }

    /// Each name with the columns to search for it. Those that the user has mapped come first.
    fn search_order<'a>(&mut self, names: &'a [impl AsRef<str>]) -> Vec<(&'a str, Vec<usize>)> {
        let mapped: Vec<_> = self.mapping.renamed.iter().map(|it| it.index).collect();
        if !mapped.is_empty() {
            let first = names.first().map(|name| name.as_ref().to_owned());
            self.mapping.asked.extend(first);
        }
        let groups = [mapped, (0..self.columns.len()).collect()];
        let with = |among: &Vec<usize>| {
            let names = names.iter().map(|name| (name.as_ref(), among.clone()));
            names.collect::<Vec<_>>()
        };
        groups.iter().flat_map(with).collect()
    }

    /// The index of the column called `name`. If none has exactly that name, case is ignored, a
    /// space or a hyphen counts as an underscore, and an SI unit may follow in brackets.
    pub fn column(&self, name: &str) -> Result<usize, InputError> {
        let all = || 0..self.columns.len();
        let mut found: Vec<_> = all().filter(|&i| self.columns[i] == name).collect();
        if found.is_empty() {
            found.extend(all().filter(|&i| loose(&self.columns[i]) == loose(name)));
        }
        if let Some(index) = self.only(&found, name)? {
            return Ok(index);
        }
        found.extend(all().filter(|&i| loose(self.name(i)) == loose(name)));
        let index = self
            .only(&found, name)?
            .ok_or_else(|| self.missing_column(name, false))?;
        match self.unit(index) {
            Some(unit) if !interpretations(unit).any(|(_, scale)| scale == Scale::SI) => Err(self
                .error_in_header(format!("column `{name}` is in `{unit:.40}`"))
                .help("convert it to SI units")),
            _ => Ok(index),
        }
    }

    /// The index of the column with the first of `names` that occurs, in any case and with any
    /// punctuation. From now on it is read in SI units: its own unit may follow its name, as in
    /// `roll (deg)` or `time_ms`, or stand in a row of units.
    pub fn find(
        &mut self,
        names: &[impl AsRef<str>],
        dimension: Dimension,
    ) -> Result<Option<usize>, InputError> {
        for (name, among) in self.search_order(names) {
            let wanted = plain(name);
            let suffix = |index: usize| match self.plain_names[index].strip_prefix(&wanted)? {
                "" => Some(None),
                rest => dimension.scale_of(rest.strip_prefix('_')?).map(Some),
            };
            let mut found = among;
            found.retain(|&index| suffix(index).is_some());
            if found.iter().any(|&index| self.name(index) == name) {
                found.retain(|&index| self.name(index) == name);
            }
            let Some(index) = self.only(&found, name)? else {
                continue;
            };
            let in_name =
                (suffix(index).flatten()).or_else(|| self.original_unit(index, dimension));
            self.mark_used(index);
            self.convert(index, dimension)?;
            if let Some(scale) = in_name
                && (self.scales[index].replace(scale)).is_some_and(|other| other != scale)
            {
                let message = format!("`{:.80}` has two units", self.columns[index]);
                return Err(self.error_in_header(message).help("remove one of them"));
            }
            return Ok(Some(index));
        }
        Ok(None)
    }

    /// The unit that ends a mapped column's name in the file, as in `v_km_h`.
    fn original_unit(&self, index: usize, dimension: Dimension) -> Option<Scale> {
        let renamed = self.renamed(index).filter(|_| self.unit(index).is_none())?;
        let mut words = renamed.original.match_indices('_');
        words.find_map(|(at, _)| dimension.scale_of(&renamed.original[at + 1..]))
    }

    /// As [`find`](Self::find), for a column that must be there.
    pub fn require(
        &mut self,
        names: &[impl AsRef<str>],
        dimension: Dimension,
    ) -> Result<usize, InputError> {
        let found = self.find(names, dimension)?;
        let name = names.first().map_or("", AsRef::as_ref);
        found.ok_or_else(|| self.missing_column(name, true))
    }

    /// Converts a column to SI units from now on, if it has a [`unit`](Self::unit). A time may
    /// also be a date or a time of day.
    pub fn convert(&mut self, index: usize, dimension: Dimension) -> Result<(), InputError> {
        if dimension == Dimension::Time {
            let nanoseconds = self.nanoseconds_of(index);
            self.times.push((index, nanoseconds));
            if nanoseconds.is_some() || self.has_dates(index) {
                self.scales[index] = Some(Scale::SI);
                return Ok(());
            }
        }
        let Some(unit) = self.unit(index) else {
            return Ok(());
        };
        let scale = dimension.scale_of(unit).ok_or_else(|| {
            self.error_in_header(format!("`{:.80}` has an unknown unit", self.columns[index]))
                .help(format!("use {}", dimension.choices()))
        })?;
        self.scales[index] = Some(scale);
        Ok(())
    }

    fn only(&self, found: &[usize], name: &str) -> Result<Option<usize>, InputError> {
        let [first, second, ..] = *found else {
            return Ok(found.first().copied());
        };
        let message = format!("columns {} and {} are both `{name}`", first + 1, second + 1);
        Err(self
            .error_in_header(message)
            .help("rename or remove one of them"))
    }

    /// With `is_fixed`, the user cannot choose another name and must rename a column instead.
    fn missing_column(&self, name: &str, is_fixed: bool) -> InputError {
        let mut above = self.above.iter().flat_map(|l| fields(l, self.separator));
        if above.any(|other| loose(other) == loose(name)) {
            return self
                .error_in_header("this row is between the header and the data")
                .help("remove it; if it holds units, put each in brackets, as in [deg]");
        }
        let known = self.columns.iter().map(|name| printable(name, 60));
        let known: Vec<_> = known.collect();
        let help = if is_fixed && !known.is_empty() && nearest_name(name, &known).is_none() {
            format!(
                "give that name to one of: {}; or map it, as in --columns {name}=HEADER",
                list_names(&known)
            )
        } else {
            suggest(name, &known)
        };
        self.error_in_header(format!("the log has no column `{name}`"))
            .help(help)
    }

    pub(super) fn error_in_header(&self, message: impl Into<String>) -> InputError {
        self.lines.error_at(&self.header, message)
    }
}

fn loose(name: &str) -> String {
    name.trim()
        .to_lowercase()
        .replace([' ', '-', '\u{a0}'], "_")
}
