//! The complete model of an arm.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use twinstep_drives::Calibration;
use twinstep_sim::OutOfRange;

use super::ArmSpec;

/// An [`ArmSpec`], to which it dereferences, and the [`Calibration`] of each of its joints. Every
/// arm is loaded as this type. `FittedArm::from(spec)` has no calibration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FittedArm {
    spec: ArmSpec,
    /// By joint. Those past the end have none.
    #[serde(rename = "quirks")]
    calibrations: Vec<Calibration>,
}

impl FittedArm {
    /// The calibration of the joint at this index.
    pub fn calibration(&self, joint: usize) -> &Calibration {
        static NONE: LazyLock<Calibration> = LazyLock::new(Calibration::default);
        self.calibrations.get(joint).unwrap_or(&NONE)
    }

    /// The same, mutably.
    pub fn calibration_mut(&mut self, joint: usize) -> &mut Calibration {
        let count = self.calibrations.len().max(joint + 1);
        self.calibrations.resize_with(count, Calibration::default);
        &mut self.calibrations[joint]
    }

    /// Whether any joint has a calibration.
    pub(crate) fn is_calibrated(&self) -> bool {
        (self.calibrations.iter()).any(|it| *it != Calibration::default())
    }

    /// Refuses the first invalid calibration value, by the key `joint.NAME.KEY`.
    pub fn check_calibration(&self) -> Result<(), OutOfRange> {
        let mut joints = self.spec.joints.iter().zip(&self.calibrations);
        joints.try_for_each(|(joint, it)| it.check().map_err(|error| error.in_joint(&joint.name)))
    }
}

impl From<ArmSpec> for FittedArm {
    fn from(spec: ArmSpec) -> Self {
        let calibrations = Vec::new();
        Self { spec, calibrations }
    }
}

impl Deref for FittedArm {
    type Target = ArmSpec;

    fn deref(&self) -> &ArmSpec {
        &self.spec
    }
}

impl DerefMut for FittedArm {
    fn deref_mut(&mut self) -> &mut ArmSpec {
        &mut self.spec
    }
}
