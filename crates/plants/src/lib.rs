//! The machines that twinstep simulates, each behind the [`Plant`] contract.

mod arm;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Nanos, Plant};

pub use arm::{ArmJoint, ArmSpec, PayloadSpec};
pub use twinstep_drives::OutOfRange;

/// All that defines a plant, with nothing left to look up in a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PlantSpec {
    /// A fixed-base arm with a harmonic drive in each joint.
    Arm(ArmSpec),
}

impl PlantSpec {
    /// The plant called `name`, built for steps of length `step`.
    pub fn build(&self, name: &str, step: Nanos) -> Result<Box<dyn Plant>, OutOfRange> {
        match self {
            Self::Arm(spec) => Ok(Box::new(arm::Arm::new(name, spec, step)?)),
        }
    }
}
