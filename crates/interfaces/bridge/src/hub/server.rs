//! The hub's open transport, and the numbering of samples for observers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::frame::Header;
use crate::transport::{Dispatcher, TwinTransport};

/// How long closing waits for samples and replies to be sent.
const FLUSH_TIMEOUT: Duration = Duration::from_millis(500);
/// The interval at which the same sample is resent while simulated time is stopped.
const REPEAT_INTERVAL: Duration = Duration::from_millis(100);

pub struct Server {
    pub transport: Box<dyn TwinTransport>,
    pub dispatcher: Arc<Dispatcher>,
    /// The header of the latest sample, whose token is its sequence number, and its values.
    latest: Option<Header>,
    values: Vec<f64>,
    /// When that sample was last sent, if it has been.
    sent: Option<Instant>,
}

impl Server {
    pub fn new(
        transport: Box<dyn TwinTransport>,
        dispatcher: Arc<Dispatcher>,
        outputs: usize,
    ) -> Self {
        Self {
            transport,
            dispatcher,
            latest: None,
            values: Vec::with_capacity(outputs),
            sent: None,
        }
    }

    /// Queues a sample if there are observers, and returns whether an older one was dropped.
    ///
    /// Every sample is numbered, observed or not, so that a gap shows how many were missed.
    pub fn publish(&mut self, mut header: Header, outputs: &[f64]) -> bool {
        header.token = self.latest.map_or(0, |latest| latest.token);
        if self.latest != Some(header) {
            header.token += 1;
            (self.latest, self.sent) = (Some(header), None);
            self.values.clear();
            self.values.extend_from_slice(outputs);
        }
        if !self.transport.has_observers()
            || self
                .sent
                .is_some_and(|sent| sent.elapsed() < REPEAT_INTERVAL)
        {
            return false;
        }
        self.sent = Some(Instant::now());
        self.transport.publish(header.with_values(outputs))
    }

    /// Queues the latest sample again, then the frame that `end` builds from its number.
    pub fn end_samples(&mut self, end: impl Fn(u64) -> Vec<u8>) {
        if let Some(latest) = self.latest {
            self.transport.publish(latest.with_values(&self.values));
        }
        let number = self.latest.map_or(0, |latest| latest.token);
        self.transport.publish(end(number));
    }

    /// Flushes what is queued, and disconnects.
    pub fn close(self) {
        if self.dispatcher.was_polled() {
            // A step request may have ended the run, and its client has yet to fetch the reply.
            std::thread::sleep(FLUSH_TIMEOUT / 2);
        }
        self.transport.close(Instant::now() + FLUSH_TIMEOUT);
    }
}
