//! The constrained maximum a posteriori estimate, given a quadratic model of the data cost.

use nalgebra::{DMatrix, DVector};

use super::body;
use super::unknowns::Unknowns;

/// How far a link's second moments are expected to be from nominal, as a fraction.
const SHAPE_SPREAD: f64 = 0.4;
const MAX_STEPS: usize = 60;
/// The convergence tolerance, in units of χ²/2.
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

/// The prior cost of `values`, or `None` if a link would be physically inconsistent.
pub(crate) fn prior(unknowns: &Unknowns, values: &DVector<f64>) -> Option<Quadratic> {
    let (mut cost, nominal) = (Quadratic::zero(values.len()), unknowns.nominal());
    for (at, unknown) in unknowns.all.iter().enumerate() {
        let (change, weight) = (values[at] - unknown.nominal, unknown.spread.powi(-2));
        cost.value += 0.5 * weight * change * change;
        (cost.gradient[at], cost.hessian[(at, at)]) = (weight * change, weight);
    }
    let weight = SHAPE_SPREAD.powi(-2);
    for own in (0..unknowns.links.len()).map(|link| unknowns.of_link(link)) {
        let (body, nominal_body) = (
            &values.as_slice()[own.clone()],
            &nominal.as_slice()[own.clone()],
        );
        let divergence = body::divergence(body, nominal_body)?;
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

/// Decouples the `held` unknowns from a linear system, so that they stay fixed.
pub(super) fn hold(hessian: &mut DMatrix<f64>, held: &[bool]) {
    for at in (0..held.len()).filter(|&at| held[at]) {
        hessian.row_mut(at).fill(0.0);
        hessian.column_mut(at).fill(0.0);
        hessian[(at, at)] = 1.0;
    }
}

/// Minimises the prior plus `data_cost`, which is expanded `around` some values, by projected
/// Newton steps from a feasible `start`. The `held` unknowns keep their values.
pub(super) fn minimise(
    unknowns: &Unknowns,
    (data_cost, around): (&Quadratic, &DVector<f64>),
    start: &DVector<f64>,
    held: &[bool],
) -> DVector<f64> {
    let total = |values: &DVector<f64>| {
        let (mut cost, change) = (prior(unknowns, values)?, values - around);
        let curved = &data_cost.hessian * &change;
        cost.value += change.dot(&data_cost.gradient) + 0.5 * change.dot(&curved);
        cost.gradient += curved + &data_cost.gradient;
        cost.hessian += &data_cost.hessian;
        Some(cost)
    };
    let (mut values, mut next) = (start.clone(), total(start));
    for _ in 0..MAX_STEPS {
        let Some(mut cost) = next.take() else { break };
        let mut is_held = held.to_vec();
        for (at, unknown) in unknowns.all.iter().enumerate() {
            let slope = cost.gradient[at];
            is_held[at] |= (values[at] <= unknown.min && slope > 0.0)
                || (values[at] >= unknown.max && slope < 0.0);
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
                *value = value.max(unknown.min).min(unknown.max);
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
