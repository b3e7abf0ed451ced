//! A smooth swing trajectory, from the end of one stance to the start of the next.

use twinstep_mechanics::solve_symmetric;

use super::gait::Jet;
use super::linkage::dot;

/// The number of basis functions added to the quintic. They keep its boundary conditions.
const SHAPES: usize = 10;
const TERMS: usize = SHAPES + 6;
/// The cost is evaluated at the ends of this many intervals.
const INTERVALS: u32 = 64;
/// Cost scales. Each costs as much as 1 m/s² of acceleration: jerk in m/s³, depth below the floor
/// in m, and acceleration beyond a limit in m/s².
const JERK_SCALE: f64 = 150.0;
const FLOOR_SCALE: f64 = 5e-5;
const LIMIT_SCALE: f64 = 0.1;
const MAX_ITERATIONS: usize = 60;

/// Coefficients from the constant up, in a variable that runs from −1 to 1 through the swing.
type Polynomial = [f64; TERMS];
type Weights = [f64; SHAPES];

/// A position as a function of time.
#[derive(Clone, Debug)]
pub(super) struct Swing {
    polynomial: Polynomial,
    /// Half the duration, in s.
    half: f64,
}

/// A cost term: the square of `slopes`·weights + `offset`. A bound counts only when positive.
struct Term {
    slopes: Weights,
    offset: f64,
    is_bound: bool,
}

impl Term {
    fn value(&self, weights: &Weights) -> f64 {
        let value = dot(&self.slopes, weights) + self.offset;
        if self.is_bound { value.max(0.0) } else { value }
    }
}

/// The value at `u`, and its first three derivatives in time.
fn evaluate(polynomial: &Polynomial, u: f64, half: f64) -> [f64; 4] {
    let horner = |[p, v, a, j]: [f64; 4], term: &f64| {
        [p * u + term, v * u + p, a * u + 2.0 * v, j * u + 3.0 * a]
    };
    let [p, v, a, j] = polynomial.iter().rev().fold([0.0; 4], horner);
    [p, v / half, a / (half * half), j / (half * half * half)]
}

fn quintic(from: Jet, to: Jet, half: f64) -> Polynomial {
    let scales = [0.5, 0.5 * half, 0.5 * half * half];
    let [p, v, a] = [0, 1, 2].map(|order| scales[order] * (to[order] + from[order]));
    let [dp, dv, da] = [0, 1, 2].map(|order| scales[order] * (to[order] - from[order]));
    let (fourth, fifth) = ((a - dv) / 8.0, (da - 3.0 * (v - dp)) / 8.0);
    let (second, third) = (dv / 2.0 - 2.0 * fourth, (v - dp) / 2.0 - 2.0 * fifth);
    let (constant, first) = (p - second - fourth, dp - third - fifth);
    let mut polynomial = [0.0; TERMS];
    polynomial[..6].copy_from_slice(&[constant, first, second, third, fourth, fifth]);
    polynomial
}

/// (1 − u²)³ times a power of u.
fn shape(power: usize) -> Polynomial {
    let mut polynomial = [0.0; TERMS];
    polynomial[power..power + 7].copy_from_slice(&[1.0, 0.0, -3.0, 0.0, 3.0, 0.0, -1.0]);
    polynomial
}

/// The weights that minimise the cost, by Newton's method with a backtracking line search.
fn minimise(terms: &[Term]) -> Weights {
    let cost = |weights: &Weights| -> f64 {
        let values = terms.iter().map(|term| term.value(weights));
        values.map(|value| value * value).sum()
    };
    let mut weights = [0.0; SHAPES];
    for _ in 0..MAX_ITERATIONS {
        let (mut hessian, mut step) = ([[0.0; SHAPES]; SHAPES], [0.0; SHAPES]);
        for term in terms {
            let value = term.value(&weights);
            if term.is_bound && value == 0.0 {
                continue;
            }
            for ((row, step), slope) in hessian.iter_mut().zip(&mut step).zip(term.slopes) {
                *step -= slope * value;
                for (entry, other) in row.iter_mut().zip(term.slopes) {
                    *entry += slope * other;
                }
            }
        }
        if !solve_symmetric(hessian.as_flattened_mut(), &mut step) {
            break;
        }
        let to_beat = (1.0 - 1e-9) * cost(&weights);
        let step_sizes =
            std::iter::successors(Some(1.0), |step_size| Some(0.5 * step_size)).take(20);
        let mut tries =
            step_sizes.map(|step_size| std::array::from_fn(|i| weights[i] + step_size * step[i]));
        match tries.find(|tried: &Weights| cost(tried) < to_beat) {
            Some(better) => weights = better,
            None => break,
        }
    }
    weights
}

impl Swing {
    /// The path between `ends` that minimises acceleration and jerk. Soft constraints keep it above
    /// the `floor` at each time, and its acceleration within the `limits`.
    pub fn plan(
        ends: [Jet; 2],
        duration: f64,
        floor: impl Fn(f64) -> f64,
        limits: [f64; 2],
    ) -> Self {
        let half = duration / 2.0;
        let mut polynomial = quintic(ends[0], ends[1], half);
        let shapes: [Polynomial; SHAPES] = std::array::from_fn(shape);
        let mut terms = Vec::new();
        for index in 0..=INTERVALS {
            let u = 2.0 * f64::from(index) / f64::from(INTERVALS) - 1.0;
            let base = evaluate(&polynomial, u, half);
            let effects = shapes.map(|shape| evaluate(&shape, u, half));
            let term = |(order, target, unit, is_bound): (usize, f64, f64, bool)| Term {
                slopes: effects.map(|effect| effect[order] / unit),
                offset: (base[order] - target) / unit,
                is_bound,
            };
            let objectives = [
                (2, 0.0, 1.0, false),
                (3, 0.0, JERK_SCALE, false),
                (0, floor(half * (u + 1.0)), -FLOOR_SCALE, true),
                (2, limits[0], -LIMIT_SCALE, true),
                (2, limits[1], LIMIT_SCALE, true),
            ];
            terms.extend(objectives.map(term));
        }
        for (weight, shape) in minimise(&terms).into_iter().zip(shapes) {
            for (sum, term) in polynomial.iter_mut().zip(shape) {
                *sum += weight * term;
            }
        }
        Self { polynomial, half }
    }

    /// At a `time` after toe-off.
    pub fn at(&self, time: f64) -> Jet {
        let [position, velocity, acceleration, _] =
            evaluate(&self.polynomial, time / self.half - 1.0, self.half);
        [position, velocity, acceleration]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swing_meets_its_ends_and_clears_a_hump_within_its_limits() {
        let ends = [[0.8, -1.0, 3.0], [0.82, 0.4, -2.0]];
        let hump = |time: f64| 0.9 - 8.0 * (time - 0.25) * (time - 0.25);
        let swing = Swing::plan(ends, 0.45, hump, [-40.0, 18.0]);
        for (got, wanted) in [swing.at(0.0), swing.at(0.45)].iter().zip(ends) {
            assert!(got.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-9));
        }
        for time in (0..450).map(|step| f64::from(step) / 1e3) {
            let [height, _, rate] = swing.at(time);
            assert!(height > hump(time) - 1e-3 && rate < 19.0, "{time}");
        }
    }
}
