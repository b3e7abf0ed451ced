//! The end of a run.

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use twinstep_bridge::{Counters, Lateness, Reply};
use twinstep_energy::Energy;
use twinstep_input::write_atomically;
use twinstep_recording::Entry;
use twinstep_report::{Grade, Outcome, Verdict};
use twinstep_sim::FaultStatus;

use super::Twin;
use super::observers::{Burst, Files};
use crate::{Deadlines, Error, Scenario};

/// How long a controller that the twin started may take to exit once the run is over.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);
/// The exit timeout after a stop request, which the controller itself may have
/// sent: it then cannot exit until the files are written.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

/// The result of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The scenario's name.
    pub scenario: String,
    /// Whether the run reached its end with every check passed, and no controller that it started
    /// then failed. It is also true of a run that has no checks: see `verdict`.
    pub passed: bool,
    /// The overall result, which takes incidents, warnings and a lack of checks into account.
    pub verdict: Grade,
    /// The first 100 protective stops, overturns, lost controllers and the like.
    pub incidents: Vec<String>,
    /// What qualifies the run as a whole: missed deadlines, or a lack of checks.
    pub warnings: Vec<String>,
    /// Why the run did not reach its end, or its files are incomplete.
    pub aborted: Option<String>,
    /// A hash of every output at every step since the start or the last reset.
    pub trace_hash: String,
    /// All the time that was simulated, before any reset too.
    pub simulated_seconds: f64,
    /// Simulated time divided by wall time, excluding pauses and the wait for controllers.
    pub real_time_factor: f64,
    /// The verdict on each check.
    pub checks: Vec<Verdict>,
    /// The faults, as they stood at the end.
    pub faults: Vec<FaultStatus>,
    /// The first 1000 bursts of intermittent faults.
    pub bursts: Vec<Burst>,
    /// The first 100 messages for the operator: incidents, resets and the like.
    pub notices: Vec<String>,
    /// The energy account, if the run was metered and has motors.
    pub energy: Option<Energy>,
    /// The bridge's error counters.
    pub counters: Counters,
    /// The lateness of steps, with real-time pacing.
    pub lateness: Option<Lateness>,
    /// The deadlines that were missed, in real time.
    pub deadlines: Option<Deadlines>,
    /// Samples that the recording lost because the disk fell behind real time.
    pub dropped_samples: u64,
    /// The MCAP file.
    #[serde(serialize_with = "lossy_path")]
    pub recording: Option<PathBuf>,
    /// The HTML page.
    #[serde(serialize_with = "lossy_path")]
    pub report: Option<PathBuf>,
}

/// JSON cannot hold a path that is not UTF-8.
fn lossy_path<S: serde::Serializer>(
    path: &Option<PathBuf>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    path.as_ref()
        .map(|path| path.to_string_lossy())
        .serialize(serializer)
}

impl Summary {
    fn abort(&mut self, reason: String) {
        self.passed = false;
        self.aborted.get_or_insert(reason);
        self.update_verdict();
    }

    fn update_verdict(&mut self) {
        let has_warnings = !self.incidents.is_empty() || !self.warnings.is_empty();
        self.verdict = Grade::new(
            self.aborted.is_some(),
            self.passed,
            &self.checks,
            has_warnings,
        );
    }

    fn outcome(&self, scenario: &Scenario) -> Outcome {
        let mut facts = vec![
            ("Simulated", format!("{} s", self.simulated_seconds)),
            ("Speed", format!("{:.1} × real time", self.real_time_factor)),
            ("Step", scenario.step.to_string()),
            ("Seed", scenario.seed.to_string()),
            ("Trace hash", self.trace_hash.clone()),
        ];
        if let Some(deadlines) = &self.deadlines {
            facts.push(("Missed deadlines", deadlines.describe_missed()));
            facts.push(("Samples not recorded", self.dropped_samples.to_string()));
        }
        Outcome {
            title: self.scenario.clone(),
            description: scenario.description.clone(),
            passed: self.passed,
            aborted: self.aborted.clone(),
            facts: facts
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            checks: self.checks.clone(),
            lateness: self
                .lateness
                .as_ref()
                .map(Lateness::rows)
                .unwrap_or_default(),
        }
    }

    /// Closes the recording and writes the report. Each is attempted even if the other fails.
    fn write(&mut self, mut files: Files, scenario: &Scenario) -> Result<(), String> {
        let Some(recorder) = files.recording.recorder else {
            tracing::info!("no step was taken, so the earlier run's files are kept");
            return Ok(());
        };
        self.recording = Some(files.folder.recording());
        for warning in self.deadlines.iter().flat_map(Deadlines::warnings) {
            files.report.warning(&warning);
        }
        files.report.final_faults(&self.faults);
        if let Some(energy) = &self.energy {
            files.report.end_with(energy.section());
        }
        let recorded = recorder.finish(&serde_json::json!(self));
        let recorded = recorded
            .map(|dropped| self.dropped_samples = dropped)
            .map_err(|error| error.to_string())
            .inspect_err(|reason| self.abort(reason.clone()));
        let (path, page) = (
            files.folder.report(),
            files.report.html(&self.outcome(scenario)),
        );
        write_atomically(&path, page.as_bytes(), files.folder.overwrite)
            .map_err(|error| format!("cannot write {}: {error}", path.display()))
            .inspect_err(|reason| self.abort(reason.clone()))?;
        self.report = Some(path);
        recorded
    }
}

impl Twin {
    pub(super) fn conclude(mut self, aborted: Option<String>) -> Result<Summary, Error> {
        self.cancel_steps("the end of the run");
        let closed = self.publish_state().and_then(|()| {
            self.observers
                .journal(self.elapsed, Entry::Hash(self.world.trace_hash().into()))
        });
        let aborted = aborted.or(closed.err().map(|error| error.to_string()));
        let checks: Vec<_> = self
            .evaluators
            .iter()
            .map(|evaluator| evaluator.verdict(self.world.interface()))
            .collect();
        let mut counters = self.hub.counters();
        counters.observer_drops += self.observers.unread;
        self.deadlines
            .set_commands(self.hub.deadlines(), counters.missed);
        let mut warnings = self.deadlines.warnings();
        for warning in &warnings {
            tracing::warn!("{warning}");
        }
        if checks.is_empty() && aborted.is_none() {
            warnings.push("nothing was checked: the scenario has no checks".to_owned());
        }
        let lateness = self.pacer.lateness();
        let mut summary = Summary {
            scenario: self.scenario.name.clone(),
            passed: aborted.is_none() && checks.iter().all(|verdict| verdict.passed),
            verdict: Grade::Aborted,
            incidents: std::mem::take(&mut self.observers.incidents),
            warnings,
            aborted,
            trace_hash: self.world.trace_hash(),
            simulated_seconds: self.elapsed.seconds(),
            real_time_factor: self.elapsed.seconds() / self.busy.0.as_secs_f64().max(1e-9),
            checks,
            faults: self.world.faults().to_vec(),
            bursts: std::mem::take(&mut self.observers.bursts),
            notices: Vec::new(),
            energy: (self.meter.take()).and_then(|meter| meter.finish(&mut self.world)),
            counters,
            deadlines: lateness.is_some().then_some(self.deadlines),
            lateness,
            dropped_samples: 0,
            recording: None,
            report: None,
        };
        self.children.prepare_for_end(summary.aborted.is_some());
        self.hub.announce_end(summary.aborted.as_deref());
        let stopping = self.stopping.take();
        let timeout = stopping.as_ref().map_or(EXIT_TIMEOUT, |_| STOP_TIMEOUT);
        self.await_children(timeout, &mut summary);
        let files = self.observers.files.take();
        let written = files.map_or(Ok(()), |files| summary.write(files, &self.scenario));
        if let Some(call) = stopping {
            call.answer(written.map(|()| Reply {
                status: self.status(),
                snapshot: None,
            }));
            self.await_children(EXIT_TIMEOUT, &mut summary);
        }
        tracing::debug!(
        passed = summary.passed,
        simulated_seconds = summary.simulated_seconds,
        trace_hash = %summary.trace_hash,
        "run finished"
        );
        self.hub.finish(summary.aborted.as_deref());
        Ok(summary)
    }

    fn await_children(&mut self, timeout: Duration, summary: &mut Summary) {
        let failures = self.children.wait(timeout);
        for failure in failures.into_iter().filter(|_| summary.aborted.is_none()) {
            self.observers.notice(self.elapsed, failure);
            summary.passed = false;
        }
        summary.notices.clone_from(&self.observers.notices);
        summary.update_verdict();
    }
}
