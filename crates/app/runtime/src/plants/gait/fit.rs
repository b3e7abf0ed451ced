//! Least-squares Fourier fit of a gait cycle. Truncating the series removes measurement noise.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use twinstep_input::InputError;
use twinstep_mechanics::solve_symmetric;
use twinstep_plants::prosthesis::GaitFit;

use super::cycle::Cycle;
use super::table::Row;

/// Number of harmonics for an angle over the cycle, and of half sine waves for a force over the
/// stance, if the table has enough rows.
const HARMONICS: RangeInclusive<usize> = 6..=12;
const HALF_WAVES: RangeInclusive<usize> = 8..=16;
/// RMS error at which a series has enough terms: in rad, and as a fraction of the peak force.
const ANGLE_TOLERANCE: f64 = 0.0012;
const FORCE_TOLERANCE: f64 = 0.015;
/// A series also suffices if its error is within this factor of the longest series' error, which is
/// mostly noise.
const NOISE_FACTOR: f64 = 1.25;
/// Larger errors give a warning. At four times these, the table is rejected.
const ANGLE_WARNING: f64 = 0.02;
const FORCE_WARNING: f64 = 0.05;

/// The normal equations of a linear least-squares fit.
struct NormalEquations {
    matrix: Vec<f64>,
    products: Vec<f64>,
    squares: f64,
    count: f64,
}

impl NormalEquations {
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

    /// Coefficients of the first `size` basis functions alone, and the RMS residual.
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

    /// The fit with the first of `sizes` that meets `tolerance` or reaches the noise floor.
    fn shortest(
        &self,
        sizes: impl Iterator<Item = usize>,
        tolerance: f64,
    ) -> Option<(Vec<f64>, f64)> {
        let fits: Vec<_> = sizes.filter_map(|size| self.solve(size)).collect();
        let enough = tolerance.max(NOISE_FACTOR * fits.last()?.1);
        fits.into_iter().find(|fit| fit.1 <= enough)
    }
}

/// `counts`, limited to `max`.
fn capped(counts: RangeInclusive<usize>, max: f64) -> RangeInclusive<usize> {
    let max = (max as usize).max(1);
    max.min(*counts.start())..=max.min(*counts.end())
}

/// How many harmonics an angle may have, from rows up to `gap` apart.
fn harmonics(gap: f64) -> RangeInclusive<usize> {
    capped(HARMONICS, 0.4 / gap)
}

/// A constant, then a cosine and a sine for each of `count` harmonics.
fn fourier_basis(at: f64, count: usize) -> Vec<f64> {
    let fourier_basis = (1..=count).flat_map(|k| {
        let (sin, cos) = libm::sincos(TAU * k as f64 * at);
        [cos, sin]
    });
    [1.0].into_iter().chain(fourier_basis).collect()
}

/// The jump in a limb's angle from the last row to the first, estimated as the amplitude of a
/// sawtooth fitted together with the harmonics. Zero if the rows are too sparse to identify it.
pub(super) fn closure_error(rows: &[Row], limb: usize, gap: f64) -> f64 {
    let count = *harmonics(gap).end();
    if count <= *HARMONICS.start() {
        return 0.0;
    }
    let mut normal = NormalEquations::new(2 * count + 2);
    for row in rows {
        normal.add(
            &[vec![-row.at], fourier_basis(row.at, count)].concat(),
            row.angles[limb],
        );
    }
    normal
        .solve(2 * count + 2)
        .map_or(0.0, |(terms, _)| terms[0])
}

fn angle(cycle: &Cycle, limb: usize) -> Option<(Vec<f64>, f64)> {
    let counts = harmonics(cycle.gap);
    let mut normal = NormalEquations::new(2 * counts.end() + 1);
    for row in &cycle.rows {
        normal.add(&fourier_basis(row.at, *counts.end()), row.angles[limb]);
    }
    normal.shortest(counts.map(|count| 2 * count + 1), ANGLE_TOLERANCE)
}

fn force(cycle: &Cycle, of: fn(&Row) -> f64) -> Option<(Vec<f64>, f64)> {
    let counts = capped(HALF_WAVES, 0.7 * cycle.stance / cycle.gap);
    let mut normal = NormalEquations::new(*counts.end());
    for row in cycle.rows.iter().filter(|row| row.at < cycle.stance) {
        let wave = |k: usize| libm::sin(PI * k as f64 * row.at / cycle.stance);
        normal.add(&(1..=*counts.end()).map(wave).collect::<Vec<_>>(), of(row));
    }
    normal.shortest(counts, FORCE_TOLERANCE * cycle.peak)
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
    let relative_error = (angles / ANGLE_WARNING).max(forces / (FORCE_WARNING * cycle.peak));
    if relative_error > 4.0 {
        let error = InputError::new(format!(
            "no smooth cycle fits this table: the best fit is off by {errors}"
        ));
        return Err(error.help("check for outliers and for swapped columns"));
    }
    if relative_error > 1.0 {
        tracing::warn!("{name} is noisy: the fitted cycle differs from it by {errors}");
    }
    // A foot first brakes the body and then propels it, so the second sine coefficient is negative.
    if horizontal.0.get(1).is_some_and(|&b| b > 0.05 * cycle.peak) {
        tracing::warn!(
            "in {name} the horizontal force starts forwards: check that it is the force on the foot"
        );
    }
    let mut fit = GaitFit::default();
    fit.source = format!("{name}, fitted within {errors}");
    (fit.period, fit.stance) = (period, cycle.stance);
    (fit.thigh, fit.shank) = (thigh.0, shank.0);
    (fit.vertical_force, fit.horizontal_force) = (vertical.0, horizontal.0);
    Ok(fit)
}
