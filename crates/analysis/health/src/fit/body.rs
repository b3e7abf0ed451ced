//! The ten inertial parameters of a rigid body, in which torque is linear, and their physical
//! consistency.
//!
//! A body is physically consistent if its pseudo-inertia, the 4×4 matrix of its mass's second
//! moments, is positive definite: that covers a positive mass and the triangle inequalities
//! (Wensing, Kim and Slotine, 2018). The log-determinant divergence from the nominal body grows
//! without bound as that fails, and needs no units (Lee, Wensing and Park, 2020).

use std::array::from_fn;

use nalgebra::{Matrix3, Matrix4, Vector3};
use twinstep_mechanics::Payload;

/// Mass, first moment, and inertia about the link's origin.
pub(super) type Body = [f64; 10];

/// The name and unit of each parameter.
pub(super) const KEYS: [(&str, &str); 10] = [
    ("mass", "kg"),
    ("moment_x", "kg·m"),
    ("moment_y", "kg·m"),
    ("moment_z", "kg·m"),
    ("ixx", "kg·m²"),
    ("iyy", "kg·m²"),
    ("izz", "kg·m²"),
    ("ixy", "kg·m²"),
    ("ixz", "kg·m²"),
    ("iyz", "kg·m²"),
];

/// The minimum mass in kg and thickness in m that a link is given.
const MIN_BODY: (f64, f64) = (1e-3, 0.01);

/// The inertia about the origin of a unit mass at `center`.
fn offset(center: &Vector3<f64>) -> Matrix3<f64> {
    Matrix3::identity() * center.norm_squared() - center * center.transpose()
}

fn tensor(body: &[f64]) -> Matrix3<f64> {
    let [xx, yy, zz, xy, xz, yz] = from_fn(|at| body[4 + at]);
    Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
}

fn second_moments(inertia: &Matrix3<f64>) -> Matrix3<f64> {
    Matrix3::identity() * (0.5 * inertia.trace()) - inertia
}

pub(crate) fn from_central(body: &Payload) -> Body {
    let (h, i) = (
        body.center * body.mass,
        body.inertia + offset(&body.center) * body.mass,
    );
    [
        body.mass, h.x, h.y, h.z, i.m11, i.m22, i.m33, i.m12, i.m13, i.m23,
    ]
}

pub(super) fn to_central(body: &[f64]) -> Payload {
    let (mass, center) = (body[0], Vector3::from_column_slice(&body[1..4]) / body[0]);
    Payload {
        mass,
        center,
        inertia: tensor(body) - offset(&center) * mass,
    }
}

/// `body`, enlarged if it is massless, a point, a rod, a sheet or physically inconsistent.
pub(super) fn regularised(body: &Payload) -> Payload {
    let mass = body.mass.max(MIN_BODY.0);
    let mut spread = second_moments(&body.inertia).symmetric_eigen();
    let min = mass * MIN_BODY.1 * MIN_BODY.1;
    if mass == body.mass && spread.eigenvalues.min() > 1e-4 * min {
        return *body;
    }
    spread.eigenvalues = spread.eigenvalues.map(|moment| moment.max(min));
    let spread = spread.recompose();
    Payload {
        mass,
        center: body.center,
        inertia: Matrix3::identity() * spread.trace() - spread,
    }
}

fn pseudo_inertia(body: &[f64]) -> Matrix4<f64> {
    let mut matrix = second_moments(&tensor(body)).to_homogeneous();
    for (at, &value) in [body[1], body[2], body[3], body[0]].iter().enumerate() {
        (matrix[(at, 3)], matrix[(3, at)]) = (value, value);
    }
    matrix
}

/// The log-determinant divergence of a body from its nominal one, with its gradient and Hessian.
pub(super) struct Divergence {
    pub value: f64,
    pub gradient: [f64; 10],
    pub hessian: [[f64; 10]; 10],
}

/// `None` if either body is physically inconsistent.
pub(super) fn divergence(body: &[f64], nominal: &[f64]) -> Option<Divergence> {
    let matrix = pseudo_inertia(body);
    let (inverse, nominal_inverse) = (
        matrix.cholesky()?.inverse(),
        pseudo_inertia(nominal).cholesky()?.inverse(),
    );
    let unit = |at: usize| -> Body { from_fn(|other| f64::from(u8::from(other == at))) };
    let units: [Matrix4<f64>; 10] = from_fn(|at| pseudo_inertia(&unit(at)));
    let (ratio, relative) = (nominal_inverse * matrix, units.map(|unit| inverse * unit));
    Some(Divergence {
        value: ratio.trace() - libm::log(ratio.determinant()) - 4.0,
        gradient: units.map(|unit| (nominal_inverse - inverse).dot(&unit)),
        hessian: relative.map(|row| relative.map(|column| row.tr_dot(&column))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn brick(moments: [f64; 3]) -> Payload {
        Payload {
            mass: 2.0,
            center: Vector3::new(0.1, -0.2, 0.05),
            inertia: Matrix3::from_diagonal(&moments.into()),
        }
    }

    #[test]
    fn a_body_that_violates_the_triangle_inequality_is_inconsistent_until_regularised() {
        let (nominal, broken) = (from_central(&brick([0.2; 3])), brick([0.1, 0.1, 0.21]));
        assert!(divergence(&from_central(&brick([0.1, 0.1, 0.19])), &nominal).is_some());
        assert!(divergence(&from_central(&broken), &nominal).is_none());
        assert!(divergence(&from_central(&regularised(&broken)), &nominal).is_some());
    }

    #[test]
    fn the_derivatives_match_finite_differences() {
        let nominal = from_central(&brick([0.2; 3]));
        let body = from_central(&brick([0.15, 0.2, 0.3]));
        let here = divergence(&body, &nominal).unwrap();
        for at in 0..10 {
            let mut moved = body;
            moved[at] += 1e-7;
            let there = divergence(&moved, &nominal).unwrap();
            assert!(((there.value - here.value) / 1e-7 - here.gradient[at]).abs() < 1e-3);
            let derivatives = there.gradient.iter().zip(here.gradient);
            for ((after, before), exact) in derivatives.zip(here.hessian[at]) {
                assert!(((after - before) / 1e-7 - exact).abs() < 1e-2);
            }
        }
    }
}
