//! The complete model of Agri.Q.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::{AgriqSpec, Drives};

/// An [`AgriqSpec`], to which it dereferences, and the robot's [`Drives`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AgriqModel {
    spec: AgriqSpec,
    drives: Drives,
}

impl AgriqModel {
    /// The robot of `spec`, with these drives.
    pub fn new(spec: AgriqSpec, drives: Drives) -> Self {
        Self { spec, drives }
    }

    /// The parameters of the drives, which only the energy account uses.
    pub fn drives(&self) -> &Drives {
        &self.drives
    }
}

impl From<AgriqSpec> for AgriqModel {
    fn from(spec: AgriqSpec) -> Self {
        Self::new(spec, Drives::default())
    }
}

impl Deref for AgriqModel {
    type Target = AgriqSpec;

    fn deref(&self) -> &AgriqSpec {
        &self.spec
    }
}
