//! Invariants of the decoder for arbitrary bytes. The fuzz target calls this too.

use crate::frame::{Kind, commands, parse, values};

/// An accepted frame decodes to the same content after it is encoded again.
pub fn frame(bytes: &[u8]) {
    let Ok((header, body)) = parse(bytes) else {
        return;
    };
    match header.kind {
        Kind::State | Kind::Sample | Kind::Resume => {
            let again = header.with_values(&values(body));
            assert_eq!(parse(&again), Ok((header, body)));
        }
        Kind::Command => {
            let Ok(entries) = commands(body) else { return };
            assert!(entries.is_sorted_by(|a, b| a.input < b.input));
            assert!(!entries.iter().any(|entry| entry.value.is_infinite()));
            let again = header.with_commands(&entries);
            let (read, body) = parse(&again).unwrap();
            assert_eq!(read.with_commands(&commands(body).unwrap()), again);
        }
        Kind::Probe | Kind::End | Kind::Save => {
            let text = String::from_utf8_lossy(body);
            let again = header.with_text(&text);
            assert_eq!(parse(&again), Ok((header, text.as_bytes())));
        }
    }
}
