//! LDLᵀ solvers for small positive-definite systems.

use twinstep_lanes::{Mask, Real};

/// Solves `matrix`·x = `rhs` by LDLᵀ, leaving x in `rhs` and the factors in `matrix`.
///
/// `matrix` is n×n and symmetric. If it is not positive definite to working precision, the result
/// is `false` and `rhs` is unchanged.
#[must_use]
pub fn solve_symmetric(matrix: &mut [f64], rhs: &mut [f64]) -> bool {
    match rhs.len() {
        // With the size known, the loops unroll for six- and seven-joint arms.
        6 => solve_sized::<6>(matrix, rhs),
        7 => solve_sized::<7>(matrix, rhs),
        _ => solve(matrix, rhs, |_, diagonal| diagonal).is_ok(),
    }
}

fn solve_sized<const N: usize>(matrix: &mut [f64], rhs: &mut [f64]) -> bool {
    solve(matrix, &mut rhs[..N], |_, diagonal| diagonal).is_ok()
}

/// As [`solve_symmetric`], but fails with the first row whose pivot is lost in rounding errors.
/// `scale` takes a row and its diagonal entry, and returns the magnitude of the terms that were
/// summed into that entry.
#[inline(always)]
pub(crate) fn solve(
    matrix: &mut [f64],
    rhs: &mut [f64],
    scale: impl Fn(usize, f64) -> f64,
) -> Result<(), usize> {
    let n = rhs.len();
    assert_eq!(matrix.len(), n * n);
    for row in 0..n {
        let scale = scale(row, matrix[row * n + row]);
        if !factor_row(matrix, n, row, scale) {
            return Err(row);
        }
    }
    substitute(matrix, rhs);
    Ok(())
}

/// Solves a system in each SIMD lane, with `diagonal` added to `matrix`. The result is NaN where
/// the system is not positive definite. `factors` is scratch space.
#[inline(always)]
pub(crate) fn solve_with_diagonal<T: Real>(
    (matrix, diagonal): (&[T], &[T]),
    factors: &mut [T],
    rhs: &mut [T],
) {
    let n = rhs.len();
    assert!(matrix.len() == n * n && factors.len() == n * n && diagonal.len() == n);
    let mut is_definite = !T::Mask::NONE;
    for (row, &added) in diagonal[..n].iter().enumerate() {
        for column in row + 1..n {
            factors[row * n + column] = matrix[row * n + column];
        }
        let entry = matrix[row * n + row] + added;
        factors[row * n + row] = entry;
        is_definite = is_definite & factor_row(factors, n, row, entry);
    }
    substitute(factors, rhs);
    if !is_definite.all() {
        for value in rhs {
            *value = is_definite.select(*value, f64::NAN.into());
        }
    }
}

/// Puts a column of L below the diagonal, 1/D onto it, and a row of D·Lᵀ above it. Returns whether
/// the pivot exceeds the rounding error of numbers as large as `scale`.
#[inline(always)]
fn factor_row<T: Real>(matrix: &mut [T], n: usize, row: usize, scale: T) -> T::Mask {
    for column in row..n {
        let mut entry = matrix[row * n + column];
        for k in 0..row {
            entry -= matrix[row * n + k] * matrix[k * n + column];
        }
        matrix[row * n + column] = entry;
    }
    let pivot = matrix[row * n + row];
    let inverse = T::ONE / pivot;
    matrix[row * n + row] = inverse;
    for column in row + 1..n {
        matrix[column * n + row] = matrix[row * n + column] * inverse;
    }
    pivot.above(scale.abs() * 1e-14)
}

#[inline(always)]
fn substitute<T: Real>(factors: &[T], rhs: &mut [T]) {
    let n = rhs.len();
    for row in 0..n {
        let mut sum = rhs[row];
        for (k, &earlier) in rhs[..row].iter().enumerate() {
            sum -= factors[row * n + k] * earlier;
        }
        rhs[row] = sum;
    }
    for row in (0..n).rev() {
        let mut sum = rhs[row] * factors[row * n + row];
        for k in (row + 1..n).rev() {
            sum -= factors[k * n + row] * rhs[k];
        }
        rhs[row] = sum;
    }
}
