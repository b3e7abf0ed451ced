//! A worker's batch of runs, and the measurements taken at each step.

use twinstep_energy::Balance;
use twinstep_runtime::{CheckEvaluator, Error, Scenario, Stepper, Summary, Twin};
use twinstep_sim::{FaultStatus, Interface, Nanos, World};

use super::file::Design;
use super::measures::{MAX_SAMPLE_BYTES, Span, Spectra, Windows};
use super::record::{Outcome, Record, Status};
use super::spectrum::Analyser;

/// Part of the twin's notice that a controller exited with an error after the last step.
const FAILED_AT_END: &str = "failed at the end of the run";

struct Meter<'a> {
    run: u64,
    step: Nanos,
    interface: Interface,
    slots: usize,
    evaluators: Vec<CheckEvaluator>,
    /// With the indices of the sampled outputs.
    windows: Option<(&'a Windows, Vec<usize>)>,
    samples: Vec<u8>,
    /// With the indices of the angle and of the analysed outputs.
    spectra: Option<(&'a Spectra, usize, Vec<usize>, Analyser)>,
}

fn indices(span: &Span, interface: &Interface) -> Vec<usize> {
    let index = |name: &String| interface.output(name);
    span.signals.iter().filter_map(index).collect()
}

impl<'a> Meter<'a> {
    /// The campaign's measures must have been validated against the scenario.
    fn new(design: &'a Design, run: u64, scenario: &Scenario) -> Self {
        let (measures, interface) = (&design.measures, scenario.interface());
        let statistics = measures.statistics.iter();
        let windows = measures.windows.as_ref();
        Self {
            run,
            step: scenario.step(),
            interface: interface.clone(),
            slots: design.slots,
            evaluators: statistics
                .map(|it| CheckEvaluator::new(&it.check, interface))
                .collect(),
            windows: windows.map(|windows| (windows, indices(&windows.span, interface))),
            samples: Vec::new(),
            spectra: measures.spectra.as_ref().and_then(|spectra| {
                let outputs = indices(&spectra.span, interface);
                let analyser = Analyser::new(outputs.len(), spectra.orders, spectra.turns);
                Some((
                    spectra,
                    interface.output(&spectra.angle)?,
                    outputs,
                    analyser,
                ))
            }),
        }
    }

    fn observe(&mut self, world: &World) {
        let (time, outputs) = (world.time(), world.outputs());
        for evaluator in &mut self.evaluators {
            evaluator.observe(time, outputs);
        }
        if let Some((windows, selected)) = &self.windows
            && windows.span.contains(time)
            && (time - windows.span.from).is_multiple_of(windows.period)
            // Only a controller that resets the run can exceed this limit.
            && self.samples.len() as u64 <= MAX_SAMPLE_BYTES
        {
            for slot in 0..self.slots {
                let severity = (slot < world.faults().len()).then(|| world.fault_severity(slot));
                self.samples.extend(severity.unwrap_or(0.0).to_le_bytes());
            }
            for &index in selected {
                self.samples.extend((outputs[index] as f32).to_le_bytes());
            }
        }
        if let Some((spectra, angle, selected, analyser)) = &mut self.spectra
            && spectra.span.contains(time)
        {
            analyser.add(outputs[*angle] * spectra.ratio, |at| outputs[selected[at]]);
        }
    }
}

/// The status of a run that the twin aborted for `reason`, and that reason without any wall time.
/// It matches fragments of the runtime's messages.
fn classify(reason: &str) -> (Status, String) {
    let (what, exit) = reason.split_at(reason.find("; its process ended").unwrap_or(reason.len()));
    let absent = what.find("had not joined").map(|at| &what[..at]);
    let status = match exit {
        "" if absent.is_some() || what.contains("fell silent") => Status::Hung,
        "" => Status::Aborted,
        _ => Status::Crashed,
    };
    let what = absent.map_or(what.to_owned(), |who| format!("{who}never joined"));
    (status, what + exit)
}

/// The record of a run whose setup or shutdown failed.
fn error_record(run: u64, error: &Error) -> Record {
    let status = match error {
        Error::Input(_) => Status::Refused,
        _ => Status::Aborted,
    };
    // Later lines contain paths that are specific to this machine.
    let reason = error.to_string().lines().take(1).collect();
    Record::new(run, status, &Outcome::with_reason(reason), Vec::new())
}

/// Runs in this process that step together, in SIMD lanes where possible.
#[derive(Default)]
pub(super) struct Batch<'a>(Vec<(Stepper, Meter<'a>)>);

impl<'a> Batch<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Starts run number `run`, or returns its record if it cannot start.
    pub fn start(&mut self, design: &'a Design, run: u64) -> Option<Record> {
        let scenario = design.scenario(run).map_err(Error::from);
        let started = scenario.and_then(|scenario| {
            let meter = Meter::new(design, run, &scenario);
            Ok((design.twin(scenario)?.stepper(), meter))
        });
        let refused = started.map(|started| self.0.push(started)).err();
        refused.map(|error| error_record(run, &error))
    }

    /// Removes a run that has ended and returns its record. If none has ended, steps all runs.
    pub fn advance(&mut self) -> Option<Record> {
        let Some(index) = self.0.iter().position(|(run, _)| run.is_over()) else {
            Stepper::step_batch(&mut self.0, Meter::observe);
            return None;
        };
        let (run, meter) = self.0.remove(index);
        Some(match run.finish() {
            Ok(summary) => meter.record(summary),
            Err(error) => error_record(meter.run, &error),
        })
    }
}

impl Meter<'_> {
    fn record(self, summary: Summary) -> Record {
        let (run, step) = (self.run, self.step);
        let span = |fault: &FaultStatus| {
            [fault.start_step, fault.end_step].map(|tick| Some((step * tick?).seconds()))
        };
        let mut outcome = Outcome {
            trace_hash: Some(summary.trace_hash),
            simulated_seconds: Some(summary.simulated_seconds),
            faults: summary.faults.iter().take(self.slots).map(span).collect(),
            ..Outcome::default()
        };
        if let Some((status, reason)) = summary.aborted.as_deref().map(classify) {
            outcome.reason = Some(reason);
            return Record::new(run, status, &outcome, Vec::new());
        }
        let mut notices = summary.notices.iter();
        outcome.reason = notices.rfind(|it| it.contains(FAILED_AT_END)).cloned();
        let (checks, evaluators) = (summary.checks.iter(), self.evaluators.iter());
        outcome.checks = checks.map(|check| (check.passed, check.value)).collect();
        outcome.statistics = evaluators
            .map(|it| it.verdict(&self.interface).value)
            .collect();
        if let Some(energy) = summary.energy {
            let mean = energy.per_cycle.map(|cycle| cycle.total);
            let terms = Balance::TERMS.map(|(_, term)| mean.as_ref().map(term));
            outcome.statistics.extend(terms);
        }
        outcome.spectra = self.spectra.map_or(Vec::new(), |it| it.3.finish());
        let status = match summary.passed {
            true => Status::Passed,
            false => Status::Failed,
        };
        Record::new(run, status, &outcome, self.samples)
    }
}

impl Design {
    fn twin(&self, scenario: Scenario) -> Result<Twin, Error> {
        match self.measures.energy {
            true => Twin::builder(scenario).meter_energy(None).start(),
            false => Twin::builder(scenario).start(),
        }
    }
}
