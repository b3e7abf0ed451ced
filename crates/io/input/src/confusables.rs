//! Unicode characters that word processors and web pages substitute for ASCII ones.

/// Each kind's characters, its name, and the fix.
const KINDS: [(&str, &str, &str); 6] = [
    ("“”„‟«»″", "a curly quote", "write \" instead"),
    ("‘’‚‛′´", "a curly quote", "write ' instead"),
    (MINUSES, "a dash or a Unicode minus sign", "write - instead"),
    (
        "\u{a0}\u{2002}\u{2003}\u{2007}\u{2009}\u{200a}\u{202f}\u{3000}",
        "a no-break or other Unicode space",
        "write a plain space instead",
    ),
    (INVISIBLE, "an invisible character", "remove it"),
    (
        "，＝：；．（）",
        "a full-width punctuation mark",
        "write the ASCII one instead",
    ),
];

pub(super) const MINUSES: &str = "−–—‐‑‒－";
pub(super) const INVISIBLE: &str =
    "\u{ad}\u{200b}\u{200c}\u{200d}\u{200e}\u{200f}\u{202a}\u{202c}\u{2060}\u{feff}";

/// Describes the first such character in a rejected line, ignoring any comment.
pub(super) fn describe_confusable(line: &str) -> Option<String> {
    let code = line.split('#').next()?.split("<!--").next()?;
    code.chars()
        .zip(1..)
        .find_map(|(character, column): (char, usize)| {
            let kind =
                |kind: &&(&str, &str, &str)| !character.is_ascii() && kind.0.contains(character);
            let (_, name, fix) = KINDS.iter().find(kind)?;
            let number = u32::from(character);
            Some(format!(
                "column {column} contains {name} (U+{number:04X}): {fix}"
            ))
        })
}
