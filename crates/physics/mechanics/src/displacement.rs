//! Differences between poses.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3, Vector6};

/// The translation and then the rotation vector, in world axes, from one pose to another. This and
/// [`displaced`] avoid nalgebra's versions, whose trigonometry depends on the platform.
pub fn displacement(from: &Isometry3<f64>, to: &Isometry3<f64>) -> Vector6<f64> {
    let rotation = to.rotation * from.rotation.inverse();
    let sine = rotation.imag().norm().max(f64::MIN_POSITIVE);
    let angle = 2.0 * libm::atan2(sine, rotation.w.abs()).copysign(rotation.w);
    let (v, w) = (
        to.translation.vector - from.translation.vector,
        rotation.imag() * (angle / sine),
    );
    Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z)
}

/// The inverse of [`displacement`]: `pose`, translated and then rotated about its own origin.
pub fn displaced(pose: &Isometry3<f64>, by: &Vector6<f64>) -> Isometry3<f64> {
    let axis = Vector3::new(by[3], by[4], by[5]);
    let angle = axis.norm().max(1e-300);
    let (sin, cos) = libm::sincos(0.5 * angle);
    let rotation = UnitQuaternion::new_normalize(Quaternion::from_parts(cos, axis * (sin / angle)));
    Isometry3::from_parts(
        (pose.translation.vector + by.xyz()).into(),
        rotation * pose.rotation,
    )
}
