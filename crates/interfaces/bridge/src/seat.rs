//! A controller's place in a scenario, and who is in it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Command, Nanos};
use zenoh::bytes::ZBytes;

use crate::controller::{Hosted, merge};
use crate::copies::Copies;
use crate::counters::Flaw;
use crate::frame::Header;
use crate::link::{Lines, Link};
use crate::link_faults::LinkFaults;
use crate::peer::Peer;

/// What a scenario says about one controller.
#[derive(Clone, Debug, PartialEq)]
pub struct Seat {
    /// The name by which it joins: letters, digits, `_`, `-` and `.`.
    pub name: String,
    /// The simulated time between its calls, a multiple of the physics step.
    pub period: Nanos,
    /// Whether time waits for it. If not, its commands act when they arrive.
    pub required: bool,
    /// The wall time for which it may be silent.
    pub timeout: Duration,
    /// What happens after that. One that is not required never aborts a run: it holds instead.
    pub on_silence: Policy,
    /// The simulated network between it and the twin.
    pub link: Link,
    /// Handed to its constructor.
    pub settings: serde_json::Value,
}

impl Seat {
    /// What its silence brings about.
    pub(crate) fn policy(&self) -> Policy {
        match self.on_silence {
            Policy::Abort if !self.required => Policy::Hold,
            policy => policy,
        }
    }
}

/// What a run does about a silent controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Policy {
    /// End the run.
    #[default]
    Abort,
    /// Unset its inputs, and go on without it until it rejoins.
    Hold,
    /// The same, and brake the plants that it commands.
    Brake,
}

pub(crate) enum Occupant {
    /// No one has joined yet.
    Vacant,
    Local(Hosted),
    Remote(Peer),
    /// The process with this token fell silent.
    Lost(u64),
}

/// A seat during a run.
pub(crate) struct Place {
    pub seat: Seat,
    pub occupant: Occupant,
    /// Its inputs, in ascending order. They stay its own while the seat is lost.
    pub claims: Vec<u32>,
    pub lines: Lines,
    /// The seat's link, as its faults leave it.
    link: Link,
    period_in_ticks: u64,
    /// Whether the controller is due in the exchange under way.
    due: bool,
    /// Whether a command has come since the last step. Its entries are in `pending`.
    commanded: bool,
    pending: Vec<Command>,
    /// Inputs to unset at the next step.
    released: Vec<u32>,
}

impl Place {
    pub fn new(seat: Seat, step: Nanos, seed: u64) -> Self {
        Self {
            occupant: Occupant::Vacant,
            claims: Vec::new(),
            lines: Lines::new(seed, &seat.name),
            link: seat.link,
            period_in_ticks: (seat.period.0 / step.0.max(1)).max(1),
            due: false,
            commanded: false,
            pending: Vec::new(),
            released: Vec::new(),
            seat,
        }
    }

    pub fn peer(&mut self) -> Option<&mut Peer> {
        match &mut self.occupant {
            Occupant::Remote(peer) => Some(peer),
            _ => None,
        }
    }

    /// Gives the seat to a newcomer. Inputs that only its forerunner claimed are unset.
    pub fn occupy(&mut self, occupant: Occupant, claims: Vec<u32>) {
        self.released
            .extend(self.claims.iter().filter(|input| !claims.contains(input)));
        self.released.sort_unstable();
        self.released.dedup();
        self.forget_pending();
        self.pending.reserve(claims.len());
        (self.occupant, self.claims) = (occupant, claims);
    }

    /// Goes on without the process `token`: its inputs are unset, past any simulated link.
    pub fn lose(&mut self, token: u64) {
        self.occupant = Occupant::Lost(token);
        self.forget_pending();
        self.released.extend(&self.claims);
        self.lines.drop_commands();
    }

    pub fn set_link_faults(&mut self, faults: LinkFaults, now: Nanos) {
        self.link = faults.worsen(&self.seat.link, now, &mut self.lines.cut_since);
    }

    fn forget_pending(&mut self) {
        self.commanded = false;
        self.pending.clear();
    }

    /// Drops all that belongs to the epoch that is over, and takes up `lines`.
    pub fn start_epoch(&mut self, lines: Lines) {
        self.forget_pending();
        self.released.clear();
        (self.lines, self.due) = (lines, false);
        match &mut self.occupant {
            Occupant::Remote(peer) => peer.start_afresh(),
            &mut Occupant::Lost(token) => self.lose(token),
            Occupant::Vacant | Occupant::Local(_) => {}
        }
    }

    /// Begins the exchange of a tick, once however often it is called. A local controller that is
    /// due answers at once.
    pub fn begin(&mut self, state: &Header, outputs: &[f64], copies: &mut Copies) {
        self.due = state.moment.tick.is_multiple_of(self.period_in_ticks);
        if !self.due {
            return;
        }
        self.lines
            .sample(&self.link, self.seat.period, state.moment, outputs, copies);
        if let Occupant::Local(hosted) = &mut self.occupant
            && !self.commanded
        {
            let (state, outputs) = as_seen(&self.lines, state);
            hosted.control(&state, outputs, &mut self.pending);
            self.commanded = true;
        }
    }

    /// The state to send to a remote controller that is due and has not had it yet.
    pub fn ask(&mut self, state: &Header) -> Option<ZBytes> {
        let tick = state.moment.tick;
        match &mut self.occupant {
            Occupant::Remote(peer) if self.due && !peer.has_been_asked(tick) => {
                let (state, outputs) = as_seen(&self.lines, state);
                peer.ask(
                    tick,
                    Header {
                        token: peer.token,
                        ..state
                    }
                    .with_values(outputs),
                )
            }
            _ => None,
        }
    }

    /// Takes a remote controller's command for `tick`. A newer one overrides it input by input.
    pub fn accept(&mut self, tick: u64, commands: &[Command]) -> Result<(), Flaw> {
        if commands
            .iter()
            .any(|command| self.claims.binary_search(&command.input).is_err())
        {
            return Err(Flaw::Foreign);
        }
        self.peer().ok_or(Flaw::Foreign)?.accept(tick)?;
        self.commanded = true;
        for &command in commands {
            merge(&mut self.pending, command);
        }
        Ok(())
    }

    /// Whether this seat is required and no one has ever taken it.
    pub fn is_absent(&self) -> bool {
        self.seat.required && matches!(self.occupant, Occupant::Vacant)
    }

    /// Whether the twin has given up on this seat's process, and no other has come.
    pub fn is_lost(&self) -> bool {
        matches!(self.occupant, Occupant::Lost(_))
    }

    /// Whether the exchange of `tick` is waiting for this seat.
    pub fn holds_up(&self, tick: u64) -> bool {
        let owes = match &self.occupant {
            Occupant::Vacant => true,
            Occupant::Remote(peer) => !peer.has_answered(tick),
            Occupant::Local(_) | Occupant::Lost(_) => false,
        };
        self.due && self.seat.required && owes
    }

    /// Ends the exchange, and appends the commands that reach the plants at `now`.
    pub fn commit(&mut self, now: Nanos, commands: &mut Vec<Command>) {
        if !self.released.is_empty() {
            commands.extend(self.released.drain(..).map(|input| Command {
                input,
                value: f64::NAN,
            }));
        }
        if self.commanded {
            self.lines
                .command(&self.link, self.seat.period, now, &self.pending, commands);
        }
        self.lines.deliver(now, commands);
        self.forget_pending();
    }
}

/// A state as it comes out of the simulated link.
fn as_seen<'a>(lines: &'a Lines, state: &Header) -> (Header, &'a [f64]) {
    let (outputs, age) = lines.seen(state.moment.time);
    (Header { age, ..*state }, outputs)
}
