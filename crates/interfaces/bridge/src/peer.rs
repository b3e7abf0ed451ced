//! The twin's view of a controller in another process.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use crate::counters::Rejection;

/// The maximum number of unanswered states sent in a row. Later ones wait for the next resend.
const WINDOW: u32 = 64;
/// The silence before a state is first resent. The interval then doubles, up to the maximum.
const MIN_RESEND_INTERVAL: Duration = Duration::from_millis(25);
const MAX_RESEND_INTERVAL: Duration = Duration::from_millis(250);
/// The maximum that one check adds to a silence, so that a stall of the twin causes no timeout.
const MAX_GAP: Duration = Duration::from_millis(100);
/// How long a disconnected controller has to echo a probe when another requests its slot.
const PROBE_TIMEOUT: Duration = Duration::from_millis(300);
/// A candidate that does not repeat its request within this time is forgotten.
const CANDIDATE_EXPIRY: Duration = Duration::from_secs(2);

/// Another process that requests the same slot.
struct Candidate {
    token: u64,
    since: Instant,
    /// The time of its latest request.
    asked: Instant,
    /// Whether the process that holds the slot has echoed a probe since the first request.
    answered: bool,
}

/// The status of a candidate's request for a slot.
pub enum Takeover {
    Pending,
    Refused,
    Granted,
}

#[derive(Default)]
pub struct Peer {
    pub token: u64,
    /// The ticks for which a command would be accepted.
    outstanding: Option<RangeInclusive<u64>>,
    /// The tick of the latest accepted command.
    answered: Option<u64>,
    unanswered: u32,
    /// The wall-clock time for which a command has been outstanding, excluding pauses.
    pub silence: Duration,
    last_checked: Option<Instant>,
    /// The value of `silence` at the latest resend.
    resent: Duration,
    pub warned: bool,
    /// Whether the transport has reported that the process disconnected.
    pub is_disconnected: bool,
    candidate: Option<Candidate>,
}

impl Peer {
    pub fn new(token: u64) -> Self {
        Self {
            token,
            ..Self::default()
        }
    }

    pub fn has_answered(&self, tick: u64) -> bool {
        self.answered == Some(tick)
    }

    pub fn has_been_asked(&self, tick: u64) -> bool {
        self.has_answered(tick)
            || self
                .outstanding
                .as_ref()
                .is_some_and(|outstanding| *outstanding.end() == tick)
    }

    /// Starts to expect a command for `tick`, and returns whether to send its state now.
    pub fn expect(&mut self, tick: u64) -> bool {
        self.outstanding = Some(
            self.outstanding
                .as_ref()
                .map_or(tick, |outstanding| *outstanding.start())..=tick,
        );
        self.last_checked.get_or_insert_with(Instant::now);
        self.unanswered = self.unanswered.saturating_add(1);
        self.unanswered <= WINDOW
    }

    /// Records a command for `tick` of the current epoch, or refuses it.
    pub fn accept(&mut self, tick: u64) -> Result<(), Rejection> {
        let newest = match &self.outstanding {
            Some(outstanding) if outstanding.contains(&tick) => *outstanding.end(),
            Some(outstanding) if tick > *outstanding.end() => return Err(Rejection::Foreign),
            _ if self.has_answered(tick) => return Err(Rejection::Duplicate),
            None if self.answered < Some(tick) => return Err(Rejection::Foreign),
            _ => return Err(Rejection::Stale),
        };
        *self = Self {
            outstanding: (tick < newest).then(|| tick + 1..=newest),
            answered: Some(tick),
            candidate: self.candidate.take(),
            is_disconnected: self.is_disconnected,
            ..Self::new(self.token)
        };
        Ok(())
    }

    /// Updates `silence`, and returns whether to resend the latest state now.
    pub fn update_silence(&mut self) -> bool {
        if self.outstanding.is_none() {
            return false;
        }
        let now = Instant::now();
        let Some(previous) = self.last_checked.replace(now) else {
            return false;
        };
        self.silence += (now - previous).min(MAX_GAP);
        let interval = self.resent.clamp(MIN_RESEND_INTERVAL, MAX_RESEND_INTERVAL);
        if self.silence < self.resent + interval {
            return false;
        }
        self.resent = self.silence;
        true
    }

    /// Excludes the time until the next [`update_silence`](Self::update_silence) from `silence`.
    pub fn pause_silence_timer(&mut self) {
        self.last_checked = None;
    }

    /// Forgets the previous epoch's ticks. Its states are still in flight, so the window stays.
    pub fn start_epoch(&mut self) {
        *self = Self {
            candidate: self.candidate.take(),
            unanswered: self.unanswered,
            is_disconnected: self.is_disconnected,
            ..Self::new(self.token)
        };
    }

    /// Handles a request for this slot by the process `token`. While it is pending, the caller
    /// must probe this peer.
    ///
    /// A live process may be unable to echo, for example while Python's GIL is held. So unless it
    /// has disconnected, it has the slot's whole `timeout` to do so.
    pub fn request_takeover(&mut self, token: u64, timeout: Duration) -> Takeover {
        let grace = if self.is_disconnected {
            PROBE_TIMEOUT
        } else {
            timeout.max(PROBE_TIMEOUT)
        };
        self.candidate
            .take_if(|candidate| candidate.asked.elapsed() > CANDIDATE_EXPIRY);
        let new = || Candidate {
            token,
            since: Instant::now(),
            asked: Instant::now(),
            answered: false,
        };
        let candidate = self.candidate.get_or_insert_with(new);
        if candidate.token != token {
            return Takeover::Pending;
        }
        candidate.asked = Instant::now();
        if candidate.answered {
            self.candidate = None;
            Takeover::Refused
        } else if candidate.since.elapsed() > grace {
            Takeover::Granted
        } else {
            Takeover::Pending
        }
    }

    /// Records the echo of the probe that was sent on behalf of the process `token`.
    pub fn echo(&mut self, token: u64) {
        if let Some(candidate) = self
            .candidate
            .as_mut()
            .filter(|candidate| candidate.token == token)
        {
            candidate.answered = true;
        }
    }
}
