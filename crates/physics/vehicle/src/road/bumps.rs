//! Road roughness and sinusoidal bumps. The left and right wheels each have their own track.

use std::f64::consts::TAU;

use twinstep_sim::Noise;

use super::{RoadSpec, Side, WaveSpec};

/// The distance between the knots of the random bumps, in m. A tyre smooths out anything shorter.
const SPACING: f64 = 0.5;
/// After this many knots the bumps repeat.
const KNOTS: usize = 8192;
/// The correlation length of the roughness, in m. Longer wavelengths belong to the road's profile.
const CORRELATION_LENGTH: f64 = 8.0;

#[derive(Debug)]
pub(super) struct Bumps {
    /// The heights of the left and right tracks; empty on a smooth road.
    knots: [Vec<f64>; 2],
    waves: Option<WaveSpec>,
}

/// A first-order autoregressive process, whose spectral density falls with the square of the
/// frequency.
fn random_track(spec: &RoadSpec, source: &str) -> Vec<f64> {
    if spec.roughness == 0.0 {
        return Vec::new();
    }
    let step_deviation = 0.1 * TAU * (spec.roughness * SPACING / 2.0).sqrt();
    let (mut knots, mut height) = (vec![0.0; KNOTS], 0.0);
    // The second lap starts where the first ends, so the track is periodic.
    for _ in 0..2 {
        let mut noise = Noise::new(spec.seed, source);
        for knot in &mut knots {
            height += step_deviation * noise.normal() - height * SPACING / CORRELATION_LENGTH;
            *knot = height;
        }
    }
    knots
}

impl Bumps {
    pub fn new(spec: &RoadSpec) -> Self {
        Self {
            knots: ["road.left", "road.right"].map(|source| random_track(spec, source)),
            waves: spec.waves.clone(),
        }
    }

    /// The height and the slope of the left (0) or the right (1) track.
    pub fn at(&self, track: usize, distance: f64) -> [f64; 2] {
        let [height, slope] = spline(&self.knots[track], distance);
        let is_here = |waves: &&WaveSpec| {
            waves.side != [Side::Right, Side::Left][track] && distance > waves.start
        };
        let Some(waves) = self.waves.as_ref().filter(is_here) else {
            return [height, slope];
        };
        let count = (distance - waves.start) / waves.length;
        let (growth, growth_rate) = if count < 2.0 {
            (count / 2.0, 0.5)
        } else {
            (1.0, 0.0)
        };
        let (sin, cos) = libm::sincos(TAU * count);
        let amplitude = waves.height / 2.0;
        [
            height + amplitude * growth * sin,
            slope + amplitude * (growth_rate * sin + growth * TAU * cos) / waves.length,
        ]
    }
}

/// A periodic cubic B-spline and its slope.
fn spline(knots: &[f64], distance: f64) -> [f64; 2] {
    if knots.is_empty() {
        return [0.0; 2];
    }
    let whole = libm::floor(distance / SPACING);
    let (first, t) = (whole as i64 as usize, distance / SPACING - whole);
    let [a, b, c, d] = [0, 1, 2, 3].map(|next| knots[first.wrapping_add(next) % KNOTS]);
    let (linear, square) = ((c - a) / 2.0, (a + c) / 2.0 - b);
    let cubic = (d - a) / 6.0 + (b - c) / 2.0;
    [
        (a + 4.0 * b + c) / 6.0 + t * (linear + t * (square + t * cubic)),
        (linear + t * (2.0 * square + 3.0 * t * cubic)) / SPACING,
    ]
}
