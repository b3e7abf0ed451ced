//! Waiting for a message without paying for a sleep, where that pays.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// The longest that a wait polls before it sleeps.
const SPIN: Duration = Duration::from_micros(300);
/// After a poll that ran long, there is none for this many times its length.
const REST_FACTOR: u32 = 64;
const LONGEST_REST: Duration = Duration::from_secs(1);

/// Polls while answers come quickly, and sleeps while they do not.
///
/// Waking a sleeping core is most of the cost of a round trip, so polling is the quicker way on an
/// idle host. On a busy one, a yield can give away a whole time slice, and a slow peer makes
/// polling a waste. Resting after each poll that runs long keeps both losses under 2%.
#[derive(Default)]
pub struct Waiter {
    resting_until: Option<Instant>,
}

impl Waiter {
    /// The next message, or `None` at the time `until`.
    pub fn receive<T>(&mut self, channel: &Receiver<T>, until: Instant) -> Option<T> {
        self.poll(channel, until).or_else(|| {
            let left = until.saturating_duration_since(Instant::now());
            channel.recv_timeout(left).ok()
        })
    }

    fn poll<T>(&mut self, channel: &Receiver<T>, until: Instant) -> Option<T> {
        let start = Instant::now();
        if self.resting_until > Some(start) {
            return None;
        }
        loop {
            let message = channel.try_recv().ok();
            let now = Instant::now();
            if now - start > SPIN {
                self.resting_until = Some(now + LONGEST_REST.min((now - start) * REST_FACTOR));
                return message;
            }
            if message.is_some() || now >= until {
                return message;
            }
            std::thread::yield_now();
        }
    }
}
