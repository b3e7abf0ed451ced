//! The prosthesis bench: its physics, its walk under the built-in controller, and its faults.

mod faults;
mod physics;
mod walking;

use twinstep::{Scenario, Summary, Twin};
use twinstep_sim::{Interface, Nanos};

/// The first heel strike of the shipped gait, its period and its stance, in s.
const STRIKE: f64 = 0.5;
const PERIOD: f64 = 1.04;
const STANCE: f64 = 0.5725 * PERIOD;

fn scenario(settings: &[&str]) -> Scenario {
    let settings: Vec<_> = settings.iter().map(|&text| text.to_owned()).collect();
    Scenario::load("prosthesis_bench", &settings).unwrap()
}

/// A run under the built-in controller, with its outputs at every millisecond.
struct Trace {
    interface: Interface,
    samples: Vec<twinstep::Sample>,
    summary: Summary,
}

impl Trace {
    fn of(scenario: Scenario) -> Self {
        let interface = scenario.interface().clone();
        let mut builder = Twin::builder(scenario);
        let samples = builder.observe(Nanos::from_millis(1), 12_000);
        let summary = builder.start().unwrap().run().unwrap();
        assert_eq!(summary.aborted, None);
        Self {
            interface,
            samples: samples.try_iter().collect(),
            summary,
        }
    }

    /// Two cycles, with these settings.
    fn new(settings: &[&str]) -> Self {
        let short = ["controller.gait.settings.cycles=2", "check.0.min=2"];
        Self::of(scenario(&[&short[..], settings].concat()))
    }

    /// The values of an output within a span of time.
    fn during(&self, name: &str, span: std::ops::Range<f64>) -> Vec<f64> {
        let index = self.interface.output(&format!("bench.{name}")).expect(name);
        let samples = self.samples.iter();
        let within = samples.filter(|sample| span.contains(&sample.moment.time.seconds()));
        within.map(|sample| sample.outputs[index]).collect()
    }

    fn all(&self, name: &str) -> Vec<f64> {
        self.during(name, 0.0..f64::MAX)
    }

    fn peak(&self, name: &str) -> f64 {
        crate::bench::peak(self.all(name))
    }

    /// The values of an output in the middle of the second stance.
    fn standing(&self, name: &str) -> Vec<f64> {
        self.during(name, STRIKE + PERIOD + 0.1..STRIKE + PERIOD + STANCE - 0.1)
    }
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}
