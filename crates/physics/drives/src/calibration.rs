//! The calibration of an individual joint.

use serde::{Deserialize, Serialize};

use crate::{Harmonic, OutOfRange, ripple};
use twinstep_sim::Bound;

/// The parameters that identification from a joint's logs adds to its
/// [`JointSpec`](crate::JointSpec). A robot file gives both in one table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Calibration {
    /// Torque ripple as a function of the motor's angle. Its amplitudes are in N·m at the output.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ripple: Vec<Harmonic>,
    /// The real servo's effect on the current.
    #[serde(skip_serializing_if = "PredictionSpec::is_default")]
    pub prediction: PredictionSpec,
}

impl Calibration {
    /// The keys of a joint's table that belong here.
    pub const KEYS: [&str; 2] = ["ripple", "prediction"];

    /// Rejects the first out-of-range parameter.
    pub fn check(&self) -> Result<(), OutOfRange> {
        if let Some(TorqueSensor { sign, .. }) = self.prediction.torque_sensor
            && sign.abs() != 1.0
        {
            return Err(OutOfRange {
                key: "prediction.torque_sensor.sign".into(),
                message: format!("`sign` cannot be {sign}"),
                help: "use 1, or -1 for a sensor that reads the link's reaction".into(),
            });
        }
        OutOfRange::check([ripple::bounds(&self.ripple), self.prediction.bounds()].concat())
    }
}

/// The effect of a real joint's servo on its current, used to predict currents from a logged
/// motion. A simulated joint has its own servo and ignores this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PredictionSpec {
    /// The gains from the velocity ripple (the speed less its smoothed value) to torque, in
    /// N·m·s/rad: for the ripple 10 ms earlier, now, and 10 ms later.
    pub reaction: [f64; 3],
    /// The rate at which the servo's hunting erases the friction that remains after a stop, in 1/s.
    pub forgetting: f64,
    /// The link-side torque sensor, if logs hold its readings in place of the motor's current.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torque_sensor: Option<TorqueSensor>,
}

/// A torque sensor between a joint's gear and its link. It reads `sign` × (link torque + `offset`).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TorqueSensor {
    /// 1 if it reads the torque that drives the link, and −1 if it reads the reaction to that.
    pub sign: f64,
    /// In N·m.
    pub offset: f64,
}

impl Default for TorqueSensor {
    fn default() -> Self {
        Self {
            sign: 1.0,
            offset: 0.0,
        }
    }
}

impl PredictionSpec {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }

    fn bounds(&self) -> Vec<Bound<'static>> {
        let gain = |gain| ("prediction.reaction", gain, -1e7, 1e7, "N·m·s/rad");
        let mut bounds = self.reaction.map(gain).to_vec();
        bounds.push(("prediction.forgetting", self.forgetting, 0.0, 10.0, "per s"));
        let offset = |it: TorqueSensor| {
            (
                "prediction.torque_sensor.offset",
                it.offset,
                -1e5,
                1e5,
                "N·m",
            )
        };
        bounds.extend(self.torque_sensor.map(offset));
        bounds
    }
}
