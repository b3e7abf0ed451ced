//! Lock-step over an in-memory transport, with no Zenoh session.

use std::collections::HashMap;
use std::sync::OnceLock;

use twinstep_sim::{Interface, Nanos, Signal};

use super::mailbox::{Mailbox, MailboxReader};
use super::*;
use crate::client::join_and_run;
use crate::messages::encode;
use crate::{Build, ControllerSlot, Hub, Link, Policy, Tick, Timestamp};

const STEP: Nanos = Nanos::from_millis(1);
const TIMEOUT: Duration = Duration::from_secs(60);
const NAMES: [&str; 2] = ["a", "b"];
/// The transport loses one in this many states.
const LOSS_INTERVAL: u64 = 50;

/// What both sides share. A route is an index into `mailboxes`.
struct Shared {
    dispatcher: Arc<Dispatcher>,
    description: Vec<u8>,
    settings: Vec<Vec<u8>>,
    mailboxes: [OnceLock<Arc<Mailbox>>; NAMES.len()],
}

struct MemoryTwin {
    shared: Arc<Shared>,
    inbox: Inbox,
    routes: HashMap<usize, Route>,
    states: HashMap<usize, Vec<u8>>,
    states_sent: u64,
}

impl TwinTransport for MemoryTwin {
    fn try_receive(&mut self) -> Option<Incoming> {
        self.inbox.try_receive()
    }

    fn receive(&mut self, deadline: Instant) -> Option<Incoming> {
        self.inbox.receive(deadline)
    }

    fn bind(&mut self, slot: usize, route: Route) {
        self.routes.insert(slot, route);
    }

    fn store_state(&mut self, slot: usize, header: &Header, outputs: &[f64]) {
        self.states.insert(slot, header.with_values(outputs));
    }

    fn send_state(&mut self, slot: usize) {
        self.states_sent += 1;
        if !self.states_sent.is_multiple_of(LOSS_INTERVAL) {
            self.send(slot, self.states[&slot].clone());
        }
    }

    fn send(&mut self, slot: usize, frame: Vec<u8>) {
        let mailbox = self.shared.mailboxes[self.routes[&slot].0].get().unwrap();
        mailbox.on_frame(&frame, |echo| self.shared.dispatcher.on_frame(slot, &echo));
    }

    fn has_observers(&self) -> bool {
        false
    }

    fn publish(&mut self, _: Vec<u8>) -> bool {
        false
    }

    fn close(self: Box<Self>, _: Instant) {}
}

fn slot_of(name: &str) -> usize {
    NAMES.iter().position(|known| *known == name).unwrap()
}

impl ClientTransport for Shared {
    fn endpoints(&self) -> &str {
        "memory"
    }

    fn query(&self, query: Query<'_>, _: Duration) -> Result<Vec<Vec<u8>>, BridgeError> {
        Ok(match query {
            Query::Describe => vec![self.description.clone()],
            Query::Settings(name) => vec![self.settings[slot_of(name)].clone()],
            Query::Control(_) | Query::Memory(_) => Vec::new(),
        })
    }

    fn open_channel(
        &self,
        twin: &Description,
        join: &Join,
    ) -> Result<Box<dyn ControllerChannel>, BridgeError> {
        let (slot, reader) = (slot_of(&join.name), MailboxReader::new(twin, join));
        self.mailboxes[slot].get_or_init(|| Arc::clone(&reader.mailbox));
        Ok(Box::new(MemoryChannel {
            dispatcher: Arc::clone(&self.dispatcher),
            slot,
            join: encode(join),
            reader,
        }))
    }
}

struct MemoryChannel {
    dispatcher: Arc<Dispatcher>,
    slot: usize,
    join: Vec<u8>,
    reader: MailboxReader,
}

impl ControllerChannel for MemoryChannel {
    fn request_join(&mut self) -> Result<(), BridgeError> {
        let mailbox = Arc::clone(&self.reader.mailbox);
        let respond: Responder = Box::new(move |reply| mailbox.on_join_reply(&reply));
        self.dispatcher
            .on_join(&self.join, Route(self.slot), respond);
        Ok(())
    }

    fn receive(&mut self, deadline: Instant) -> Mail {
        self.reader.receive(deadline)
    }

    fn send_command(&mut self, header: &Header, commands: &[Command]) {
        let frame = header.with_commands(commands);
        self.dispatcher.on_frame(self.slot, &frame);
    }
}

/// A hub for two integrators, whose controllers have different periods and gains.
fn new_hub() -> Hub {
    let signals = |quantity| {
        NAMES.map(|name| Signal {
            name: format!("{name}.{quantity}"),
            unit: String::new(),
            description: String::new(),
        })
    };
    let interface = Interface {
        inputs: signals("speed").into(),
        outputs: signals("position").into(),
        ..Interface::default()
    };
    let slots = NAMES.iter().zip(1..).map(|(name, number)| ControllerSlot {
        name: (*name).to_owned(),
        period: STEP * number,
        required: true,
        timeout: TIMEOUT,
        on_silence: Policy::Abort,
        link: Link::default(),
        settings: (10 * number).into(),
    });
    let (calls, _) = crossbeam_channel::bounded(1);
    Hub::new(interface, STEP, 0, slots.collect(), calls)
}

/// Tracks a ramp, with the gain from its settings.
fn controller(name: &str) -> Build<'_> {
    Box::new(move |setup| {
        let gain = setup.settings().as_f64().unwrap();
        let position = setup.outputs(&[format!("{name}.position")])?[0];
        let speed = setup.claim(&[format!("{name}.speed")])?[0];
        Ok(Box::new(move |tick: &mut Tick| {
            tick.set(speed, gain * (tick.time().seconds() - tick.get(position)));
        }))
    })
}

/// The positions after each of 200 steps.
fn trace(hub: &mut Hub) -> Vec<[f64; 2]> {
    let (mut positions, mut speeds, mut commands) = ([0.0; 2], [0.0; 2], Vec::new());
    let start = Instant::now();
    let step = |tick| {
        let time = STEP * tick;
        let timestamp = Timestamp {
            tick,
            time,
            clock: time,
        };
        while !hub.exchange(timestamp, &positions, None, &mut commands) {
            assert!(start.elapsed() < TIMEOUT, "timed out");
        }
        for command in &commands {
            speeds[command.input as usize] = command.value;
        }
        positions = [0, 1].map(|index| positions[index] + speeds[index] * STEP.seconds());
        positions
    };
    (0..200).map(step).collect()
}

#[test]
fn a_lossy_in_memory_transport_gives_the_trace_of_local_controllers() {
    let mut local = new_hub();
    for name in NAMES {
        local.attach_local(name, controller(name)).unwrap();
    }
    let expected = trace(&mut local);
    assert!(expected[199].iter().all(|&position| position > 0.1));

    let mut hub = new_hub();
    let service = hub.service().unwrap();
    let shared = Arc::new(Shared {
        dispatcher: Arc::clone(&service.dispatcher),
        description: encode(&service.description),
        settings: service.settings,
        mailboxes: Default::default(),
    });
    let transport = MemoryTwin {
        shared: Arc::clone(&shared),
        inbox: service.inbox,
        routes: HashMap::new(),
        states: HashMap::new(),
        states_sent: 0,
    };
    hub.start_server(Box::new(transport), service.dispatcher);

    let (client, twin) = (&*shared, &service.description);
    std::thread::scope(|scope| {
        let clients = NAMES.map(|name| {
            scope.spawn(move || join_and_run(name, client, twin, TIMEOUT, controller(name)))
        });
        assert_eq!(trace(&mut hub), expected);
        assert!(hub.counters().resent >= 300 / LOSS_INTERVAL);
        hub.finish(None);
        assert_eq!(
            clients.map(|client| client.join().unwrap()),
            [Ok(()), Ok(())]
        );
    });
}
