//! Released names that have since been replaced.

use crate::reference::JointMotions;
use crate::screw::Actuator;
use crate::{AgeingSpec, Calibration, Drive, FrictionTorque, JointMotion, ServoSpec};

/// The former name of [`Calibration`].
#[deprecated(note = "renamed to `Calibration`")]
pub type Quirks = Calibration;

/// The former name of [`JointMotion`].
#[deprecated(note = "renamed to `JointMotion`")]
pub type Motion = JointMotion;

/// The former name of [`JointMotions`].
#[deprecated(note = "renamed to `JointMotions`")]
pub type Motions<T = f64> = JointMotions<T>;

/// The former name of [`FrictionTorque`].
#[deprecated(note = "renamed to `FrictionTorque`")]
pub type Resistance = FrictionTorque;

impl Actuator {
    /// The former name of [`Self::total_load`].
    #[deprecated(note = "renamed to `total_load`")]
    pub fn whole_load(&self, load: f64) -> f64 {
        self.total_load(load)
    }
}

impl AgeingSpec {
    /// The former name of [`Self::MAX_AGE`].
    #[deprecated(note = "renamed to `MAX_AGE`")]
    pub const OLDEST: f64 = Self::MAX_AGE;
}

impl Drive {
    /// The former name of [`Self::with_calibration`].
    #[deprecated(note = "renamed to `with_calibration`")]
    pub fn with_quirks(self, calibration: &Calibration) -> Self {
        self.with_calibration(calibration)
    }
}

impl ServoSpec {
    /// The former name of [`Self::max_step`].
    #[deprecated(note = "renamed to `max_step`")]
    pub fn longest_step(&self) -> f64 {
        self.max_step()
    }
}
