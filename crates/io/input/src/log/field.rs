//! Classifying and parsing the fields and lines of a log.

use super::super::confusables::MINUSES;
use super::super::lines::Line;

pub(super) fn is_comment(line: &Line) -> bool {
    // A spreadsheet's error value, such as #N/A, is a field and not a comment.
    let rest = line.text.trim_start().strip_prefix('#');
    let values = [
        "N/A", "DIV/0", "VALUE", "REF", "NUM", "NAME", "NULL", "####",
    ];
    let is_markdown_fence = line.text.starts_with("```");
    is_markdown_fence || rest.is_some_and(|rest| !values.iter().any(|v| rest.starts_with(v)))
}

pub(super) fn is_gap(field: &str) -> bool {
    let marks = ["", "NA", "N/A", "#N/A", "null", "None"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(field))
        || number(field).is_some_and(|value| !value.is_finite())
}

/// The value of a field with either decimal mark.
pub(crate) fn number(field: &str) -> Option<f64> {
    let respelled = || {
        let signed = field.replace(|c| MINUSES.contains(c), "-");
        signed.replace(',', ".").parse().ok()
    };
    field.parse().ok().or_else(respelled)
}
