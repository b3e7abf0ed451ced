//! Counters of protocol errors.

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
    /// Frames of another run or process, for a future tick, or for an unclaimed input.
    pub foreign: u64,
    /// Messages that do not follow the protocol.
    pub malformed: u64,
    /// Messages over the size limit.
    pub oversized: u64,
    /// Commands that contain NaN or an infinity.
    pub non_finite: u64,
    /// Messages of another version of the protocol.
    pub wrong_version: u64,
    /// Messages dropped because the twin's queue was full.
    pub overflowed: u64,
    /// States resent because no command arrived.
    pub resent: u64,
    /// Real-time deadlines that passed without a required controller's command.
    pub missed: u64,
    /// Samples for observers that were dropped because the send queue was full.
    pub observer_drops: u64,
}

/// Why a message is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rejection {
    Duplicate,
    Stale,
    Foreign,
    Malformed,
    Oversized,
    NonFinite,
    WrongVersion,
}

impl Rejection {
    /// Describes a rejection that indicates a bug in a client. The others occur on any lossy link.
    pub fn problem(self) -> Option<&'static str> {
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
    /// Counts a rejection, and returns whether it is the first of its kind.
    pub(crate) fn refuse(&mut self, rejection: Rejection) -> bool {
        let count = match rejection {
            Rejection::Duplicate => &mut self.duplicate,
            Rejection::Stale => &mut self.stale,
            Rejection::Foreign => &mut self.foreign,
            Rejection::Malformed => &mut self.malformed,
            Rejection::Oversized => &mut self.oversized,
            Rejection::NonFinite => &mut self.non_finite,
            Rejection::WrongVersion => &mut self.wrong_version,
        };
        *count += 1;
        *count == 1
    }
}
