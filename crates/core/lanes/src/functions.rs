//! SIMD versions of `libm` functions, bit-identical to them.
//!
//! Common arguments use the polynomials of Sun's fdlibm, in the same order of operations as `libm`.
//! A lane that needs one of `libm`'s special cases falls back to `libm`.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_4};

use crate::{Lanewise, Mask, Real};

/// Adding 1.5·2⁵² rounds to an integer, which is then in the lowest bits.
pub(crate) const ROUNDING_SHIFT: f64 = (3_u64 << 51) as f64;
/// π/2 to 33 bits, and the remainder.
const QUARTER_TURN: [f64; 2] = [1.570_796_326_734_125_6, 6.077_100_506_506_192e-11];
/// The next 33 bits, and the remainder after them.
const QUARTER_TURN_TAIL: [f64; 2] = [6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// The coefficients of x³, x⁵, … in sin(x).
const SINE: [f64; 6] = [
    -0.166_666_666_666_666_32,
    0.008_333_333_333_322_49,
    -0.000_198_412_698_298_579_5,
    2.755_731_370_707_006_8e-6,
    -2.505_076_025_340_686_3e-8,
    1.589_690_995_211_55e-10,
];
/// The coefficients of x⁴, x⁶, … in cos(x).
const COSINE: [f64; 6] = [
    0.041_666_666_666_666_6,
    -0.001_388_888_888_887_411,
    2.480_158_728_947_673e-5,
    -2.755_731_435_139_066_3e-7,
    2.087_572_321_298_175e-9,
    -1.135_964_755_778_819_5e-11,
];
/// The coefficients of x², x⁴, … in x·coth(x/2).
const EXPONENTIAL: [f64; 5] = [
    0.166_666_666_666_666_02,
    -0.002_777_777_777_701_559_3,
    6.613_756_321_437_934e-5,
    -1.653_390_220_546_525_2e-6,
    4.138_136_797_057_238_5e-8,
];

/// `libm::sincos` of each lane.
#[inline(always)]
pub fn sincos<T: Real>(angle: T) -> (T, T) {
    if T::LANES == 1 {
        let (sin, cos) = libm::sincos(angle.lane(0));
        return (sin.into(), cos.into());
    }
    let rounded = angle * FRAC_2_PI + ROUNDING_SHIFT;
    let quarters = rounded - ROUNDING_SHIFT;
    let (x, error, is_fast_path) = reduce(angle, quarters);

    let (x2, [s1, s2, s3, s4, s5, s6], [c1, c2, c3, c4, c5, c6]) = (x * x, SINE, COSINE);
    let (x3, x4) = (x2 * x, x2 * x2);
    let odd = x2 * (x2 * s4 + s3) + s2 + x2 * x4 * (x2 * s6 + s5);
    let sin = quarters.equals(0.0).select(
        x + x3 * (x2 * odd + s1),
        x - ((x2 * (error * 0.5 - x3 * odd) - error) - x3 * s1),
    );
    let even = x2 * (x2 * (x2 * c3 + c2) + c1) + x4 * x4 * (x2 * (x2 * c6 + c5) + c4);
    let parabola = T::ONE - x2 * 0.5;
    let cos = parabola + (((T::ONE - parabola) - x2 * 0.5) + (x2 * even - x * error));

    let (is_swapped, is_opposite) = (rounded.bit(0), rounded.bit(1));
    let turned = (
        is_swapped.select(cos, sin).negated_where(is_opposite),
        (is_swapped.select(sin, cos)).negated_where(is_swapped ^ is_opposite),
    );
    match is_fast_path.all() {
        true => turned,
        false => is_fast_path.select(turned, each(!is_fast_path, angle, libm::sincos)),
    }
}

/// Range reduction: the remainder of `angle` after `quarters` quarter turns, its rounding error,
/// and the lanes in which `libm` gets the same result.
#[inline(always)]
fn reduce<T: Real>(angle: T, quarters: T) -> (T, T, T::Mask) {
    let mut head = angle - quarters * QUARTER_TURN[0];
    let mut tail = quarters * QUARTER_TURN[1];
    let mut x = head - tail;
    // The remainder is neither tiny nor near the edge of a quadrant, and the angle is not huge.
    let mut is_fast_path =
        x.abs().above(1e-7) & x.abs().below(FRAC_PI_4 - 1e-5) & angle.abs().below(1e6);
    let exponent = T::from(f64::INFINITY);
    let has_cancelled = (angle.and_bits(exponent)).above(x.and_bits(exponent) * 65536.0);
    if has_cancelled.any() {
        // More than 16 bits are lost, so more bits of π are needed. For small angles `libm` has
        // other rules.
        let part = quarters * QUARTER_TURN_TAIL[0];
        let rest = head - part;
        let finer = (
            rest,
            quarters * QUARTER_TURN_TAIL[1] - ((head - rest) - part),
        );
        (head, tail) = has_cancelled.select(finer, (head, tail));
        x = head - tail;
        is_fast_path = is_fast_path & (!has_cancelled | angle.abs().above(7.1));
    }
    (x, (head - x) - tail, is_fast_path)
}

/// `libm::exp` of each lane.
#[inline(always)]
pub fn exp<T: Real>(x: T) -> T {
    if T::LANES == 1 {
        return libm::exp(x.lane(0)).into();
    }
    /// Below this, `1 + x` is the result.
    const TINY: f64 = f64::from_bits(0x3e30_0001 << 32);
    let (x2, [p1, p2, p3, p4, p5]) = (x * x, EXPONENTIAL);
    let c = x - x2 * (x2 * (x2 * (x2 * (x2 * p5 + p4) + p3) + p2) + p1);
    let rise = x * c / (T::from(2.0) - c) + x;
    let power = x.abs().below(TINY).select(x, rise) + 1.0;
    // Within half of ln 2, no power of two is split off.
    let is_fast_path = x.abs().below(0.3465);
    match is_fast_path.all() {
        true => power,
        false => is_fast_path.select(power, each(!is_fast_path, x, libm::exp)),
    }
}

/// Scalar fallback: applies `function` to `argument` in the given `lanes`, for cases that are too
/// rare to vectorise.
///
/// The caller selects from the result. If it passed its own values in to be patched, they would be
/// spilled to memory on the fast path too.
#[cold]
#[inline(never)]
pub fn each<T: Real, V: Lanewise<Mask = T::Mask>>(
    lanes: T::Mask,
    argument: T,
    function: fn(f64) -> V::Scalar,
) -> V {
    let mut results = V::default();
    for lane in lanes.lanes() {
        results.set_lane(lane, &function(argument.lane(lane)));
    }
    results
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Block, Instructions, Task};

    /// Uniform sweeps at many scales, and numbers close to where `libm` changes its method.
    fn arguments() -> Vec<f64> {
        let mut all = vec![0.0, -0.0, f64::INFINITY, 1e300, 5e-324, 3.725_293e-9];
        for scale in [1e-12, 1e-9, 1.3e-5, 3.1e-4, 0.0137, 7.77, 1e4] {
            all.extend((-30_000..30_000).map(|count| scale * f64::from(count)));
        }
        for eighths in (-40..40).chain([404, -1300, 65_536, 1_200_000]) {
            for scale in [1e-16, 1e-9, 1e-7, 1e-6, 1e-4] {
                let near = |count| FRAC_PI_4 * f64::from(eighths) + scale * f64::from(count);
                all.extend((-300..300).map(near));
            }
        }
        all
    }

    struct Compare;

    impl Task for Compare {
        type Output = ();

        fn run<T: Real>(self) {
            for chunk in arguments().chunks_exact(T::LANES) {
                let x = T::load(chunk);
                let ((sin, cos), power) = T::run(|| (sincos(x), exp(x)));
                for (lane, &x) in chunk.iter().enumerate() {
                    let exact = [libm::sincos(x).0, libm::sincos(x).1, libm::exp(x)];
                    let found = [sin, cos, power].map(|value| value.lane(lane).to_bits());
                    assert_eq!(found, exact.map(f64::to_bits), "at {x:e}");
                }
            }
        }
    }

    #[test]
    fn every_simd_width_is_bit_identical_to_libm() {
        Instructions::available().for_each(|set| set.dispatch(Compare));
        Compare.run::<Block>();
    }
}
