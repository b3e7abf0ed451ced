//! The observers of a run: the recorder, the report, and local and remote subscribers.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use serde::Serialize;
use twinstep_bridge::{Hub, Pacing, Timestamp};
use twinstep_input::InputError;
use twinstep_recording::{Entry, Overflow, Recorder};
use twinstep_report::Report;
use twinstep_sim::{Fault, FaultChange, FaultPhase, JointTopic, Nanos};

use crate::{Error, Scenario};

/// A summary lists no more notices than this. The log has them all.
const MAX_NOTICES: usize = 100;
/// A summary lists no more bursts than this. The recording has them all.
const MAX_BURSTS: usize = 1000;

/// One burst of an intermittent fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Burst {
    /// The fault's id.
    pub id: u32,
    /// The first step taken with it.
    pub start_step: u64,
    /// The first step taken without it, unless the run ended first.
    pub end_step: Option<u64>,
}

/// The outputs at one instant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// Its tick and time.
    pub moment: Timestamp,
    /// Grows at each reset and restore.
    pub epoch: u64,
    /// In the order of the scenario's interface.
    pub outputs: Vec<f64>,
}

/// Where a run's files go.
pub(super) struct Folder {
    pub path: PathBuf,
    pub overwrite: bool,
}

impl Folder {
    pub fn recording(&self) -> PathBuf {
        self.path.join("run.mcap")
    }

    pub fn report(&self) -> PathBuf {
        self.path.join("report.html")
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        [self.recording(), self.report()]
            .into_iter()
            .filter(|file| file.symlink_metadata().is_ok())
    }

    /// Refuses to overwrite an earlier run without `overwrite`.
    pub fn check(&self) -> Result<(), InputError> {
        if self.path.exists() && !self.path.is_dir() {
            return Err(
                InputError::new(format!("{} is not a folder", self.path.display()))
                    .help("name a folder"),
            );
        }
        match self.files().next() {
            Some(file) if !self.overwrite => Err(InputError::new(format!(
                "{} exists already",
                file.display()
            ))
            .help("choose another folder, or add --force to replace it")),
            _ => Ok(()),
        }
    }

    fn clear(&self) -> std::io::Result<()> {
        std::fs::create_dir_all(&self.path)?;
        self.files()
            .filter(|_| self.overwrite)
            .try_for_each(std::fs::remove_file)
    }
}

pub(super) struct Files {
    pub folder: Folder,
    pub recorder: Recorder,
    pub report: Report,
}

/// A bounded queue that drops its oldest item when the reader falls behind.
struct DropOldestQueue<T>(Sender<T>, Receiver<T>);

impl<T> DropOldestQueue<T> {
    fn new(capacity: usize) -> Self {
        let (sender, receiver) = bounded(capacity.max(1));
        Self(sender, receiver)
    }

    /// Returns whether an item was dropped.
    fn push(&self, item: T) -> bool {
        let Err(TrySendError::Full(item)) = self.0.try_send(item) else {
            return false;
        };
        let dropped = self.1.try_recv().is_ok();
        self.0.try_send(item).is_err() || dropped
    }
}

pub(super) struct Observers {
    pub files: Option<Files>,
    pub notices: Vec<String>,
    pub bursts: Vec<Burst>,
    /// Samples that observers in this process did not read in time.
    pub unread: u64,
    observers: Vec<(Nanos, DropOldestQueue<Sample>)>,
    fault_observers: Vec<DropOldestQueue<FaultChange>>,
    step: Nanos,
    record_period: Nanos,
    /// The elapsed time and the epoch of the latest sample in the recording.
    recorded: Option<(Nanos, u64)>,
}

impl Observers {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            files: None,
            notices: Vec::new(),
            bursts: Vec::new(),
            unread: 0,
            observers: Vec::new(),
            fault_observers: Vec::new(),
            step: scenario.step,
            record_period: scenario.record_period,
            recorded: None,
        }
    }

    pub fn observe(&mut self, period: Nanos, capacity: usize) -> Receiver<Sample> {
        let queue = DropOldestQueue::new(capacity);
        let receiver = queue.1.clone();
        self.observers.push((period.max(self.step), queue));
        receiver
    }

    pub fn observe_faults(&mut self, capacity: usize) -> Receiver<FaultChange> {
        let queue = DropOldestQueue::new(capacity);
        let receiver = queue.1.clone();
        self.fault_observers.push(queue);
        receiver
    }

    /// Starts the recording and the report.
    pub fn record(
        &mut self,
        folder: Folder,
        scenario: &Scenario,
        joint_topics: &[JointTopic],
    ) -> Result<(), Error> {
        folder
            .clear()
            .map_err(|error| Error::writing(&folder.path, &error))?;
        let overflow = if scenario.pacing == Pacing::Realtime {
            Overflow::Drop
        } else {
            Overflow::Wait
        };
        let recorder = Recorder::with_topics(
            &folder.recording(),
            scenario.interface(),
            joint_topics,
            &serde_json::json!(scenario),
            overflow,
        )?;
        self.files = Some(Files {
            folder,
            recorder,
            report: Report::new(scenario.interface()),
        });
        Ok(())
    }

    /// Publishes the outputs to the observers that are due, or with `to_all` to all.
    pub fn sample(
        &mut self,
        elapsed: Nanos,
        moment: Timestamp,
        hub: &mut Hub,
        outputs: &[f64],
        to_all: bool,
    ) -> Result<(), Error> {
        let is_due = |period: Nanos| to_all || moment.time.0 % period.0 < self.step.0;
        for (_, queue) in self.observers.iter().filter(|observer| is_due(observer.0)) {
            self.unread += u64::from(queue.push(Sample {
                moment,
                epoch: hub.epoch(),
                outputs: outputs.to_vec(),
            }));
        }
        let recording_is_due = is_due(self.record_period);
        if recording_is_due {
            hub.publish(moment, outputs);
        }
        let now = Some((elapsed, hub.epoch()));
        if let Some(files) = self.files.as_mut().filter(|_| self.recorded != now) {
            files.report.sample(elapsed, outputs);
            if recording_is_due {
                self.recorded = now;
                files.recorder.sample(elapsed, outputs)?;
            }
        }
        Ok(())
    }

    pub fn journal(&mut self, elapsed: Nanos, entry: Entry<'_>) -> Result<(), Error> {
        self.files.as_mut().map_or(Ok(()), |files| {
            Ok(files.recorder.journal(elapsed, entry)?)
        })
    }

    pub fn fault(&mut self, elapsed: Nanos, change: FaultChange) -> Result<(), Error> {
        let (status, tick) = (&change.status, change.tick);
        let (Fault { kind, target, .. }, time) = (&status.fault, self.step * tick);
        match status.phase {
            FaultPhase::Active if status.bursts <= 1 => {
                tracing::info!(fault = status.id, %kind, site = %target, tick, "{kind} starts at `{target}`, at {time} (step {tick})");
            }
            FaultPhase::Ended => {
                tracing::info!(fault = status.id, %kind, site = %target, tick, "{kind} ends at `{target}`, at {time} (step {tick})");
            }
            _ => {}
        }
        if status.fault.period.is_some() {
            self.note_burst(&change);
        }
        for queue in &self.fault_observers {
            queue.push(change.clone());
        }
        if let Some(files) = &mut self.files {
            files.report.fault(elapsed, &change);
            files.recorder.fault(elapsed, &change)?;
        }
        Ok(())
    }

    fn note_burst(&mut self, FaultChange { status, tick }: &FaultChange) {
        if status.phase != FaultPhase::Active {
            if let Some(burst) = self.bursts.iter_mut().rfind(|burst| burst.id == status.id) {
                burst.end_step.get_or_insert(*tick);
            }
        } else if self.bursts.len() < MAX_BURSTS {
            self.bursts.push(Burst {
                id: status.id,
                start_step: *tick,
                end_step: None,
            });
        }
    }

    /// Logs a message for the operator, and keeps it for the summary and the report.
    pub fn notice(&mut self, elapsed: Nanos, text: String) {
        if let Some(files) = &mut self.files {
            files.report.note(elapsed, &text);
        }
        let text = format!("{elapsed} into the run, {text}");
        tracing::info!(%elapsed, "{text}");
        if self.notices.len() < MAX_NOTICES {
            self.notices.push(text);
        }
    }
}
