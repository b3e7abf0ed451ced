//! The twin's view of a controller in another process.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use zenoh::bytes::ZBytes;

use crate::counters::Flaw;

/// The most states that go out in a row without an answer. Later ones wait for the next resend.
const WINDOW: u32 = 64;
/// The silence before a state is first sent again. The pause then doubles, up to the longest.
const FIRST_RESEND: Duration = Duration::from_millis(25);
const LONGEST_RESEND: Duration = Duration::from_millis(250);
/// The most that one gap adds to a silence, lest the twin's own stall be blamed on a controller.
const LONGEST_GAP: Duration = Duration::from_millis(100);
/// How long a controller whose session is gone has to show life when another asks for its seat.
const PROBE_TIME: Duration = Duration::from_millis(300);
/// After this, a process that asked for a seat and has not asked again is forgotten.
const RIVAL_TIME: Duration = Duration::from_secs(2);

/// Another process that asks for the same seat.
struct Rival {
    token: u64,
    since: Instant,
    /// When it last asked.
    asked: Instant,
    /// Whether the seated process has shown life since.
    answered: bool,
}

/// How a rival's claim to a seat stands.
pub enum Contest {
    Open,
    Lost,
    Won,
}

#[derive(Default)]
pub struct Peer {
    pub token: u64,
    /// The latest state.
    frame: ZBytes,
    /// The ticks for which a command would be accepted.
    owed: Option<RangeInclusive<u64>>,
    /// The tick of the latest accepted command.
    answered: Option<u64>,
    unanswered: u32,
    /// The wall time for which a command has been owed, pauses left out.
    pub silence: Duration,
    looked: Option<Instant>,
    /// The silence at which the latest state was last sent again.
    resent: Duration,
    pub warned: bool,
    /// Whether Zenoh has reported the end of its session.
    pub is_gone: bool,
    rival: Option<Rival>,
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
        self.has_answered(tick) || self.owed.as_ref().is_some_and(|owed| *owed.end() == tick)
    }

    /// Takes the state of `tick`, and returns it if it is to go out now.
    pub fn ask(&mut self, tick: u64, frame: Vec<u8>) -> Option<ZBytes> {
        self.owed = Some(self.owed.as_ref().map_or(tick, |owed| *owed.start())..=tick);
        self.looked.get_or_insert_with(Instant::now);
        self.frame = frame.into();
        self.unanswered = self.unanswered.saturating_add(1);
        (self.unanswered <= WINDOW).then(|| self.frame.clone())
    }

    /// Takes note of a command for `tick` of the present epoch, unless it is to be refused.
    pub fn accept(&mut self, tick: u64) -> Result<(), Flaw> {
        let newest = match &self.owed {
            Some(owed) if owed.contains(&tick) => *owed.end(),
            Some(owed) if tick > *owed.end() => return Err(Flaw::Foreign),
            _ if self.has_answered(tick) => return Err(Flaw::Duplicate),
            None if self.answered < Some(tick) => return Err(Flaw::Foreign),
            _ => return Err(Flaw::Stale),
        };
        *self = Self {
            owed: (tick < newest).then(|| tick + 1..=newest),
            answered: Some(tick),
            frame: std::mem::take(&mut self.frame),
            rival: self.rival.take(),
            is_gone: self.is_gone,
            ..Self::new(self.token)
        };
        Ok(())
    }

    /// Brings the silence up to date, and returns the latest state if it is to go out again.
    pub fn watch(&mut self) -> Option<ZBytes> {
        self.owed.as_ref()?;
        let now = Instant::now();
        self.silence += (now - self.looked.replace(now)?).min(LONGEST_GAP);
        if self.silence < self.resent + self.resent.clamp(FIRST_RESEND, LONGEST_RESEND) {
            return None;
        }
        self.resent = self.silence;
        Some(self.frame.clone())
    }

    /// Leaves the time until the next [`watch`](Self::watch) out of the silence.
    pub fn excuse(&mut self) {
        self.looked = None;
    }

    /// Forgets the ticks of an epoch that is over. Its states still fill the link, and the window.
    pub fn start_afresh(&mut self) {
        *self = Self {
            rival: self.rival.take(),
            unanswered: self.unanswered,
            is_gone: self.is_gone,
            ..Self::new(self.token)
        };
    }

    /// Weighs the claim of the process `token`. While it is open, this peer is to be probed.
    ///
    /// A live process may be unable to echo, as when Python's lock is held. So unless its session
    /// is gone, it has the seat's whole `timeout` to do so.
    pub fn contest(&mut self, token: u64, timeout: Duration) -> Contest {
        let grace = if self.is_gone {
            PROBE_TIME
        } else {
            timeout.max(PROBE_TIME)
        };
        self.rival
            .take_if(|rival| rival.asked.elapsed() > RIVAL_TIME);
        let new = || Rival {
            token,
            since: Instant::now(),
            asked: Instant::now(),
            answered: false,
        };
        let rival = self.rival.get_or_insert_with(new);
        if rival.token != token {
            return Contest::Open;
        }
        rival.asked = Instant::now();
        if rival.answered {
            self.rival = None;
            Contest::Lost
        } else if rival.since.elapsed() > grace {
            Contest::Won
        } else {
            Contest::Open
        }
    }

    /// Takes the echo of the probe that was sent on behalf of the process `token`.
    pub fn echo(&mut self, token: u64) {
        if let Some(rival) = self.rival.as_mut().filter(|rival| rival.token == token) {
            rival.answered = true;
        }
    }
}
