//! A run's recording, which replaces an earlier one only once the run has got under way.

use twinstep_bridge::Pacing;
use twinstep_recording::{Entry, Overflow, RecordError, Recorder};
use twinstep_sim::{FaultChange, JointTopic, Nanos};

use super::folder::Folder;
use crate::{Error, Scenario};

type Write = Box<dyn FnOnce(&mut Recorder) -> Result<(), RecordError> + Send>;

/// Until it is opened, it keeps what it is given in memory. All of that precedes the first step.
#[derive(Default)]
pub(super) struct Recording {
    pub recorder: Option<Recorder>,
    deferred: Vec<Write>,
}

impl Recording {
    /// Removes any earlier run from `folder`, and creates the file.
    pub fn open(
        &mut self,
        folder: &Folder,
        scenario: &Scenario,
        topics: &[JointTopic],
    ) -> Result<(), Error> {
        folder.clear()?;
        let overflow = match scenario.pacing {
            Pacing::Realtime => Overflow::Drop,
            _ => Overflow::Wait,
        };
        let recorder = self.recorder.insert(Recorder::with_topics(
            &folder.recording(),
            scenario.interface(),
            topics,
            &serde_json::json!(scenario),
            overflow,
        )?);
        Ok(self
            .deferred
            .drain(..)
            .try_for_each(|write| write(recorder))?)
    }

    fn defer(
        &mut self,
        write: impl FnOnce(&mut Recorder) -> Result<(), RecordError> + Send + 'static,
    ) {
        self.deferred.push(Box::new(write));
    }

    pub fn sample(&mut self, elapsed: Nanos, outputs: &[f64]) -> Result<(), RecordError> {
        if let Some(recorder) = &mut self.recorder {
            return recorder.sample(elapsed, outputs);
        }
        let outputs = outputs.to_vec();
        self.defer(move |recorder| recorder.sample(elapsed, &outputs));
        Ok(())
    }

    pub fn fault(&mut self, elapsed: Nanos, change: FaultChange) -> Result<(), RecordError> {
        if let Some(recorder) = &mut self.recorder {
            return recorder.fault(elapsed, &change);
        }
        self.defer(move |recorder| recorder.fault(elapsed, &change));
        Ok(())
    }

    pub fn journal(&mut self, elapsed: Nanos, entry: Entry<'_>) -> Result<(), RecordError> {
        if let Some(recorder) = &mut self.recorder {
            return recorder.journal(elapsed, entry);
        }
        let entry: Entry<'static> = match entry {
            Entry::Commands(commands) => Entry::Commands(commands.into_owned().into()),
            Entry::Action(action) => Entry::Action(std::borrow::Cow::Owned(action.into_owned())),
            Entry::Hash(hash) => Entry::Hash(hash.into_owned().into()),
        };
        self.defer(move |recorder| recorder.journal(elapsed, entry));
        Ok(())
    }
}
