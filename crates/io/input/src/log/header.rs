//! Finding the separator, the row of names and any row of units among a log's first lines.

use super::super::lines::{Line, bare, split};
use super::MAX_LINES_IN_ROW;
use super::field::{is_comment, number};
use super::units::interpretations;

/// In the order of preference, for a file that reads equally well with several.
const SEPARATORS: [u8; 5] = *b"\t;,| ";
const DELIMITERS: &[u8] = b"\t;,|";
/// The units of a catalogue's prices, which are not converted.
const CURRENCIES: [&str; 8] = ["$", "€", "£", "¥", "USD", "EUR", "GBP", "CHF"];

/// Where the header lies among the lines.
pub(super) struct Header {
    pub separator: u8,
    pub names: usize,
    pub units: Option<usize>,
}

/// The fields of a line up to the last that is not empty. NumPy writes `#` before a header.
pub(super) fn fields(line: &Line, separator: u8) -> impl Iterator<Item = &str> {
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

/// Joins the lines of each row that has a line break inside quotes, as a wrapped header has.
pub(super) fn join_wrapped(lines: Vec<Line>) -> Vec<Line> {
    let has_odd_quotes = |line: &Line| line.text.matches('"').count() % 2 == 1;
    let mut rows = Vec::new();
    let mut rest = &lines[..];
    while let [first, later @ ..] = rest {
        let mut row = first.clone();
        rest = later;
        let is_open = |text: &str, separator: u8| !split(text, separator, &mut Vec::new());
        let end = later.iter().take(MAX_LINES_IN_ROW).position(has_odd_quotes);
        if let Some(end) = end.filter(|_| has_odd_quotes(first) && !is_comment(first)) {
            let mut text = first.text.clone();
            text.extend(later[..=end].iter().flat_map(|line| ["\n", &line.text]));
            let closes =
                |&separator: &u8| is_open(&first.text, separator) && !is_open(&text, separator);
            if SEPARATORS.iter().any(closes) {
                (row.text, row.ended, rest) = (text, later[end].ended, &later[end + 1..]);
            }
        }
        rows.push(row);
    }
    rows
}

/// Whether `separator` gives the first of these rows several fields, and every other as many. The
/// last may be cut off.
fn splits_evenly(rows: &[Line], separator: u8) -> bool {
    let width = fields(&rows[0], separator).count();
    let below: Vec<_> = rows[1..].iter().filter(|row| !is_comment(row)).collect();
    let whole = below.len() - usize::from(below.len() > 1);
    let mut found = Vec::new();
    let mut fits = |row: &&Line| {
        split(&row.text, separator, &mut found);
        found.len() >= width && fields(row, separator).count() <= width
    };
    width > 1 && whole > 0 && below[..whole].iter().all(&mut fits)
}

/// The text before the brackets that end `field`, and the text within them.
fn brackets(field: &str) -> Option<(&str, &str)> {
    let enclosed = |(open, close): (char, char)| field.strip_suffix(close)?.rsplit_once(open);
    let (before, within) = [('[', ']'), ('(', ')')].into_iter().find_map(enclosed)?;
    Some((before.trim_end(), within.trim()))
}

/// Whether this is a placeholder for "no unit".
fn is_no_unit(text: &str) -> bool {
    ["", "-", "–", "—", "/", "1"].contains(&text)
}

/// A header as its name and its unit. The number in `q[0]` is part of the name.
pub(super) fn name_and_unit(header: &str) -> (&str, Option<&str>) {
    match brackets(header) {
        Some((name, unit)) if !name.is_empty() && unit.parse::<usize>().is_err() => {
            (name, Some(unit).filter(|unit| !is_no_unit(unit)))
        }
        _ => (header, None),
    }
}

/// The unit in a field of the row of units.
fn unit(field: &str) -> Option<&str> {
    let within = brackets(field).filter(|(before, _)| before.is_empty());
    Some(within.map_or(field, |(_, unit)| unit)).filter(|unit| !is_no_unit(unit))
}

/// Each of the `names`, with its unit in brackets if the row of `units` gives it one.
pub(super) fn titles(names: &Line, units: Option<&Line>, separator: u8) -> Vec<String> {
    let mut units = units.into_iter().flat_map(|line| fields(line, separator));
    let title = |name: &str| match (name_and_unit(name), units.next().and_then(unit)) {
        ((name, given), Some(unit)) if given.is_none_or(|given| given == unit) => {
            format!("{name} [{unit}]")
        }
        // Two units that differ make one that is unknown.
        ((name, Some(given)), Some(unit)) => format!("{name} [{given} or {unit}]"),
        _ => name.to_owned(),
    };
    let unwrapped = |title: String| title.replace('\n', " ");
    fields(names, separator).map(title).map(unwrapped).collect()
}

/// Whether `line` gives the units of the `names`: it holds no number, and most of what it holds is
/// in brackets or is a known unit.
fn gives_units(line: &Line, names: &Line, separator: u8) -> bool {
    let all = || fields(line, separator);
    let given = || all().filter(|field| unit(field).is_some());
    let is_unit = |field: &&str| {
        unit(field) != Some(*field)
            || interpretations(field).next().is_some()
            || CURRENCIES.contains(field)
    };
    let (known, count) = (given().filter(is_unit).count(), given().count());
    // A `1` is the unit of a pure number, but `A,1` is likelier a row of data.
    let min_known = if all().any(|field| field == "1") {
        2
    } else {
        0
    };
    // Spaces cannot mark an empty field, so there each name needs its unit.
    let fits = match (all().count(), fields(names, separator).count()) {
        (units, names) if separator == b' ' => units == names,
        (units, names) => units <= names,
    };
    let mut words = fields(names, separator).chain(given());
    fits && known >= min_known
        && (2 * known > count || count == 0)
        && words.all(|word| number(word).is_none())
}

/// The row and the separator with which the most numbers line up under words.
fn row_above_numbers(lines: &[Line], separators: &[u8]) -> Option<(usize, u8)> {
    let mut best = None;
    for (index, line) in lines.iter().enumerate() {
        let below = lines[index + 1..].iter().find(|line| !is_comment(line));
        let Some(below) = below else { break };
        for &separator in separators {
            let is_number = |field: &&str| number(field).is_some();
            if fields(line, separator).any(|name| is_number(&name)) {
                continue;
            }
            let width = fields(line, separator).count();
            let numbers = fields(below, separator)
                .take(width)
                .filter(is_number)
                .count();
            let score = (
                numbers,
                width > 1,
                fields(below, separator).count() == width,
            );
            if numbers > 0 && best.is_none_or(|(top, _)| score > top) {
                best = Some((score, (index, separator)));
            }
        }
    }
    best.map(|(_, found)| found)
}

/// The first row of words that a delimiter splits as it does every row below, for a table whose
/// values are not plain numbers, such as `1/10`.
fn row_above_text(lines: &[Line]) -> Option<(usize, u8)> {
    let has_digit = |line: &Line| line.text.contains(|c: char| c.is_ascii_digit());
    (0..lines.len() - 1).find_map(|row| {
        let fits = |&separator: &u8| {
            fields(&lines[row], separator).all(|name| name.starts_with(char::is_alphabetic))
                && has_digit(&lines[row + 1])
                && splits_evenly(&lines[row..], separator)
                && fields(&lines[row], separator).all(|name| number(name).is_none())
        };
        Some((row, DELIMITERS.iter().copied().find(fits)?))
    })
}

/// Cells may hold spaces, so spaces separate fields only if no delimiter splits the rows evenly.
fn row_and_separator(lines: &[Line]) -> Option<(usize, u8)> {
    let best = row_above_numbers(lines, &SEPARATORS);
    let Some((row, b' ')) = best else {
        return best.or_else(|| row_above_text(lines));
    };
    let delimited = DELIMITERS.iter().map(|&it| row_above_numbers(lines, &[it]));
    let delimited: Vec<_> = delimited.flatten().collect();
    let is_even = |&(row, separator): &(usize, u8)| splits_evenly(&lines[row..], separator);
    let in_same_row = DELIMITERS.iter().map(|&separator| (row, separator));
    let even = delimited.iter().copied().chain(in_same_row).find(is_even);
    // Rows may leave out their last cells, and then nothing splits them evenly.
    let is_ragged = |&(other, separator): &(usize, u8)| {
        other == row && fields(&lines[row], separator).count() > 1 && !is_even(&(row, b' '))
    };
    let ragged = || delimited.iter().copied().find(is_ragged);
    even.or_else(ragged).or(Some((row, b' ')))
}

pub(super) fn find(lines: &[Line]) -> Option<Header> {
    let (row, separator) = row_and_separator(lines)?;
    // A row of units is the row found, unless a unit of `1` was mistaken for a number.
    let has_units = |&names: &usize| gives_units(&lines[names + 1], &lines[names], separator);
    let above_units = row.checked_sub(1).into_iter().chain([row]).find(has_units);
    Some(Header {
        separator,
        names: above_units.unwrap_or(row),
        units: above_units.map(|names| names + 1),
    })
}

/// The first row of numbers, and the separator that gives the most numbers in any row.
pub(super) fn first_numbers(lines: &[Line]) -> Option<(usize, u8)> {
    let score = |line: &Line, separator| {
        let given =
            || fields(line, separator).filter(|field| !field.is_empty() && !is_comment(line));
        let numbers = given().filter_map(number).count();
        (numbers > 0 && numbers == given().count(), numbers)
    };
    let best = |separator| lines.iter().map(|line| score(line, separator)).max();
    let separator = SEPARATORS.into_iter().rev().max_by_key(|&s| best(s))?;
    let first_row = |separator| {
        let (_, most) = best(separator)?;
        let is_row = |line: &Line| 2 * score(line, separator).1 > most;
        Some((lines.iter().position(is_row)?, separator))
    };
    // Between spaces, the commas of plain numbers are decimal marks.
    let are_numbers = best(separator)?.0;
    let delimiters = DELIMITERS.iter().copied();
    let rivals = delimiters.filter(|&other| separator == b' ' && (other != b',' || !are_numbers));
    let mut rivals = rivals.filter_map(first_row);
    let even = rivals.find(|&(row, other)| splits_evenly(&lines[row..], other));
    even.or_else(|| first_row(separator))
}
