//! The IMU's mounting, from static transforms or from the command line.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use twinstep_input::InputError;
use twinstep_rollover::Mounting;
use twinstep_vehicle::Vehicle;

use super::Options;

/// Converts a transform to a pose, normalising its quaternion.
pub(super) fn transform(translation: [f64; 3], rotation: [f64; 4]) -> Isometry3<f64> {
    let rotation = UnitQuaternion::new_normalize(Quaternion::from(rotation));
    Isometry3::from_parts(translation.into(), rotation)
}

/// The mounting of an IMU at `base_from_imu` in the frame `base`. Adds any offset to `notes`.
pub(super) fn mounting(
    base_from_imu: &Isometry3<f64>,
    base: &str,
    vehicle: &Vehicle,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Mounting, InputError> {
    let height = match base.ends_with("base_footprint") {
        true => vehicle.roll_centre_height + vehicle.sprung_height_above_roll_centre,
        false => 0.0,
    };
    let centre = Vector3::from(options.centre.unwrap_or([0.0, 0.0, height]));
    let offset = base_from_imu.translation.vector - centre;
    if offset != Vector3::zeros() {
        let advice = options
            .centre
            .map_or("; set that centre with --centre", |_| "");
        notes.push(format!(
            "the IMU is taken to be at {:.2}, {:.2}, {:.2} m from the centre of the sprung mass{advice}",
            offset.x, offset.y, offset.z
        ));
    }
    Mounting::new(base_from_imu.rotation.coords.into(), offset.into()).map_err(|error| {
        InputError::new(format!(
            "the IMU's mounting is impossible: {}",
            error.message
        ))
        .help("give its pose in m and rad with --mounting")
    })
}
