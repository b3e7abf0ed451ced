//! What one joint does beyond its design.

use serde::{Deserialize, Serialize};

use crate::{Harmonic, OutOfRange, ripple};
use twinstep_sim::Bound;

/// What a fit to a joint's logs finds beside the parameters of its [`JointSpec`](crate::JointSpec).
/// A robot file gives both in one table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Quirks {
    /// Torque ripple by the motor's angle. Its amplitudes are in N·m at the output.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ripple: Vec<Harmonic>,
    /// What the real servo adds to the current.
    #[serde(skip_serializing_if = "PredictionSpec::is_default")]
    pub prediction: PredictionSpec,
}

impl Quirks {
    /// The keys of a joint's table that belong here.
    pub const KEYS: [&str; 2] = ["ripple", "prediction"];

    /// Refuses the first impossible parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([ripple::bounds(&self.ripple), self.prediction.bounds()].concat())
    }
}

/// What a joint's own servo does to its current. A simulated joint has a servo and ignores this:
/// it is for predicting currents from a logged motion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PredictionSpec {
    /// The torque that goes with the speed's quick flutter about its smooth course, in N·m·s/rad:
    /// for the flutter 10 ms earlier, now, and 10 ms later.
    pub reaction: [f64; 3],
    /// The rate at which the servo's hunting wipes out the friction left by a stop, in 1/s.
    pub forgetting: f64,
}

impl PredictionSpec {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }

    fn bounds(&self) -> Vec<Bound<'static>> {
        let gain = |gain| ("prediction.reaction", gain, -1e7, 1e7, "N·m·s/rad");
        let mut bounds = self.reaction.map(gain).to_vec();
        bounds.push(("prediction.forgetting", self.forgetting, 0.0, 10.0, "per s"));
        bounds
    }
}
