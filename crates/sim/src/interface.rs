//! What a plant declares about itself.

use serde::{Deserialize, Serialize};

/// A named number that flows into or out of a plant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    /// `plant.quantity`, or `plant.part.quantity`, such as `arm.elbow_joint.position`.
    pub name: String,
    /// The SI unit, or empty for a pure number.
    pub unit: String,
    /// One line on what the number means.
    pub description: String,
}

/// One kind of fault at one place where a plant accepts it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FaultSite {
    /// What goes wrong, such as `tooth_wear`.
    pub kind: String,
    /// Where it goes wrong, such as `arm.elbow_joint`.
    pub target: String,
    /// The unit of its severity, or empty for a pure number. Zero is healthy.
    pub unit: String,
    /// The largest severity that the model covers.
    pub max_severity: f64,
    /// One line on what the severity means.
    pub description: String,
}

/// A plot that tells how a plant fared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    /// The heading.
    pub title: String,
    /// The outputs to draw, all of one unit: a name in which `*` stands for any text.
    pub signals: String,
}

/// Outputs that lie evenly round a circle, such as the loads on a gear's teeth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ring {
    /// The heading.
    pub title: String,
    /// What each output belongs to, such as `tooth`. They count from 0, anticlockwise.
    pub part: String,
    /// The outputs in their declared order, all of one unit: a name in which `*` stands for any text.
    pub signals: String,
}

/// A jointed body, for those who draw it or publish its joint states.
///
/// For each joint `J`, the plant `P` has the outputs `P.J.position`, `P.J.velocity` and
/// `P.J.current`. If the joint has a gear it also has `P.J.wind_up`, `P.J.gear_torque`,
/// `P.J.friction_torque`, `P.J.transmission_error` and `P.J.temperature`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mechanism {
    /// The name of the plant.
    pub plant: String,
    /// The text of its URDF description.
    pub urdf: String,
    /// The movable joints.
    pub joints: Vec<String>,
    /// The link whose pose counts as the tool's.
    pub tool: String,
    /// The pose of the root link in the world: x, y, z, roll, pitch and yaw, as in URDF.
    pub mounting: [f64; 6],
}

/// The signals and faults of one plant, or of all plants in a world.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    /// What controllers may command. Every input starts unset.
    pub inputs: Vec<Signal>,
    /// Sensor readings and true values.
    pub outputs: Vec<Signal>,
    /// The faults that can be injected.
    pub faults: Vec<FaultSite>,
    /// The plots of a report.
    pub charts: Vec<Chart>,
    /// The outputs that a report shows round a circle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rings: Vec<Ring>,
    /// The jointed bodies.
    pub mechanisms: Vec<Mechanism>,
}

impl Interface {
    /// The index of the input called `name`.
    pub fn input(&self, name: &str) -> Option<usize> {
        self.inputs.iter().position(|signal| signal.name == name)
    }

    /// The index of the output called `name`.
    pub fn output(&self, name: &str) -> Option<usize> {
        self.outputs.iter().position(|signal| signal.name == name)
    }

    /// The indices of the outputs that match `pattern`, in which `*` stands for any text.
    pub fn outputs_matching(&self, pattern: &str) -> Vec<usize> {
        (0..self.outputs.len())
            .filter(|&index| crate::matches_pattern(pattern, &self.outputs[index].name))
            .collect()
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.inputs.extend(other.inputs);
        self.outputs.extend(other.outputs);
        self.faults.extend(other.faults);
        self.charts.extend(other.charts);
        self.rings.extend(other.rings);
        self.mechanisms.extend(other.mechanisms);
    }
}
