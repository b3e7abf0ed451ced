//! The residual statistics of a healthy arm, as stored in a robot file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use twinstep_drives::OutOfRange;
use twinstep_plants::{FittedArm, PayloadSpec};
use twinstep_sim::suggest;

/// The residual statistics of a healthy arm against its robot file. Thresholds are multiples of
/// these values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Baseline {
    /// The format version of this table.
    pub version: u32,
    /// The duration of the logs that it was learnt from, in s.
    pub seconds: f64,
    /// The payload that those logs declared while the arm carried the robot file's, if they
    /// declared one. A later log's payload counts by its difference from this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub logged_payload: Option<PayloadSpec>,
    #[serde(default)]
    pub(super) joint: BTreeMap<String, JointBaseline>,
}

/// The statistics of one healthy joint while it slides.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct JointBaseline {
    /// The rms of the residual's means over 0.1 s, in A.
    pub scatter: f64,
    /// The rms of the residual about those means, in A.
    pub current_noise: f64,
    /// The rms noise of the position about the integral of the velocity, in rad.
    pub position_noise: f64,
    /// The rms row-to-row noise of the velocity, in rad/s.
    pub velocity_noise: f64,
    /// The backlash, in rad.
    pub backlash: f64,
    /// The maximum amplitude near each integer order from 1 up, in A.
    pub orders: Vec<f64>,
}

impl Baseline {
    /// The newest format version, which is the one that is written.
    pub const VERSION: u32 = 1;

    /// Rejects a baseline that does not match `arm` or has values out of range. Error keys are
    /// relative to the baseline's table.
    pub fn check(&self, arm: &FittedArm) -> Result<(), OutOfRange> {
        if !(1..=Self::VERSION).contains(&self.version) {
            return Err(OutOfRange {
                key: "version".to_owned(),
                message: format!(
                    "the baseline has version {}, and this twinstep reads version {}",
                    self.version,
                    Self::VERSION
                ),
                help: "use a newer twinstep, or run `twinstep identify` again".to_owned(),
            });
        }
        if let Some(payload) = &self.logged_payload {
            let center = (payload.center).map(|it| ("logged_payload.center", it, -10.0, 10.0, "m"));
            let sizes = [
                (
                    "logged_payload.mass",
                    payload.mass,
                    0.0,
                    PayloadSpec::MAX_MASS,
                    "kg",
                ),
                ("logged_payload.gyration", payload.gyration, 0.0, 10.0, "m"),
            ];
            OutOfRange::check(sizes.into_iter().chain(center))?;
        }
        let names = || arm.joints.iter().map(|joint| &joint.name);
        for (name, joint) in &self.joint {
            if !names().any(|known| known == name) {
                return Err(OutOfRange {
                    key: format!("joint.{name}"),
                    message: format!("the baseline has a joint `{name}`, which the robot lacks"),
                    help: suggest(name, names()),
                });
            }
            let bounds = [
                ("scatter", joint.scatter, 0.0, 1e4, "A"),
                ("current_noise", joint.current_noise, 0.0, 1e4, "A"),
                ("position_noise", joint.position_noise, 0.0, 10.0, "rad"),
                ("velocity_noise", joint.velocity_noise, 0.0, 1e3, "rad/s"),
                ("backlash", joint.backlash, 0.0, 10.0, "rad"),
            ];
            let orders = joint.orders.iter();
            let orders = orders.map(|&amplitude| ("orders", amplitude, 0.0, 1e4, "A"));
            OutOfRange::check(bounds.into_iter().chain(orders))
                .map_err(|error| error.in_joint(name))?;
        }
        Ok(())
    }
}
