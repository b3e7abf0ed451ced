//! A sine and cosine without data-dependent branches, from additions and multiplications alone.

use std::f64::consts::{FRAC_1_PI, PI};

use twinstep_lanes::{Mask, Real, each};

/// π to 33 bits, so that its product with a count of half turns below 2²⁰ is exact.
const PI_HEAD: f64 = f64::from_bits(PI.to_bits() & !0xf_ffff);
/// The remainder of π, including the part that an `f64` cannot hold.
const PI_TAIL: f64 = (PI - PI_HEAD) + 1.224_646_799_147_353_2e-16;
/// Adding 1.5·2⁵² rounds to an integer, which is then in the lowest bits of the mantissa.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The Taylor coefficients of x², x⁴, … x²⁰ in sin(x)/x and in cos(x).
const SERIES: [[f64; 2]; 10] = {
    let mut series = [[0.0; 2]; 10];
    let (mut index, mut factorial) = (0, 1.0);
    while index < series.len() {
        let power = 2.0 * (index + 1) as f64;
        factorial *= -power * (power - 1.0);
        series[index] = [1.0 / (factorial * (power + 1.0)), 1.0 / factorial];
        index += 1;
    }
    series
};

/// The sine and cosine of `angle`, each to within 5e-16.
#[inline(always)]
pub(crate) fn sin_cos<T: Real>(angle: T) -> (T, T) {
    let rounded = angle * FRAC_1_PI + ROUNDER;
    let half_turns = rounded - ROUNDER;
    let x = (angle - half_turns * PI_HEAD) - half_turns * PI_TAIL;
    let (x2, is_odd) = (x * x, rounded.bit(0));
    let polynomial = (
        (x + x * series(x2, 0)).negated_where(is_odd),
        (series(x2, 1) + 1.0).negated_where(is_odd),
    );
    match angle.abs().above(1e6) {
        is_large if is_large.any() => {
            is_large.select(each(is_large, angle, libm::sincos), polynomial)
        }
        _ => polynomial,
    }
}

/// One `column` of [`SERIES`] at `x2`, by Estrin's scheme.
#[inline(always)]
fn series<T: Real>(x2: T, column: usize) -> T {
    let x4 = x2 * x2;
    let x8 = x4 * x4;
    let mut pairs = [T::ZERO; 5];
    for (pair, terms) in pairs.iter_mut().zip(SERIES.as_chunks::<2>().0) {
        *pair = x2 * terms[1][column] + terms[0][column];
    }
    let [a, b, c, d, e] = pairs;
    x2 * ((a + x4 * b) + x8 * ((c + x4 * d) + x8 * e))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_libm_over_many_turns() {
        for scale in [1e-9, 1e-4, PI / 64.0, 9.87, 1e7] {
            for count in -100_000..100_000 {
                let angle = scale * f64::from(count);
                let ((sin, cos), exact) = (sin_cos(angle), libm::sincos(angle));
                assert!((sin - exact.0).abs() < 5e-16, "sin {angle}");
                assert!((cos - exact.1).abs() < 5e-16, "cos {angle}");
            }
        }
    }

    #[test]
    fn a_non_finite_angle_gives_nan() {
        for angle in [f64::NAN, f64::INFINITY] {
            assert!(sin_cos(angle).0.is_nan() && sin_cos(angle).1.is_nan());
        }
    }
}
