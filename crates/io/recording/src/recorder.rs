//! The stepping thread's side of a recording.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};
use serde_json::Value;
use twinstep_sim::{Command, FaultChange, Interface, JointTopic, Nanos};

use super::Entry;
use super::container::WriteFailure;
use super::topics::Topics;
use super::writer::{BATCH_BYTES, Batch, Event, WriterChannels, write};

/// How many batches can wait for the disk.
const BATCHES: usize = 16;
/// While samples are dropped, the journal may queue up to this many bytes before the run waits.
const BACKLOG_BYTES: usize = 8 * 1024 * 1024;

/// What a [`Recorder`] does when the disk falls behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// Blocks the run, and loses nothing.
    Wait,
    /// Drops samples and counts them. Faults and the journal are kept.
    Drop,
}

/// Why a recording could not be written.
#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot write the recording {}: {reason}", path.display())]
pub struct RecordError {
    path: PathBuf,
    reason: String,
}

impl RecordError {
    fn new(path: &Path, error: &io::Error) -> Self {
        let failure = error
            .get_ref()
            .and_then(|inner| inner.downcast_ref::<WriteFailure>());
        let kept = failure.and_then(|failure| failure.written);
        let kept = kept.map_or(String::new(), |time| {
            format!("; the file is readable up to {time}")
        });
        let advice = format!("free some space or record elsewhere{kept}");
        let reason = match error.kind() {
            ErrorKind::AlreadyExists => "it exists already; choose another name".to_owned(),
            ErrorKind::StorageFull => format!("the disk is full; {advice}"),
            ErrorKind::QuotaExceeded => format!("the disk quota is used up; {advice}"),
            ErrorKind::FileTooLarge => format!("it has reached the limit on file size; {advice}"),
            _ => format!("{error}{kept}"),
        };
        let path = path.to_owned();
        Self { path, reason }
    }
}

/// Records a run as an MCAP file that ROS tools read and [`Journal`](crate::Journal) replays.
///
/// A background thread does the writing, and its failure is reported at the next call. The file
/// stays readable, and less than a second behind. `elapsed` is the simulated time since the run
/// began, and must not decrease, even over a reset.
pub struct Recorder {
    path: PathBuf,
    overflow: Overflow,
    output_count: usize,
    /// The batch being filled. The writer takes it on a timer, so a paused run is written too.
    open: Arc<Mutex<Batch>>,
    /// Dropping this tells the writer to finish.
    filled: Option<Sender<Batch>>,
    emptied: Receiver<Batch>,
    writer: Option<JoinHandle<io::Result<()>>>,
    failure: Option<RecordError>,
    latest: Nanos,
    dropped: u64,
}

impl Recorder {
    /// Starts a recording that holds the resolved `scenario`. It never overwrites a file.
    ///
    /// A mechanism whose plant has no entry in `joint_topics` gets `gear_states` if it has the
    /// outputs that [`twinstep_sim::Mechanism`] lists for a gear.
    pub fn with_topics(
        path: &Path,
        interface: &Interface,
        joint_topics: &[JointTopic],
        scenario: &Value,
        overflow: Overflow,
    ) -> Result<Self, RecordError> {
        let refuse = |error| RecordError::new(path, &error);
        let file = File::create_new(path).map_err(refuse)?;
        let folder = Path::new(".").join(path.parent().unwrap_or(path));
        let topics = Topics::new(file, &folder, interface, joint_topics, scenario);
        let topics = topics.inspect_err(|_| drop(fs::remove_file(path)));
        let topics = topics.map_err(refuse)?;
        let writer = move |channels| write(topics, &channels);
        Self::start(path, interface.outputs.len(), overflow, writer).map_err(refuse)
    }

    fn start(
        path: &Path,
        output_count: usize,
        overflow: Overflow,
        writer: impl FnOnce(WriterChannels) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (filled, to_write) = bounded(BATCHES);
        let (recycle, emptied) = bounded(BATCHES);
        while recycle.try_send(Batch::new()).is_ok() {}
        let open = Arc::new(Mutex::new(Batch::new()));
        let channels = WriterChannels {
            open: Arc::clone(&open),
            filled: to_write,
            recycle,
        };
        let writer = thread::Builder::new()
            .name("recorder".to_owned())
            .spawn(move || writer(channels))?;
        Ok(Self {
            path: path.to_owned(),
            overflow,
            output_count,
            open,
            filled: Some(filled),
            emptied,
            writer: Some(writer),
            failure: None,
            latest: Nanos::ZERO,
            dropped: 0,
        })
    }

    /// Records every output, in the order of the interface. Allocates nothing.
    ///
    /// # Panics
    /// If there is not one value for each output.
    pub fn sample(&mut self, elapsed: Nanos, outputs: &[f64]) -> Result<(), RecordError> {
        assert_eq!(outputs.len(), self.output_count, "one value per output");
        self.push(elapsed, Event::Sample(outputs.len()), outputs, &[])
    }

    /// Records the start or the end of a fault.
    pub fn fault(&mut self, elapsed: Nanos, change: &FaultChange) -> Result<(), RecordError> {
        self.push(elapsed, Event::Fault(Box::new(change.clone())), &[], &[])
    }

    /// Adds to the journal, which is never dropped. Commands allocate nothing.
    pub fn journal(&mut self, elapsed: Nanos, entry: Entry) -> Result<(), RecordError> {
        let (event, commands) = match &entry {
            Entry::Commands(commands) => (Event::Commands(commands.len()), &commands[..]),
            Entry::Hash(hash) => (Event::Hash(hash.to_string()), &[][..]),
            Entry::Action(action) => {
                let json = serde_json::to_string(action);
                let json = json.map_err(|error| RecordError::new(&self.path, &error.into()))?;
                (Event::Action(json), &[][..])
            }
        };
        self.push(elapsed, event, &[], commands)
    }

    /// Records the run's `summary`, indexes the file, and returns how many samples were dropped.
    pub fn finish(mut self, summary: &Value) -> Result<u64, RecordError> {
        self.push(self.latest, Event::Summary(summary.to_string()), &[], &[])?;
        self.stop()?;
        Ok(self.dropped)
    }

    fn push(
        &mut self,
        elapsed: Nanos,
        event: Event,
        values: &[f64],
        commands: &[Command],
    ) -> Result<(), RecordError> {
        let (Some(filled), Some(writer)) = (&self.filled, &self.writer) else {
            return self.stop();
        };
        if writer.is_finished() {
            return self.stop();
        }
        self.latest = elapsed;
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        if open.bytes >= BATCH_BYTES {
            let empty = if self.overflow == Overflow::Wait || open.bytes >= BACKLOG_BYTES {
                self.emptied.recv().map_err(TryRecvError::from)
            } else {
                self.emptied.try_recv()
            };
            match empty {
                // There is room for every batch, so this fails only if the writer has, and the
                // next call reports that.
                Ok(empty) => drop(filled.send(std::mem::replace(&mut open, empty))),
                Err(TryRecvError::Empty) if matches!(event, Event::Sample(_)) => {
                    self.dropped += 1;
                    return Ok(());
                }
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => {
                    drop(open);
                    return self.stop();
                }
            }
        }
        open.bytes += size_of::<(Nanos, Event)>() + size_of_val(values) + size_of_val(commands);
        open.bytes += match &event {
            Event::Action(text) | Event::Hash(text) | Event::Summary(text) => text.len(),
            Event::Fault(_) => size_of::<FaultChange>(),
            Event::Sample(_) | Event::Commands(_) => 0,
        };
        open.events.push((elapsed, event));
        open.values.extend_from_slice(values);
        open.commands.extend_from_slice(commands);
        Ok(())
    }

    /// Joins the writer thread, and returns its result.
    fn stop(&mut self) -> Result<(), RecordError> {
        self.filled = None;
        if let Some(writer) = self.writer.take() {
            let crashed = |_| Err(io::Error::other("the writer thread panicked"));
            let error = writer.join().unwrap_or_else(crashed).err();
            self.failure = error.map(|error| RecordError::new(&self.path, &error));
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

/// A recording that is dropped unfinished keeps all that it was given, and lacks only a summary.
impl Drop for Recorder {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Journal;

    #[test]
    fn a_stalled_disk_drops_samples_but_no_journal_entries() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run.mcap");
        let file = File::create_new(&path).unwrap();
        let topics = Topics::new(
            file,
            folder.path(),
            &Interface::default(),
            &[],
            &Value::Null,
        )
        .unwrap();
        let (resume, stall) = bounded::<()>(0);
        let writer = move |channels| {
            let _ = stall.recv();
            write(topics, &channels)
        };
        let mut recorder = Recorder::start(&path, 1000, Overflow::Drop, writer).unwrap();
        for tick in 0..2000 {
            recorder.sample(Nanos(tick), &[0.0; 1000]).unwrap();
            let entry = Entry::Hash(tick.to_string().into());
            recorder.journal(Nanos(tick), entry).unwrap();
        }
        drop(resume);
        let dropped = recorder.finish(&Value::Null).unwrap();

        let bytes = fs::read(&path).unwrap();
        let messages = mcap::MessageStream::new(&bytes)
            .unwrap()
            .map(Result::unwrap);
        let kept = messages
            .filter(|m| m.channel.topic == "/twin/outputs")
            .count();
        assert_eq!(kept as u64 + dropped, 2000);
        assert!(
            (500..600).contains(&kept),
            "4 MiB can wait, but {kept} samples did"
        );
        let mut journal = Journal::open(&path).unwrap();
        for tick in 0..2000 {
            let expected = (Nanos(tick), Entry::Hash(tick.to_string().into()));
            assert_eq!(journal.next_entry().unwrap(), Some(expected));
        }
    }
}
