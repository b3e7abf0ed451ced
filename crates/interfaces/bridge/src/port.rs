//! The twin's Zenoh sessions. Whatever could block happens on other threads than the stepping one.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::Query;

use crate::connection::Connection;
use crate::courier::Courier;
use crate::frame::Header;
use crate::messages::{Description, LARGEST_MESSAGE, SeatDescription, encode};
use crate::network::check_name;
use crate::reception::{Incoming, Reception};
use crate::{BridgeError, Call, Network};

/// How long closing waits for samples and replies to go out.
const FLUSH: Duration = Duration::from_millis(500);
/// How often the same sample goes out again, while time stands still.
const REPEAT: Duration = Duration::from_millis(100);

/// A session on which controllers join and trade frames.
struct Lane {
    /// First, so that it closes before its publishers would each say goodbye to a stalled peer.
    connection: Connection,
    /// One for each seat.
    states: Vec<Publisher<'static>>,
}

impl Lane {
    fn new(
        index: usize,
        connection: Connection,
        seats: &[SeatDescription],
        reception: &Arc<Reception>,
    ) -> zenoh::Result<Self> {
        let mut states = Vec::new();
        for (seat, SeatDescription { name, .. }) in seats.iter().enumerate() {
            states.push(connection.express_publisher(&format!("state/{name}"))?);
            let reception = Arc::clone(reception);
            let commands = connection
                .session
                .declare_subscriber(connection.key(&format!("command/{name}")));
            commands
                .callback(move |sample| reception.frame(seat, &sample))
                .background()
                .wait()?;
        }
        let desk = Arc::clone(reception);
        let liveliness = connection.session.liveliness();
        liveliness
            .declare_subscriber(connection.key("presence/*"))
            .callback(move |sample| desk.presence(&sample))
            .background()
            .wait()?;
        let (lane, reception) = (Self { connection, states }, Arc::clone(reception));
        lane.serve("join", move |query| reception.join(index, query))?;
        Ok(lane)
    }

    fn serve(
        &self,
        leaf: &str,
        handle: impl Fn(Query) + Send + Sync + 'static,
    ) -> zenoh::Result<()> {
        let queryable = self
            .connection
            .session
            .declare_queryable(self.connection.key(leaf));
        queryable.callback(handle).background().wait()
    }
}

pub struct Port {
    /// The session that serves everything, then the shortcut if there is one.
    lanes: Vec<Lane>,
    /// For each seat, the lane by which its controller joined.
    routes: Vec<usize>,
    reception: Arc<Reception>,
    observed: Arc<AtomicBool>,
    samples: Courier<Vec<u8>>,
    /// The header of the latest sample, whose token is its number, and its values.
    latest: Option<Header>,
    values: Vec<f64>,
    /// When that sample last went out, if it has.
    sent: Option<Instant>,
}

impl Port {
    /// Goes on the network with the encoded `settings` of each seat. Returns the endpoints too.
    pub fn open(
        network: &Network,
        mut description: Description,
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
        let mut connections = vec![connection];
        if !description.seats.is_empty()
            && let Some((connection, shortcut)) = connections[0].open_shortcut(network)
        {
            connections.push(connection);
            description.shortcut = Some(shortcut);
        }
        let port = Reception::new(&description, inbox, calls).and_then(|reception| {
            Self::declare(connections, &description, settings, Arc::new(reception))
        });
        Ok((port.map_err(BridgeError::zenoh)?, endpoints))
    }

    fn declare(
        connections: Vec<Connection>,
        description: &Description,
        settings: Vec<ZBytes>,
        reception: Arc<Reception>,
    ) -> zenoh::Result<Self> {
        let seats = &description.seats;
        let lanes = connections.into_iter().enumerate();
        let lanes =
            lanes.map(|(index, connection)| Lane::new(index, connection, seats, &reception));
        let lanes = lanes.collect::<Result<Vec<_>, _>>()?;
        let main = &lanes[0];

        let observers = main
            .connection
            .session
            .declare_publisher(main.connection.key("samples"))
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

        let desk = Arc::clone(&reception);
        main.serve("control", move |query| desk.control(query))?;
        let leaves = seats.iter().map(|seat| format!("settings/{}", seat.name));
        // `describe` comes last, since clients take its answer to mean that the rest is there.
        let describe = ("describe".to_owned(), encode(description));
        for (leaf, text) in leaves.zip(settings).chain([describe]) {
            let desk = Arc::clone(&reception);
            main.serve(&leaf, move |query| {
                _ = desk.replies.push((query, text.clone()))
            })?;
        }
        Ok(Self {
            lanes,
            routes: vec![0; seats.len()],
            reception,
            observed,
            samples,
            latest: None,
            values: Vec::with_capacity(description.interface.outputs.len()),
            sent: None,
        })
    }

    /// Sends the frames for `seat` by `lane` from now on.
    pub fn route(&mut self, seat: usize, lane: usize) {
        self.routes[seat] = lane;
    }

    /// Sends a frame to a seat. One that cannot go out is lost, as on any link, and sent again.
    pub fn send(&self, seat: usize, frame: ZBytes) {
        let _ = self.lanes[self.routes[seat]].states[seat].put(frame).wait();
    }

    pub fn reply(&self, query: Query, answer: ZBytes) {
        self.reception.replies.push((query, answer));
    }

    pub fn is_observed(&self) -> bool {
        self.observed.load(Relaxed)
    }

    /// Queues a sample if anyone observes, and returns whether an older one gave way.
    ///
    /// Each instant has one number, observed or not, so that a gap tells all that was missed.
    pub fn publish(&mut self, mut header: Header, outputs: &[f64]) -> bool {
        header.token = self.latest.map_or(0, |latest| latest.token);
        if self.latest != Some(header) {
            header.token += 1;
            (self.latest, self.sent) = (Some(header), None);
            self.values.clear();
            self.values.extend_from_slice(outputs);
        }
        if !self.is_observed() || self.sent.is_some_and(|sent| sent.elapsed() < REPEAT) {
            return false;
        }
        self.sent = Some(Instant::now());
        self.samples.push(header.with_values(outputs))
    }

    /// Queues the latest sample again, then the frame that `end` makes of its number.
    pub fn end_samples(&self, end: impl Fn(u64) -> Vec<u8>) {
        if let Some(latest) = self.latest {
            self.samples.push(latest.with_values(&self.values));
        }
        self.samples
            .push(end(self.latest.map_or(0, |latest| latest.token)));
    }

    pub fn overflowed(&self) -> u64 {
        self.reception.overflowed.load(Relaxed)
    }

    /// Lets what is queued go out.
    pub fn close(self) {
        if self.reception.polled.load(Relaxed) {
            // Steps on request may have ended the run, and their answer is still to be fetched.
            std::thread::sleep(FLUSH / 2);
        }
        let until = Instant::now() + FLUSH;
        self.reception.replies.flush(until);
        self.samples.flush(until);
    }
}
