//! A simulated UR10e on random paths, logged as a real one would be.

use std::f64::consts::{PI, TAU};

use twinstep_health::{Baseline, BaselineLearner, Evidence, Measurement, Monitor, Verdict};
use twinstep_plants::ArmSpec;
use twinstep_sim::{Action, Command, Fault, Nanos, Noise};

use crate::bench::{Bench, JOINTS};

/// How far each joint goes either way from its start, in rad.
const REACH: [f64; 6] = [1.2, 0.6, 0.8, 1.2, 1.2, 1.5];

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

/// A move with a trapezoid of speed, as a UR's `movej` makes.
struct Move {
    start: f64,
    ramp: f64,
    seconds: f64,
    by: [f64; 6],
}

/// Offsets from the starting pose.
enum Path {
    /// For each joint, the amplitude and the rate of three waves that start at rest.
    Waves([[[f64; 2]; 3]; 6]),
    Moves(Vec<Move>),
}

impl Path {
    fn waves(noise: &mut Noise) -> Self {
        Self::Waves(REACH.map(|reach| {
            [(0.35, 0.12), (0.2, 0.25), (0.07, 0.45)].map(|(share, hertz)| {
                let amplitude = reach * share * between(noise, 0.5, 1.0);
                let sign = noise.normal().signum();
                [sign * amplitude, TAU * hertz * between(noise, 0.7, 1.3)]
            })
        }))
    }

    /// At up to 0.3 to 1.5 rad/s, with stops of up to 3 s.
    fn moves(noise: &mut Noise, seconds: f64) -> Self {
        let (mut moves, mut at, mut start) = (Vec::new(), [0.0; 6], between(noise, 0.3, 2.0));
        while start < seconds {
            let to = REACH.map(|reach| between(noise, -reach, reach) * 0.6);
            let by: [f64; 6] = std::array::from_fn(|joint| to[joint] - at[joint]);
            let furthest = by.iter().fold(0.0, |most: f64, by| most.max(by.abs()));
            let (speed, ramp) = (between(noise, 0.3, 1.5), between(noise, 0.25, 0.7));
            let seconds = (furthest / speed).max(ramp) + ramp;
            moves.push(Move {
                start,
                ramp,
                seconds,
                by,
            });
            (at, start) = (to, start + seconds + 3.0 * noise.uniform().powi(2));
        }
        Self::Moves(moves)
    }

    /// A joint's offset, its speed and its acceleration.
    fn at(&self, joint: usize, time: f64) -> [f64; 3] {
        let add = |sum: [f64; 3], part: [f64; 3]| [0, 1, 2].map(|at| sum[at] + part[at]);
        match self {
            Self::Waves(waves) => (waves[joint].iter())
                .map(|&[size, rate]| {
                    let (sin, cos) = (rate * time + PI).sin_cos();
                    [
                        size * (1.0 + cos),
                        -size * rate * sin,
                        -size * rate * rate * cos,
                    ]
                })
                .fold([0.0; 3], add),
            Self::Moves(moves) => (moves.iter())
                .map(
                    |&Move {
                         start,
                         ramp,
                         seconds,
                         by,
                     }| {
                        let gain = by[joint] / (seconds - ramp) / ramp;
                        let corners = [
                            (0.0, gain),
                            (ramp, -gain),
                            (seconds - ramp, -gain),
                            (seconds, gain),
                        ];
                        let parts = corners.map(|(when, gain)| match time - start - when {
                            since if since > 0.0 => {
                                [0.5 * gain * since * since, gain * since, gain]
                            }
                            _ => [0.0; 3],
                        });
                        parts.into_iter().fold([0.0; 3], add)
                    },
                )
                .fold([0.0; 3], add),
        }
    }
}

/// One run. Its seed decides its path, its rate and how its joints differ from the robot file.
pub struct Run {
    pub seed: u64,
    pub seconds: f64,
    /// Between rows, in ms.
    pub period: u64,
    /// Of the joints, in °C, give or take 5.
    pub temperature: f64,
    pub faults: Vec<Fault>,
    pub settings: Vec<String>,
}

impl Run {
    /// Healthy, at 10 to 55 °C, and logged at 125 Hz or 500 Hz.
    pub fn new(seed: u64, seconds: f64) -> Self {
        Self {
            seed,
            seconds,
            period: if seed % 4 < 2 { 8 } else { 2 },
            temperature: between(&mut Noise::new(seed, "temperature"), 10.0, 55.0),
            faults: Vec::new(),
            settings: Vec::new(),
        }
    }

    pub fn with(mut self, fault: Fault) -> Self {
        self.faults.push(fault);
        self
    }

    /// Odd seeds move from point to point.  Dry friction is within 10% of the robot file's.
    pub fn simulate(&self) -> (Vec<Measurement>, Bench) {
        let mut noise = Noise::new(self.seed, "run");
        let mut settings = vec!["robot=ur10e".to_owned(), format!("seed={}", self.seed)];
        for (name, coulomb) in JOINTS.iter().zip([10.6, 10.2, 3.8, 2.41, 2.9, 2.33]) {
            let warmth = self.temperature + between(&mut noise, -5.0, 5.0);
            let coulomb = coulomb * between(&mut noise, 0.9, 1.1);
            settings.push(format!("joint.{name}.thermal.initial={warmth:?}"));
            settings.push(format!("joint.{name}.friction.coulomb={coulomb:?}"));
        }
        let settings = settings.iter().chain(&self.settings);
        let mut bench = Bench::new(&settings.map(String::as_str).collect::<Vec<_>>());
        for fault in &self.faults {
            bench.world.act(&Action::Inject(fault.clone())).unwrap();
        }
        let path = match self.seed % 2 {
            0 => Path::waves(&mut noise),
            _ => Path::moves(&mut noise, self.seconds),
        };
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
    pub arm: ArmSpec,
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
        let mut evidence = Evidence::new(JOINTS.len());
        for log in &logs {
            log.iter().for_each(|row| evidence.push(row));
            evidence.end_log();
        }
        let arm = evidence.fit(&Bench::new(&["robot=ur10e"]).arm).unwrap().arm;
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
