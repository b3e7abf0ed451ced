//! The twin's end of the bridge.

mod join;
mod liveness;
mod memory;
mod server;
mod shutdown;
mod snapshot;

pub(crate) use join::find_slot;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::Sender;
use twinstep_sim::{Command, Interface, Nanos};

use self::server::Server;
use crate::counters::Rejection;
use crate::frame::{Header, Kind};
use crate::link_faults::LinkFaults;
use crate::messages::{
    Description, MAX_MESSAGE_BYTES, SlotDescription, SlotSettings, encode, random_id,
};
use crate::network::check_name;
use crate::output_pool::OutputPool;
use crate::pacer::MAX_WAIT;
use crate::slot::{Binding, SlotState};
use crate::transport::{self, Dispatcher, Incoming, Service, TwinTransport};
use crate::{BridgeError, Call, ControllerSlot, Counters, Network, Policy, Timestamp};

/// The capacity of the queue of messages for the stepping thread, and of the queue of events.
const QUEUE_CAPACITY: usize = 1024;

/// Something that the owner of a [`Hub`] should log or act on.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A controller in another process joined or rejoined.
    Joined {
        /// The controller.
        name: String,
    },
    /// A problem that does not stop the run.
    Warning(String),
    /// A controller died, or was silent for its whole timeout. The hub unsets its inputs and stops
    /// waiting for it. The owner must end the run or brake the plants, as the policy says.
    Silent {
        /// The controller.
        name: String,
        /// The tick at which the timeout expired.
        tick: u64,
        /// The policy to apply.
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
    slots: Vec<SlotState>,
    pool: OutputPool,
    /// The tick whose exchange has begun and not ended.
    open_tick: Option<u64>,
    calls: Sender<Call>,
    server: Option<Server>,
    events: VecDeque<Event>,
    counters: Counters,
    /// The real-time deadlines of required controllers so far, met or missed.
    deadlines: u64,
    /// The number of requests for a controller's memory so far, and the answer to the latest.
    saves: (u64, Option<Result<Option<String>, String>>),
    /// Whether the next exchange is the first after a restore.
    is_resuming: bool,
    /// Whether the end of the run has been sent to controllers and observers.
    has_announced_end: bool,
}

impl Hub {
    /// A hub with empty slots and no network. Requests to control the run will go to `calls`.
    pub fn new(
        interface: Interface,
        step: Nanos,
        seed: u64,
        slots: Vec<ControllerSlot>,
        calls: Sender<Call>,
    ) -> Self {
        Self {
            pool: OutputPool::new(slots.len(), interface.outputs.len()),
            interface: Arc::new(interface),
            step,
            seed,
            run: random_id(),
            epoch: 0,
            slots: slots
                .into_iter()
                .map(|slot| SlotState::new(slot, step, seed))
                .collect(),
            open_tick: None,
            calls,
            server: None,
            events: VecDeque::new(),
            counters: Counters::default(),
            deadlines: 0,
            saves: (0, None),
            is_resuming: false,
            has_announced_end: false,
        }
    }

    /// Starts listening, and returns the endpoints, with port 0 resolved.
    pub fn open(&mut self, network: &Network) -> Result<Vec<String>, BridgeError> {
        let _span = tracing::debug_span!("open", run = self.run).entered();
        let service = self.service()?;
        let dispatcher = Arc::clone(&service.dispatcher);
        let (transport, endpoints) = transport::listen(network, service)?;
        tracing::debug!(endpoint = endpoints.join(", "), "listening");
        self.start_server(transport, dispatcher);
        Ok(endpoints)
    }

    /// What a transport needs to serve this hub.
    pub(crate) fn service(&self) -> Result<Service, BridgeError> {
        let describe = |SlotState { config, .. }: &SlotState| SlotDescription {
            name: config.name.clone(),
            period_ns: config.period.0,
            required: config.required,
        };
        let description = Description {
            run: self.run,
            step_ns: self.step.0,
            interface: Interface::clone(&self.interface),
            slots: self.slots.iter().map(describe).collect(),
            low_latency: None,
        };
        let settings = self.slots.iter().map(|slot| encode_settings(&slot.config));
        let settings = settings.collect::<Result<_, _>>()?;
        let (dispatcher, inbox) = Dispatcher::new(&description, self.calls.clone(), QUEUE_CAPACITY);
        Ok(Service {
            description,
            settings,
            dispatcher,
            inbox,
        })
    }

    /// Starts to use a `transport` that was opened for [`service`](Self::service).
    pub(crate) fn start_server(
        &mut self,
        transport: Box<dyn TwinTransport>,
        dispatcher: Arc<Dispatcher>,
    ) {
        let outputs = self.interface.outputs.len();
        self.server = Some(Server::new(transport, dispatcher, outputs));
    }

    /// The configuration of each slot.
    pub fn slots(&self) -> impl Iterator<Item = &ControllerSlot> {
        self.slots.iter().map(|slot| &slot.config)
    }

    /// Handles joins, and returns the required controllers that have never joined.
    pub fn absent(&mut self) -> Vec<String> {
        self.idle();
        self.names(SlotState::is_absent)
    }

    /// The required controllers that have never joined, or that the current exchange waits for.
    pub fn waiting_for(&self) -> Vec<String> {
        self.names(|slot| slot.is_absent() || self.open_tick.is_some_and(|t| slot.blocks(t)))
    }

    /// The name, the policy and the inputs of each controller that timed out and has not rejoined.
    pub fn lost(&self) -> Vec<(String, Policy, Vec<u32>)> {
        let slots = self.slots.iter().filter(|slot| slot.is_lost());
        slots
            .map(|SlotState { config, claims, .. }| {
                (config.name.clone(), config.policy(), claims.clone())
            })
            .collect()
    }

    /// Whether the run is continuing without a required controller.
    pub fn lacks_required(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.config.required && slot.is_lost())
    }

    fn names(&self, wanted: impl Fn(&SlotState) -> bool) -> Vec<String> {
        let slots = self.slots.iter().filter(|slot| wanted(slot));
        slots.map(|slot| slot.config.name.clone()).collect()
    }

    /// Sets the faults of the links from `now` on: for each slot in turn, a severity for each of
    /// its [`link_fault_sites`](crate::link_fault_sites). Slots past the last severity have none.
    pub fn set_link_faults(&mut self, now: Nanos, severities: &[f64]) {
        let (faults, _) = severities.as_chunks::<{ LinkFaults::COUNT }>();
        for (slot, &faults) in self.slots.iter_mut().zip(faults) {
            slot.set_link_faults(LinkFaults(faults), now);
        }
    }

    /// Sends `outputs` to the controllers and collects their commands.
    ///
    /// Call it before every physics step. It returns true when `commands` holds the commands of
    /// this tick, ordered by slot and then by input. It returns false after 20 ms of waiting, or
    /// with an [`Event::Silent`] that aborts: handle requests and events, then call it again with
    /// the same timestamp. With a `deadline` it returns true by then, and each missing command
    /// counts as a missed deadline.
    pub fn exchange(
        &mut self,
        timestamp: Timestamp,
        outputs: &[f64],
        deadline: Option<Instant>,
        commands: &mut Vec<Command>,
    ) -> bool {
        commands.clear();
        let state = Header {
            epoch: self.epoch,
            timestamp,
            ..Header::new(Kind::State, self.run, 0)
        };
        if self.open_tick.replace(timestamp.tick) != Some(timestamp.tick) {
            if std::mem::take(&mut self.is_resuming) && timestamp.tick > 0 {
                self.warn_of_fresh_starts();
            }
            self.pool.begin_tick();
            for slot in &mut self.slots {
                slot.begin(&state, outputs, &mut self.pool);
            }
        }
        if !self.gather(&state, deadline) {
            self.pause_silence_timer();
            return false;
        }
        for slot in &mut self.slots {
            if deadline.is_some() && slot.has_deadline() {
                self.deadlines += 1;
                self.counters.missed += u64::from(slot.is_lost());
            }
            slot.commit(timestamp.time, commands);
        }
        self.open_tick = None;
        true
    }

    /// Sends the state to the remote controllers that are due, and returns whether the wait for
    /// their commands is over.
    fn gather(&mut self, state: &Header, deadline: Option<Instant>) -> bool {
        let tick = state.timestamp.tick;
        let mut time_to_return = None;
        loop {
            self.drain_inbox();
            for index in 0..self.slots.len() {
                if self.check_liveness(index, tick, deadline.is_some()) == Some(Policy::Abort) {
                    // This exchange never ends, so the deadline that it loses is counted here.
                    self.deadlines += u64::from(deadline.is_some());
                    self.counters.missed += u64::from(deadline.is_some());
                    return false;
                }
                if let Some(server) = &mut self.server {
                    self.slots[index].send_state(index, state, &mut *server.transport);
                }
            }
            let missing = self.slots.iter().filter(|slot| slot.blocks(tick)).count();
            if missing == 0 {
                return true;
            }
            let now = Instant::now();
            let until = *time_to_return.get_or_insert(now + MAX_WAIT);
            if deadline.is_some_and(|deadline| now >= deadline) {
                self.counters.missed += missing as u64;
                tracing::trace!(tick, missing, "missed a deadline");
                return true;
            } else if now >= until {
                return false;
            }
            let until = deadline.map_or(until, |deadline| deadline.min(until));
            let Some(server) = &mut self.server else {
                std::thread::sleep(until - now);
                continue;
            };
            if let Some(message) = server.transport.receive(until) {
                self.handle(message);
            }
        }
    }

    fn send(&mut self, index: usize, frame: Vec<u8>) {
        if let Some(server) = &mut self.server {
            server.transport.send(index, frame);
        }
    }

    /// Handles the waiting messages, but at most one full queue.
    fn drain_inbox(&mut self) {
        for _ in 0..QUEUE_CAPACITY {
            match self
                .server
                .as_mut()
                .and_then(|server| server.transport.try_receive())
            {
                Some(message) => self.handle(message),
                None => break,
            }
        }
    }

    fn handle(&mut self, message: Incoming) {
        let (slot, result) = match message {
            Incoming::Frame(slot, header, commands) => {
                (Some(slot), self.handle_frame(slot, &header, &commands))
            }
            Incoming::Join(join, route, respond) => return self.handle_join(&join, route, respond),
            Incoming::Memory(query, respond) => return self.handle_memory(query, respond),
            Incoming::Presence { token, is_present } => {
                return self.handle_presence(token, is_present);
            }
            Incoming::Refused(slot, rejection) => (slot, Err(rejection)),
        };
        let Err(rejection) = result else { return };
        let controller = slot.map(|slot| &self.slots[slot].config.name);
        tracing::debug!(
            controller,
            tick = self.open_tick,
            ?rejection,
            "refused a message"
        );
        if self.counters.refuse(rejection)
            && let Some(problem) = rejection.problem()
        {
            let sender = controller.map(|name| format!(" from `{name}`"));
            let sender = sender.unwrap_or_default();
            self.warn(format!(
                "refused a message{sender} that {problem}; further ones are only counted"
            ));
        }
    }

    fn handle_frame(
        &mut self,
        slot: usize,
        header: &Header,
        commands: &[Command],
    ) -> Result<(), Rejection> {
        let slot = &mut self.slots[slot];
        match &mut slot.binding {
            _ if header.run != self.run || header.epoch > self.epoch => Err(Rejection::Foreign),
            Binding::Lost(token) if *token == header.token => Err(Rejection::Stale),
            Binding::Remote(peer) if peer.token == header.token => match header.kind {
                Kind::Probe => {
                    peer.echo(header.timestamp.tick);
                    Ok(())
                }
                _ if header.epoch < self.epoch => Err(Rejection::Stale),
                _ => slot.accept(header.timestamp.tick, commands),
            },
            _ => Err(Rejection::Foreign),
        }
    }

    fn warn(&mut self, text: String) {
        self.push_event(Event::Warning(text));
    }

    fn push_event(&mut self, event: Event) {
        if self.events.len() < QUEUE_CAPACITY {
            self.events.push_back(event);
        }
    }

    /// The oldest event that has not been read yet.
    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// Sends `outputs` to the observers, if there are any.
    ///
    /// It never blocks: a full queue drops its oldest sample. Keep calling it while simulated time
    /// is stopped. It then repeats the sample ten times a second, for observers that lost it or
    /// joined later.
    pub fn publish(&mut self, timestamp: Timestamp, outputs: &[f64]) {
        if let Some(server) = &mut self.server {
            let header = Header::new(Kind::Sample, self.run, 0);
            let dropped = server.publish(
                Header {
                    epoch: self.epoch,
                    timestamp,
                    ..header
                },
                outputs,
            );
            self.counters.observer_drops += u64::from(dropped);
        }
    }

    /// Handles joins. Call it every few milliseconds while paused; timeouts exclude that time.
    pub fn idle(&mut self) {
        self.drain_inbox();
        self.pause_silence_timer();
    }

    /// The number of resets and restores so far.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// The real-time deadlines of required controllers so far. [`Counters::missed`] is part of them.
    pub fn deadlines(&self) -> u64 {
        self.deadlines
    }

    /// The protocol errors counted so far.
    pub fn counters(&self) -> Counters {
        let overflowed = self
            .server
            .as_ref()
            .map_or(0, |server| server.dispatcher.overflowed());
        Counters {
            overflowed,
            ..self.counters
        }
    }
}

/// The reply to a query for the settings of `slot`. Fails if no remote controller could use it.
fn encode_settings(slot: &ControllerSlot) -> Result<Vec<u8>, BridgeError> {
    let ControllerSlot { name, settings, .. } = slot;
    check_name("controller", name)?;
    let reply = encode(&SlotSettings { settings });
    if reply.len() > MAX_MESSAGE_BYTES {
        return Err(BridgeError::Config(format!(
            "the settings of controller `{name}` take {} bytes, and the limit is 32 MiB: \
             pass it the name of a file instead",
            reply.len()
        )));
    }
    Ok(reply)
}
