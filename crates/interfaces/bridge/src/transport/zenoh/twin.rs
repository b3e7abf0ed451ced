//! The twin's Zenoh sessions. Anything that could block runs on a background thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::Query;
use zenoh::sample::SampleKind;

use super::background::BackgroundSender;
use super::connection_error;
use super::session::Connection;
use crate::frame::Header;
use crate::messages::{SlotDescription, encode};
use crate::transport::{Inbox, Incoming, Responder, Route, Service, TwinTransport};
use crate::{BridgeError, Network};

type ReplySender = Arc<BackgroundSender<(Query, Arc<Vec<u8>>)>>;

/// A session on which controllers join and exchange frames.
struct Listener {
    /// Declared first, so that the session closes before the publishers are dropped. Otherwise
    /// each of them would wait for a stalled peer to accept its undeclaration.
    connection: Connection,
    /// One for each slot.
    states: Vec<Publisher<'static>>,
}

impl Listener {
    fn new(
        route: Route,
        connection: Connection,
        service: &Service,
        replies: &ReplySender,
    ) -> zenoh::Result<Self> {
        let mut states = Vec::new();
        for (slot, SlotDescription { name, .. }) in service.description.slots.iter().enumerate() {
            states.push(connection.express_publisher(&format!("state/{name}"))?);
            let dispatcher = Arc::clone(&service.dispatcher);
            connection
                .session
                .declare_subscriber(connection.key(&format!("command/{name}")))
                .callback(move |sample| dispatcher.on_frame(slot, &sample.payload().to_bytes()))
                .background()
                .wait()?;
        }
        let dispatcher = Arc::clone(&service.dispatcher);
        let liveliness = connection.session.liveliness();
        liveliness
            .declare_subscriber(connection.key("presence/*"))
            .callback(move |sample| {
                let leaf = sample.key_expr().rsplit('/').next();
                if let Some(token) = leaf.and_then(|leaf| leaf.parse().ok()) {
                    dispatcher.on_presence(token, sample.kind() == SampleKind::Put);
                }
            })
            .background()
            .wait()?;
        let listener = Self { connection, states };
        let dispatcher = Arc::clone(&service.dispatcher);
        listener.serve("join", replies, move |bytes, respond| {
            dispatcher.on_join(bytes, route, respond);
        })?;
        Ok(listener)
    }

    /// Passes the payload of each query on the key `leaf` to `handle`.
    fn serve(
        &self,
        leaf: &str,
        replies: &ReplySender,
        handle: impl Fn(&[u8], Responder) + Send + Sync + 'static,
    ) -> zenoh::Result<()> {
        let replies = Arc::clone(replies);
        let callback = move |query: Query| {
            let payload = query.payload().cloned().unwrap_or_default();
            let replies = Arc::clone(&replies);
            let respond = move |reply| _ = replies.push((query, reply));
            handle(&payload.to_bytes(), Box::new(respond));
        };
        let Self { connection, .. } = self;
        let queryable = connection.session.declare_queryable(connection.key(leaf));
        queryable.callback(callback).background().wait()
    }
}

/// The twin's side of the Zenoh transport.
pub struct ZenohTwin {
    /// The main session, then the low-latency session if there is one. A [`Route`] is an index.
    listeners: Vec<Listener>,
    /// For each slot, the route by which its controller joined.
    routes: Vec<Route>,
    /// For each slot, the latest state frame.
    states: Vec<ZBytes>,
    inbox: Inbox,
    has_observers: Arc<AtomicBool>,
    samples: BackgroundSender<Vec<u8>>,
    replies: ReplySender,
}

impl ZenohTwin {
    /// Opens the sessions. Also returns the endpoints that the main one listens on.
    pub fn listen(
        network: &Network,
        mut service: Service,
    ) -> Result<(Self, Vec<String>), BridgeError> {
        let (connection, endpoints) = Connection::listen(network)?;
        let mut connections = vec![connection];
        if !service.description.slots.is_empty()
            && let Some((connection, offer)) = connections[0].listen_low_latency(network)
        {
            tracing::debug!(endpoint = offer.endpoint, "opened the low-latency session");
            connections.push(connection);
            service.description.low_latency = Some(offer);
        }
        let twin = Self::declare(connections, service).map_err(connection_error)?;
        Ok((twin, endpoints))
    }

    fn declare(connections: Vec<Connection>, service: Service) -> zenoh::Result<Self> {
        // If a reply is lost, its client repeats the query.
        let send_reply = |(query, reply): (Query, Arc<Vec<u8>>)| {
            let reply = Arc::unwrap_or_clone(reply);
            let _ = query.reply(query.key_expr().clone(), reply).wait();
        };
        let replies = Arc::new(BackgroundSender::start("replies", send_reply)?);
        let listeners = connections.into_iter().enumerate();
        let listeners = listeners
            .map(|(index, connection)| Listener::new(Route(index), connection, &service, &replies))
            .collect::<Result<Vec<_>, _>>()?;
        let main = &listeners[0];

        let observers = main
            .connection
            .session
            .declare_publisher(main.connection.key("samples"))
            .congestion_control(CongestionControl::Drop)
            .priority(Priority::DataLow)
            .wait()?;
        let has_observers = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&has_observers);
        observers
            .matching_listener()
            .callback(move |status| flag.store(status.matching(), Relaxed))
            .background()
            .wait()?;
        let samples = BackgroundSender::start("samples", move |frame: Vec<u8>| {
            let _ = observers.put(frame).wait();
        })?;

        let dispatcher = Arc::clone(&service.dispatcher);
        main.serve("memory", &replies, move |bytes, respond| {
            dispatcher.on_memory(bytes, respond);
        })?;
        let dispatcher = service.dispatcher;
        main.serve("control", &replies, move |bytes, respond| {
            dispatcher.on_control(bytes, respond);
        })?;
        let slots = &service.description.slots;
        let leaves = slots.iter().map(|slot| format!("settings/{}", slot.name));
        // `describe` comes last, because clients take its reply to mean that the twin is ready.
        let describe = ("describe".to_owned(), encode(&service.description));
        for (leaf, reply) in leaves.zip(service.settings).chain([describe]) {
            let reply = Arc::new(reply);
            main.serve(&leaf, &replies, move |_, respond| {
                respond(Arc::clone(&reply))
            })?;
        }
        Ok(Self {
            listeners,
            routes: vec![Route::default(); slots.len()],
            states: vec![ZBytes::new(); slots.len()],
            inbox: service.inbox,
            has_observers,
            samples,
            replies,
        })
    }

    /// A frame that cannot be sent counts as lost, and the hub resends it.
    fn put(&self, slot: usize, frame: ZBytes) {
        let listener = &self.listeners[self.routes[slot].0];
        let _ = listener.states[slot].put(frame).wait();
    }
}

impl TwinTransport for ZenohTwin {
    fn try_receive(&mut self) -> Option<Incoming> {
        self.inbox.try_receive()
    }

    fn receive(&mut self, deadline: Instant) -> Option<Incoming> {
        self.inbox.receive(deadline)
    }

    fn bind(&mut self, slot: usize, route: Route) {
        self.routes[slot] = route;
    }

    fn store_state(&mut self, slot: usize, header: &Header, outputs: &[f64]) {
        self.states[slot] = header.with_values(outputs).into();
    }

    fn send_state(&mut self, slot: usize) {
        // `ZBytes` is reference-counted, so this does not copy the frame.
        self.put(slot, self.states[slot].clone());
    }

    fn send(&mut self, slot: usize, frame: Vec<u8>) {
        self.put(slot, frame.into());
    }

    fn has_observers(&self) -> bool {
        self.has_observers.load(Relaxed)
    }

    fn publish(&mut self, frame: Vec<u8>) -> bool {
        self.samples.push(frame)
    }

    fn close(self: Box<Self>, deadline: Instant) {
        self.replies.flush(deadline);
        self.samples.flush(deadline);
    }
}
