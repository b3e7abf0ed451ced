//! Hertzian contact between a ball and a groove.

use std::f64::consts::{FRAC_PI_2, PI};

/// The complete elliptic integrals K and E of an ellipse that is `aspect` times as long as it is
/// wide, by the arithmetic-geometric mean.
fn elliptic_integrals(aspect: f64) -> (f64, f64) {
    let (mut a, mut b) = (1.0, 1.0 / aspect);
    let (mut weight, mut deficit) = (0.5, 0.5 * (1.0 - b * b));
    for _ in 0..12 {
        let half_difference = 0.5 * (a - b);
        (a, b) = (0.5 * (a + b), (a * b).sqrt());
        weight *= 2.0;
        deficit += weight * half_difference * half_difference;
    }
    (FRAC_PI_2 / a, FRAC_PI_2 / a * (1.0 - deficit))
}

/// How far two bodies of one material approach under 1 N, in m. Under a load Q it is Q^(2/3) times
/// as far.
///
/// `curvatures` are the sums of both bodies' in the two principal planes, in 1/m, and `modulus` is
/// E/(1 − ν²), in Pa.
pub(super) fn unit_approach(curvatures: [f64; 2], modulus: f64) -> f64 {
    let [first, second] = curvatures;
    let ratio = (first / second).max(second / first);
    // The contact ellipse's aspect ratio lies between 1 and that ratio.
    let (mut low, mut high) = (1.0, ratio);
    for _ in 0..60 {
        let aspect = 0.5 * (low + high);
        let (k, e) = elliptic_integrals(aspect);
        if aspect * aspect * e - k < ratio * (k - e) {
            low = aspect;
        } else {
            high = aspect;
        }
    }
    let (k, e) = elliptic_integrals(low);
    let spread = PI * low * modulus;
    k * libm::cbrt(4.5 * (first + second) / (e * spread * spread))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_on_a_plane_matches_the_closed_form() {
        let (radius, modulus) = (0.002, 230e9);
        let expected = libm::cbrt(9.0 / (16.0 * radius * (modulus / 2.0) * (modulus / 2.0)));
        let approach = unit_approach([1.0 / radius; 2], modulus);
        assert!((approach / expected - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_elliptic_integrals_are_the_tabulated_ones() {
        // At the parameter m = 0.75.
        let (k, e) = elliptic_integrals(2.0);
        assert!((k - 2.156_515_647_5).abs() < 1e-9 && (e - 1.211_056_027_6).abs() < 1e-9);
    }
}
