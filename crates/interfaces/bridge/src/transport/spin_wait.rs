//! Adaptive spin-waiting on a channel.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// The maximum time that a wait spins before it blocks.
const MAX_SPIN: Duration = Duration::from_micros(300);
/// After a spin that exceeded [`MAX_SPIN`], spinning stops for this many times its length.
const BACKOFF_FACTOR: u32 = 64;
const MAX_BACKOFF: Duration = Duration::from_secs(1);

/// A receiver that spins while messages arrive quickly, and blocks while they do not.
///
/// Waking a sleeping core is most of the cost of a round trip, so spinning is faster on an idle
/// host. On a busy one, a yield can lose a whole time slice, and a slow peer makes spinning
/// useless. Backing off after each long spin keeps both losses under 2%.
pub struct SpinReceiver<T> {
    channel: Receiver<T>,
    backoff_until: Option<Instant>,
}

impl<T> SpinReceiver<T> {
    pub fn new(channel: Receiver<T>) -> Self {
        Self {
            channel,
            backoff_until: None,
        }
    }

    /// The next message, if one is waiting.
    pub fn try_receive(&self) -> Option<T> {
        self.channel.try_recv().ok()
    }

    /// The next message, or `None` at `deadline`.
    pub fn receive(&mut self, deadline: Instant) -> Option<T> {
        self.spin(deadline).or_else(|| {
            let left = deadline.saturating_duration_since(Instant::now());
            self.channel.recv_timeout(left).ok()
        })
    }

    fn spin(&mut self, deadline: Instant) -> Option<T> {
        let start = Instant::now();
        if self.backoff_until > Some(start) {
            return None;
        }
        loop {
            let message = self.try_receive();
            let now = Instant::now();
            if now - start > MAX_SPIN {
                self.backoff_until = Some(now + MAX_BACKOFF.min((now - start) * BACKOFF_FACTOR));
                return message;
            }
            if message.is_some() || now >= deadline {
                return message;
            }
            std::thread::yield_now();
        }
    }
}
