//! Polynomial blends. Each takes the normalised time `s`, from 0 to 1, and does not clamp it.

/// The cubic 3s² − 2s³, which rises from 0 to 1 with zero slope at both ends.
#[inline]
pub fn smoothstep(s: f64) -> f64 {
    s * s * (3.0 - 2.0 * s)
}

/// The position, velocity and acceleration of a minimum-jerk move from rest to rest, which covers
/// `distance` in `duration`: the quintic 10s³ − 15s⁴ + 6s⁵.
#[inline]
pub fn minimum_jerk(distance: f64, duration: f64, s: f64) -> [f64; 3] {
    [
        distance * s * s * s * (10.0 + s * (6.0 * s - 15.0)),
        distance / duration * 30.0 * s * s * (1.0 - s) * (1.0 - s),
        distance / (duration * duration) * 60.0 * s * (1.0 - s) * (1.0 - 2.0 * s),
    ]
}

/// The position of [`minimum_jerk`], evaluated in expanded form instead of by Horner's method.
///
/// The two round differently, and trace hashes depend on both. New code uses [`minimum_jerk`].
#[inline]
pub fn minimum_jerk_expanded(distance: f64, s: f64) -> f64 {
    distance * s * s * s * (10.0 - 15.0 * s + 6.0 * s * s)
}

/// The position, velocity and acceleration on the quintic Hermite segment that joins two pairs of
/// position and velocity in `duration`, with zero acceleration at both ends.
#[inline]
pub fn quintic_hermite(from: (f64, f64), to: (f64, f64), duration: f64, s: f64) -> [f64; 3] {
    let distance = to.0 - from.0;
    let (v0, v1) = (from.1 * duration, to.1 * duration);
    let c3 = 10.0 * distance - 6.0 * v0 - 4.0 * v1;
    let c4 = -15.0 * distance + 8.0 * v0 + 7.0 * v1;
    let c5 = 6.0 * distance - 3.0 * (v0 + v1);
    [
        from.0 + s * (v0 + s * s * (c3 + s * (c4 + s * c5))),
        (v0 + s * s * (3.0 * c3 + s * (4.0 * c4 + s * 5.0 * c5))) / duration,
        s * (6.0 * c3 + s * (12.0 * c4 + s * 20.0 * c5)) / (duration * duration),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothstep_matches_its_closed_form() {
        let values = [0.0, 0.25, 0.5, 1.0].map(smoothstep);
        assert_eq!(values, [0.0, 5.0 / 32.0, 0.5, 1.0]);
    }

    #[test]
    fn a_minimum_jerk_move_has_the_textbook_peaks() {
        let at = |s| minimum_jerk(3.0, 2.0, s);
        assert_eq!([at(0.0), at(1.0)], [[0.0; 3], [3.0, 0.0, 0.0]]);
        assert_eq!(at(0.5), [1.5, 15.0 / 8.0 * 3.0 / 2.0, 0.0]);
        let root = 3.0_f64.sqrt();
        assert!((at(0.5 - root / 6.0)[2] - 10.0 / root * 3.0 / 4.0).abs() < 1e-12);
    }

    #[test]
    fn the_expanded_form_differs_only_by_rounding() {
        for s in [0.0, 0.1, 0.37, 0.9, 1.0] {
            assert!((minimum_jerk_expanded(3.0, s) - minimum_jerk(3.0, 2.0, s)[0]).abs() < 1e-14);
        }
    }

    #[test]
    fn a_hermite_segment_meets_its_ends_and_its_rates_are_its_derivatives() {
        let at = |time: f64| quintic_hermite((0.5, -1.0), (2.0, 0.25), 1.5, time / 1.5);
        assert_eq!([at(0.0), at(1.5)], [[0.5, -1.0, 0.0], [2.0, 0.25, 0.0]]);
        for order in 0..2 {
            let difference = (at(0.4 + 1e-6)[order] - at(0.4 - 1e-6)[order]) / 2e-6;
            assert!((difference - at(0.4)[order + 1]).abs() < 1e-7);
        }
    }

    #[test]
    fn a_hermite_segment_from_rest_to_rest_is_the_minimum_jerk_move() {
        for s in [0.1, 0.37, 0.9] {
            let hermite = quintic_hermite((0.0, 0.0), (3.0, 0.0), 2.0, s);
            let mut pairs = hermite.into_iter().zip(minimum_jerk(3.0, 2.0, s));
            assert!(pairs.all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
