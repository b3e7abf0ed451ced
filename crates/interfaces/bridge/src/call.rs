//! Requests that control a run, and the twin's answers.

use std::collections::VecDeque;
use std::fmt;

use crossbeam_channel::Receiver;
use serde::{Deserialize, Serialize};
use twinstep_sim::{Fault, FaultStatus};
use zenoh::bytes::ZBytes;

use crate::Counters;
use crate::messages::LARGEST_MESSAGE;

/// Something that a run is asked to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub enum Request {
    /// Only say where the run stands.
    Status,
    /// Stop time.
    Pause,
    /// Let time run.
    Resume,
    /// Take some physics steps of a paused run. [`Pause`](Self::Pause) cancels those still to take.
    Step {
        /// How many.
        steps: u64,
    },
    /// Return to the start of the scenario.
    Reset {
        /// Whether the published clock runs on, or returns to zero too.
        keep_clock: bool,
    },
    /// Hand over the whole state.
    Snapshot,
    /// Take up a saved state.
    Restore {
        /// From [`Reply::snapshot`].
        snapshot: serde_json::Value,
    },
    /// Add a fault.
    Inject {
        /// The fault.
        fault: Fault,
    },
    /// End a fault.
    Clear {
        /// Its id, or `None` for every fault.
        id: Option<u32>,
    },
    /// End the run. The answer comes once its files are written.
    Stop,
}

/// The answer to a request that was carried out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    /// Where the run stands afterwards.
    pub status: Status,
    /// The state, in answer to [`Request::Snapshot`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot: Option<serde_json::Value>,
}

/// Where a run stands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Whether time is stopped on request.
    pub paused: bool,
    /// The physics steps since the start of the scenario.
    pub tick: u64,
    /// The time since the start of the scenario, in s.
    pub time: f64,
    /// The time that the twin publishes, in s.
    pub clock: f64,
    /// Grows at each reset and restore.
    pub epoch: u64,
    /// The hash of every output so far.
    pub trace_hash: String,
    /// The controllers that hold time back.
    pub waiting_for: Vec<String>,
    /// The faults of the run.
    pub faults: Vec<FaultStatus>,
    /// What went wrong on the wire.
    pub counters: Counters,
}

type Answer = Result<Reply, String>;

/// Carries one answer to the caller: a refusal, if it is dropped unused.
struct Responder(Option<Box<dyn FnOnce(Answer) + Send>>);

impl Drop for Responder {
    fn drop(&mut self) {
        if let Some(respond) = self.0.take() {
            respond(Err("the run ended before it could answer".to_owned()));
        }
    }
}

/// A request whose sender waits for an answer.
pub struct Call {
    /// What is asked.
    pub request: Request,
    responder: Responder,
}

impl Call {
    pub(crate) fn new(request: Request, respond: impl FnOnce(Answer) + Send + 'static) -> Self {
        Self {
            request,
            responder: Responder(Some(Box::new(respond))),
        }
    }

    /// A call from within the twin's process, and the channel on which its answer arrives.
    pub fn local(request: Request) -> (Self, Receiver<Result<Reply, String>>) {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        (
            Self::new(request, move |answer| drop(sender.send(answer))),
            receiver,
        )
    }

    /// Sends the reply, or the reason for refusing. Never blocks.
    pub fn answer(mut self, answer: Result<Reply, String>) {
        if let Some(respond) = self.responder.0.take() {
            respond(answer);
        }
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.request).finish()
    }
}

/// The latest requests by id, each with its answer once there is one, so that none acts twice.
#[derive(Default)]
pub(crate) struct Ledger(VecDeque<(u64, Option<ZBytes>)>);

impl Ledger {
    const MOST_ENTRIES: usize = 1024;

    /// Enters `id` and returns `None` if it is new. Otherwise returns its answer so far.
    pub fn enter(&mut self, id: u64) -> Option<Option<ZBytes>> {
        let known = self.0.iter().position(|entry| entry.0 == id);
        let known = known
            .and_then(|index| self.0.remove(index))
            .map(|entry| entry.1);
        self.0.push_back((id, known.clone().flatten()));
        self.trim();
        known
    }

    pub fn settle(&mut self, id: u64, answer: ZBytes) {
        self.0.retain(|entry| entry.0 != id);
        self.0.push_back((id, Some(answer)));
        self.trim();
    }

    /// Forgets the oldest answers. Requests under way stay: the twin's queue bounds them.
    fn trim(&mut self) {
        loop {
            let bytes: usize = self
                .0
                .iter()
                .flat_map(|entry| &entry.1)
                .map(ZBytes::len)
                .sum();
            let full = self.0.len() > Self::MOST_ENTRIES || bytes > LARGEST_MESSAGE;
            match self.0.iter().position(|entry| full && entry.1.is_some()) {
                Some(oldest) => self.0.remove(oldest),
                None => return,
            };
        }
    }
}
