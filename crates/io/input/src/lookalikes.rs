//! Characters that word processors and web pages put in place of plain ones.

/// Each kind's characters, its name, and what is meant by it.
const KINDS: [(&str, &str, &str); 6] = [
    ("“”„‟«»″", "a curly quote", "write \" instead"),
    ("‘’‚‛′´", "a curly quote", "write ' instead"),
    (MINUSES, "a dash or a typeset minus", "write - instead"),
    (
        "\u{a0}\u{2002}\u{2003}\u{2007}\u{2009}\u{200a}\u{202f}\u{3000}",
        "a no-break or typeset space",
        "write a plain space instead",
    ),
    (INVISIBLE, "an invisible character", "remove it"),
    (
        "，＝：；．（）",
        "a full-width sign",
        "write the plain one instead",
    ),
];

pub(super) const MINUSES: &str = "−–—‐‑‒－";
pub(super) const INVISIBLE: &str =
    "\u{ad}\u{200b}\u{200c}\u{200d}\u{200e}\u{200f}\u{202a}\u{202c}\u{2060}\u{feff}";

/// Words on the first such character in a line that has been refused, short of its comment.
pub(super) fn point_out(line: &str) -> Option<String> {
    let code = line.split('#').next()?.split("<!--").next()?;
    code.chars()
        .zip(1..)
        .find_map(|(character, column): (char, usize)| {
            let kind =
                |kind: &&(&str, &str, &str)| !character.is_ascii() && kind.0.contains(character);
            let (_, name, fix) = KINDS.iter().find(kind)?;
            let number = u32::from(character);
            Some(format!(
                "column {column} holds {name} (U+{number:04X}): {fix}"
            ))
        })
}
