//! The first look at each message to the twin, taken on Zenoh's threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};

use crossbeam_channel::{Sender, TrySendError};
use twinstep_sim::Command;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::query::Query;
use zenoh::sample::{Sample, SampleKind};

use crate::call::Ledger;
use crate::counters::Flaw;
use crate::courier::Courier;
use crate::frame::{self, Header, Kind};
use crate::messages::{
    Description, Join, LARGEST_JOIN, LARGEST_MESSAGE, Order, Outcome, Unreadable, decode, encode,
};
use crate::{Call, Request};

/// A message for the stepping thread. Seats go by their index.
pub enum Incoming {
    Frame(usize, Header, Vec<Command>),
    /// With the index of the lane that it came by.
    Join(usize, Join, Query),
    /// The session of the process with this token has come, or gone.
    Presence {
        token: u64,
        is_present: bool,
    },
    Refused(Option<usize>, Flaw),
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What Zenoh's threads do with a message before the stepping thread sees it.
pub struct Reception {
    run: u64,
    largest_frame: usize,
    inbox: mpsc::SyncSender<Incoming>,
    pub overflowed: AtomicU64,
    calls: Sender<Call>,
    ledger: Mutex<Ledger>,
    /// Whether a client has had to poll for an answer.
    pub polled: AtomicBool,
    pub replies: Courier<(Query, ZBytes)>,
}

impl Reception {
    pub fn new(
        description: &Description,
        inbox: &mpsc::SyncSender<Incoming>,
        calls: &Sender<Call>,
    ) -> zenoh::Result<Self> {
        Ok(Self {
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
        })
    }

    fn pass(&self, message: Incoming) {
        if self.inbox.try_send(message).is_err() {
            self.overflowed.fetch_add(1, Relaxed);
        }
    }

    pub fn frame(&self, seat: usize, sample: &Sample) {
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

    pub fn presence(&self, sample: &Sample) {
        let leaf = sample.key_expr().rsplit('/').next();
        if let Some(token) = leaf.and_then(|leaf| leaf.parse().ok()) {
            let is_present = sample.kind() == SampleKind::Put;
            self.pass(Incoming::Presence { token, is_present });
        }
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

    pub fn join(&self, lane: usize, query: Query) {
        match decode::<Join>(query.payload().unwrap_or(&ZBytes::new()), LARGEST_JOIN) {
            Ok(join) if join.run == self.run => self.pass(Incoming::Join(lane, join, query)),
            // No answer: it is meant for another twin of the same name, which may well give one.
            Ok(_) => self.pass(Incoming::Refused(None, Flaw::Stale)),
            Err(unreadable) => self.refuse(query, unreadable),
        }
    }

    pub fn control(self: &Arc<Self>, query: Query) {
        let order = decode(query.payload().unwrap_or(&ZBytes::new()), LARGEST_MESSAGE);
        let Order::<Request> { run, id, request } = match order {
            Ok(order) => order,
            Err(unreadable) => return self.refuse(query, unreadable),
        };
        if run.is_some_and(|run| run != self.run) {
            return self.pass(Incoming::Refused(None, Flaw::Stale));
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
