//! The twin's end of the bridge.

mod ending;
mod joining;
mod saving;

pub(crate) use joining::find_seat;

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use twinstep_sim::{Command, Interface, Nanos};

use crate::copies::Copies;
use crate::counters::Flaw;
use crate::frame::{Header, Kind};
use crate::link_faults::LinkFaults;
use crate::messages::{Description, SeatDescription, SeatSettings, encode, random_id};
use crate::pacer::LONGEST_WAIT;
use crate::port::Port;
use crate::reception::Incoming;
use crate::seat::{Occupant, Place};
use crate::waiter::Waiter;
use crate::{BridgeError, Call, Counters, Moment, Network, Policy, Seat};

/// The most messages that wait for the stepping thread, and the most events that wait for its owner.
const QUEUE: usize = 1024;
/// A silence gets a warning after half its time-out, or after this if that is sooner.
const LATEST_WARNING: Duration = Duration::from_secs(2);

/// Something that the owner of a [`Hub`] should log or act on.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A controller in another process took its seat, for the first time or again.
    Joined {
        /// The controller.
        name: String,
    },
    /// Something is amiss, but the run goes on.
    Warning(String),
    /// A controller was silent for its whole time-out. The hub unsets its inputs and stops waiting
    /// for it; ending the run or braking the plants is up to the owner.
    Silent {
        /// The controller.
        name: String,
        /// The tick at which the hub gave up.
        tick: u64,
        /// What to do.
        policy: Policy,
        /// The inputs that the controller owns.
        inputs: Vec<u32>,
    },
}

/// Exchanges outputs for commands with every controller of a run, local or remote.
pub struct Hub {
    interface: Arc<Interface>,
    step: Nanos,
    seed: u64,
    run: u64,
    epoch: u64,
    places: Vec<Place>,
    copies: Copies,
    /// The tick whose exchange has begun and not ended.
    under_way: Option<u64>,
    calls: Sender<Call>,
    inbox: (mpsc::SyncSender<Incoming>, mpsc::Receiver<Incoming>),
    waiter: Waiter,
    port: Option<Port>,
    events: VecDeque<Event>,
    counters: Counters,
    /// Whether everyone has been told that the run is over.
    is_dismissed: bool,
}

impl Hub {
    /// A hub with empty seats and no network. Requests to control the run will go to `calls`.
    pub fn new(
        interface: Interface,
        step: Nanos,
        seed: u64,
        seats: Vec<Seat>,
        calls: Sender<Call>,
    ) -> Self {
        Self {
            copies: Copies::new(seats.len(), interface.outputs.len()),
            interface: Arc::new(interface),
            step,
            seed,
            run: random_id(),
            epoch: 0,
            places: seats
                .into_iter()
                .map(|seat| Place::new(seat, step, seed))
                .collect(),
            under_way: None,
            calls,
            inbox: mpsc::sync_channel(QUEUE),
            waiter: Waiter::default(),
            port: None,
            events: VecDeque::new(),
            counters: Counters::default(),
            is_dismissed: false,
        }
    }

    /// Goes on the network, and returns the endpoints listened on, with port 0 resolved.
    pub fn open(&mut self, network: &Network) -> Result<Vec<String>, BridgeError> {
        let describe = |Place { seat, .. }: &Place| SeatDescription {
            name: seat.name.clone(),
            period_ns: seat.period.0,
            required: seat.required,
        };
        let description = Description {
            run: self.run,
            step_ns: self.step.0,
            interface: Interface::clone(&self.interface),
            seats: self.places.iter().map(describe).collect(),
            shortcut: None,
        };
        let settings = self.places.iter().map(|place| &place.seat.settings);
        let settings = settings.map(|settings| encode(&SeatSettings { settings }));
        let (inbox, calls) = (&self.inbox.0, &self.calls);
        let (port, endpoints) = Port::open(network, description, settings.collect(), inbox, calls)?;
        self.port = Some(port);
        Ok(endpoints)
    }

    /// Serves joins, and returns the required controllers that have never joined.
    pub fn absent(&mut self) -> Vec<String> {
        self.idle();
        self.names(Place::is_absent)
    }

    /// The required controllers that have never joined, or that the exchange under way lacks.
    pub fn waiting_for(&self) -> Vec<String> {
        self.names(|place| place.is_absent() || self.under_way.is_some_and(|t| place.holds_up(t)))
    }

    /// The name, the policy and the inputs of each controller that fell silent and is not back.
    pub fn lost(&self) -> Vec<(String, Policy, Vec<u32>)> {
        let places = self.places.iter().filter(|place| place.is_lost());
        places
            .map(|Place { seat, claims, .. }| (seat.name.clone(), seat.policy(), claims.clone()))
            .collect()
    }

    /// Whether time runs on without a required controller.
    pub fn lacks_required(&self) -> bool {
        self.places
            .iter()
            .any(|place| place.seat.required && place.is_lost())
    }

    fn names(&self, wanted: impl Fn(&Place) -> bool) -> Vec<String> {
        let places = self.places.iter().filter(|place| wanted(place));
        places.map(|place| place.seat.name.clone()).collect()
    }

    /// Sets the faults of the links from `now` on: for each seat in turn, a severity for each of
    /// its [`link_fault_sites`](crate::link_fault_sites). Seats past the last severity have none.
    pub fn set_link_faults(&mut self, now: Nanos, severities: &[f64]) {
        let (faults, _) = severities.as_chunks::<{ LinkFaults::COUNT }>();
        for (place, &faults) in self.places.iter_mut().zip(faults) {
            place.set_link_faults(LinkFaults(faults), now);
        }
    }

    /// Trades `outputs` for commands. Call it before every physics step.
    ///
    /// True means that `commands` holds those of this tick, in the order of the seats and, within
    /// a seat, of the inputs. False comes after 20 ms of waiting, or with an [`Event::Silent`]
    /// that aborts: serve requests and events, then call again with the same moment.
    /// With a `deadline` it returns true by then, and each command still missing is a miss.
    pub fn exchange(
        &mut self,
        moment: Moment,
        outputs: &[f64],
        deadline: Option<Instant>,
        commands: &mut Vec<Command>,
    ) -> bool {
        commands.clear();
        let state = Header {
            epoch: self.epoch,
            moment,
            ..Header::new(Kind::State, self.run, 0)
        };
        if self.under_way.replace(moment.tick) != Some(moment.tick) {
            self.copies.begin_tick();
            for place in &mut self.places {
                place.begin(&state, outputs, &mut self.copies);
            }
        }
        if !self.gather(&state, deadline) {
            self.excuse();
            return false;
        }
        for place in &mut self.places {
            place.commit(moment.time, commands);
        }
        self.under_way = None;
        true
    }

    /// Asks the remote controllers that are due, and returns whether the wait for them is over.
    fn gather(&mut self, state: &Header, deadline: Option<Instant>) -> bool {
        let tick = state.moment.tick;
        let mut time_to_return = None;
        loop {
            self.serve();
            for index in 0..self.places.len() {
                if self.watch(index, tick) == Some(Policy::Abort) {
                    return false;
                }
                if let Some(frame) = self.places[index].ask(state) {
                    self.send(index, frame);
                }
            }
            let missing = self
                .places
                .iter()
                .filter(|place| place.holds_up(tick))
                .count();
            if missing == 0 {
                return true;
            }
            let now = Instant::now();
            let until = *time_to_return.get_or_insert(now + LONGEST_WAIT);
            if deadline.is_some_and(|deadline| now >= deadline) {
                self.counters.missed += missing as u64;
                return true;
            } else if now >= until {
                return false;
            }
            let until = deadline.map_or(until, |deadline| deadline.min(until));
            if let Some(message) = self.waiter.receive(&self.inbox.1, until) {
                self.take(message);
            }
        }
    }

    /// Deals with the silence of one seat, and returns the policy if its time is up.
    fn watch(&mut self, index: usize, tick: u64) -> Option<Policy> {
        let Place {
            seat,
            occupant: Occupant::Remote(peer),
            claims,
            ..
        } = &mut self.places[index]
        else {
            return None;
        };
        let again = peer.watch();
        if peer.silence.is_zero() {
            return None;
        }
        let (name, timeout) = (&seat.name, seat.timeout);
        if !peer.warned && peer.silence >= LATEST_WARNING.min(timeout / 2) {
            peer.warned = true;
            let text = format!(
                "controller `{name}` is silent at step {tick}; its time-out is {timeout:?}"
            );
            self.warn(text);
        } else if peer.silence >= timeout {
            let policy = seat.policy();
            let (name, inputs, token) = (name.clone(), claims.clone(), peer.token);
            self.events.push_back(Event::Silent {
                name,
                tick,
                policy,
                inputs,
            });
            self.places[index].lose(token);
            return Some(policy);
        }
        if let Some(frame) = again {
            self.counters.resent += 1;
            self.send(index, frame);
        }
        None
    }

    fn send(&self, index: usize, frame: impl Into<zenoh::bytes::ZBytes>) {
        if let Some(port) = &self.port {
            port.send(index, frame.into());
        }
    }

    fn excuse(&mut self) {
        for peer in self.places.iter_mut().filter_map(Place::peer) {
            peer.excuse();
        }
    }

    /// Takes the messages that are waiting, but no more than a queue's worth.
    fn serve(&mut self) {
        for _ in 0..self.port.as_ref().map_or(0, |_| QUEUE) {
            match self.inbox.1.try_recv() {
                Ok(message) => self.take(message),
                Err(_) => break,
            }
        }
    }

    fn take(&mut self, message: Incoming) {
        let (seat, result) = match message {
            Incoming::Frame(seat, header, commands) => {
                (Some(seat), self.take_frame(seat, &header, &commands))
            }
            Incoming::Join(lane, join, query) => return self.take_join(lane, &join, query),
            Incoming::Presence { token, is_present } => {
                let mut peers = self.places.iter_mut().filter_map(Place::peer);
                if let Some(peer) = peers.find(|peer| peer.token == token) {
                    peer.is_gone = !is_present;
                }
                return;
            }
            Incoming::Refused(seat, flaw) => (seat, Err(flaw)),
        };
        if let Err(flaw) = result
            && self.counters.refuse(flaw)
            && let Some(complaint) = flaw.complaint()
        {
            let sender = seat.map(|seat| format!(" from `{}`", self.places[seat].seat.name));
            let sender = sender.unwrap_or_default();
            self.warn(format!(
                "refused a message{sender} that {complaint}; more are only counted"
            ));
        }
    }

    fn take_frame(
        &mut self,
        seat: usize,
        header: &Header,
        commands: &[Command],
    ) -> Result<(), Flaw> {
        let place = &mut self.places[seat];
        match &mut place.occupant {
            _ if header.run != self.run || header.epoch > self.epoch => Err(Flaw::Foreign),
            Occupant::Lost(token) if *token == header.token => Err(Flaw::Stale),
            Occupant::Remote(peer) if peer.token == header.token => match header.kind {
                Kind::Probe => {
                    peer.echo(header.moment.tick);
                    Ok(())
                }
                _ if header.epoch < self.epoch => Err(Flaw::Stale),
                _ => place.accept(header.moment.tick, commands),
            },
            _ => Err(Flaw::Foreign),
        }
    }

    fn warn(&mut self, text: String) {
        self.note(Event::Warning(text));
    }

    fn note(&mut self, event: Event) {
        if self.events.len() < QUEUE {
            self.events.push_back(event);
        }
    }

    /// The oldest event that has not been taken yet.
    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// Sends `outputs` to the observers, if there are any. Never blocks: the oldest sample gives way.
    ///
    /// Keep calling it while time stands still. It then repeats the sample ten times a second, for
    /// observers that lost it or came later.
    pub fn publish(&mut self, moment: Moment, outputs: &[f64]) {
        if let Some(port) = &mut self.port {
            let header = Header::new(Kind::Sample, self.run, 0);
            let dropped = port.publish(
                Header {
                    epoch: self.epoch,
                    moment,
                    ..header
                },
                outputs,
            );
            self.counters.observer_drops += u64::from(dropped);
        }
    }

    /// Serves joins. Call it every few milliseconds while paused; that time is no one's silence.
    pub fn idle(&mut self) {
        self.serve();
        self.excuse();
    }

    /// The number of resets and restores so far.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// What has gone wrong on the wire so far.
    pub fn counters(&self) -> Counters {
        let overflowed = self.port.as_ref().map_or(0, Port::overflowed);
        Counters {
            overflowed,
            ..self.counters
        }
    }
}
