//! A load cycle of rest-to-rest moves, each with a motion law.

use std::f64::consts::{PI, TAU};

use serde::Deserialize;
use twinstep_sim::{Nanos, OutOfRange};

use super::cycle::Sample;

/// The number of intervals for Simpson's rule in each smooth segment of a move. Must be even.
const INTERVALS: u32 = 240;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Law {
    Cubic,
    Quintic,
    Harmonic,
    Cycloidal,
    Trapezoidal,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Move {
    law: Law,
    distance: f64,
    time: Nanos,
    #[serde(default)]
    dwell: Nanos,
    /// The fraction of the time that a trapezoidal move spends accelerating.
    ramp: Option<f64>,
    /// Additional torque and inertia during this move and its dwell.
    #[serde(default)]
    torque: f64,
    #[serde(default)]
    inertia: f64,
}

impl Move {
    fn ramp(&self) -> f64 {
        self.ramp.unwrap_or(1.0 / 3.0)
    }

    pub fn check(&self) -> Result<(), OutOfRange> {
        if self.ramp.is_some() && self.law != Law::Trapezoidal {
            return Err(OutOfRange {
                key: "ramp".to_owned(),
                message: "only a trapezoidal move has a `ramp`".to_owned(),
                help: "remove it, or change the `law`".to_owned(),
            });
        }
        OutOfRange::check([
            ("distance", self.distance, -1e9, 1e9, "rad or m"),
            ("time", self.time.seconds(), 1e-6, 1e9, "s"),
            ("ramp", self.ramp(), 1e-6, 0.5, "of the move's time"),
            ("torque", self.torque, -1e9, 1e9, "N·m or N"),
            ("inertia", self.inertia, 0.0, 1e9, "kg·m² or kg"),
        ])
    }

    /// The speed and acceleration of a unit move in unit time, at `phase` in a trapezoid's
    /// `segment`.
    fn unit_motion(&self, segment: usize, phase: f64) -> (f64, f64) {
        let remaining = 1.0 - phase;
        match self.law {
            Law::Cubic => (6.0 * phase * remaining, 6.0 * (remaining - phase)),
            Law::Quintic => (
                30.0 * (phase * remaining).powi(2),
                60.0 * phase * remaining * (remaining - phase),
            ),
            Law::Harmonic => {
                let (sin, cos) = libm::sincos(PI * phase);
                (0.5 * PI * sin, 0.5 * PI * PI * cos)
            }
            Law::Cycloidal => {
                let (sin, cos) = libm::sincos(TAU * phase);
                (1.0 - cos, TAU * sin)
            }
            Law::Trapezoidal => {
                let ramp = self.ramp();
                let rate = 1.0 / (ramp * (1.0 - ramp));
                let speed = rate * ramp.min(phase).min(remaining);
                (speed, [rate, 0.0, -rate][segment])
            }
        }
    }

    /// Adds the move and its dwell to the end of `samples`.
    pub fn sample(&self, samples: &mut Vec<Sample>) {
        let start = samples.last().map_or(0.0, |last| last.time);
        let (time, dwell) = (self.time.seconds(), self.dwell.seconds());
        let ends: &[f64] = match self.law {
            Law::Trapezoidal => &[0.0, self.ramp(), 1.0 - self.ramp(), 1.0],
            _ => &[0.0, 1.0],
        };
        for (segment, ends) in ends.windows(2).enumerate() {
            let interval = (ends[1] - ends[0]) / f64::from(INTERVALS);
            samples.extend((0..=INTERVALS).map(|index| {
                let phase = ends[0] + interval * f64::from(index);
                let (speed, acceleration) = self.unit_motion(segment, phase);
                let acceleration = acceleration * self.distance / (time * time);
                let coefficient = match index {
                    0 | INTERVALS => 1.0,
                    _ if index.is_multiple_of(2) => 2.0,
                    _ => 4.0,
                };
                Sample {
                    time: start + phase * time,
                    weight: time * interval * coefficient / 3.0,
                    speed: speed * self.distance / time,
                    direction: self.distance.signum() * f64::from(self.distance != 0.0),
                    acceleration,
                    torque: self.torque + self.inertia * acceleration,
                }
            }));
        }
        if dwell > 0.0 {
            samples.extend([time, time + dwell].map(|since| Sample {
                time: start + since,
                weight: 0.5 * dwell,
                torque: self.torque,
                ..Sample::default()
            }));
        }
    }
}
