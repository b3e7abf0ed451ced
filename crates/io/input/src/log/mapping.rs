//! The user's names for a table's columns: `NAME=HEADER` pairs, or a list of all columns in order.

use std::collections::BTreeSet;
use std::path::Path;

use twinstep_sim::suggest;

use super::header::name_and_unit;
use super::units::plain;
use super::{InputError, LogReader};

/// How many columns a name stands for, if it is that of a vector.
type VectorLength<'a> = &'a dyn Fn(&str) -> Option<usize>;

/// The columns that pairs have renamed, kept to check that each pair takes effect.
#[derive(Default)]
pub(super) struct Mapping {
    pub renamed: Vec<Renamed>,
    /// The names that the caller has looked for.
    pub asked: BTreeSet<String>,
}

pub(super) struct Renamed {
    pub index: usize,
    /// The name in its pair.
    pub name: String,
    /// Its plain name in the file, which may end in a unit. Empty if the pair gives the unit.
    pub original: String,
    pub is_used: bool,
}

/// Whether the entries are `NAME=HEADER` pairs, and not a list of all columns.
fn are_pairs(entries: &[String]) -> bool {
    entries.iter().any(|entry| entry.contains('='))
}

fn pair(entry: &str) -> Result<(&str, &str), InputError> {
    let sides = entry.split_once('=').map(|(a, b)| (a.trim(), b.trim()));
    let sides = sides.filter(|(name, header)| !name.is_empty() && !header.is_empty());
    sides.ok_or_else(|| {
        InputError::new(format!(
            "`{entry:.80}` in the column mapping is not NAME=HEADER"
        ))
        .help("give only such pairs, and leave out any comma in a header")
    })
}

/// Whether this is a pair with a column's number in place of its header.
fn is_numbered(entry: &str) -> bool {
    pair(entry).is_ok_and(|(_, header)| name_and_unit(header).0.parse::<usize>().is_ok())
}

/// A name for each of `width` columns, from a list in which a name may stand for a vector.
fn expand(
    list: &[String],
    width: usize,
    vector_length: VectorLength,
) -> Result<Vec<String>, InputError> {
    let (mut names, mut count) = (Vec::new(), 0_usize);
    for (place, entry) in list.iter().map(|entry| entry.trim()).enumerate() {
        let (name, unit) = entry.split_at(entry.find(['[', '(']).unwrap_or(entry.len()));
        let skipped = match entry {
            "..." if place + 1 == list.len() => Some(width.saturating_sub(count)),
            "_" | "" => Some(1),
            _ => entry.strip_prefix("_*").and_then(|n| n.parse().ok()),
        };
        let is_indexed = unit.contains(|c: char| c.is_ascii_digit());
        let length = vector_length(name.trim()).filter(|_| !is_indexed);
        count = count.saturating_add(skipped.or(length).unwrap_or(1));
        match (skipped, length) {
            (Some(_), _) => names.resize(count.min(width), "_".to_owned()),
            (_, Some(length)) => names.extend((0..length).map(|i| format!("{name}_{i} {unit}"))),
            _ => names.push(entry.to_owned()),
        }
    }
    if count != width {
        let message = format!("--columns expands to {count} columns, but the log has {width}");
        let vector = vector_length("actual_q")
            .map(|length| format!("a vector such as actual_q is {length} columns, "));
        return Err(InputError::new(message).help(format!(
            "{}`_` skips one, `_*6` six, and a last `...` the rest; or give NAME=HEADER pairs",
            vector.unwrap_or_default()
        )));
    }
    Ok(names.iter().map(|name| name.trim().to_owned()).collect())
}

/// What tells this column from the others of the vector `pattern`: a number or a joint's name.
/// `*` marks its place, which is otherwise at either end.
fn element<'a>(column: &'a str, pattern: &str) -> Option<&'a str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let rest = match pattern.split_once('*') {
        Some((start, end)) => (column.strip_prefix(&plain(start))?).strip_suffix(&plain(end))?,
        None => {
            let stem = plain(pattern);
            let after = column.strip_prefix(&stem);
            let after = after.filter(|rest| rest.starts_with(|c| c == '_' || is_digit(c)));
            after.or_else(|| {
                column
                    .strip_suffix(&stem)
                    .filter(|rest| rest.ends_with('_'))
            })?
        }
    };
    let rest = rest.trim_matches('_');
    let labels = ["joint", "axis", "j", "a"].into_iter();
    let mut numbers = labels.filter_map(|label| Some(rest.strip_prefix(label)?.trim_matches('_')));
    let element = numbers.find(|it| it.starts_with(is_digit)).unwrap_or(rest);
    Some(element).filter(|element| !element.is_empty())
}

impl LogReader {
    /// Opens a log whose `columns` the user names.
    ///
    /// They are either `NAME=HEADER` pairs, or the names of all columns in order, in place of a
    /// header. Either side of a pair may give a unit, and a column's number may stand for its
    /// header. The first [`next_row`](Self::next_row) refuses a pair that has no effect.
    pub fn open_with(path: &Path, columns: &[String]) -> Result<Self, InputError> {
        Self::open_with_vectors(path, columns, None)
    }

    /// As [`open_with`](Self::open_with), for one of several tables that share their pairs. It
    /// applies those whose headers it has by name, and removes them from `unmatched`.
    pub fn open_sharing(
        path: &Path,
        pairs: &[String],
        unmatched: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let mut reader = Self::open(path)?;
        let mut own = Vec::new();
        for entry in pairs.iter().filter(|entry| !is_numbered(entry)) {
            if !reader.titles_for(pair(entry)?, &|_| None).is_empty() {
                own.push(entry.clone());
            }
        }
        unmatched.retain(|entry| !own.contains(entry));
        reader.apply_pairs(&own, &|_| None).map(|()| reader)
    }

    /// With `vectors`, which gives the length of a name's vector, a field may also hold a list.
    pub(crate) fn open_with_vectors(
        path: &Path,
        columns: &[String],
        vectors: Option<VectorLength>,
    ) -> Result<Self, InputError> {
        let vector_length = vectors.unwrap_or(&|_| None);
        if !columns.is_empty() && !are_pairs(columns) {
            let mut reader = Self::open_headerless(path)?;
            let names = expand(columns, reader.columns.len(), vector_length);
            reader.rename_columns(names.map_err(|error| error.in_file(path.display()))?);
            return Ok(reader);
        }
        let mut reader = match Self::open(path) {
            Err(_) if are_pairs(columns) && columns.iter().all(|it| is_numbered(it)) => {
                Self::open_headerless(path)?
            }
            opened => opened?,
        };
        if vectors.is_some() {
            reader.expand_lists()?;
        }
        reader.apply_pairs(columns, vector_length).map(|()| reader)
    }

    /// The columns that a pair refers to, each with its new title and whether the pair gives its
    /// unit.
    fn titles_for(
        &self,
        (name, header): (&str, &str),
        vector_length: VectorLength,
    ) -> Vec<(usize, String, bool)> {
        let ((name, of_name), (bare, of_header)) = (name_and_unit(name), name_and_unit(header));
        let all = || 0..self.columns.len();
        let tests: [&dyn Fn(usize) -> bool; 4] = [
            &|index| self.columns[index] == header,
            &|index| plain(&self.columns[index]) == plain(header),
            &|index| self.plain_names[index] == plain(bare),
            &|index| bare.parse() == Ok(index + 1),
        ];
        let matching = |test: &&dyn Fn(usize) -> bool| {
            let found = all().filter(|&index| test(index));
            found.map(|index| (index, name.to_owned())).collect()
        };
        let mut levels = tests.iter().map(matching);
        let mut found: Vec<_> = levels
            .find(|it: &Vec<_>| !it.is_empty())
            .unwrap_or_default();
        if let Some(length) = vector_length(name) {
            let elements = all().filter_map(|index| {
                let element = element(&self.plain_names[index], bare)?;
                Some((index, format!("{name}_{element}")))
            });
            let elements: Vec<_> = elements.collect();
            found = match found[..] {
                // One column stands for the first of the vector.
                [(first, _)] if elements.is_empty() || bare.parse::<usize>().is_ok() => {
                    let columns = (first..self.columns.len()).zip(0..length);
                    columns.map(|(at, i)| (at, format!("{name}_{i}"))).collect()
                }
                _ => elements,
            };
        }
        let given = of_name.or(of_header);
        let titled = |(index, name): (usize, String)| match given.or(self.unit(index)) {
            Some(unit) => (index, format!("{name} [{unit}]"), given.is_some()),
            None => (index, name, false),
        };
        found.into_iter().map(titled).collect()
    }

    fn apply_pairs(
        &mut self,
        entries: &[String],
        vector_length: VectorLength,
    ) -> Result<(), InputError> {
        if entries.is_empty() {
            return Ok(());
        }
        let (mut titles, mut renamed) = (self.columns.clone(), Vec::<Renamed>::new());
        for entry in entries {
            let (name, header) = pair(entry)?;
            let found = self.titles_for((name, header), vector_length);
            if found.is_empty() {
                let help = match self.titles_for((header, name), vector_length).is_empty() {
                    true => suggest(header, &self.columns),
                    false => format!("put the file's header last: {header}={name}"),
                };
                let message = format!("the log has no column `{header:.80}`");
                return Err(self.error_in_header(message).help(help));
            }
            for (index, title, has_unit) in found {
                if renamed.iter().any(|other| other.index == index) {
                    let message = format!("`{:.80}` is mapped twice", self.columns[index]);
                    return Err(self.error_in_header(message).help("give it one name"));
                }
                titles[index] = title;
                renamed.push(Renamed {
                    index,
                    name: name_and_unit(name).0.to_owned(),
                    original: if has_unit {
                        ""
                    } else {
                        &self.plain_names[index]
                    }
                    .to_owned(),
                    is_used: false,
                });
            }
        }
        self.rename_columns(titles);
        self.mapping.renamed = renamed;
        Ok(())
    }

    pub(super) fn renamed(&self, index: usize) -> Option<&Renamed> {
        self.mapping.renamed.iter().find(|it| it.index == index)
    }

    /// Whether a pair gives this name, or that of an element of this vector.
    pub(crate) fn is_mapped(&self, name: &str) -> bool {
        let is_match = |it: &Renamed| {
            let (given, name) = (plain(&it.name), plain(name));
            let rest = given.strip_prefix(&name);
            rest.is_some_and(|rest| rest.chars().all(|c| c == '_' || c.is_ascii_digit()))
        };
        self.mapping.renamed.iter().any(is_match)
    }

    /// Accepts the pairs whose names pass this test, even if their columns are not read.
    pub(crate) fn accept_pairs(&mut self, is_known: impl Fn(&str) -> bool) {
        for renamed in &mut self.mapping.renamed {
            renamed.is_used |= is_known(&renamed.name);
        }
    }

    pub(super) fn mark_used(&mut self, index: usize) {
        for renamed in &mut self.mapping.renamed {
            renamed.is_used |= renamed.index == index;
        }
    }

    /// Refuses a pair whose columns are neither found by name nor among `columns`.
    pub(super) fn check_mapping(&mut self, columns: &[usize]) -> Result<(), InputError> {
        let Mapping { renamed, asked } = std::mem::take(&mut self.mapping);
        let is_used = |name: &str| {
            let mut own = renamed.iter().filter(|it| it.name == name);
            own.any(|it| it.is_used || columns.contains(&it.index))
        };
        let Some(Renamed { name, .. }) = renamed.iter().find(|it| !is_used(&it.name)) else {
            return Ok(());
        };
        let message = format!("`{name:.80}` in the column mapping is not read from this table");
        let others = asked.iter().filter(|other| *other != name);
        Err(self.error_in_header(message).help(suggest(name, others)))
    }
}
