//! Changes of the declared payload during a log.

use twinstep_plants::PayloadSpec;

use crate::fit::inertial_parameters;

/// The difference between two payloads, to be added to the one in a robot file. The default is no
/// change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PayloadChange([f64; 10]);

impl PayloadChange {
    /// The change when the tool puts down `from` and picks up `to`.
    pub fn between(from: &PayloadSpec, to: &PayloadSpec) -> Self {
        let [from, to] = [from, to].map(|spec| inertial_parameters(&spec.payload()));
        Self(std::array::from_fn(|at| to[at] - from[at]))
    }

    /// In kg.
    pub(crate) fn mass(&self) -> f64 {
        self.0[0]
    }

    /// The torque that it adds to a joint with this `sensitivity` to the tool's link.
    pub(crate) fn torque(&self, sensitivity: &[f64; 10]) -> f64 {
        self.0.iter().zip(sensitivity).map(|(a, b)| a * b).sum()
    }
}
