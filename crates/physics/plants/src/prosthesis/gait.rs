//! A gait cycle as truncated Fourier series.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::GaitSpec;
use crate::OutOfRange;

const MAX_COEFFICIENTS: f64 = 65.0;
/// A vertical force whose peak is below this, in N, is taken to be in the wrong unit.
const MIN_PEAK_FORCE: f64 = 50.0;

/// A value and its first two time derivatives.
pub(super) type Jet = [f64; 3];

/// One cycle, from heel strike to heel strike.
///
/// An angle is a₀ + Σ aₖ·cos 2πkp + bₖ·sin 2πkp at the fraction p of the cycle, given as a₀, a₁,
/// b₁, a₂ and so on. It is in rad from the downward vertical, and positive forwards. A ground
/// reaction force is Σ bₖ·sin πks at the fraction s of the stance, in N, and zero in swing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GaitFit {
    /// The source of the data.
    pub source: String,
    /// In s.
    pub period: f64,
    /// The stance fraction: the part of the cycle for which the foot is on the ground.
    pub stance: f64,
    /// The angle of the thigh.
    pub thigh: Vec<f64>,
    /// The angle of the shank.
    pub shank: Vec<f64>,
    /// Positive upwards.
    pub vertical_force: Vec<f64>,
    /// Positive forwards.
    pub horizontal_force: Vec<f64>,
}

/// Σ aₖ·cos kωt + bₖ·sin kωt from k = 1, for `terms` of a and b.
fn series(terms: impl Iterator<Item = [f64; 2]>, frequency: f64, time: f64) -> Jet {
    let first = libm::sincos(frequency * time);
    let (mut sum, mut rate, (mut sin, mut cos)) = ([0.0; 3], frequency, first);
    for [a, b] in terms {
        let value = a * cos + b * sin;
        sum[0] += value;
        sum[1] += rate * (b * cos - a * sin);
        sum[2] -= rate * rate * value;
        (sin, cos) = (sin * first.1 + cos * first.0, cos * first.1 - sin * first.0);
        rate += frequency;
    }
    sum
}

impl GaitSpec {
    /// The time for one cycle, in s.
    pub fn period(&self) -> f64 {
        self.period.map_or(self.fit.period, |given| given.seconds())
    }

    /// The time from heel strike to toe-off, in s.
    pub fn stance_time(&self) -> f64 {
        self.fit.stance * self.period()
    }

    /// The peak vertical force, in N.
    pub fn peak_force(&self) -> f64 {
        let at = |step: u32| self.forces(self.stance_time() * f64::from(step) / 200.0)[1][0];
        (0..200).map(at).fold(0.0, f64::max)
    }

    /// The thigh and shank angles, at a `time` after heel strike.
    pub(super) fn angles(&self, time: f64) -> [Jet; 2] {
        [&self.fit.thigh, &self.fit.shank].map(|coefficients| {
            let pairs = coefficients[1..].chunks_exact(2);
            let terms = pairs.map(|pair| [pair[0], pair[1]]);
            let mut angle = series(terms, TAU / self.period(), time);
            angle[0] += coefficients[0];
            angle
        })
    }

    /// The horizontal and vertical ground reaction forces, at a `time` within the stance.
    pub(super) fn forces(&self, time: f64) -> [Jet; 2] {
        [&self.fit.horizontal_force, &self.fit.vertical_force].map(|coefficients| {
            let terms = coefficients.iter().map(|b| [0.0, self.load * b]);
            series(terms, PI / self.stance_time(), time)
        })
    }

    pub(super) fn check(&self) -> Result<(), OutOfRange> {
        let fit = &self.fit;
        OutOfRange::check([
            ("fit.period", fit.period, 0.2, 30.0, "s"),
            ("period", self.period(), 0.2, 30.0, "s"),
            ("load", self.load, 1e-3, 1e4, ""),
            ("clearance", self.clearance, 1e-3, 0.2, "m"),
            ("fit.stance", fit.stance, 0.1, 0.9, ""),
        ])?;
        for (key, list, is_angle) in [
            ("fit.thigh", &fit.thigh, true),
            ("fit.shank", &fit.shank, true),
            ("fit.vertical_force", &fit.vertical_force, false),
            ("fit.horizontal_force", &fit.horizontal_force, false),
        ] {
            if list.len() as f64 > MAX_COEFFICIENTS || is_angle && list.len().is_multiple_of(2) {
                return Err(OutOfRange {
                    key: key.to_owned(),
                    message: format!("`{key}` cannot have {} coefficients", list.len()),
                    help: format!(
                        "give at most {MAX_COEFFICIENTS}: for an angle its mean, then a cosine \
                         and a sine for each harmonic"
                    ),
                });
            }
            let (max, unit) = if is_angle { (PI, "rad") } else { (1e6, "N") };
            OutOfRange::check(list.iter().map(|&value| (key, value, -max, max, unit)))?;
        }
        match self.peak_force() {
            peak if peak < MIN_PEAK_FORCE => Err(OutOfRange {
                key: "fit".to_owned(),
                message: format!("the vertical force peaks at only {peak:.1} N"),
                help: "give forces in N; if they are in body weights or in N/kg, set `gait.load` \
                       to the subject's weight in N or mass in kg"
                    .to_owned(),
            }),
            _ => Ok(()),
        }
    }
}
