//! The mechanics against closed forms, against each other and against real robots.

mod inverse;
mod laws;
mod reading;
mod recordings;
mod ur_arms;

use twinstep_mechanics::{Posture, Scratch, Tree, inverse_dynamics};

const BRANCHED: &str = include_str!("../../../../../tests/urdf/branched.urdf");
const UR5: &str = include_str!("../../../../../urdf/ur5.urdf");
const UR5E: &str = include_str!("../../../../../urdf/ur5e.urdf");
const UR10E: &str = include_str!("../../../../../urdf/ur10e.urdf");

fn tree(urdf: &str) -> Tree {
    Tree::from_urdf(urdf).unwrap()
}

/// Repeatable joint values between −2 and 2, unrelated from one `seed` to the next.
fn values(tree: &Tree, seed: usize) -> Vec<f64> {
    let value = |joint: usize| 2.0 * libm::sin(((seed * 7 + joint + 1).pow(2)) as f64);
    (0..tree.joints().len()).map(value).collect()
}

fn posture(tree: &Tree, q: &[f64]) -> Posture {
    let mut posture = Posture::new(tree);
    posture.update(tree, q);
    posture
}

fn torque(tree: &Tree, q: &[f64], qd: &[f64], qdd: &[f64]) -> Vec<f64> {
    let (mut scratch, mut torque) = (Scratch::new(tree), vec![0.0; q.len()]);
    inverse_dynamics(tree, &posture(tree, q), qd, qdd, &mut scratch, &mut torque);
    torque
}

/// Asserts that two lists agree to `tolerance`, relative to their size once that exceeds one.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(1.0, |max, x| x.abs().max(max));
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * scale;
    assert!(
        found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}
