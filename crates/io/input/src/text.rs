//! Reading whole text files.

use std::fs::File;
use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;
use super::open::{SNIFFED_BYTES, open_file, open_unrecorded, peek, read_whole, unreadable};
use super::signatures::refuse_non_text;

const SAVE_AS_UTF_8: &str = "save the file as UTF-8 text";

/// Reads a text file of at most `max_bytes`, and returns it with `\n` line ends and no byte-order
/// mark.
///
/// It may be in UTF-8, in UTF-16 with or without a byte-order mark, or in the encoding that its XML
/// declaration names. Legacy code pages cannot be distinguished, so one is accepted only if all
/// non-ASCII characters are in comments: after `#`, or in XML within `<!-- -->`.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String, InputError> {
    let bytes = read_whole(&open_text(path)?.0, path, max_bytes)?;
    decode(&bytes).map_err(|error| error.in_file(path.display()))
}

/// As [`read_text`], for a file that is not an input, such as one that is only compared. The
/// [`InputGuard`](crate::InputGuard) does not protect it.
pub fn peek_text(path: &Path, max_bytes: u64) -> Result<String, InputError> {
    let bytes = read_whole(&open_unrecorded(path)?.0, path, max_bytes)?;
    decode(&bytes).map_err(|error| error.in_file(path.display()))
}

/// Opens a file unless it has a known non-text format, and returns any encoding that it detects.
pub(super) fn open_text(path: &Path) -> Result<(File, Option<&'static Encoding>), InputError> {
    let mut file = open_file(path)?;
    let start = peek(&mut file).map_err(|error| unreadable(path, &error))?;
    refuse_non_text(&start).map_err(|error| error.in_file(path.display()))?;
    Ok((file, sniff(&start)))
}

/// Detects the encoding from a byte-order mark or from the zero bytes of UTF-16.
fn sniff(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }
    let pairs = || start.chunks_exact(2).take(SNIFFED_BYTES / 2);
    let mostly_zero_at = |zero: usize| {
        let narrow = pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0);
        3 * narrow.count() > pairs().count()
    };
    let little = mostly_zero_at(1).then_some(UTF_16LE);
    little.or_else(|| mostly_zero_at(0).then_some(UTF_16BE))
}

pub(super) fn not_text() -> InputError {
    InputError::new("this is not text in UTF-8 or UTF-16: it contains NUL bytes")
        .help(SAVE_AS_UTF_8)
}

fn decode(bytes: &[u8]) -> Result<String, InputError> {
    let marked = sniff(bytes);
    let text = match decode_strictly(marked.unwrap_or(UTF_8), bytes) {
        Ok(text) => text,
        Err(_) if marked.is_none() && bytes.contains(&0) => return Err(not_text()),
        Err(_) if marked.is_none() => decode_legacy(bytes)?,
        Err(valid) => return Err(undecodable("the text is damaged here", &valid, "\u{fffd}")),
    };
    if text.contains('\0') {
        return Err(not_text());
    }
    Ok(unify_line_ends(text.trim_start_matches('\u{feff}')))
}

/// The text, or else as much of it as comes before the first malformed byte.
fn decode_strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
        (DecoderResult::InputEmpty, _) => Ok(text),
        _ => Err(text),
    }
}

fn decode_legacy(bytes: &[u8]) -> Result<String, InputError> {
    let guess = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if let Some(text) = declared_encoding(&guess).and_then(|e| decode_strictly(e, bytes).ok()) {
        return Ok(text);
    }
    match first_outside_comments(&guess) {
        None => Ok(guess.into_owned()),
        Some(at) => Err(undecodable(
            "this line is in a legacy code page, and the file does not say which",
            &guess[..at],
            &guess[at..],
        )),
    }
}

fn declared_encoding(text: &str) -> Option<&'static Encoding> {
    let declaration = text.strip_prefix("<?xml")?.split_once("?>")?.0;
    let (_, value) = declaration.split_once("encoding")?;
    let label = value.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// Where the first character is that is neither ASCII nor in a comment.
fn first_outside_comments(text: &str) -> Option<usize> {
    let is_xml = text.trim_start().starts_with('<');
    let (opener, closer) = if is_xml { ("<!--", "-->") } else { ("#", "\n") };
    let quotes = ["\"\"\"", "'''", "\"", "'"];
    let (mut in_comment, mut quote, mut resume) = (false, None, 0);
    for (at, character) in text.char_indices() {
        let rest = &text[at..];
        if in_comment {
            in_comment = !rest.starts_with(closer) && (is_xml || character != '\r');
        } else if !character.is_ascii() {
            return Some(at);
        } else if at < resume {
            continue;
        } else if let Some(open) = quote {
            if rest.starts_with(open) {
                (quote, resume) = (None, at + str::len(open));
            } else if character == '\\' && str::starts_with(open, '"') {
                resume = at + 2;
            }
        } else if !is_xml && let Some(open) = quotes.into_iter().find(|q| rest.starts_with(q)) {
            (quote, resume) = (Some(open), at + open.len());
        } else {
            in_comment = rest.starts_with(opener);
        }
    }
    None
}

/// An error at the place between `before` and `after`.
fn undecodable(message: &str, before: &str, after: &str) -> InputError {
    let before = unify_line_ends(before);
    let head = before.rsplit('\n').next().unwrap_or_default();
    let tail = after.split(['\r', '\n']).next().unwrap_or_default();
    InputError::new(message)
        .at_line(before.split('\n').count(), &format!("{head}{tail}"))
        .help(SAVE_AS_UTF_8)
}

fn unify_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
