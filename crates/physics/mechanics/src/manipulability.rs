//! How evenly an arm can move its tool in every direction.

use nalgebra::{Matrix6, Vector6};

/// The α of the joint-limit penalty, as in Colucci et al. (2022).
const RELAXATION: f64 = 4.0;

/// Which rows of the Jacobian count towards manipulability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// The three of the tool's position.
    #[default]
    Linear,
    /// All six, which weighs 1 rad as 1 m.
    Full,
}

/// The factor on a joint's column in c_mod: 1 in the middle of its range or if it has no limits,
/// falling to 0 at either end. It is 1/√(1 + |∇h|), with the gradient of Chan and Dubey.
#[inline]
pub fn limit_penalty(position: f64, lower: f64, upper: f64) -> f64 {
    if !(lower.is_finite() && upper.is_finite()) {
        return 1.0;
    }
    let (range, room) = (upper - lower, (upper - position) * (position - lower));
    if room <= 0.0 {
        return 0.0;
    }
    let denominator = RELAXATION * room * room;
    let numerator = range * range * (2.0 * position - upper - lower).abs();
    (denominator / (denominator + numerator)).sqrt()
}

/// The least and the greatest eigenvalue of a symmetric matrix, from its characteristic cubic.
#[inline]
fn extreme_eigenvalues([xx, yy, zz, xy, xz, yz]: [f64; 6]) -> (f64, f64) {
    let mean = (xx + yy + zz) / 3.0;
    let (x, y, z) = (xx - mean, yy - mean, zz - mean);
    let spread = ((x * x + y * y + z * z + 2.0 * (xy * xy + xz * xz + yz * yz)) / 6.0).sqrt();
    if spread <= 1e-12 * mean {
        return (mean, mean);
    }
    let determinant = x * (y * z - yz * yz) - xy * (xy * z - yz * xz) + xz * (xy * yz - y * xz);
    let cosine = (determinant / (2.0 * spread * spread * spread)).clamp(-1.0, 1.0);
    let (sin, cos) = crate::sine::sin_cos(libm::acos(cosine) / 3.0);
    let least = mean - spread * (cos + 3.0_f64.sqrt() * sin);
    (least, mean + 2.0 * spread * cos)
}

/// The smallest singular value over the largest, of the Jacobian with these columns: 0 at a
/// singularity, and 1 where every direction is as easy as any other. It works on the
/// squares of those values, so close to a singularity rounding can move it by up to 1e-4.
#[inline]
pub fn isotropy(columns: &[Vector6<f64>], form: Form) -> f64 {
    let (least, most) = match form {
        Form::Linear => {
            let mut gram = [0.0; 6];
            for column in columns {
                let (x, y, z) = (column[0], column[1], column[2]);
                let terms = [x * x, y * y, z * z, x * y, x * z, y * z];
                gram.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += term);
            }
            extreme_eigenvalues(gram)
        }
        Form::Full => {
            let entry = |i, j| {
                columns
                    .iter()
                    .map(|c: &Vector6<f64>| c[i] * c[j])
                    .sum::<f64>()
            };
            let gram = Matrix6::from_fn(entry);
            // The iteration would never end on a value that is not finite.
            if !gram.sum().is_finite() {
                return 0.0;
            }
            let eigenvalues = gram.symmetric_eigenvalues();
            (eigenvalues.min(), eigenvalues.max())
        }
    };
    if least > 0.0 {
        (least / most).sqrt()
    } else {
        0.0
    }
}
