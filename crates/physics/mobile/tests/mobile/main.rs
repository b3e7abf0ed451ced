//! The shipped Agri.Q against reference values, closed forms and brute-force searches.

mod inverse;
mod kinematics;
mod margins;
mod placement;
mod study;

use std::f64::consts::TAU;

use nalgebra::Isometry3;
use twinstep_mobile::{Agriq, Arm, Joints, Row, Scene};
use twinstep_sim::Noise;

fn agriq() -> Agriq {
    let mut table: toml::Table = include_str!("../../../../../config/robots/agriq.toml")
        .parse()
        .unwrap();
    table.retain(|key, _| !["format", "kind"].contains(&key));
    let robot: Agriq = table.try_into().unwrap();
    robot.check().unwrap();
    robot
}

/// An aisle along x, between two rows whose faces are 0.9 m to either side.
fn vineyard() -> Scene {
    let row = |y| Row {
        from: [-20.0, y],
        to: [20.0, y],
        width: 0.4,
        height: 1.8,
    };
    Scene {
        rows: vec![row(1.1), row(-1.1)],
        ..Scene::default()
    }
}

fn between(noise: &mut Noise, [min, max]: [f64; 2]) -> f64 {
    min + (max - min) * noise.uniform()
}

fn random_posture(arm: &Arm, noise: &mut Noise) -> Joints {
    std::array::from_fn(|joint| between(noise, arm.range(joint).unwrap_or([0.0, TAU])))
}

/// The larger of the distance in m and the angle in rad between two poses.
fn pose_error(a: &Isometry3<f64>, b: &Isometry3<f64>) -> f64 {
    let error = a.inv_mul(b);
    assert!(error.rotation.w.is_finite() && error.translation.vector.sum().is_finite());
    error
        .translation
        .vector
        .norm()
        .max(2.0 * error.rotation.imag().norm())
}

/// The distance from a posture to its nearest joint limit, in rad.
fn limit_distance(arm: &Arm, q: &Joints) -> f64 {
    let limits =
        (0..7).filter_map(|joint| Some(arm.range(joint)?.map(|end| (end - q[joint]).abs())));
    limits.flatten().fold(f64::INFINITY, f64::min)
}
