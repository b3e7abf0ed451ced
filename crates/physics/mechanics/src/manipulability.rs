//! Manipulability: the isotropy of a Jacobian, and a joint-limit penalty.

use nalgebra::{Matrix6, Vector6};

/// The α of the joint-limit penalty, as in Colucci et al. (2022).
const RELAXATION: f64 = 4.0;

/// Which rows of the Jacobian count towards manipulability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// The three rows of linear velocity.
    #[default]
    Linear,
    /// All six rows, which weighs 1 rad as 1 m.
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

/// The smallest and largest eigenvalues of a symmetric 3×3 matrix, from its characteristic cubic.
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
    let smallest = mean - spread * (cos + 3.0_f64.sqrt() * sin);
    (smallest, mean + 2.0 * spread * cos)
}

/// The inverse condition number of the Jacobian with these columns (smallest singular value over
/// largest): 0 at a singularity, and 1 when isotropic. It is computed from the squared singular
/// values, so near a singularity its rounding error can reach 1e-4.
#[inline]
pub fn isotropy(columns: &[Vector6<f64>], form: Form) -> f64 {
    let (smallest, largest) = match form {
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
            // The iteration would never converge on a value that is not finite.
            if !gram.sum().is_finite() {
                return 0.0;
            }
            let eigenvalues = gram.symmetric_eigenvalues();
            (eigenvalues.min(), eigenvalues.max())
        }
    };
    if smallest > 0.0 {
        (smallest / largest).sqrt()
    } else {
        0.0
    }
}
