//! The thread that writes a recording, and the batches that it receives.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use twinstep_sim::{Command, FaultChange, Nanos};

use super::messages::JournalEntry;
use super::topics::Topics;

/// A batch is handed over once it holds this many bytes.
pub(super) const BATCH_BYTES: usize = 256 * 1024;
/// How often, by the wall clock, pending events are flushed.
const FLUSH_PERIOD: Duration = Duration::from_millis(400);
/// How soon the writer tries again when it finds the open batch in use.
const RETRY_PERIOD: Duration = Duration::from_millis(5);

pub(super) enum Event {
    /// This many of the batch's values.
    Sample(usize),
    /// This many of the batch's commands.
    Commands(usize),
    Fault(Box<FaultChange>),
    /// An action as JSON.
    Action(String),
    Hash(String),
    Summary(String),
}

/// Events in order, with their values stored separately so that adding one allocates nothing.
pub(super) struct Batch {
    pub events: Vec<(Nanos, Event)>,
    pub values: Vec<f64>,
    pub commands: Vec<Command>,
    pub bytes: usize,
}

impl Batch {
    pub fn new() -> Self {
        // The event that fills a batch runs past its size, hence the spare room.
        fn room<T>() -> Vec<T> {
            Vec::with_capacity(2 * BATCH_BYTES / size_of::<T>())
        }
        Self {
            events: room(),
            values: room(),
            commands: room(),
            bytes: 0,
        }
    }

    /// Writes the events, and is then empty.
    fn write(&mut self, topics: &mut Topics) -> io::Result<()> {
        let (mut values, mut commands) = (&self.values[..], &self.commands[..]);
        for (time, event) in self.events.drain(..) {
            match event {
                Event::Sample(count) => {
                    topics.sample(time, values.split_off(..count).unwrap_or_default())
                }
                Event::Commands(count) => {
                    topics.commands(time, commands.split_off(..count).unwrap_or_default())
                }
                Event::Fault(change) => topics.fault(time, &change),
                Event::Action(json) => topics.text_entry(time, JournalEntry::ACTION, json),
                Event::Hash(hash) => topics.text_entry(time, JournalEntry::HASH, hash),
                Event::Summary(json) => topics.summary(time, json),
            }?;
        }
        self.values.clear();
        self.commands.clear();
        if std::mem::take(&mut self.bytes) > 2 * BATCH_BYTES {
            *self = Self::new();
        }
        Ok(())
    }
}

/// The writer's ends of the channels, and the shared open batch.
pub(super) struct WriterChannels {
    pub open: Arc<Mutex<Batch>>,
    pub filled: Receiver<Batch>,
    pub recycle: Sender<Batch>,
}

/// Writes batches as they fill, and the open one on a timer, until the recorder disconnects.
pub(super) fn write(mut topics: Topics, channels: &WriterChannels) -> io::Result<()> {
    let WriterChannels {
        open,
        filled,
        recycle,
    } = channels;
    let mut taken = Batch::new();
    let mut deadline = Instant::now() + FLUSH_PERIOD;
    loop {
        match filled.recv_deadline(deadline) {
            Ok(mut batch) => {
                batch.write(&mut topics)?;
                drop(recycle.send(batch));
            }
            Err(RecvTimeoutError::Timeout) => {
                // The stepping thread may hold the lock while it waits for this thread. It also
                // sends under the lock, so with nothing queued the open batch is next in order.
                let Some(mut open) = open.try_lock().ok().filter(|_| filled.is_empty()) else {
                    deadline = Instant::now() + RETRY_PERIOD;
                    continue;
                };
                std::mem::swap(&mut *open, &mut taken);
                drop(open);
                taken.write(&mut topics)?;
                topics.flush()?;
                deadline = Instant::now() + FLUSH_PERIOD;
            }
            Err(RecvTimeoutError::Disconnected) => {
                let mut open = open.lock().unwrap_or_else(PoisonError::into_inner);
                open.write(&mut topics)?;
                return topics.finish();
            }
        }
    }
}
