//! The lasting causes that are tried, and the currents that each would add.

use nalgebra::Vector4;

use super::blocks::Entry;

/// Something that would add to the currents for as long as it lasts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Suspect {
    /// Its sizes are a mass in kg, and a first moment in kg·m.
    Payload,
    /// A steady force on the tool, in N.
    Force,
    /// Of one joint's current, in A.
    Bias(usize),
    /// The share by which one joint's current is too high.
    Gain(usize),
    /// The share by which one joint's friction is too high.
    Friction(usize),
}

impl Suspect {
    pub fn joint(self) -> Option<usize> {
        match self {
            Self::Payload | Self::Force => None,
            Self::Bias(joint) | Self::Gain(joint) | Self::Friction(joint) => Some(joint),
        }
    }

    /// The current for each unit of its sizes.
    pub fn columns(self, entry: &Entry) -> Vector4<f64> {
        match self {
            Self::Payload => entry.payload,
            Self::Force => entry.force,
            Self::Bias(_) => Vector4::x(),
            Self::Gain(_) => Vector4::x() * (entry.measured - entry.residual),
            Self::Friction(_) => Vector4::x() * entry.effort.friction,
        }
    }

    /// Deviations of its sizes that are wide enough to leave them to the data.
    pub fn prior(self) -> Vector4<f64> {
        match self {
            Self::Payload => Vector4::new(100.0, 1.0, 1.0, 1.0),
            Self::Force => Vector4::repeat(300.0),
            Self::Bias(_) => Vector4::repeat(100.0),
            Self::Gain(_) | Self::Friction(_) => Vector4::repeat(10.0),
        }
    }
}
