//! One particular arm, as a fit to its logs describes it.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use twinstep_drives::{Calibration, OutOfRange};

use super::ArmSpec;

/// An [`ArmSpec`], to which it dereferences, and the [`Quirks`] of each of its joints.
/// `FittedArm::from(spec)` has no quirks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FittedArm {
    spec: ArmSpec,
    /// By joint. Those past the end have none.
    quirks: Vec<Calibration>,
}

impl FittedArm {
    /// Those of the joint at this index.
    pub fn quirks(&self, joint: usize) -> &Calibration {
        static NONE: LazyLock<Calibration> = LazyLock::new(Calibration::default);
        self.quirks.get(joint).unwrap_or(&NONE)
    }

    /// The same, to change.
    pub fn quirks_mut(&mut self, joint: usize) -> &mut Calibration {
        let count = self.quirks.len().max(joint + 1);
        self.quirks.resize_with(count, Calibration::default);
        &mut self.quirks[joint]
    }

    /// Whether any joint has a calibration.
    pub(crate) fn is_calibrated(&self) -> bool {
        self.quirks.iter().any(|it| *it != Calibration::default())
    }

    /// Refuses the first impossible quirk, as `joint.NAME.KEY`.
    pub fn check_quirks(&self) -> Result<(), OutOfRange> {
        let mut joints = self.spec.joints.iter().zip(&self.quirks);
        joints.try_for_each(|(joint, quirks)| quirks.check().map_err(|e| e.in_joint(&joint.name)))
    }
}

impl From<ArmSpec> for FittedArm {
    fn from(spec: ArmSpec) -> Self {
        let quirks = Vec::new();
        Self { spec, quirks }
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
