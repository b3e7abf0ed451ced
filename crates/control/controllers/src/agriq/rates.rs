//! Resolved-rate control: from a twist of the tool to the speed of each drive.

use std::array::from_fn;

use nalgebra::{SMatrix, Vector6};
use twinstep_mechanics::solve_symmetric;
use twinstep_mobile::Agriq;

use super::signals::Rates;

/// The rates that give `twist` and lie nearest to `preferred`, weighted by `scale`, by damped least
/// squares. The rate furthest past its bounds is saturated, and the rest are solved again.
pub(super) fn resolve_rates(
    jacobian: &SMatrix<f64, 6, 10>,
    twist: &Vector6<f64>,
    damping: f64,
    (mut preferred, mut scale): (Rates, Rates),
    bounds: &[[f64; 2]; 10],
) -> Rates {
    loop {
        let (mut normal, mut residual) = (
            SMatrix::<f64, 6, 6>::identity() * (damping * damping),
            *twist,
        );
        for (i, column) in jacobian.column_iter().enumerate() {
            normal += SMatrix::from_fn(|r, c| scale[i] * scale[i] * column[r] * column[c]);
            residual -= column * preferred[i];
        }
        if !solve_symmetric(normal.as_mut_slice(), residual.as_mut_slice()) {
            return [0.0; 10];
        }
        let rates: Rates =
            from_fn(|i| preferred[i] + scale[i] * scale[i] * jacobian.column(i).dot(&residual));
        let allowed: Rates = from_fn(|i| rates[i].max(bounds[i][0]).min(bounds[i][1]));
        let free = (0..10).filter(|&i| scale[i] > 0.0 && rates[i] != allowed[i]);
        let excess = |i: &usize| (rates[*i] - allowed[*i]).abs() / scale[*i];
        match free.max_by(|a, b| excess(a).total_cmp(&excess(b))) {
            Some(worst) => (preferred[worst], scale[worst]) = (allowed[worst], 0.0),
            None => return rates,
        }
    }
}

pub(super) fn max_speeds(robot: &Agriq) -> Rates {
    from_fn(|i| match i {
        0 | 1 => robot.base.max_wheel_speed,
        2 => robot.panel.max_pitch_rate,
        _ => robot.arm.max_speed[i - 3],
    })
}
