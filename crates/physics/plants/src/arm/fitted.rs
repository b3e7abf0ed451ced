//! The complete model of an arm.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use nalgebra::Isometry3;
use serde::{Deserialize, Serialize};
use twinstep_drives::Calibration;
use twinstep_mechanics::pose_from_xyz_rpy;
use twinstep_sim::OutOfRange;

use super::ArmSpec;
use super::roles::JointSetup;

/// An [`ArmSpec`], to which it dereferences, with the [`Calibration`] and the
/// [role](super::JointRole) of each joint, the TCP and the end stops. Every arm is loaded as this
/// type. `FittedArm::from(spec)` has none of these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FittedArm {
    spec: ArmSpec,
    /// By joint. Those past the end have none.
    #[serde(rename = "quirks")]
    pub(super) calibrations: Vec<Calibration>,
    /// By joint. Those past the end are revolute joints of the arm.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) setups: Vec<JointSetup>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tcp: Option<[f64; 6]>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    end_stops: bool,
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

    /// The tool centre point in the tool link's frame: x, y, z, roll, pitch and yaw. It moves
    /// neither that link nor the payload.
    pub fn tcp(&self) -> Option<[f64; 6]> {
        self.tcp
    }

    /// The same as a pose, which is the identity if there is no TCP.
    pub fn tool_from_tcp(&self) -> Isometry3<f64> {
        self.tcp.map_or(Isometry3::identity(), pose_from_xyz_rpy)
    }

    /// Sets the [`tcp`](Self::tcp), unless it is out of range.
    pub fn set_tcp(&mut self, tcp: Option<[f64; 6]>) -> Result<(), OutOfRange> {
        let bounds = tcp.iter().flatten();
        OutOfRange::check(bounds.map(|&value| ("tcp", value, -10.0, 10.0, "m or rad")))?;
        self.tcp = tcp;
        Ok(())
    }

    /// Whether the joints have mechanical end stops at their position limits.
    pub fn has_end_stops(&self) -> bool {
        self.end_stops
    }

    /// Adds or removes the end stops.
    pub fn set_end_stops(&mut self, has_end_stops: bool) {
        self.end_stops = has_end_stops;
    }

    /// Whether its [`ArmSpec`] describes it in full.
    pub(crate) fn is_plain(&self) -> bool {
        (self.calibrations.iter()).all(|it| *it == Calibration::default())
            && self.setups.is_empty()
            && self.tcp.is_none()
            && !self.end_stops
    }

    /// Refuses the first invalid calibration value, by the key `joint.NAME.KEY`.
    pub fn check_calibration(&self) -> Result<(), OutOfRange> {
        let mut joints = self.spec.joints.iter().zip(&self.calibrations);
        joints.try_for_each(|(joint, it)| it.check().map_err(|error| error.in_joint(&joint.name)))
    }
}

impl From<ArmSpec> for FittedArm {
    fn from(spec: ArmSpec) -> Self {
        Self {
            spec,
            calibrations: Vec::new(),
            setups: Vec::new(),
            tcp: None,
            end_stops: false,
        }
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
