//! XML parsing that is as lenient as ROS's own parser, within size limits.

use roxmltree::{Document, Error};

use super::{Problem, Result};

const MAX_BYTES: usize = 16 << 20;
const MAX_DEPTH: usize = 64;
const MAX_ATTRIBUTES: usize = 128;
/// The parser allocates on the order of a hundred bytes for each `<` and `=`.
const MAX_TAGS_AND_ATTRIBUTES: usize = 1_000_000;

/// A copy of `text` that a strict XML parser accepts, with every byte offset kept.
///
/// Published URDFs have `--` in comments, text before the declaration and prefixes that were never
/// declared. So comments and declarations become blanks, and the `:` in a name becomes `_`.
pub(super) fn simplify(text: &str) -> Result<String> {
    if text.len() > MAX_BYTES {
        let help = format!("the limit is {} MiB: is this a URDF?", MAX_BYTES >> 20);
        return Err(Problem::new(0, "the file is too large", help));
    }
    let mut plain = text.as_bytes().to_vec();
    let (mut at, mut depth) = (0, 0_usize);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let past = |end: &str| {
            let found = rest.find(end).map(|found| start + found + end.len());
            found.ok_or_else(|| unclosed(start, end))
        };
        if rest.starts_with("<![CDATA[") {
            at = past("]]>")?;
        } else if rest.starts_with("<!") || rest.starts_with("<?") {
            let is_comment = rest.starts_with("<!--");
            at = past(if is_comment { "-->" } else { ">" })?;
            if !is_comment && text[start..at].contains('[') {
                return Err(Problem::new(
                    start,
                    "a DTD with its own entities is not supported",
                    "write the entities out, as `xmllint --noent --dropdtd` does",
                ));
            }
            let blanked = plain[start..at].iter_mut().filter(|byte| **byte != b'\n');
            blanked.for_each(|byte| *byte = b' ');
        } else if rest.starts_with("<xacro:") {
            let name = rest.split([' ', '\t', '\r', '\n', '/', '>']).next();
            return Err(Problem::xacro(
                start,
                &format!("{:.60}>", name.unwrap_or(rest)),
            ));
        } else {
            at = simplify_tag(&mut plain, start)?;
            if rest.starts_with("</") {
                depth = depth.saturating_sub(1);
            } else if !text[..at].ends_with("/>") {
                depth += 1;
            }
            if depth > MAX_DEPTH {
                let help = format!("the limit is {MAX_DEPTH} levels: is a closing tag missing?");
                return Err(Problem::new(start, "elements are nested too deeply", help));
            }
        }
    }
    let parts = plain.iter().filter(|byte| matches!(byte, b'<' | b'='));
    if parts.count() > MAX_TAGS_AND_ATTRIBUTES {
        let help = format!("the limit is {MAX_TAGS_AND_ATTRIBUTES}: is this a URDF?");
        return Err(Problem::new(0, "too many tags and attributes", help));
    }
    Ok(String::from_utf8_lossy(&plain).into_owned())
}

/// Removes the prefixes from the names in the tag at `start`, and returns the offset past it.
fn simplify_tag(text: &mut [u8], start: usize) -> Result<usize> {
    let (mut quote, mut attributes) = (None, 0);
    for (at, byte) in text.iter_mut().enumerate().skip(start + 1) {
        match (quote, *byte) {
            (Some(_), b'<') => {
                let help = "close the quotes, or write `<` as `&lt;`";
                return Err(Problem::new(start, "a quoted value contains a `<`", help));
            }
            (Some(open), byte) if byte == open => quote = None,
            (None, b'"' | b'\'') if attributes == MAX_ATTRIBUTES => {
                let help = format!("the limit is {MAX_ATTRIBUTES} on one element");
                return Err(Problem::new(start, "too many attributes", help));
            }
            (None, b'"' | b'\'') => (quote, attributes) = (Some(*byte), attributes + 1),
            (None, b':') => *byte = b'_',
            (None, b'>') => return Ok(at + 1),
            (None, b'<') => break,
            _ => {}
        }
    }
    Err(unclosed(start, ">"))
}

fn unclosed(start: usize, end: &str) -> Problem {
    let help = format!("end it with `{end}`, and check that the file is complete");
    Problem::new(start, "the markup that starts here is never closed", help)
}

/// Parses the result of [`simplify`].
pub(super) fn parse(plain: &str) -> Result<Document<'_>> {
    if !plain.trim_start().starts_with('<') {
        let help = "a URDF is XML that starts with <robot name=\"…\">";
        let start = plain.find(|c: char| !c.is_whitespace()).unwrap_or(0);
        return Err(Problem::new(start, "this is not a URDF", help));
    }
    Document::parse(plain).map_err(|error| {
        if matches!(
            error,
            Error::UnclosedRootNode | Error::UnexpectedEndOfStream
        ) {
            let help = "add the missing closing tags, and check that the file is complete";
            return Problem::new(plain.trim_end().len(), "the file ends too early", help);
        }
        let position = error.pos();
        let lines = plain.split_inclusive('\n').take(position.row as usize - 1);
        let line_start: usize = lines.map(str::len).sum();
        let in_line = plain[line_start..]
            .char_indices()
            .nth(position.col as usize - 1);
        let reason = error.to_string().replace(&format!(" at {position}"), "");
        Problem::new(
            in_line.map_or(plain.len(), |(at, _)| line_start + at),
            format!("the XML is malformed: {reason:.200}"),
            "check that tags match, that values are in straight quotes and that `&` is `&amp;`",
        )
    })
}
