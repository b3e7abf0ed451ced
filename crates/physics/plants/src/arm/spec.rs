//! The parameters of an arm.

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};
use twinstep_drives::{JointSpec, OutOfRange};
use twinstep_mechanics::{Payload, Tree, pose_from_xyz_rpy};
use twinstep_sim::suggest;

/// A fixed-base arm: its links, its joints and its initial configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ArmSpec {
    /// The text of its URDF description.
    pub urdf: String,
    /// The link that carries the payload and takes the external wrench.
    pub tool: String,
    /// The pose of the root link in the world: x, y, z, roll, pitch and yaw, as in URDF.
    pub mounting: [f64; 6],
    /// Along the world's −z, in m/s².
    pub gravity: f64,
    /// The payload, until a controller sets another.
    pub payload: PayloadSpec,
    /// The URDF's movable joints, parents first.
    pub joints: Vec<ArmJoint>,
}

/// One joint of an arm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ArmJoint {
    /// As in the URDF.
    pub name: String,
    /// Its position at the start, in rad or m.
    pub start: f64,
    /// Its motor, gear, sensors and servo.
    pub drive: JointSpec,
}

/// A rigid payload on the tool, which is declared to the robot's own controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PayloadSpec {
    /// In kg.
    pub mass: f64,
    /// The centre of mass in the tool frame, in m.
    pub center: [f64; 3],
    /// Its radius of gyration about any axis through that centre, in m. Zero is a point mass.
    pub gyration: f64,
}

impl PayloadSpec {
    /// The maximum payload mass, in kg.
    pub const MAX_MASS: f64 = 1e4;
    /// The maximum offset of the centre of mass along each tool axis, in m.
    pub(super) const MAX_OFFSET: f64 = 10.0;

    /// The payload's mass, centre of mass and inertia tensor.
    pub fn payload(&self) -> Payload {
        Payload {
            mass: self.mass,
            center: Vector3::from(self.center),
            inertia: Matrix3::from_diagonal_element(self.mass * self.gyration * self.gyration),
        }
    }
}

pub(super) fn refusal(key: &str, message: String, help: String) -> OutOfRange {
    OutOfRange {
        key: key.to_owned(),
        message,
        help,
    }
}

impl ArmSpec {
    /// The links as mounted and loaded at the start, and the index of the tool among them.
    pub fn tree(&self) -> Result<(Tree, usize), OutOfRange> {
        let mut tree =
            Tree::from_urdf(&self.urdf).map_err(|e| refusal("urdf", e.message, e.help))?;
        let tool = tree.link(&self.tool).ok_or_else(|| {
            let help = suggest(&self.tool, tree.links().iter().map(|link| &link.name));
            refusal(
                "tool",
                format!("the robot has no link `{}`", self.tool),
                help,
            )
        })?;
        let PayloadSpec {
            mass,
            center,
            gyration,
        } = self.payload;
        let mut bounds = vec![
            ("gravity", self.gravity, 0.0, 1e3, "m/s²"),
            ("payload.mass", mass, 0.0, PayloadSpec::MAX_MASS, "kg"),
            ("payload.gyration", gyration, 0.0, 10.0, "m"),
        ];
        bounds.extend(center.map(|value| {
            (
                "payload.center",
                value,
                -PayloadSpec::MAX_OFFSET,
                PayloadSpec::MAX_OFFSET,
                "m",
            )
        }));
        bounds.extend(
            self.mounting
                .map(|value| ("mounting", value, -1e4, 1e4, "m or rad")),
        );
        OutOfRange::check(bounds)?;
        tree.set_mounting(pose_from_xyz_rpy(self.mounting));
        tree.set_gravity(self.gravity);
        tree.set_payload(tool, &self.payload.payload());
        Ok((tree, tool))
    }
}
