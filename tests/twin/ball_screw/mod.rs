//! The ball-screw actuator, against Iannotti (2020), closed forms and the balance of energy.

mod faults;
mod motion;
mod reference;

use twinstep::{Scenario, ScrewRig, ScrewRun};
use twinstep_sim::{Action, Command, Fault, World};

fn owned(settings: &[&str], prefix: &str) -> Vec<String> {
    let settings = settings.iter();
    settings.map(|text| format!("{prefix}{text}")).collect()
}

/// A run on the rig, with some `settings` of the machine changed.
fn on_rig(settings: &[&str], faults: &[(&str, f64)], rpm: f64, load: f64) -> ScrewRun {
    let faults: Vec<_> = faults.iter().map(|f| (f.0.to_owned(), f.1)).collect();
    let rig = ScrewRig::new("ball_screw", &owned(settings, ""), &faults).unwrap();
    rig.run(rpm, load).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    let error = (value / expected - 1.0).abs();
    assert!(
        error <= share,
        "{value} is not within {share} of {expected}"
    );
}

/// The actuator as a controller has it, with its real sensors.
struct Stand(World);

fn scenario(step: &str, settings: &[&str]) -> Scenario {
    let mut settings = owned(settings, "plant.actuator.");
    settings.push(format!("step={step}"));
    Scenario::load("screw_idle", &settings).unwrap()
}

impl Stand {
    fn new(step: &str, settings: &[&str]) -> Self {
        Self(scenario(step, settings).world().unwrap())
    }

    fn set(&mut self, input: &str, value: f64) -> &mut Self {
        let input = self.0.interface().input(&format!("actuator.{input}"));
        let input = input.unwrap() as u32;
        self.0.command(&[Command { input, value }]);
        self
    }

    fn inject(&mut self, kind: &str, severity: f64) -> &mut Self {
        let site = self.0.interface().faults.iter().find(|it| it.kind == kind);
        let fault = Fault {
            kind: kind.to_owned(),
            target: site.unwrap().target.clone(),
            severity,
            ..Fault::default()
        };
        self.0.act(&Action::Inject(fault)).unwrap();
        self
    }

    /// The values of an output over the next `seconds`.
    fn watch(&mut self, output: &str, seconds: f64) -> Vec<f64> {
        let index = self.0.interface().output(&format!("actuator.{output}"));
        let (end, mut values) = (self.0.time().seconds() + seconds, Vec::new());
        while self.0.time().seconds() < end - 1e-9 {
            self.0.step().unwrap();
            values.push(self.0.outputs()[index.unwrap()]);
        }
        values
    }

    fn wait(&mut self, seconds: f64) -> &mut Self {
        self.watch("work", seconds);
        self
    }

    fn get(&self, output: &str) -> f64 {
        let index = self.0.interface().output(&format!("actuator.{output}"));
        self.0.outputs()[index.unwrap()]
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

/// Of the sine wave in `values` that has this many `cycles` in each sample.
fn amplitude(values: &[f64], cycles: f64) -> f64 {
    use std::f64::consts::TAU;
    let (size, mut sum) = (values.len() as f64, [0.0; 2]);
    for (index, value) in values.iter().enumerate() {
        let weighted = value * (1.0 - (TAU * index as f64 / size).cos());
        let (sin, cos) = (TAU * cycles * index as f64).sin_cos();
        sum = [sum[0] + weighted * sin, sum[1] + weighted * cos];
    }
    2.0 * sum[0].hypot(sum[1]) / size
}
