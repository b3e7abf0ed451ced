//! Non-negative least squares, with block jackknife uncertainties.

use nalgebra::{DMatrix, DVector};

use super::windows::{Term, Window};

/// Number of jackknife blocks. The log is split into this many time intervals and refitted without
/// each, so that the uncertainty allows for errors correlated over more than one window.
pub(super) const BLOCKS: usize = 20;
/// Collinearity limit: a column is not identifiable if less than this fraction of its norm is
/// independent of the other columns.
const MIN_INDEPENDENT_FRACTION: f64 = 0.02;
/// Ridge regularisation, so that collinear columns do not corrupt the other estimates.
const RIDGE: f64 = 1e-12;

/// An estimate from the whole log, followed by its leave-one-block-out replicates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate(pub [f64; BLOCKS + 1]);

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self([value; BLOCKS + 1])
    }

    pub fn value(&self) -> f64 {
        self.0[0]
    }

    /// The jackknife standard deviation.
    pub fn uncertainty(&self) -> f64 {
        let (blocks, count) = (&self.0[1..], BLOCKS as f64);
        let mean = blocks.iter().sum::<f64>() / count;
        let squares: f64 = blocks.iter().map(|value| (value - mean).powi(2)).sum();
        (squares * (count - 1.0) / count).sqrt()
    }

    /// Whether it is at least three standard deviations above zero.
    pub fn is_significant(&self) -> bool {
        self.value() > 3.0 * self.uncertainty()
    }

    pub fn with(&self, other: &Self, join: fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|at| join(self.0[at], other.0[at])))
    }
}

/// `target − factor × known = Σ coefficient × column`. Only the coefficient of [`Term::One`] may
/// be negative, and only with `free_offset`.
pub(super) struct Regression<'a> {
    pub target: Term,
    pub known: Option<(Term, Estimate)>,
    pub columns: &'a [Term],
    pub free_offset: bool,
}

pub(super) struct Solution {
    columns: Vec<Term>,
    estimates: Vec<Estimate>,
    /// For each unidentifiable column, the column most correlated with it, if any.
    collinear_with: Vec<Option<Option<Term>>>,
}

/// Minimises `xᵀ·gram·x − 2·xᵀ·moment` for `x ≥ 0`, except at index `free`. There are few enough
/// coefficients to enumerate every active set.
fn non_negative(gram: &DMatrix<f64>, moment: &DVector<f64>, free: Option<usize>) -> DVector<f64> {
    let count = moment.len();
    let mut best = (0.0, DVector::zeros(count));
    for choice in 1..1_usize << count {
        let chosen: Vec<_> = (0..count).filter(|at| (choice >> at) & 1 == 1).collect();
        let Some(factors) = gram.select_rows(&chosen).select_columns(&chosen).cholesky() else {
            continue;
        };
        let own = moment.select_rows(&chosen);
        let solved = factors.solve(&own);
        let pairs = || chosen.iter().zip(solved.iter());
        let gain = solved.dot(&own);
        if gain > best.0 && pairs().all(|(&at, &value)| value >= 0.0 || Some(at) == free) {
            best = (gain, DVector::zeros(count));
            pairs().for_each(|(&at, &value)| best.1[at] = value);
        }
    }
    best.1
}

impl Regression<'_> {
    pub fn solve(&self, windows: &[&Window]) -> Solution {
        let count = self.columns.len();
        let (known, factor) = self.known.unwrap_or((Term::One, Estimate::exact(0.0)));
        let terms = [self.columns, &[self.target, known]].concat();
        let mut blocks = vec![DMatrix::<f64>::zeros(count + 2, count + 2); BLOCKS];
        for (index, window) in windows.iter().enumerate() {
            let row = DVector::from_iterator(count + 2, terms.iter().map(|&it| window.mean(it)));
            blocks[index * BLOCKS / windows.len()].ger(1.0, &row, &row, 1.0);
        }
        let sum_without = |left_out: usize| {
            let kept = blocks.iter().enumerate().filter(|it| it.0 + 1 != left_out);
            kept.fold(DMatrix::zeros(count + 2, count + 2), |sum, it| sum + it.1)
        };
        let whole: DMatrix<f64> = sum_without(0);
        let scale = |at: usize| whole[(at, at)].sqrt().max(1e-100);
        let scaled = |sums: &DMatrix<f64>| {
            DMatrix::from_fn(count, count, |i, j| {
                sums[(i, j)] / (scale(i) * scale(j)) + if i == j { RIDGE } else { 0.0 }
            })
        };

        let free = self.columns.iter().position(|&it| it == Term::One);
        let mut estimates = vec![Estimate::exact(0.0); count];
        for (left_out, factor) in factor.0.into_iter().enumerate() {
            let sums: DMatrix<f64> = sum_without(left_out);
            let moment = DVector::from_fn(count, |at, _| {
                (sums[(at, count)] - factor * sums[(at, count + 1)]) / scale(at)
            });
            let solved = non_negative(&scaled(&sums), &moment, free.filter(|_| self.free_offset));
            for (at, estimate) in estimates.iter_mut().enumerate() {
                estimate.0[left_out] = solved[at] / scale(at);
            }
        }

        let gram = scaled(&whole);
        let inverse = gram.clone().cholesky().map(|factors| factors.inverse());
        let collinear_with = |at: usize| {
            let independent = inverse.as_ref().map_or(0.0, |it| it[(at, at)].powf(-0.5));
            let correlation = |other: &usize| gram[(at, *other)].abs();
            let others = (0..count).filter(|other| *other != at && correlation(other) > 0.0);
            let nearest = others.max_by(|a, b| correlation(a).total_cmp(&correlation(b)));
            (independent < MIN_INDEPENDENT_FRACTION)
                .then(|| nearest.map(|other| self.columns[other]))
        };
        Solution {
            columns: self.columns.to_vec(),
            collinear_with: (0..count).map(collinear_with).collect(),
            estimates,
        }
    }

    /// The fitted value of the target in one window.
    pub fn predict(&self, solution: &Solution, window: &Window) -> f64 {
        let fitted = solution.columns.iter().zip(&solution.estimates);
        let known = self.known.as_ref().map(|(term, factor)| (term, factor));
        (fitted.chain(known))
            .map(|(&term, factor)| factor.value() * window.mean(term))
            .sum()
    }
}

impl Term {
    /// The term's name, and advice on how to excite it.
    fn name_and_advice(self) -> (&'static str, &'static str) {
        match self {
            Self::Acceleration => ("the inertia", "speed up and slow down"),
            Self::Direction => ("dry friction", "run both ways at several speeds"),
            Self::Speed => ("viscous friction", "run at several speeds"),
            Self::Load => ("the known load", "run with and without the payload"),
            Self::CurrentTimesSpeed => ("the shaft's power", "drive and brake at several speeds"),
            Self::CurrentSquared => ("the copper loss", "vary the current more"),
            Self::AbsoluteSpeed => ("the iron loss", "vary the speed more"),
            Self::AbsoluteCurrent => ("the switching loss", "vary the current more"),
            Self::Charging => ("the capacitor", "brake hard, so that the bus voltage rises"),
            Self::Magnetising => ("the winding's inductance", "vary the current more"),
            _ => ("a constant", "vary the current more"),
        }
    }
}

impl Solution {
    /// The coefficient of `term`, or why the log does not determine it.
    pub fn of(&self, term: Term) -> Result<Estimate, String> {
        let (_, advice) = term.name_and_advice();
        let Some(at) = self.columns.iter().position(|&own| own == term) else {
            return Err("the log has no signal for it".to_owned());
        };
        match self.collinear_with[at] {
            Some(Some(other)) => Err(format!(
                "the log cannot distinguish it from {}: {advice}",
                other.name_and_advice().0
            )),
            Some(None) => Err(format!("the log does not excite it: {advice}")),
            None if self.estimates[at].is_significant() => Ok(self.estimates[at]),
            None => Err(format!(
                "the log cannot distinguish it from zero: {advice}, or log for longer"
            )),
        }
    }
}
