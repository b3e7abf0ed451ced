//! Least squares with no coefficient below zero, and its jackknife.

use nalgebra::{DMatrix, DVector};

use super::windows::{Term, Window};

/// The log is cut into this many spans of time, and fitted again without each. Their scatter gives
/// the uncertainty, which so allows for errors that last longer than a window.
pub(super) const PARTS: usize = 20;
/// A column of which the others explain all but this share cannot be told from them.
const LEAST_OWN_SHARE: f64 = 0.02;
/// Keeps columns that repeat one another from spoiling the rest.
const RIDGE: f64 = 1e-12;

/// A quantity from the whole log, and then from the log without each of its parts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate(pub [f64; PARTS + 1]);

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self([value; PARTS + 1])
    }

    pub fn value(&self) -> f64 {
        self.0[0]
    }

    /// One standard deviation.
    pub fn uncertainty(&self) -> f64 {
        let (parts, count) = (&self.0[1..], PARTS as f64);
        let mean = parts.iter().sum::<f64>() / count;
        let squares: f64 = parts.iter().map(|value| (value - mean).powi(2)).sum();
        (squares * (count - 1.0) / count).sqrt()
    }

    /// Whether it is at least three standard deviations above zero.
    pub fn is_clear(&self) -> bool {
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
    /// For each column that the log does not vary enough, the one that it is most like, if any.
    confusions: Vec<Option<Option<Term>>>,
}

/// The minimum of `xᵀ·gram·x − 2·xᵀ·moment`. So few coefficients allow trying every choice of
/// those that rest at zero.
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
        let mut parts = vec![DMatrix::<f64>::zeros(count + 2, count + 2); PARTS];
        for (index, window) in windows.iter().enumerate() {
            let row = DVector::from_iterator(count + 2, terms.iter().map(|&it| window.mean(it)));
            parts[index * PARTS / windows.len()].ger(1.0, &row, &row, 1.0);
        }
        let sum_without = |left_out: usize| {
            let kept = parts.iter().enumerate().filter(|it| it.0 + 1 != left_out);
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
        let confusion = |at: usize| {
            let own_share = inverse.as_ref().map_or(0.0, |it| it[(at, at)].powf(-0.5));
            let likeness = |other: &usize| gram[(at, *other)].abs();
            let others = (0..count).filter(|other| *other != at && likeness(other) > 0.0);
            let nearest = others.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            (own_share < LEAST_OWN_SHARE).then(|| nearest.map(|other| self.columns[other]))
        };
        Solution {
            columns: self.columns.to_vec(),
            confusions: (0..count).map(confusion).collect(),
            estimates,
        }
    }

    /// What the solution gives for the target in one window.
    pub fn predict(&self, solution: &Solution, window: &Window) -> f64 {
        let fitted = solution.columns.iter().zip(&solution.estimates);
        let known = self.known.as_ref().map(|(term, factor)| (term, factor));
        (fitted.chain(known))
            .map(|(&term, factor)| factor.value() * window.mean(term))
            .sum()
    }
}

impl Term {
    /// What the term stands for, and what makes it stand out in a log.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Acceleration => ("the inertia", "speed up and slow down"),
            Self::Direction => ("dry friction", "run both ways at several speeds"),
            Self::Speed => ("viscous friction", "run at several speeds"),
            Self::Load => ("the known load", "run with and without the payload"),
            Self::Driving => ("the shaft's power", "drive and brake at several speeds"),
            Self::CurrentSquared => ("the copper loss", "vary the current more"),
            Self::AbsoluteSpeed => ("the iron loss", "vary the speed more"),
            Self::AbsoluteCurrent => ("the switching loss", "vary the current more"),
            Self::Charging => ("the capacitor", "brake hard, so that the bus voltage rises"),
            Self::Magnetising => ("the winding's field", "vary the current more"),
            _ => ("a constant", "vary the current more"),
        }
    }
}

impl Solution {
    /// The coefficient of `term`, or why the log does not determine it.
    pub fn of(&self, term: Term) -> Result<Estimate, String> {
        let (_, remedy) = term.words();
        let Some(at) = self.columns.iter().position(|&own| own == term) else {
            return Err("the log has no signal for it".to_owned());
        };
        match self.confusions[at] {
            Some(Some(other)) => Err(format!(
                "the log cannot tell it from {}: {remedy}",
                other.words().0
            )),
            Some(None) => Err(format!("nothing in the log shows it: {remedy}")),
            None if self.estimates[at].is_clear() => Ok(self.estimates[at]),
            None => Err(format!(
                "the log cannot tell it from zero: {remedy}, or log for longer"
            )),
        }
    }
}
