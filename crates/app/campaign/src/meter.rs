//! The runs that a worker has under way, measured as they go.

use twinstep_energy::Balance;
use twinstep_runtime::{CheckEvaluator, Error, Scenario, Stepper, Summary, Twin};
use twinstep_sim::{FaultStatus, Interface, Nanos, World};

use super::file::Design;
use super::measures::{MOST_SAMPLE_BYTES, Span, Spectra, Windows};
use super::record::{Outcome, Record, Status};
use super::spectrum::Analyser;

/// How the twin gives notice of a controller that exits with an error after the last step.
const FAILED_AT_END: &str = "failed at the end of the run";

struct Meter<'a> {
    run: u64,
    step: Nanos,
    interface: Interface,
    slots: usize,
    judges: Vec<CheckEvaluator>,
    /// With the outputs that they keep.
    windows: Option<(&'a Windows, Vec<usize>)>,
    samples: Vec<u8>,
    /// With the angle's output, and the others.
    spectra: Option<(&'a Spectra, usize, Vec<usize>, Analyser)>,
}

fn indices(span: &Span, interface: &Interface) -> Vec<usize> {
    let index = |name: &String| interface.output(name);
    span.signals.iter().filter_map(index).collect()
}

impl<'a> Meter<'a> {
    /// The campaign's measures must fit the scenario.
    fn new(design: &'a Design, run: u64, scenario: &Scenario) -> Self {
        let (measures, interface) = (&design.measures, scenario.interface());
        let statistics = measures.statistics.iter();
        let windows = measures.windows.as_ref();
        Self {
            run,
            step: scenario.step(),
            interface: interface.clone(),
            slots: design.slots,
            judges: statistics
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
        for judge in &mut self.judges {
            judge.observe(time, outputs);
        }
        if let Some((windows, kept)) = &self.windows
            && windows.span.holds(time)
            && (time - windows.span.from).is_multiple_of(windows.period)
            // Only a controller that resets the run could get this far.
            && self.samples.len() as u64 <= MOST_SAMPLE_BYTES
        {
            for slot in 0..self.slots {
                let severity = (slot < world.faults().len()).then(|| world.fault_severity(slot));
                self.samples.extend(severity.unwrap_or(0.0).to_le_bytes());
            }
            for &index in kept {
                self.samples.extend((outputs[index] as f32).to_le_bytes());
            }
        }
        if let Some((spectra, angle, kept, analyser)) = &mut self.spectra
            && spectra.span.holds(time)
        {
            analyser.add(outputs[*angle] * spectra.ratio, |at| outputs[kept[at]]);
        }
    }
}

/// The status of a run that the twin gave up for this `reason`, and that reason without the wall
/// time that it may hold.
fn classify(reason: &str) -> (Status, String) {
    let (what, fate) = reason.split_at(reason.find("; its process ended").unwrap_or(reason.len()));
    let absent = what.find("had not joined").map(|at| &what[..at]);
    let status = match fate {
        "" if absent.is_some() || what.contains("fell silent") => Status::Hung,
        "" => Status::Aborted,
        _ => Status::Crashed,
    };
    let what = absent.map_or(what.to_owned(), |who| format!("{who}never joined"));
    (status, what + fate)
}

/// The record of a run that could not be set up or wound up.
fn refusal(run: u64, error: &Error) -> Record {
    let status = match error {
        Error::Input(_) => Status::Refused,
        _ => Status::Aborted,
    };
    // The lines after the first name files by this machine's paths.
    let reason = error.to_string().lines().take(1).collect();
    Record::new(run, status, &Outcome::because(reason), Vec::new())
}

/// Runs in this process that take their steps side by side.
#[derive(Default)]
pub(super) struct Batch<'a>(Vec<(Stepper, Meter<'a>)>);

impl<'a> Batch<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Begins run number `run`, or gives its record if it cannot begin.
    pub fn begin(&mut self, design: &'a Design, run: u64) -> Option<Record> {
        let scenario = design.scenario(run).map_err(Error::from);
        let begun = scenario.and_then(|scenario| {
            let meter = Meter::new(design, run, &scenario);
            Ok((design.twin(scenario)?.stepper(), meter))
        });
        let refused = begun.map(|begun| self.0.push(begun)).err();
        refused.map(|error| refusal(run, &error))
    }

    /// Takes out a run that is over, and gives its record. Failing that, all take a step.
    pub fn advance(&mut self) -> Option<Record> {
        let Some(place) = self.0.iter().position(|(run, _)| run.is_over()) else {
            Stepper::step_batch(&mut self.0, Meter::observe);
            return None;
        };
        let (run, meter) = self.0.remove(place);
        Some(match run.finish() {
            Ok(summary) => meter.record(summary),
            Err(error) => refusal(meter.run, &error),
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
        let (checks, judges) = (summary.checks.iter(), self.judges.iter());
        outcome.checks = checks.map(|check| (check.passed, check.value)).collect();
        outcome.statistics = judges.map(|it| it.verdict(&self.interface).value).collect();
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
