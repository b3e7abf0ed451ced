//! Sound files with a few slips in them, which get much further into a reader than noise does.

use std::fmt;
use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const NUMBERS: &str = "0 -0.0 1 -1 2 0.5 3 100 1000000 1e-9 1e-300 5e-324 1e9 1e300 -1e300 \
                       4294967295 9223372036854775807 18446744073709551615 nan inf 1,5 [] null";
const TEXTS: &str = r#""" "*" "." "/" "é" "ur5" "0" "teeth" "1e9" "-1" true [] {} 0 null"#;
const MARKS: &str = "\n|\r|\0|\t| |\"|'|,|;|.|=|#|[|]|{|}|<|>|/|&|*|-|\\|<!--|]]>|${|\u{feff}|é|−";

#[derive(Clone, Debug)]
enum Slip {
    Number(&'static str),
    Text(&'static str),
    /// A number goes, and so does the comma after it.
    DropNumber,
    DropLine,
    RepeatLine,
    Insert(&'static str),
    Flip(u8),
    Cut,
}

fn slip() -> impl Strategy<Value = Slip> {
    let one_of = |words: &'static str, gap: char| select(words.split(gap).collect::<Vec<_>>());
    prop_oneof![
        12 => one_of(NUMBERS, ' ').prop_map(Slip::Number),
        2 => one_of(TEXTS, ' ').prop_map(Slip::Text),
        2 => Just(Slip::DropNumber),
        2 => Just(Slip::DropLine),
        1 => Just(Slip::RepeatLine),
        2 => one_of(MARKS, '|').prop_map(Slip::Insert),
        1 => (1..=255_u8).prop_map(Slip::Flip),
        1 => Just(Slip::Cut),
    ]
}

/// The runs of bytes that are `within` something.
fn runs(bytes: &[u8], within: impl Fn(u8) -> bool) -> Vec<Range<usize>> {
    let (mut found, mut start) = (Vec::new(), 0);
    for run in bytes.split(|&byte| !within(byte)) {
        found.extend((!run.is_empty()).then_some(start..start + run.len()));
        start += run.len() + 1;
    }
    found
}

impl Slip {
    /// Where it can happen.
    fn places(&self, bytes: &[u8]) -> Vec<Range<usize>> {
        match self {
            Self::Number(_) | Self::DropNumber => {
                let mut words = runs(bytes, |b| b.is_ascii_alphanumeric() || b"._-".contains(&b));
                words.retain(|word| matches!(bytes[word.start], b'-' | b'0'..=b'9'));
                words
            }
            Self::Text(_) => {
                let quotes: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at] == b'"').collect();
                let pairs = quotes.as_chunks::<2>().0.iter();
                pairs.map(|&[open, close]| open..close + 1).collect()
            }
            Self::DropLine | Self::RepeatLine => runs(bytes, |byte| byte != b'\n'),
            _ => (0..bytes.len()).map(|at| at..at + 1).collect(),
        }
    }

    fn apply(&self, bytes: &mut Vec<u8>, place: Index) {
        let places = self.places(bytes);
        if places.is_empty() {
            return;
        }
        let mut span = place.get(&places).clone();
        let old = &bytes[span.clone()];
        let new = match self {
            Self::Number(word) | Self::Text(word) => word.as_bytes().to_vec(),
            Self::RepeatLine => [old, b"\n", old].concat(),
            Self::Insert(mark) => [mark.as_bytes(), old].concat(),
            Self::Flip(bits) => vec![old[0] ^ bits],
            Self::DropLine | Self::DropNumber | Self::Cut => Vec::new(),
        };
        match self {
            Self::DropNumber => span.end += usize::from(bytes.get(span.end) == Some(&b',')),
            Self::Cut => span.end = bytes.len(),
            _ => {}
        }
        drop(bytes.splice(span, new));
    }
}

/// A sample after its slips. A failure shows it as text.
pub struct Damaged(pub Vec<u8>);

impl fmt::Debug for Damaged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", String::from_utf8_lossy(&self.0))
    }
}

/// One of `samples`, with one to three slips.
pub fn damaged(samples: Vec<Vec<u8>>) -> impl Strategy<Value = Damaged> {
    let slips = vec((slip(), any::<Index>()), 1..=3);
    (any::<Index>(), slips).prop_map(move |(sample, slips)| {
        let mut bytes = sample.get(&samples).clone();
        for (slip, place) in slips {
            slip.apply(&mut bytes, place);
        }
        Damaged(bytes)
    })
}
