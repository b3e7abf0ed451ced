//! Small positive-definite systems.

/// Solves `matrix`·x = `rhs` by LDLᵀ, leaving x in `rhs` and the factors in `matrix`.
///
/// `matrix` is n×n and symmetric. If it is not positive definite to working precision, the result
/// is `false` and `rhs` is unchanged.
#[must_use]
pub fn solve_symmetric(matrix: &mut [f64], rhs: &mut [f64]) -> bool {
    match rhs.len() {
        // With the size known, the loops unroll for the usual arms.
        6 => solve_sized::<6>(matrix, rhs),
        7 => solve_sized::<7>(matrix, rhs),
        _ => solve(matrix, rhs, |_, diagonal| diagonal).is_ok(),
    }
}

fn solve_sized<const N: usize>(matrix: &mut [f64], rhs: &mut [f64]) -> bool {
    solve(matrix, &mut rhs[..N], |_, diagonal| diagonal).is_ok()
}

/// As [`solve_symmetric`], but fails with the first row whose pivot is lost in rounding errors.
/// `scale` takes a row and its diagonal entry, and gives the size of the numbers that made it.
#[inline(always)]
pub(crate) fn solve(
    matrix: &mut [f64],
    rhs: &mut [f64],
    scale: impl Fn(usize, f64) -> f64,
) -> Result<(), usize> {
    let n = rhs.len();
    assert_eq!(matrix.len(), n * n);
    // L goes below the diagonal, 1/D onto it, and D·Lᵀ above it.
    for row in 0..n {
        let floor = 1e-14 * scale(row, matrix[row * n + row]).abs();
        for column in row..n {
            let mut entry = matrix[row * n + column];
            for k in 0..row {
                entry -= matrix[row * n + k] * matrix[k * n + column];
            }
            matrix[row * n + column] = entry;
        }
        let pivot = matrix[row * n + row];
        if pivot.is_nan() || pivot <= floor {
            return Err(row);
        }
        let inverse = 1.0 / pivot;
        matrix[row * n + row] = inverse;
        for column in row + 1..n {
            matrix[column * n + row] = matrix[row * n + column] * inverse;
        }
    }
    for row in 0..n {
        rhs[row] = (0..row).fold(rhs[row], |sum, k| sum - matrix[row * n + k] * rhs[k]);
    }
    for row in (0..n).rev() {
        let (scaled, later) = (rhs[row] * matrix[row * n + row], (row + 1..n).rev());
        rhs[row] = later.fold(scaled, |sum, k| sum - matrix[k * n + row] * rhs[k]);
    }
    Ok(())
}
