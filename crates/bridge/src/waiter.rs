//! Waiting for a message without paying for a sleep, where that pays.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

/// The longest that a wait polls before it sleeps.
const SPIN: Duration = Duration::from_micros(300);
/// The most waits that go straight to sleep after polling has failed.
const LONGEST_REST: u32 = 2048;

/// Polls while answers come quickly, and sleeps while they do not.
///
/// Waking a sleeping core is most of the cost of a round trip, so polling is the quicker way on an
/// idle host. On a busy one, each yield can give away a whole time slice, and a slow peer makes
/// polling a waste. So each poll that runs long doubles the number of waits that go without.
#[derive(Default)]
pub struct Waiter {
    rest: u32,
    resting: u32,
}

impl Waiter {
    /// The next message, or `None` at the time `until`.
    pub fn receive<T>(&mut self, channel: &Receiver<T>, until: Instant) -> Option<T> {
        if self.resting > 0 {
            self.resting -= 1;
        } else if let Some(message) = self.poll(channel, until) {
            return Some(message);
        }
        channel
            .recv_timeout(until.saturating_duration_since(Instant::now()))
            .ok()
    }

    fn poll<T>(&mut self, channel: &Receiver<T>, until: Instant) -> Option<T> {
        let start = Instant::now();
        loop {
            let message = channel.try_recv().ok();
            let now = Instant::now();
            if now - start > SPIN {
                self.rest = (2 * self.rest + 1).min(LONGEST_REST);
                self.resting = self.rest;
                return message;
            }
            if message.is_some() || now >= until {
                self.rest -= self.rest.div_ceil(32);
                return message;
            }
            std::thread::yield_now();
        }
    }
}
