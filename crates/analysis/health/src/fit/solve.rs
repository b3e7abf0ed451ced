//! The most probable possible values, given a quadratic model of the misfit.

use nalgebra::{DMatrix, DVector};

use super::body;
use super::unknowns::Unknowns;

/// How far a link's second moments are expected to be from nominal, as a share.
const SHAPE_SPREAD: f64 = 0.4;
const MOST_STEPS: usize = 60;
/// In units of half a χ².
const TOLERANCE: f64 = 1e-5;

/// A cost with its first and second derivatives, at one point.
#[derive(Clone)]
pub(crate) struct Quadratic {
    pub value: f64,
    pub gradient: DVector<f64>,
    pub hessian: DMatrix<f64>,
}

impl Quadratic {
    pub fn zero(size: usize) -> Self {
        Self {
            value: 0.0,
            gradient: DVector::zeros(size),
            hessian: DMatrix::zeros(size, size),
        }
    }
}

/// The cost of straying from nominal to `values`, unless a link would then be impossible.
pub(crate) fn prior(unknowns: &Unknowns, values: &DVector<f64>) -> Option<Quadratic> {
    let (mut cost, nominal) = (Quadratic::zero(values.len()), unknowns.nominal());
    for (at, unknown) in unknowns.all.iter().enumerate() {
        let (change, weight) = (values[at] - unknown.nominal, unknown.spread.powi(-2));
        cost.value += 0.5 * weight * change * change;
        (cost.gradient[at], cost.hessian[(at, at)]) = (weight * change, weight);
    }
    let weight = SHAPE_SPREAD.powi(-2);
    for own in (0..unknowns.links.len()).map(|link| unknowns.of_link(link)) {
        let (body, wanted) = (
            &values.as_slice()[own.clone()],
            &nominal.as_slice()[own.clone()],
        );
        let divergence = body::divergence(body, wanted)?;
        cost.value += weight * divergence.value;
        for (row, at) in own.clone().enumerate() {
            cost.gradient[at] += weight * divergence.gradient[row];
            for (other, entry) in own.clone().zip(divergence.hessian[row]) {
                cost.hessian[(at, other)] += weight * entry;
            }
        }
    }
    Some(cost)
}

/// Takes the unknowns that are `held` out of a system, so that they neither move nor matter.
pub(super) fn hold(hessian: &mut DMatrix<f64>, held: &[bool]) {
    for at in (0..held.len()).filter(|&at| held[at]) {
        hessian.row_mut(at).fill(0.0);
        hessian.column_mut(at).fill(0.0);
        hessian[(at, at)] = 1.0;
    }
}

/// Minimises the prior plus the `misfit` found `around` some values, by projected Newton steps from
/// `start`, which is possible. Whatever is `held` keeps its value.
pub(super) fn minimise(
    unknowns: &Unknowns,
    (misfit, around): (&Quadratic, &DVector<f64>),
    start: &DVector<f64>,
    held: &[bool],
) -> DVector<f64> {
    let total = |values: &DVector<f64>| {
        let (mut cost, change) = (prior(unknowns, values)?, values - around);
        let curved = &misfit.hessian * &change;
        cost.value += change.dot(&misfit.gradient) + 0.5 * change.dot(&curved);
        cost.gradient += curved + &misfit.gradient;
        cost.hessian += &misfit.hessian;
        Some(cost)
    };
    let (mut values, mut next) = (start.clone(), total(start));
    for _ in 0..MOST_STEPS {
        let Some(mut cost) = next.take() else { break };
        let mut is_held = held.to_vec();
        for (at, unknown) in unknowns.all.iter().enumerate() {
            let slope = cost.gradient[at];
            is_held[at] |= (values[at] <= unknown.least && slope > 0.0)
                || (values[at] >= unknown.most && slope < 0.0);
            if is_held[at] {
                cost.gradient[at] = 0.0;
            }
        }
        hold(&mut cost.hessian, &is_held);
        let Some(factors) = cost.hessian.cholesky() else {
            break;
        };
        let step = factors.solve(&cost.gradient);
        if step.dot(&cost.gradient) < TOLERANCE {
            break;
        }
        for halvings in 0..40 {
            let mut moved = &values - &step * 0.5_f64.powi(halvings);
            for (value, unknown) in moved.iter_mut().zip(&unknowns.all) {
                *value = value.max(unknown.least).min(unknown.most);
            }
            next = total(&moved).filter(|there| there.value < cost.value);
            if next.is_some() {
                values = moved;
                break;
            }
        }
    }
    values
}
