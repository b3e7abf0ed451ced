//! The observers of a run: the recorder, the report, and local and remote subscribers.

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use serde::Serialize;
use twinstep_bridge::{Hub, Timestamp};
use twinstep_recording::Entry;
use twinstep_report::Report;
use twinstep_sim::{Fault, FaultChange, FaultPhase, JointTopic, Nanos};

use super::folder::Folder;
use super::recording::Recording;
use crate::{Error, Scenario};

/// A summary lists no more notices, and no more incidents, than this. The log has them all.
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

pub(super) struct Files {
    pub folder: Folder,
    pub recording: Recording,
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
    pub incidents: Vec<String>,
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
            incidents: Vec::new(),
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

    /// Starts the report, and the recording too unless that would replace an earlier run.
    pub fn record(
        &mut self,
        mut folder: Folder,
        scenario: &Scenario,
        joint_topics: &[JointTopic],
    ) -> Result<(), Error> {
        folder.create()?;
        let mut recording = Recording::default();
        if !(folder.overwrite && folder.has_earlier_run()) {
            recording.open(&folder, scenario, joint_topics)?;
        }
        self.files = Some(Files {
            folder,
            recording,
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
                files.recording.sample(elapsed, outputs)?;
            }
        }
        Ok(())
    }

    pub fn journal(&mut self, elapsed: Nanos, entry: Entry<'_>) -> Result<(), Error> {
        self.files.as_mut().map_or(Ok(()), |files| {
            Ok(files.recording.journal(elapsed, entry)?)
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
            files.recording.fault(elapsed, change)?;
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
        self.flagged_notice(elapsed, &text, false);
    }

    /// As [`notice`](Self::notice). The verdict also shows one that `is_incident`.
    pub fn flagged_notice(&mut self, elapsed: Nanos, text: &str, is_incident: bool) {
        match &mut self.files {
            Some(files) if is_incident => files.report.incident(elapsed, text),
            Some(files) => files.report.note(elapsed, text),
            None => {}
        }
        let text = format!("{elapsed} into the run, {text}");
        if is_incident && self.incidents.len() < MAX_NOTICES {
            self.incidents.push(text.clone());
        }
        tracing::info!(%elapsed, "{text}");
        if self.notices.len() < MAX_NOTICES {
            self.notices.push(text);
        }
    }
}
