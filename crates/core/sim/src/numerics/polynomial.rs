//! Polynomials in time, as coefficients in ascending order.

/// The Hermite polynomial that joins two `ends` in `duration`. Each end is a position, a velocity
/// and an acceleration.
///
/// It matches the positions and this many `derivatives`: 0 gives a line, 1 a cubic and 2 a quintic.
#[inline]
pub fn hermite_coefficients(ends: [[f64; 3]; 2], duration: f64, derivatives: usize) -> [f64; 6] {
    let [[p0, v0, a0], [p1, v1, a1]] = ends;
    let slope = (p1 - p0) / duration;
    let (a0, a1) = (0.5 * a0 * duration, 0.5 * a1 * duration);
    let scaled = match derivatives {
        0 => [slope, 0.0, 0.0, 0.0, 0.0],
        1 => [
            v0,
            3.0 * slope - 2.0 * v0 - v1,
            v0 + v1 - 2.0 * slope,
            0.0,
            0.0,
        ],
        _ => [
            v0,
            a0,
            10.0 * slope - 6.0 * v0 - 4.0 * v1 - 3.0 * a0 + a1,
            -15.0 * slope + 8.0 * v0 + 7.0 * v1 + 3.0 * a0 - 2.0 * a1,
            6.0 * slope - 3.0 * (v0 + v1) - a0 + a1,
        ],
    };
    let (mut coefficients, mut power) = ([p0; 6], 1.0);
    for (coefficient, scaled) in coefficients[1..].iter_mut().zip(scaled) {
        *coefficient = scaled / power;
        power *= duration;
    }
    coefficients
}

/// The value of a polynomial and its first two derivatives at `time`, by Horner's method.
#[inline]
pub fn evaluate_polynomial(coefficients: &[f64], time: f64) -> [f64; 3] {
    let step = |[value, first, second]: [f64; 3], coefficient: &f64| {
        [
            value * time + coefficient,
            first * time + value,
            second * time + 2.0 * first,
        ]
    };
    coefficients.iter().rev().fold([0.0; 3], step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_degree_meets_its_end_conditions() {
        let ends = [[0.5, -1.0, 3.0], [2.0, 0.25, -0.5]];
        for derivatives in 0..3 {
            let polynomial = hermite_coefficients(ends, 1.5, derivatives);
            for (time, end) in [0.0, 1.5].into_iter().zip(ends) {
                let state = evaluate_polynomial(&polynomial, time);
                assert!((0..=derivatives).all(|order| (state[order] - end[order]).abs() < 1e-12));
            }
        }
    }
}
