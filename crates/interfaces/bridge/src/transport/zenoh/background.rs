//! Sends on a background thread, so that a slow reader never blocks the caller.

use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

/// The maximum number of items waiting to be sent.
const QUEUE_CAPACITY: usize = 256;

/// A thread that sends the items of a bounded queue.
pub struct BackgroundSender<T> {
    queue: (Sender<Option<T>>, Receiver<Option<T>>),
    /// Closes when the thread ends.
    done: Receiver<()>,
}

impl<T: Send + 'static> BackgroundSender<T> {
    pub fn start(name: &str, deliver: impl Fn(T) + Send + 'static) -> zenoh::Result<Self> {
        let (queue, (alive, done)) = (bounded(QUEUE_CAPACITY), bounded(0));
        let items = queue.1.clone();
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || {
                items.iter().map_while(|item| item).for_each(&deliver);
                // What `deliver` holds may be slow to drop, so signal completion first.
                drop(alive);
            })?;
        Ok(Self { queue, done })
    }

    /// Queues `item`, and returns whether the oldest was dropped to make room.
    pub fn push(&self, item: T) -> bool {
        let dropped = self.queue.0.is_full() && self.queue.1.try_recv().is_ok();
        self.queue.0.try_send(Some(item)).is_err() || dropped
    }

    /// Ends the thread once the queue is empty, and waits for that until `deadline`.
    pub fn flush(&self, deadline: Instant) {
        if self.queue.0.send_deadline(None, deadline).is_ok() {
            let _ = self.done.recv_deadline(deadline);
        }
    }
}
