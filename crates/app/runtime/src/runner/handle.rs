//! Control of a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crossbeam_channel::{RecvTimeoutError, Sender};
use twinstep_bridge::{Call, Reply, Request};
use twinstep_sim::Nanos;

/// Controls a [`Twin`](super::Twin) from another thread.
#[derive(Clone)]
pub struct Handle {
    pub(super) calls: Sender<Call>,
    pub(super) time: Arc<AtomicU64>,
    pub(super) interrupted: Arc<AtomicBool>,
    /// Alive for as long as the twin takes calls.
    pub(super) serving: std::sync::Weak<()>,
}

impl Handle {
    /// Waits for the twin to carry out a request, or gives its reason for refusing.
    pub fn call(&self, request: Request) -> Result<Reply, String> {
        let ended = || "the run has ended".to_owned();
        let (call, answer) = Call::local(request);
        self.calls.send(call).map_err(|_| ended())?;
        loop {
            // A call still queued when the twin ends is never answered.
            let is_serving = self.serving.strong_count() > 0;
            match answer.recv_timeout(super::IDLE_WAIT * 25) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) if is_serving => {}
                Err(_) => return Err(ended()),
            }
        }
    }

    /// The scenario's time, without disturbing the run.
    pub fn time(&self) -> Nanos {
        Nanos(self.time.load(Ordering::Relaxed))
    }

    /// Ends the run when set to true, as by a signal handler.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        self.interrupted.clone()
    }
}
