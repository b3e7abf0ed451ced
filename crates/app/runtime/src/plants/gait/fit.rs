//! The shortest harmonic series that follow a cycle. Leaving out the rest removes its noise.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use twinstep_input::InputError;
use twinstep_mechanics::solve_symmetric;
use twinstep_plants::prosthesis::GaitFit;

use super::cycle::Cycle;
use super::table::Row;

/// Of the cycle in an angle, and of the stance in a force, if the table has rows enough.
const HARMONICS: RangeInclusive<usize> = 6..=12;
const HALF_WAVES: RangeInclusive<usize> = 8..=16;
/// A series is long enough when its rms error is this small: in rad, and over the peak force.
const CLOSE_ANGLE: f64 = 0.0012;
const CLOSE_FORCE: f64 = 0.015;
/// Or when that error is within this factor of the longest series', so mostly noise.
const NOISE: f64 = 1.25;
/// Errors past these draw a warning, and four times as much a refusal.
const POOR_ANGLE: f64 = 0.02;
const POOR_FORCE: f64 = 0.05;

/// The normal equations of a linear least-squares fit.
struct Normal {
    matrix: Vec<f64>,
    products: Vec<f64>,
    squares: f64,
    count: f64,
}

impl Normal {
    fn new(size: usize) -> Self {
        Self {
            matrix: vec![0.0; size * size],
            products: vec![0.0; size],
            squares: 0.0,
            count: 0.0,
        }
    }

    fn add(&mut self, basis: &[f64], value: f64) {
        let rows = self.matrix.chunks_mut(basis.len()).zip(&mut self.products);
        for ((row, product), own) in rows.zip(basis) {
            *product += own * value;
            for (entry, other) in row.iter_mut().zip(basis) {
                *entry += own * other;
            }
        }
        self.squares += value * value;
        self.count += 1.0;
    }

    /// The coefficients of the first `size` functions alone, and the rms error that they leave.
    fn solve(&self, size: usize) -> Option<(Vec<f64>, f64)> {
        let rows = self.matrix.chunks(self.products.len()).take(size);
        let mut matrix: Vec<f64> = rows.flat_map(|row| &row[..size]).copied().collect();
        let mut terms = self.products[..size].to_vec();
        solve_symmetric(&mut matrix, &mut terms).then(|| {
            let explained: f64 = terms.iter().zip(&self.products).map(|(a, b)| a * b).sum();
            (
                terms,
                ((self.squares - explained).max(0.0) / self.count).sqrt(),
            )
        })
    }

    /// The first of these `sizes` that is `close` enough.
    fn shortest(&self, sizes: impl Iterator<Item = usize>, close: f64) -> Option<(Vec<f64>, f64)> {
        let fits: Vec<_> = sizes.filter_map(|size| self.solve(size)).collect();
        let enough = close.max(NOISE * fits.last()?.1);
        fits.into_iter().find(|fit| fit.1 <= enough)
    }
}

/// `counts` with no more than `most`.
fn capped(counts: RangeInclusive<usize>, most: f64) -> RangeInclusive<usize> {
    let most = (most as usize).max(1);
    most.min(*counts.start())..=most.min(*counts.end())
}

/// How many harmonics an angle may have, from rows up to `gap` apart.
fn harmonics(gap: f64) -> RangeInclusive<usize> {
    capped(HARMONICS, 0.4 / gap)
}

/// A constant, then a cosine and a sine for each of `count` harmonics.
fn waves(at: f64, count: usize) -> Vec<f64> {
    let waves = (1..=count).flat_map(|k| {
        let (sin, cos) = libm::sincos(TAU * k as f64 * at);
        [cos, sin]
    });
    [1.0].into_iter().chain(waves).collect()
}

/// By how much a limb's angle jumps from the last row to the first: the size of the sawtooth that
/// the harmonics need beside them. Rows too far apart to tell that from the motion give zero.
pub(super) fn seam(rows: &[Row], limb: usize, gap: f64) -> f64 {
    let count = *harmonics(gap).end();
    if count <= *HARMONICS.start() {
        return 0.0;
    }
    let mut normal = Normal::new(2 * count + 2);
    for row in rows {
        normal.add(
            &[vec![-row.at], waves(row.at, count)].concat(),
            row.angles[limb],
        );
    }
    normal
        .solve(2 * count + 2)
        .map_or(0.0, |(terms, _)| terms[0])
}

fn angle(cycle: &Cycle, limb: usize) -> Option<(Vec<f64>, f64)> {
    let counts = harmonics(cycle.gap);
    let mut normal = Normal::new(2 * counts.end() + 1);
    for row in &cycle.rows {
        normal.add(&waves(row.at, *counts.end()), row.angles[limb]);
    }
    normal.shortest(counts.map(|count| 2 * count + 1), CLOSE_ANGLE)
}

fn force(cycle: &Cycle, of: fn(&Row) -> f64) -> Option<(Vec<f64>, f64)> {
    let counts = capped(HALF_WAVES, 0.7 * cycle.stance / cycle.gap);
    let mut normal = Normal::new(*counts.end());
    for row in cycle.rows.iter().filter(|row| row.at < cycle.stance) {
        let wave = |k: usize| libm::sin(PI * k as f64 * row.at / cycle.stance);
        normal.add(&(1..=*counts.end()).map(wave).collect::<Vec<_>>(), of(row));
    }
    normal.shortest(counts, CLOSE_FORCE * cycle.peak)
}

/// The fit of a `cycle` of this `period` from the file called `name`.
pub(super) fn fit(cycle: &Cycle, period: f64, name: &str) -> Result<GaitFit, InputError> {
    let [Some(thigh), Some(shank), Some(vertical), Some(horizontal)] = [
        angle(cycle, 0),
        angle(cycle, 1),
        force(cycle, |row| row.vertical),
        force(cycle, |row| row.horizontal),
    ] else {
        let error = InputError::new("the stance has too few rows to fit");
        return Err(error.help("give the cycle at a higher rate"));
    };
    let (angles, forces) = (thigh.1.max(shank.1), vertical.1.max(horizontal.1));
    let errors = format!("{:.2}° and {forces:.0} N rms", angles.to_degrees());
    let poorness = (angles / POOR_ANGLE).max(forces / (POOR_FORCE * cycle.peak));
    if poorness > 4.0 {
        let error = InputError::new(format!(
            "no smooth cycle comes closer to this than {errors}"
        ));
        return Err(error.help("look for stray values, and for columns that are mixed up"));
    }
    if poorness > 1.0 {
        tracing::warn!("{name} is rough: the smooth cycle that is walked is off by {errors}");
    }
    // A foot brakes the body and then pushes it on, which makes the second sine negative.
    if horizontal.0.get(1).is_some_and(|&b| b > 0.05 * cycle.peak) {
        tracing::warn!("in {name} the horizontal force starts forwards: is it that on the foot?");
    }
    let mut fit = GaitFit::default();
    fit.source = format!("{name}, fitted within {errors}");
    (fit.period, fit.stance) = (period, cycle.stance);
    (fit.thigh, fit.shank) = (thigh.0, shank.0);
    (fit.vertical_force, fit.horizontal_force) = (vertical.0, horizontal.0);
    Ok(fit)
}
