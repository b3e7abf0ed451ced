//! The error for everything that is wrong with a user's input.

use std::fmt::{self, Display};

use super::confusables::describe_confusable;

/// Maximum characters shown of a source line.
const LINE_WIDTH: usize = 100;
/// Maximum characters shown of a message or of its help.
const MESSAGE_WIDTH: usize = 2000;

/// What is wrong with an input, where, and how to fix it.
///
/// ```
/// let error = twinstep_input::InputError::new("the period is negative")
///     .in_file("pick.toml")
///     .at_line(7, "period = -1")
///     .help("use a time above zero");
/// let expected = "\
/// the period is negative
///   ┌ pick.toml:7
/// 7 │ period = -1
///   help: use a time above zero";
/// assert_eq!(error.to_string(), expected);
/// ```
#[derive(Clone, Debug)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    message: String,
    file: Option<String>,
    line: Option<(usize, String)>,
    /// Describes a confusable Unicode character in that line.
    note: Option<String>,
    help: Option<String>,
}

impl InputError {
    /// An error that says what is wrong, in lower case and without a full stop.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: printable(&message.into(), MESSAGE_WIDTH),
            ..Details::default()
        }))
    }

    /// Names the file.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.0.file = Some(printable(&file.to_string(), MESSAGE_WIDTH).replace('\n', " "));
        self
    }

    /// Names the line, counted from 1, and quotes it.
    #[must_use]
    pub fn at_line(mut self, line: usize, source_line: &str) -> Self {
        let quoted = printable(source_line.trim(), LINE_WIDTH).replace('\n', " ");
        self.0.line = Some((line, quoted));
        self.0.note = describe_confusable(source_line);
        self
    }

    /// Says how to fix it.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(printable(&help.into(), MESSAGE_WIDTH));
        self
    }

    /// Rewrites the flags that it mentions as these `keys`, for options that came from a file.
    pub(crate) fn with_keys_for_flags(mut self, keys: &[&str]) -> Self {
        let Details { message, help, .. } = &mut *self.0;
        for text in help.iter_mut().chain([message]) {
            for key in keys {
                let flag = format!("--{}", key.replace('_', "-"));
                *text = text.replace(&flag, &format!("`{key}`"));
            }
        }
        self
    }
}

/// At most `width` characters of `text`, with control characters replaced so that it is safe to
/// print.
pub(super) fn printable(text: &str, width: usize) -> String {
    let mut characters = text.chars();
    let harmless = |character: char| match character {
        '\n' => '\n',
        '\t' | '\r' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    let mut shown: String = characters.by_ref().take(width).map(harmless).collect();
    if characters.next().is_some() {
        shown.push('…');
    }
    shown
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = &*self.0;
        let digits = details.line.as_ref().map_or(1, |l| l.0.to_string().len());
        let margin = " ".repeat(digits);
        f.write_str(&details.message)?;
        match (&details.file, &details.line) {
            (Some(file), Some((line, _))) => write!(f, "\n{margin} ┌ {file}:{line}")?,
            (Some(file), None) => write!(f, "\n{margin} ┌ {file}")?,
            (None, _) => {}
        }
        if let Some((line, source)) = &details.line {
            write!(f, "\n{line} │ {source}")?;
        }
        if let Some(note) = &details.note {
            write!(f, "\n{margin} note: {note}")?;
        }
        match &details.help {
            Some(help) => write!(f, "\n{margin} help: {help}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for InputError {}
