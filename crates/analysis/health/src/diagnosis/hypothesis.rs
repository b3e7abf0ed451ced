//! Fault hypotheses, and the current signature of each.

use nalgebra::Vector4;

use super::blocks::JointBlock;

/// A persistent cause that adds to the currents while it acts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hypothesis {
    /// Its parameters are a mass in kg and a first moment in kg·m.
    Payload,
    /// A steady force on the tool, in N.
    Force,
    /// An offset in one joint's current, in A.
    Bias(usize),
    /// A relative gain error in one joint's current.
    Gain(usize),
    /// A relative rise in one joint's friction.
    Friction(usize),
}

impl Hypothesis {
    pub fn joint(self) -> Option<usize> {
        match self {
            Self::Payload | Self::Force => None,
            Self::Bias(joint) | Self::Gain(joint) | Self::Friction(joint) => Some(joint),
        }
    }

    /// The regressors: the current per unit of each parameter.
    pub fn columns(self, entry: &JointBlock) -> Vector4<f64> {
        match self {
            Self::Payload => entry.payload,
            Self::Force => entry.force,
            Self::Bias(_) => Vector4::x(),
            Self::Gain(_) => Vector4::x() * (entry.measured - entry.residual),
            Self::Friction(_) => Vector4::x() * entry.operating.friction,
        }
    }

    /// The prior standard deviations of the parameters, wide enough to be uninformative.
    pub fn prior(self) -> Vector4<f64> {
        match self {
            Self::Payload => Vector4::new(100.0, 1.0, 1.0, 1.0),
            Self::Force => Vector4::repeat(300.0),
            Self::Bias(_) => Vector4::repeat(100.0),
            Self::Gain(_) | Self::Friction(_) => Vector4::repeat(10.0),
        }
    }
}
