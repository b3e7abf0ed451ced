//! The part of a robot that its logs describe.

use twinstep_drives::TorqueSensor;
use twinstep_input::InputError;
use twinstep_plants::{FittedArm, PayloadSpec};
use twinstep_runtime::Robot;

/// The arm of `robot`, with the joints that it drives.
pub(crate) fn driven_arm(robot: &Robot) -> Result<FittedArm, InputError> {
    twinstep_health::driven_arm(robot.fitted_arm()).map_err(|error| robot.locate(error))
}

/// Gives the joints of `arm` link-side torque sensors with these `signs`, or none.
pub(crate) fn set_torque_sensors(arm: &mut FittedArm, signs: Option<&[f64]>) {
    for joint in 0..arm.joints.len() {
        let sensor = &mut arm.calibration_mut(joint).prediction.torque_sensor;
        match signs {
            Some(signs) => sensor.get_or_insert_with(TorqueSensor::default).sign = signs[joint],
            None => *sensor = None,
        }
    }
}

/// The payload that the logs of a fitted robot declared.
pub(crate) fn logged_payload(robot: &Robot) -> Option<PayloadSpec> {
    robot.baseline().and_then(|it| it.logged_payload)
}

/// What a log's efforts are, for messages and labels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EffortLabel {
    pub quantity: &'static str,
    pub title: &'static str,
    pub unit: &'static str,
}

impl EffortLabel {
    pub fn new(has_torque_sensors: bool) -> Self {
        let (quantity, title, unit) = match has_torque_sensors {
            true => ("torque", "Torque", "N·m"),
            false => ("current", "Current", "A"),
        };
        Self {
            quantity,
            title,
            unit,
        }
    }
}
