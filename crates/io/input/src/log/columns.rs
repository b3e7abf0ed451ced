//! Finding a log's columns by name, and their units.

use twinstep_sim::{list_names, nearest_name, suggest};

use super::super::error::printable;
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
        for name in names.iter().map(AsRef::as_ref) {
            let wanted = plain(name);
            let suffix = |index: usize| match self.plain_names[index].strip_prefix(&wanted)? {
                "" => Some(None),
                rest => dimension.scale_of(rest.strip_prefix('_')?).map(Some),
            };
            let all = 0..self.columns.len();
            let mut found: Vec<_> = all.filter(|&index| suffix(index).is_some()).collect();
            if found.iter().any(|&index| self.name(index) == name) {
                found.retain(|&index| self.name(index) == name);
            }
            let Some(index) = self.only(&found, name)? else {
                continue;
            };
            let in_name = suffix(index).flatten();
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

    /// Converts a column to SI units from now on, if it has a [`unit`](Self::unit).
    pub fn convert(&mut self, index: usize, dimension: Dimension) -> Result<(), InputError> {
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
            format!("give that name to one of: {}", list_names(&known))
        } else {
            suggest(name, &known)
        };
        self.error_in_header(format!("the log has no column `{name}`"))
            .help(help)
    }

    fn error_in_header(&self, message: impl Into<String>) -> InputError {
        self.lines.error_at(&self.header, message)
    }
}

fn loose(name: &str) -> String {
    name.trim()
        .to_lowercase()
        .replace([' ', '-', '\u{a0}'], "_")
}
