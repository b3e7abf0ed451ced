//! A simulated UR10e on random paths, logged as a real one would be.

use twinstep_health::{Baseline, BaselineLearner, Dataset, Measurement, Monitor, Verdict};
use twinstep_plants::FittedArm;
use twinstep_sim::{Action, Command, Fault, Nanos, Noise};

use super::path::{Path, Style};
use crate::bench::{Bench, JOINTS};

/// The range of each joint's start in a run of jogs, in rad.
const POSES: [[f64; 2]; 6] = [
    [-2.0, 2.0],
    [-2.4, -0.7],
    [-1.8, 1.8],
    [-3.0, 0.0],
    [-2.0, 2.0],
    [-2.0, 2.0],
];

pub fn between(noise: &mut Noise, low: f64, high: f64) -> f64 {
    low + (high - low) * noise.uniform()
}

pub fn fault(kind: &str, joint: Option<usize>, severity: f64, start: f64) -> Fault {
    Fault {
        kind: kind.to_owned(),
        target: joint.map_or("arm".to_owned(), |joint| format!("arm.{}", JOINTS[joint])),
        severity,
        start: Nanos::from_millis((1e3 * start) as u64),
        ..Fault::default()
    }
}

/// One run. Its seed decides its path, its rate and how its joints differ from the robot file.
pub struct Run {
    pub seed: u64,
    pub seconds: f64,
    pub style: Style,
    /// The sample period, in ms.
    pub period: u64,
    /// The joint temperature, in °C, ±5.
    pub temperature: f64,
    pub faults: Vec<Fault>,
    pub settings: Vec<String>,
}

impl Run {
    /// Healthy, at 10 to 55 °C, and logged at 125 Hz or 500 Hz. Odd seeds move from point to point.
    pub fn new(seed: u64, seconds: f64) -> Self {
        Self {
            seed,
            seconds,
            style: [Style::Waves, Style::Moves][seed as usize % 2],
            period: if seed % 4 < 2 { 8 } else { 2 },
            temperature: between(&mut Noise::new(seed, "temperature"), 10.0, 55.0),
            faults: Vec::new(),
            settings: Vec::new(),
        }
    }

    /// The same, on a path of any style.
    pub fn varied(seed: u64, seconds: f64) -> Self {
        Self {
            style: [Style::Waves, Style::Moves, Style::Jogs][seed as usize % 3],
            ..Self::new(seed, seconds)
        }
    }

    pub fn with(mut self, fault: Fault) -> Self {
        self.faults.push(fault);
        self
    }

    /// Dry friction is within 10% of the robot file's.
    pub fn simulate(&self) -> (Vec<Measurement>, Bench) {
        let mut noise = Noise::new(self.seed, "run");
        let mut settings = vec!["robot=ur10e".to_owned(), format!("seed={}", self.seed)];
        for (name, coulomb) in JOINTS.iter().zip([10.6, 10.2, 3.8, 2.41, 2.9, 2.33]) {
            let temperature = self.temperature + between(&mut noise, -5.0, 5.0);
            let coulomb = coulomb * between(&mut noise, 0.9, 1.1);
            settings.push(format!("joint.{name}.thermal.initial={temperature:?}"));
            settings.push(format!("joint.{name}.friction.coulomb={coulomb:?}"));
        }
        if self.style == Style::Jogs {
            let pose = POSES.map(|[low, high]| between(&mut noise, low, high));
            settings.push(format!("start={pose:?}"));
        }
        let settings = settings.iter().chain(&self.settings);
        let mut bench = Bench::new(&settings.map(String::as_str).collect::<Vec<_>>());
        for fault in &self.faults {
            bench.world.act(&Action::Inject(fault.clone())).unwrap();
        }
        let path = Path::new(self.style, &mut noise, self.seconds);
        let (interface, world) = (bench.world.interface().clone(), &mut bench.world);
        let targets = JOINTS.map(|joint| {
            ["position", "velocity", "acceleration"].map(|part| {
                interface
                    .input(&format!("arm.{joint}.target_{part}"))
                    .unwrap() as u32
            })
        });
        let sensors = ["position", "velocity", "current"].map(|part| {
            JOINTS.map(|joint| interface.output(&format!("arm.{joint}.{part}")).unwrap())
        });
        let mut rows = Vec::new();
        for step in 0..(1e3 * self.seconds) as u64 {
            let time = world.time().seconds();
            for (joint, inputs) in targets
                .iter()
                .enumerate()
                .filter(|_| step.is_multiple_of(2))
            {
                let mut values = path.at(joint, time);
                values[0] += bench.arm.joints[joint].start;
                world.command(&[0, 1, 2].map(|part| Command {
                    input: inputs[part],
                    value: values[part],
                }));
            }
            world.step().unwrap();
            if step.is_multiple_of(self.period) {
                let [position, velocity, current] =
                    sensors.map(|outputs| outputs.map(|output| world.outputs()[output]).to_vec());
                let time = world.time().seconds();
                rows.push(Measurement {
                    time,
                    position,
                    velocity,
                    current,
                });
            }
        }
        (rows, bench)
    }
}

/// A robot file with its baseline.
pub struct Twin {
    pub arm: FittedArm,
    pub baseline: Baseline,
}

impl Twin {
    /// Fitted to two healthy runs of 30 s at 30 °C, one on each kind of path.
    pub fn identified() -> Self {
        let logs = [0, 3].map(|seed| {
            Run {
                temperature: 30.0,
                ..Run::new(seed, 30.0)
            }
            .simulate()
            .0
        });
        let mut dataset = Dataset::new(JOINTS.len());
        for log in &logs {
            log.iter().for_each(|row| dataset.push(row));
            dataset.end_log();
        }
        let arm = dataset.fit(&Bench::new(&["robot=ur10e"]).arm).unwrap().arm;
        let mut learner = BaselineLearner::new(&arm).unwrap();
        for log in &logs {
            log.iter().for_each(|row| learner.push(row));
            learner.end_log();
        }
        Self {
            baseline: learner.finish(),
            arm,
        }
    }

    pub fn monitor(&self) -> Monitor {
        Monitor::new(&self.arm, Some(&self.baseline)).unwrap()
    }

    pub fn verdict(&self, rows: &[Measurement]) -> Verdict {
        let mut monitor = self.monitor();
        rows.iter().for_each(|row| monitor.push(row, |_| ()));
        monitor.flush(|_| ());
        monitor.verdict()
    }
}
