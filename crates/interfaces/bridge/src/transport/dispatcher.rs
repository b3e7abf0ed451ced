//! Decodes and validates each message to the twin, on the thread that received it.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};

use crossbeam_channel::{Sender, TrySendError};
use twinstep_sim::Command;

use super::spin_wait::SpinReceiver;
use super::{Responder, Route, lock};
use crate::counters::Rejection;
use crate::frame::{self, Header, Kind};
use crate::messages::{
    ControlReply, ControlRequest, DecodeError, Description, Join, MAX_JOIN_BYTES, MAX_MEMORY_BYTES,
    MAX_MESSAGE_BYTES, MemoryQuery, decode, encode,
};
use crate::{Call, Request};

/// A message for the stepping thread. Slots are given by index.
pub enum Incoming {
    Frame(usize, Header, Vec<Command>),
    Join(Join, Route, Responder),
    Memory(MemoryQuery, Responder),
    /// The process with this token has connected or disconnected.
    Presence {
        token: u64,
        is_present: bool,
    },
    Refused(Option<usize>, Rejection),
}

/// The stepping thread's end of the queue that a [`Dispatcher`] fills.
pub type Inbox = SpinReceiver<Incoming>;

/// Queues frames and joins for the hub, and run-control requests for the hub's owner.
pub struct Dispatcher {
    run: u64,
    max_frame_bytes: usize,
    inbox: mpsc::SyncSender<Incoming>,
    overflowed: AtomicU64,
    calls: Sender<Call>,
    replies: Mutex<ReplyCache>,
    polled: AtomicBool,
}

impl Dispatcher {
    /// A dispatcher whose inbox holds up to `capacity` messages.
    pub fn new(
        description: &Description,
        calls: Sender<Call>,
        capacity: usize,
    ) -> (Arc<Self>, Inbox) {
        let (sender, receiver) = mpsc::sync_channel(capacity);
        let inputs = description.interface.inputs.len();
        let dispatcher = Self {
            run: description.run,
            max_frame_bytes: frame::MAX_HEADER_BYTES + frame::ENTRY_BYTES * inputs,
            inbox: sender,
            overflowed: AtomicU64::new(0),
            calls,
            replies: Mutex::default(),
            polled: AtomicBool::new(false),
        };
        (Arc::new(dispatcher), Inbox::new(receiver))
    }

    /// The number of messages dropped because a queue was full.
    pub fn overflowed(&self) -> u64 {
        self.overflowed.load(Relaxed)
    }

    /// Whether a client has had to poll for a reply.
    pub fn was_polled(&self) -> bool {
        self.polled.load(Relaxed)
    }

    fn enqueue(&self, message: Incoming) {
        if self.inbox.try_send(message).is_err() {
            self.overflowed.fetch_add(1, Relaxed);
        }
    }

    fn decode_frame(&self, bytes: &[u8]) -> Result<(Header, Vec<Command>), Rejection> {
        if bytes.len() > self.max_frame_bytes {
            return Err(Rejection::Oversized);
        }
        let (header, body) = frame::parse(bytes)?;
        match header.kind {
            Kind::Probe => Ok((header, Vec::new())),
            Kind::Command => Ok((header, frame::commands(body)?)),
            _ => Err(Rejection::Malformed),
        }
    }

    /// Handles a command or a probe echo for `slot`.
    pub fn on_frame(&self, slot: usize, bytes: &[u8]) {
        self.enqueue(match self.decode_frame(bytes) {
            Ok((header, commands)) => Incoming::Frame(slot, header, commands),
            Err(rejection) => Incoming::Refused(Some(slot), rejection),
        });
    }

    /// Handles the connection or disconnection of the process with this `token`.
    pub fn on_presence(&self, token: u64, is_present: bool) {
        self.enqueue(Incoming::Presence { token, is_present });
    }

    fn refuse(&self, DecodeError(rejection, text): DecodeError, respond: Responder) {
        self.enqueue(Incoming::Refused(None, rejection));
        respond(Arc::new(encode(&ControlReply::from(Err(text)))));
    }

    /// Handles a join request that arrived by `route`.
    pub fn on_join(&self, bytes: &[u8], route: Route, respond: Responder) {
        match decode::<Join>(bytes, MAX_JOIN_BYTES) {
            Ok(join) if join.run == self.run => self.enqueue(Incoming::Join(join, route, respond)),
            // No reply: the request is for another twin of the same name, which may send one.
            Ok(_) => self.enqueue(Incoming::Refused(None, Rejection::Stale)),
            Err(error) => self.refuse(error, respond),
        }
    }

    /// Handles a controller's query about its memory.
    pub fn on_memory(&self, bytes: &[u8], respond: Responder) {
        // As a JSON string, the memory is at most twice its own size.
        match decode::<MemoryQuery>(bytes, 3 * MAX_MEMORY_BYTES) {
            Ok(query) if query.run == self.run => self.enqueue(Incoming::Memory(query, respond)),
            Ok(_) => self.enqueue(Incoming::Refused(None, Rejection::Stale)),
            Err(error) => self.refuse(error, respond),
        }
    }

    /// Handles a run-control request.
    pub fn on_control(self: &Arc<Self>, bytes: &[u8], respond: Responder) {
        let ControlRequest::<Request> { run, id, request } = match decode(bytes, MAX_MESSAGE_BYTES)
        {
            Ok(request) => request,
            Err(error) => return self.refuse(error, respond),
        };
        if run.is_some_and(|run| run != self.run) {
            return self.enqueue(Incoming::Refused(None, Rejection::Stale));
        }
        // Status polls must not evict the requests that change the run from the cache.
        let id = id.filter(|_| request != Request::Status);
        if let Some(reply) = id.and_then(|id| lock(&self.replies).register(id)) {
            self.polled.store(true, Relaxed);
            return respond(reply.unwrap_or_else(|| Arc::new(encode(&ControlReply::default()))));
        }
        let dispatcher = Arc::clone(self);
        let call = Call::new(request, move |answer| {
            let reply = Arc::new(encode(&ControlReply::from(answer)));
            if let Some(id) = id {
                lock(&dispatcher.replies).complete(id, Arc::clone(&reply));
            }
            respond(reply);
        });
        if let Err(TrySendError::Full(call)) = self.calls.try_send(call) {
            self.overflowed.fetch_add(1, Relaxed);
            call.answer(Err(
                "the twin has too many requests waiting: try again".to_owned()
            ));
        }
    }
}

/// The latest requests by id, each with its reply once there is one, so that none runs twice.
#[derive(Default)]
struct ReplyCache(VecDeque<(u64, Option<Arc<Vec<u8>>>)>);

impl ReplyCache {
    const MAX_ENTRIES: usize = 1024;

    /// Records `id` and returns `None` if it is new. Otherwise returns its reply so far.
    fn register(&mut self, id: u64) -> Option<Option<Arc<Vec<u8>>>> {
        let known = self.0.iter().position(|entry| entry.0 == id);
        let known = known
            .and_then(|index| self.0.remove(index))
            .map(|entry| entry.1);
        self.0.push_back((id, known.clone().flatten()));
        self.evict();
        known
    }

    fn complete(&mut self, id: u64, reply: Arc<Vec<u8>>) {
        self.0.retain(|entry| entry.0 != id);
        self.0.push_back((id, Some(reply)));
        self.evict();
    }

    /// Drops the least recently used replies. Pending requests stay: the twin's queue bounds them.
    fn evict(&mut self) {
        loop {
            let replies = self.0.iter().flat_map(|entry| &entry.1);
            let bytes: usize = replies.map(|reply| reply.len()).sum();
            let full = self.0.len() > Self::MAX_ENTRIES || bytes > MAX_MESSAGE_BYTES;
            match self.0.iter().position(|entry| full && entry.1.is_some()) {
                Some(oldest) => self.0.remove(oldest),
                None => return,
            };
        }
    }
}
