//! Checks on TOML text before parsing, and hints for common syntax errors.

/// The likeliest fix for text that stops being TOML at `offset`.
pub(super) fn syntax_hint(text: &str, offset: usize) -> &'static str {
    let (before, after) = text.split_at_checked(offset).unwrap_or(("", text));
    let start = before.rfind('\n').map_or(0, |at| at + 1);
    let end = before.len() + after.find('\n').unwrap_or(after.len());
    let line = text[start..end]
        .split('#')
        .next()
        .unwrap_or_default()
        .trim();
    let (key, value) = line.split_once('=').unwrap_or((line, ""));
    let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
    if starts(&["<<<<<<<", "=======", ">>>>>>>"]) {
        "finish the merge: keep one side of the conflict, and remove the conflict markers"
    } else if starts(&["```"]) {
        "remove the Markdown fence that was copied with the text"
    } else if starts(&["//", ";", "%", "/*"]) {
        "start a comment with #"
    } else if text.trim_start().starts_with('<') {
        "this looks like XML: give a URDF a name that ends in .urdf or .xacro"
    } else if text.trim_start().starts_with('{') || starts(&["---"]) || key.contains(':') {
        "this looks like JSON or YAML: write key = value, under headings such as [plant.arm]"
    } else if value.contains('\\') {
        "write / between folders: in double quotes, a backslash starts an escape"
    } else if ["True", "False", "TRUE", "FALSE", "yes", "no"].contains(&value.trim()) {
        "write true or false, in lower case"
    } else {
        "put text and times in straight quotes (\"2 ms\"), use a point in numbers (0.5), \
         and give each key once"
    }
}

/// The number of tokens in `text`: words, punctuation marks and line ends.
pub(super) fn tokens(text: &str) -> usize {
    let is_word = |byte: &u8| !(byte.is_ascii_punctuation() || byte.is_ascii_whitespace());
    let runs = text.as_bytes().chunk_by(|a, b| is_word(a) && is_word(b));
    runs.filter(|run| !matches!(run, [b' ' | b'\t'])).count()
}

/// A Windows path with `/` between its folders. In `"data\test.csv"` TOML has read a tab.
pub(super) fn with_slashes(path: &str) -> String {
    let marks = [
        ('\\', "/"),
        ('\u{8}', "/b"),
        ('\u{1b}', "/e"),
        ('\u{c}', "/f"),
        ('\n', "/n"),
        ('\r', "/r"),
        ('\t', "/t"),
    ];
    let restore = |path: String, (from, to): (char, &str)| path.replace(from, to);
    marks.into_iter().fold(path.to_owned(), restore)
}
