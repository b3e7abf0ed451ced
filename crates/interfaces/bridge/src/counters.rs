//! The tally of what went wrong on the wire.

use serde::{Deserialize, Serialize};

/// Counts since the twin started. A refused message changes nothing but its count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Counters {
    /// Commands for a tick that was already answered.
    pub duplicate: u64,
    /// Commands for an earlier tick or epoch, and queries for another run.
    pub stale: u64,
    /// Frames of another run or process, for a tick to come, or for an unclaimed input.
    pub foreign: u64,
    /// Messages that do not follow the protocol.
    pub malformed: u64,
    /// Messages past the limit of size.
    pub oversized: u64,
    /// Commands that hold NaN or an infinity.
    pub non_finite: u64,
    /// Messages of another version of the protocol.
    pub wrong_version: u64,
    /// Messages dropped because the twin's queue was full.
    pub overflowed: u64,
    /// States sent again for want of an answer.
    pub resent: u64,
    /// Real-time deadlines that passed without a required controller's command.
    pub missed: u64,
    /// Samples for observers that came faster than they could be sent.
    pub observer_drops: u64,
}

/// Why a message is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    Duplicate,
    Stale,
    Foreign,
    Malformed,
    Oversized,
    NonFinite,
    WrongVersion,
}

impl Flaw {
    /// Words for a flaw that points to a bug in a client. The others come with any lossy link.
    pub fn complaint(self) -> Option<&'static str> {
        match self {
            Self::Duplicate | Self::Stale => None,
            Self::Foreign => Some("has the wrong run, token, tick or inputs"),
            Self::Malformed => Some("is malformed"),
            Self::Oversized => Some("is too large"),
            Self::NonFinite => Some("holds NaN or an infinity"),
            Self::WrongVersion => Some("has another protocol version"),
        }
    }
}

impl Counters {
    /// Counts a refusal, and returns whether it is the first of its kind.
    pub(crate) fn refuse(&mut self, flaw: Flaw) -> bool {
        let count = match flaw {
            Flaw::Duplicate => &mut self.duplicate,
            Flaw::Stale => &mut self.stale,
            Flaw::Foreign => &mut self.foreign,
            Flaw::Malformed => &mut self.malformed,
            Flaw::Oversized => &mut self.oversized,
            Flaw::NonFinite => &mut self.non_finite,
            Flaw::WrongVersion => &mut self.wrong_version,
        };
        *count += 1;
        *count == 1
    }
}
