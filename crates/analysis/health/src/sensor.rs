//! Link-side torque sensors, which measure the torque of the links without that of the drive.

use twinstep_drives::JointSpec;
use twinstep_plants::{FittedArm, OutOfRange};

/// Whether the efforts of `arm` are link-side torques rather than motor currents.
pub(crate) fn has_torque_sensors(arm: &FittedArm) -> bool {
    (0..arm.joints.len()).any(|joint| has_torque_sensor(arm, joint))
}

fn has_torque_sensor(arm: &FittedArm, joint: usize) -> bool {
    arm.calibration(joint).prediction.torque_sensor.is_some()
}

/// Refuses an arm in which only some joints have a torque sensor.
pub(crate) fn check(arm: &FittedArm) -> Result<(), OutOfRange> {
    let lacking = (0..arm.joints.len()).find(|&joint| !has_torque_sensor(arm, joint));
    match lacking.filter(|_| has_torque_sensors(arm)) {
        None => Ok(()),
        Some(joint) => Err(OutOfRange {
            key: "joint".into(),
            message: format!(
                "joint `{}` has no `prediction.torque_sensor`, but another has",
                arm.joints[joint].name
            ),
            help: "give one to every joint of the arm, or to none".into(),
        }),
    }
}

/// `arm` as its motor currents show it.
pub(crate) fn without_torque_sensors(arm: &FittedArm) -> FittedArm {
    let mut arm = arm.clone();
    for joint in 0..arm.joints.len() {
        arm.calibration_mut(joint).prediction.torque_sensor = None;
    }
    arm
}

/// The assumed range of a joint's sensor, in N·m. Its errors are fractions of this.
pub(crate) fn range(drive: &JointSpec) -> f64 {
    drive.limits.torque.min(drive.gear.peak_torque)
}
