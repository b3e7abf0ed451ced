//! TOML keys, values and comments, written so that no name or number can break a line.

use serde::Serialize;
use toml::{Table, Value};
use twinstep_input::InputError;

/// `value` to this many significant digits.
pub(super) fn round_significant(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.0$e}", digits - 1);
    let short = text.parse().unwrap_or(value);
    if value.abs() < 1e-12 { 0.0 } else { short }
}

pub(super) fn key(name: &str) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    match !name.is_empty() && name.chars().all(is_bare) {
        true => name.to_owned(),
        false => quoted(name),
    }
}

/// `text` as a TOML string on one line, which is also valid as a key.
fn quoted(text: &str) -> String {
    // TOML has JSON's escapes, and needs one for DEL too.
    let json = serde_json::Value::from(text).to_string();
    json.replace('\u{7f}', "\\u007f")
}

/// `value` on one line, with its numbers rounded to this many `digits`, if any.
pub(super) fn inline(value: &Value, digits: Option<usize>) -> String {
    match value {
        Value::Float(number) => format!(
            "{:?}",
            digits.map_or(*number, |digits| round_significant(*number, digits))
        ),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| inline(item, digits)).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Table(table) => {
            let entry = |(name, value): (&String, &Value)| {
                format!("{} = {}", key(name), inline(value, digits))
            };
            format!(
                "{{ {} }}",
                table.iter().map(entry).collect::<Vec<_>>().join(", ")
            )
        }
        Value::String(text) => quoted(text),
        _ => value.to_string(),
    }
}

fn flatten(table: Table, prefix: &str, flat: &mut Table) {
    for (name, value) in table {
        match value {
            Value::Table(inner) => flatten(inner, &format!("{prefix}{}.", key(&name)), flat),
            _ => drop(flat.insert(format!("{prefix}{}", key(&name)), value)),
        }
    }
}

pub(super) fn table(settings: &impl Serialize) -> Result<Table, InputError> {
    Table::try_from(settings).map_err(|error| InputError::new(error.to_string()))
}

/// Each value of `settings` under its dotted key.
pub(super) fn dotted(settings: &impl Serialize) -> Result<Table, InputError> {
    let mut flat = Table::new();
    flatten(table(settings)?, "", &mut flat);
    Ok(flat)
}

/// Wraps `text` as TOML comment lines. No character in it can end the comment early.
pub(super) fn comment(text: &str) -> String {
    let (mut lines, mut width) = (String::from("#"), 1);
    for word in text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|it| !it.is_empty())
    {
        if width > 1 && width + word.chars().count() >= 100 {
            lines += "\n#";
            width = 1;
        }
        lines += &format!(" {word}");
        width += 1 + word.chars().count();
    }
    lines + "\n"
}
