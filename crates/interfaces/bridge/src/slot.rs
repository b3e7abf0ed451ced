//! Controller slots: their configuration, and their state during a run.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Command, Nanos};

use crate::controller::{ControllerInstance, merge};
use crate::counters::Rejection;
use crate::frame::{Header, Kind};
use crate::link::{Link, LinkState};
use crate::link_faults::LinkFaults;
use crate::output_pool::OutputPool;
use crate::peer::Peer;
use crate::transport::TwinTransport;

/// The scenario's configuration for one controller.
#[derive(Clone, Debug, PartialEq)]
pub struct ControllerSlot {
    /// The name by which it joins: letters, digits, `_`, `-` and `.`.
    pub name: String,
    /// The simulated time between its calls, a multiple of the physics step.
    pub period: Nanos,
    /// Whether the twin waits for its commands. If not, its commands act when they arrive.
    pub required: bool,
    /// The maximum wall-clock time for which it may be silent.
    pub timeout: Duration,
    /// The policy on timeout. If the controller is not required, `Abort` acts as `Hold`.
    pub on_silence: Policy,
    /// The simulated network between it and the twin.
    pub link: Link,
    /// Passed to its constructor.
    pub settings: serde_json::Value,
}

impl ControllerSlot {
    /// The effective policy on timeout.
    pub(crate) fn policy(&self) -> Policy {
        match self.on_silence {
            Policy::Abort if !self.required => Policy::Hold,
            policy => policy,
        }
    }
}

/// What a run does when a controller times out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Policy {
    /// End the run.
    #[default]
    Abort,
    /// Unset its inputs, and continue without it until it rejoins.
    Hold,
    /// As `Hold`, and also brake the plants that it commands.
    Brake,
}

/// The controller that holds a slot.
pub(crate) enum Binding {
    /// No controller has joined yet.
    Vacant,
    Local(ControllerInstance),
    Remote(Peer),
    /// The process with this token timed out.
    Lost(u64),
}

/// How a controller's process ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    Success,
    Failure,
}

/// A slot during a run.
pub(crate) struct SlotState {
    pub config: ControllerSlot,
    pub binding: Binding,
    /// Its inputs, in ascending order. The slot keeps them after a timeout.
    pub claims: Vec<u32>,
    pub link_state: LinkState,
    /// Whether the controller saves and restores its memory.
    pub has_memory: bool,
    /// Memory from a snapshot, until a controller has taken it.
    pub restored_state: Option<String>,
    /// The command that the controller had already given for the tick of that snapshot.
    pub restored_command: Option<Vec<Command>>,
    /// How the remote controller's process ended, if the hub's owner has reported that.
    pub exit: Option<Exit>,
    /// Whether the controller was lost by closing its connection.
    pub has_disconnected: bool,
    /// The slot's link, with the active faults applied.
    link: Link,
    period_in_ticks: u64,
    /// Whether the controller is due in the current exchange.
    due: bool,
    /// Whether a command has arrived since the last step. Its entries are in `pending`.
    commanded: bool,
    pending: Vec<Command>,
    /// Inputs to unset at the next step.
    released: Vec<u32>,
}

impl SlotState {
    pub fn new(config: ControllerSlot, step: Nanos, seed: u64) -> Self {
        Self {
            binding: Binding::Vacant,
            claims: Vec::new(),
            link_state: LinkState::new(seed, &config.name),
            has_memory: false,
            restored_state: None,
            restored_command: None,
            exit: None,
            has_disconnected: false,
            link: config.link,
            period_in_ticks: (config.period.0 / step.0.max(1)).max(1),
            due: false,
            commanded: false,
            pending: Vec::new(),
            released: Vec::new(),
            config,
        }
    }

    pub fn peer(&mut self) -> Option<&mut Peer> {
        match &mut self.binding {
            Binding::Remote(peer) => Some(peer),
            _ => None,
        }
    }

    /// Gives the slot to a new controller. Inputs that only the previous one claimed are unset.
    pub fn bind(&mut self, binding: Binding, claims: Vec<u32>, has_memory: bool) {
        self.released
            .extend(self.claims.iter().filter(|input| !claims.contains(input)));
        self.released.sort_unstable();
        self.released.dedup();
        self.clear_pending();
        self.pending.reserve(claims.len());
        (self.binding, self.claims, self.has_memory) = (binding, claims, has_memory);
        (self.exit, self.has_disconnected) = (None, false);
    }

    /// Continues without the process `token`. Its inputs are unset, bypassing the simulated link.
    pub fn lose(&mut self, token: u64) {
        self.has_disconnected |= self.peer().is_some_and(|peer| peer.is_disconnected);
        self.binding = Binding::Lost(token);
        (self.restored_state, self.restored_command) = (None, None);
        self.clear_pending();
        self.released.extend(&self.claims);
        self.link_state.drop_commands();
    }

    pub fn set_link_faults(&mut self, faults: LinkFaults, now: Nanos) {
        self.link = faults.apply(&self.config.link, now, &mut self.link_state.cut_since);
    }

    fn clear_pending(&mut self) {
        self.commanded = false;
        self.pending.clear();
    }

    /// Discards the state of the previous epoch, and adopts `link_state`.
    pub fn start_epoch(&mut self, link_state: LinkState) {
        self.clear_pending();
        self.released.clear();
        (self.restored_state, self.restored_command) = (None, None);
        (self.link_state, self.due) = (link_state, false);
        match &mut self.binding {
            Binding::Remote(peer) => peer.start_epoch(),
            &mut Binding::Lost(token) => self.lose(token),
            Binding::Vacant | Binding::Local(_) => {}
        }
    }

    /// Begins the exchange of a tick, idempotently. A local controller that is due runs now.
    pub fn begin(&mut self, state: &Header, outputs: &[f64], pool: &mut OutputPool) {
        self.due = state.timestamp.tick.is_multiple_of(self.period_in_ticks);
        if !self.due {
            return;
        }
        self.link_state.sample(
            &self.link,
            self.config.period,
            state.timestamp,
            outputs,
            pool,
        );
        // A controller must not compute a tick that its restored memory already includes.
        self.due = self.restored_command.is_none();
        if let Binding::Local(instance) = &mut self.binding
            && self.due
            && !self.commanded
        {
            let (state, outputs) = as_seen(&self.link_state, state);
            instance.control(&state, outputs, &mut self.pending);
            (self.commanded, self.restored_state) = (true, None);
        }
    }

    /// Sends the state to a remote controller that is due, unless it already has this tick's.
    pub fn send_state(&mut self, index: usize, state: &Header, transport: &mut dyn TwinTransport) {
        let tick = state.timestamp.tick;
        if let Binding::Remote(peer) = &mut self.binding
            && self.due
            && !peer.has_been_asked(tick)
        {
            let (mut state, outputs) = as_seen(&self.link_state, state);
            state.token = peer.token;
            if self.has_memory && self.restored_state.is_some() {
                state.kind = Kind::Resume;
            }
            let is_window_open = peer.expect(tick);
            transport.store_state(index, &state, outputs);
            if is_window_open {
                transport.send_state(index);
            }
        }
    }

    /// Accepts a remote controller's command for `tick`. A newer one overrides it input by input.
    pub fn accept(&mut self, tick: u64, commands: &[Command]) -> Result<(), Rejection> {
        if commands
            .iter()
            .any(|command| self.claims.binary_search(&command.input).is_err())
        {
            return Err(Rejection::Foreign);
        }
        self.peer().ok_or(Rejection::Foreign)?.accept(tick)?;
        (self.commanded, self.restored_state) = (true, None);
        for &command in commands {
            merge(&mut self.pending, command);
        }
        Ok(())
    }

    /// Whether this slot is required and no controller has ever joined it.
    pub fn is_absent(&self) -> bool {
        self.config.required && matches!(self.binding, Binding::Vacant)
    }

    /// Whether this slot's controller timed out, and none has joined since.
    pub fn is_lost(&self) -> bool {
        matches!(self.binding, Binding::Lost(_))
    }

    /// Whether the current exchange has a deadline for this slot, in real time.
    pub fn has_deadline(&self) -> bool {
        self.due && self.config.required
    }

    /// Whether the remote controller is known to be dead, so that its timeout need not expire.
    ///
    /// Lock-step loses nothing by waiting, so there a closed connection alone is not enough: the
    /// controller may reconnect or be restarted. A process that ended well but is still connected
    /// was only the controller's launcher.
    pub fn is_dead(&self, tick: u64, is_real_time: bool) -> bool {
        let Binding::Remote(peer) = &self.binding else {
            return false;
        };
        let has_ended = self
            .exit
            .is_some_and(|exit| exit == Exit::Failure || peer.is_disconnected);
        match is_real_time || !self.config.required {
            true => has_ended || peer.is_disconnected,
            false => has_ended && self.blocks(tick),
        }
    }

    /// The command that the controller has given for `tick`, whose exchange has not ended.
    pub fn open_command(&self, tick: Option<u64>) -> Option<&[Command]> {
        let has_answered = tick.is_some_and(|tick| match &self.binding {
            Binding::Remote(peer) => peer.has_answered(tick),
            _ => self.commanded,
        });
        let given = has_answered.then_some(&self.pending[..]);
        self.restored_command.as_deref().or(given)
    }

    /// Whether the exchange of `tick` is waiting for this slot.
    pub fn blocks(&self, tick: u64) -> bool {
        let owes = match &self.binding {
            Binding::Vacant => true,
            Binding::Remote(peer) => !peer.has_answered(tick),
            Binding::Local(_) | Binding::Lost(_) => false,
        };
        self.due && self.config.required && owes
    }

    /// Ends the exchange, and appends the commands that reach the plants at `now`.
    pub fn commit(&mut self, now: Nanos, commands: &mut Vec<Command>) {
        if !self.released.is_empty() {
            commands.extend(self.released.drain(..).map(|input| Command {
                input,
                value: f64::NAN,
            }));
        }
        if let Some(command) = self.restored_command.take() {
            let is_claimed = |entry: &&Command| self.claims.binary_search(&entry.input).is_ok();
            self.pending.extend(command.iter().filter(is_claimed));
            self.commanded = true;
        }
        if self.commanded {
            self.link_state
                .command(&self.link, self.config.period, now, &self.pending, commands);
        }
        self.link_state.deliver(now, commands);
        self.clear_pending();
    }
}

/// A state as it comes out of the simulated link.
fn as_seen<'a>(link_state: &'a LinkState, state: &Header) -> (Header, &'a [f64]) {
    let (outputs, age) = link_state.seen(state.timestamp.time);
    (Header { age, ..*state }, outputs)
}
