//! The twin's Zenoh session. Whatever could block happens on other threads than the stepping one.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use twinstep_sim::Command;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::Query;
use zenoh::sample::Sample;

use crate::call::Ledger;
use crate::connection::Connection;
use crate::counters::Flaw;
use crate::frame::{self, Header, Kind};
use crate::messages::{
    Description, Join, LARGEST_JOIN, LARGEST_MESSAGE, Order, Outcome, SeatDescription, Unreadable,
    decode, encode,
};
use crate::network::check_name;
use crate::{BridgeError, Call, Network, Request};

/// The most samples that wait to go to the observers, and the most replies.
const QUEUE: usize = 256;
/// How long closing waits for those to go out.
const FLUSH: Duration = Duration::from_millis(500);

/// A message for the stepping thread. Seats go by their index.
pub enum Incoming {
    Frame(usize, Header, Vec<Command>),
    Join(Join, Query),
    Refused(Option<usize>, Flaw),
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread that works through a bounded queue.
struct Courier<T> {
    queue: (Sender<Option<T>>, Receiver<Option<T>>),
    /// Closes when the thread ends.
    done: Receiver<()>,
}

impl<T: Send + 'static> Courier<T> {
    fn start(name: &str, deliver: impl Fn(T) + Send + 'static) -> zenoh::Result<Self> {
        let (queue, (alive, done)) = (bounded(QUEUE), bounded(0));
        let items = queue.1.clone();
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || {
                items.iter().map_while(|item| item).for_each(&deliver);
                // What `deliver` holds may be slow to drop, and no one needs to wait for that.
                drop(alive);
            })?;
        Ok(Self { queue, done })
    }

    /// Queues `item`, and returns whether the oldest was dropped to make room.
    fn push(&self, item: T) -> bool {
        let dropped = self.queue.0.is_full() && self.queue.1.try_recv().is_ok();
        self.queue.0.try_send(Some(item)).is_err() || dropped
    }

    /// Ends the thread once the queue is empty, and waits for that `until` at most.
    fn flush(&self, until: Instant) {
        if self.queue.0.send_deadline(None, until).is_ok() {
            let _ = self.done.recv_deadline(until);
        }
    }
}

/// What Zenoh's threads do with a message before the stepping thread sees it.
struct Reception {
    run: u64,
    largest_frame: usize,
    inbox: mpsc::SyncSender<Incoming>,
    overflowed: AtomicU64,
    calls: Sender<Call>,
    ledger: Mutex<Ledger>,
    /// Whether a client has had to poll for an answer.
    polled: AtomicBool,
    replies: Courier<(Query, ZBytes)>,
}

type Handler = Box<dyn Fn(&Arc<Reception>, Query) + Send + Sync>;

impl Reception {
    fn pass(&self, message: Incoming) {
        if self.inbox.try_send(message).is_err() {
            self.overflowed.fetch_add(1, Relaxed);
        }
    }

    fn frame(&self, seat: usize, sample: &Sample) {
        let read = |payload: &ZBytes| {
            if payload.len() > self.largest_frame {
                return Err(Flaw::Oversized);
            }
            match frame::parse(&payload.to_bytes())? {
                (
                    header @ Header {
                        kind: Kind::Probe, ..
                    },
                    _,
                ) => Ok((header, Vec::new())),
                (
                    header @ Header {
                        kind: Kind::Command,
                        ..
                    },
                    body,
                ) => Ok((header, frame::commands(body)?)),
                _ => Err(Flaw::Malformed),
            }
        };
        self.pass(match read(sample.payload()) {
            Ok((header, commands)) => Incoming::Frame(seat, header, commands),
            Err(flaw) => Incoming::Refused(Some(seat), flaw),
        });
    }

    fn refuse(&self, query: Query, Unreadable(flaw, text): Unreadable) {
        self.pass(Incoming::Refused(None, flaw));
        self.replies.push((
            query,
            encode(&Outcome {
                reply: None,
                error: Some(text),
            }),
        ));
    }

    fn join(&self, query: Query) {
        match decode::<Join>(query.payload().unwrap_or(&ZBytes::new()), LARGEST_JOIN) {
            Ok(join) if join.run == self.run => self.pass(Incoming::Join(join, query)),
            // No answer: it is meant for another twin of the same name, which may well give one.
            Ok(_) => self.pass(Incoming::Refused(None, Flaw::Foreign)),
            Err(unreadable) => self.refuse(query, unreadable),
        }
    }

    fn control(self: &Arc<Self>, query: Query) {
        let order = decode(query.payload().unwrap_or(&ZBytes::new()), LARGEST_MESSAGE);
        let Order::<Request> { run, id, request } = match order {
            Ok(order) => order,
            Err(unreadable) => return self.refuse(query, unreadable),
        };
        if run.is_some_and(|run| run != self.run) {
            return self.pass(Incoming::Refused(None, Flaw::Foreign));
        }
        // Polling for the status must not push the requests that act out of the ledger.
        let id = id.filter(|_| request != Request::Status);
        if let Some(answer) = id.and_then(|id| lock(&self.ledger).enter(id)) {
            self.polled.store(true, Relaxed);
            self.replies
                .push((query, answer.unwrap_or_else(|| encode(&Outcome::default()))));
            return;
        }
        let reception = Arc::clone(self);
        let call = Call::new(request, move |answer| {
            let answer = encode(&match answer {
                Ok(reply) => Outcome {
                    reply: Some(reply),
                    error: None,
                },
                Err(text) => Outcome {
                    reply: None,
                    error: Some(text),
                },
            });
            if let Some(id) = id {
                lock(&reception.ledger).settle(id, answer.clone());
            }
            reception.replies.push((query, answer));
        });
        if let Err(TrySendError::Full(call)) = self.calls.try_send(call) {
            self.overflowed.fetch_add(1, Relaxed);
            call.answer(Err(
                "the twin has too many requests waiting: try again".to_owned()
            ));
        }
    }
}

pub struct Port {
    /// First, so that it closes before its publishers would each say goodbye to a stalled peer.
    _connection: Connection,
    /// One for each seat.
    states: Vec<Publisher<'static>>,
    reception: Arc<Reception>,
    observed: Arc<AtomicBool>,
    samples: Courier<Vec<u8>>,
    samples_sent: u64,
}

impl Port {
    /// Opens the session, with the encoded `settings` of each seat, and returns the endpoints that it listens on.
    pub fn open(
        network: &Network,
        description: &Description,
        settings: Vec<ZBytes>,
        inbox: &mpsc::SyncSender<Incoming>,
        calls: &Sender<Call>,
    ) -> Result<(Self, Vec<String>), BridgeError> {
        for (SeatDescription { name, .. }, settings) in description.seats.iter().zip(&settings) {
            check_name("controller", name)?;
            if settings.len() > LARGEST_MESSAGE {
                return Err(BridgeError::Config(format!(
                    "the settings of controller `{name}` take {} bytes, and the limit is 32 MiB: \
                     pass it the name of a file instead",
                    settings.len()
                )));
            }
        }
        let (connection, endpoints) = Connection::listen(network)?;
        let port = Self::declare(connection, description, settings, inbox, calls);
        Ok((port.map_err(BridgeError::zenoh)?, endpoints))
    }

    fn declare(
        connection: Connection,
        description: &Description,
        settings: Vec<ZBytes>,
        inbox: &mpsc::SyncSender<Incoming>,
        calls: &Sender<Call>,
    ) -> zenoh::Result<Self> {
        let session = &connection.session;
        let reception = Arc::new(Reception {
            run: description.run,
            largest_frame: frame::LONGEST_HEADER
                + frame::ENTRY * description.interface.inputs.len(),
            inbox: inbox.clone(),
            overflowed: AtomicU64::new(0),
            calls: calls.clone(),
            ledger: Mutex::default(),
            polled: AtomicBool::new(false),
            // A reply that fails is one that its client asks for again.
            replies: Courier::start("replies", |(query, answer): (Query, ZBytes)| {
                let _ = query.reply(query.key_expr().clone(), answer).wait();
            })?,
        });

        let mut states = Vec::new();
        for (index, seat) in description.seats.iter().enumerate() {
            states.push(connection.express_publisher(&format!("state/{}", seat.name))?);
            let reception = Arc::clone(&reception);
            let commands =
                session.declare_subscriber(connection.key(&format!("command/{}", seat.name)));
            commands
                .callback(move |sample| reception.frame(index, &sample))
                .background()
                .wait()?;
        }

        let observers = session
            .declare_publisher(connection.key("samples"))
            .congestion_control(CongestionControl::Drop)
            .priority(Priority::DataLow)
            .wait()?;
        let observed = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&observed);
        let listener = observers.matching_listener();
        listener
            .callback(move |status| flag.store(status.matching(), Relaxed))
            .background()
            .wait()?;
        let samples = Courier::start("samples", move |frame: Vec<u8>| {
            let _ = observers.put(frame).wait();
        })?;

        let serve = |leaf: &str, handle: Handler| {
            let reception = Arc::clone(&reception);
            let queryable = session.declare_queryable(connection.key(leaf));
            queryable
                .callback(move |query| handle(&reception, query))
                .background()
                .wait()
        };
        serve("join", Box::new(|reception, query| reception.join(query)))?;
        serve("control", Box::new(Reception::control))?;
        let leaves = description
            .seats
            .iter()
            .map(|seat| format!("settings/{}", seat.name));
        // `describe` comes last, since clients take its answer to mean that the rest is there.
        for (leaf, text) in leaves
            .zip(settings)
            .chain([("describe".to_owned(), encode(description))])
        {
            serve(
                &leaf,
                Box::new(move |r, query| _ = r.replies.push((query, text.clone()))),
            )?;
        }
        Ok(Self {
            _connection: connection,
            states,
            reception,
            observed,
            samples,
            samples_sent: 0,
        })
    }

    /// Sends a frame to a seat. One that cannot go out is lost, as on any link, and sent again.
    pub fn send(&self, seat: usize, frame: ZBytes) {
        let _ = self.states[seat].put(frame).wait();
    }

    pub fn reply(&self, query: Query, answer: ZBytes) {
        self.reception.replies.push((query, answer));
    }

    /// Queues a sample if anyone observes, and returns whether an older one gave way.
    pub fn publish(&mut self, header: Header, outputs: &[f64]) -> bool {
        if !self.observed.load(Relaxed) {
            return false;
        }
        self.samples_sent += 1;
        self.samples.push(
            Header {
                token: self.samples_sent,
                ..header
            }
            .with_values(outputs),
        )
    }

    pub fn overflowed(&self) -> u64 {
        self.reception.overflowed.load(Relaxed)
    }

    /// Sends the observers a `last` frame, and lets what is queued go out.
    pub fn close(self, last: Vec<u8>) {
        if self.reception.polled.load(Relaxed) {
            // Steps on request may have ended the run, and their answer is still to be fetched.
            std::thread::sleep(FLUSH / 2);
        }
        let until = Instant::now() + FLUSH;
        self.samples.push(last);
        self.reception.replies.flush(until);
        self.samples.flush(until);
    }
}
