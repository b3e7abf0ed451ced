//! The parameters of the `rollover` node.

use nalgebra::{Isometry3, Vector3};
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_rollover::{self as rollover, Estimator, Predictor};

use crate::parameters::Parameters;

pub struct Settings {
    pub vehicle: String,
    pub monitor: rollover::Settings,
    pub base_frame: Option<String>,
    /// The pose of the IMU in the base frame, which overrides tf.
    pub imu_mounting: Option<Isometry3<f64>>,
    pub sprung_centre: Vector3<f64>,
    pub steering_joints: Vec<String>,
    pub use_sim_time: bool,
    /// In s. Zero disables the check.
    pub max_age: f64,
}

fn read_mounting(p: &mut Parameters) -> Result<Option<Isometry3<f64>>, String> {
    let pose = p.numbers::<6>(
        "imu_mounting",
        "IMU pose in `base_frame`: x, y, z in m and roll, pitch, yaw in rad. Empty to use /tf_static.",
    )?;
    if pose.is_some_and(|pose| pose[3..].iter().any(|angle| angle.abs() > 6.3)) {
        let problem = "parameter `imu_mounting` has an angle beyond a full turn: give radians";
        return Err(problem.to_owned());
    }
    Ok(pose.map(pose_from_xyz_rpy))
}

fn read_monitor(p: &mut Parameters) -> Result<rollover::Settings, String> {
    let mut this = rollover::Settings::default();
    let estimators = [
        ("full", Estimator::Full),
        ("sprung", Estimator::Sprung),
        ("flat", Estimator::Flat),
    ];
    let predictors = [
        ("forecast", Predictor::Forecast),
        ("ilpt", Predictor::Ilpt),
        ("threshold", Predictor::Threshold),
    ];
    this.estimator = p.pick(
        "estimator",
        &estimators,
        "Estimator of the load transfer ratio (LTR).",
    )?;
    this.predictor = p.pick(
        "predictor",
        &predictors,
        "Predictor of the time to the threshold.",
    )?;
    #[rustfmt::skip]
    let numbers = [
        ("threshold", &mut this.threshold, 0.1..=1.0, "Critical magnitude of the LTR."),
        ("horizon", &mut this.horizon, 0.05..=2.0, "Prediction horizon, in s."),
        ("warning_time", &mut this.warning_time, 0.01..=2.0, "A time to the threshold below this is a warning, in s. At most the horizon."),
        ("hold", &mut this.hold, 0.0..=60.0, "Time for which a level is held after its cause ends, in s."),
        ("timeout", &mut this.timeout, 0.001..=5.0, "Time without a message after which a signal is stale, in s."),
    ];
    for (name, value, range, about) in numbers {
        *value = p.number(name, *value, range, about)?;
    }
    Ok(this)
}

impl Settings {
    pub fn read(p: &mut Parameters) -> Result<Self, String> {
        Ok(Self {
            vehicle: p.text("vehicle", "truck", "A built-in vehicle or a file.")?,
            monitor: read_monitor(p)?,
            base_frame: p.optional(
                "base_frame",
                "A frame on the body, with x forward and z up. Empty for the odometry's child frame.",
            )?,
            imu_mounting: read_mounting(p)?,
            sprung_centre: (p.numbers::<3>(
                "sprung_centre",
                "Centre of the sprung mass in `base_frame`: x, y, z in m. Empty for its origin.",
            )?)
            .unwrap_or_default()
            .into(),
            steering_joints: p.list(
                "steering_joints",
                &["steering"],
                "Joints on the topic `steering` that are averaged for the front wheel angle.",
            )?,
            use_sim_time: p.flag("use_sim_time", false, "Whether the node's time follows /clock.")?,
            max_age: p.number(
                "max_age",
                1.0,
                0.0..=3600.0,
                "Maximum difference between an IMU stamp and the node's time, in s. 0 disables the check.",
            )?,
        })
    }
}
