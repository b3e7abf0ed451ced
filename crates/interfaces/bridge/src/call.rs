//! Run-control requests, and the twin's replies.

use std::fmt;

use crossbeam_channel::Receiver;
use serde::{Deserialize, Serialize};
use twinstep_sim::{Fault, FaultStatus};

use crate::Counters;

/// A run-control request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub enum Request {
    /// Report the status, and change nothing.
    Status,
    /// Pause the run.
    Pause,
    /// Resume the run.
    Resume,
    /// Step a paused run. [`Pause`](Self::Pause) cancels the remaining steps.
    Step {
        /// The number of physics steps.
        steps: u64,
    },
    /// Return to the start of the scenario.
    Reset {
        /// Whether the published clock continues instead of returning to zero.
        keep_clock: bool,
    },
    /// Take a snapshot of the whole state.
    Snapshot,
    /// Restore a snapshot.
    Restore {
        /// From [`Reply::snapshot`].
        snapshot: serde_json::Value,
    },
    /// Inject a fault.
    Inject {
        /// The fault.
        fault: Fault,
    },
    /// Clear a fault.
    Clear {
        /// Its id, or `None` for every fault.
        id: Option<u32>,
    },
    /// End the run. The reply is sent once its files are written.
    Stop,
}

/// The reply to a request that succeeded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reply {
    /// The status after the request.
    pub status: Status,
    /// The snapshot, in reply to [`Request::Snapshot`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot: Option<serde_json::Value>,
}

/// The status of a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Whether the run is paused.
    pub paused: bool,
    /// The physics steps since the start of the scenario.
    pub tick: u64,
    /// The time since the start of the scenario, in s.
    pub time: f64,
    /// The time that the twin publishes, in s.
    pub clock: f64,
    /// Increases at each reset and restore.
    pub epoch: u64,
    /// The hash of every output so far.
    pub trace_hash: String,
    /// The controllers that the twin is waiting for.
    pub waiting_for: Vec<String>,
    /// The faults of the run.
    pub faults: Vec<FaultStatus>,
    /// The protocol errors counted so far.
    pub counters: Counters,
}

type Answer = Result<Reply, String>;

/// Sends one answer to the caller. If it is dropped unused, it sends an error.
struct AnswerSender(Option<Box<dyn FnOnce(Answer) + Send>>);

impl Drop for AnswerSender {
    fn drop(&mut self) {
        if let Some(respond) = self.0.take() {
            respond(Err("the run ended before it could answer".to_owned()));
        }
    }
}

/// A request whose sender waits for an answer.
pub struct Call {
    /// The request.
    pub request: Request,
    sender: AnswerSender,
}

impl Call {
    pub(crate) fn new(request: Request, respond: impl FnOnce(Answer) + Send + 'static) -> Self {
        Self {
            request,
            sender: AnswerSender(Some(Box::new(respond))),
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
        if let Some(respond) = self.sender.0.take() {
            respond(answer);
        }
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.request).finish()
    }
}
