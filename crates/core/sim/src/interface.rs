//! What a plant declares about itself.

use serde::{Deserialize, Serialize};

/// A named number that flows into or out of a plant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    /// `plant.quantity`, or `plant.part.quantity`, such as `arm.elbow_joint.position`.
    pub name: String,
    /// The SI unit, or empty if it is dimensionless.
    pub unit: String,
    /// One line on what the number means.
    pub description: String,
}

/// One kind of fault at one place where a plant accepts it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FaultSite {
    /// The kind of fault, such as `tooth_wear`.
    pub kind: String,
    /// The affected part, such as `arm.elbow_joint`.
    pub target: String,
    /// The unit of its severity, or empty if it is dimensionless. Zero is healthy.
    pub unit: String,
    /// The minimum severity: below zero for a fault that has a direction, such as a bias.
    #[serde(default)]
    pub min_severity: f64,
    /// The maximum severity that the model covers.
    pub max_severity: f64,
    /// One line on what the severity means.
    pub description: String,
    /// One line on what the fault does to the machine.
    #[serde(default)]
    pub symptom: String,
}

/// A time-series plot in a plant's report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chart {
    /// The heading.
    pub title: String,
    /// The outputs to draw: a name in which `*` stands for any text. Each unit gets its own plot.
    pub signals: String,
}

/// Outputs that are evenly spaced around a circle, such as the loads on a gear's teeth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ring {
    /// The heading.
    pub title: String,
    /// The part that each output belongs to, such as `tooth`. They count from 0, anticlockwise.
    pub part: String,
    /// The outputs in their declared order, all of one unit: a name in which `*` stands for any text.
    pub signals: String,
}

/// Outputs drawn against one another, such as a route seen from above.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The heading.
    pub title: String,
    /// The quantities on the x and y axes, with their units.
    pub labels: [String; 2],
    /// Whether both axes have the same scale.
    pub to_scale: bool,
    /// Each curve's name in the legend, and the outputs that give its x and y.
    pub tracks: Vec<(String, [String; 2])>,
    /// The static background of the curves.
    pub outlines: Vec<Outline>,
}

/// Fixed lines in a [`Plan`], such as the rows of a vineyard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    /// Its name in the legend.
    pub name: String,
    /// Each line joins its points in order. A line of one point is a dot.
    pub lines: Vec<Vec<[f64; 2]>>,
}

/// An articulated body, described for drawing it or publishing its joint states.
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
    /// The link that defines the tool pose.
    pub tool: String,
    /// The pose of the root link in the world: x, y, z, roll, pitch and yaw, as in URDF.
    pub mounting: [f64; 6],
}

/// The signals and faults of one plant, or of all plants in a world.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    /// The signals that controllers may command. Every input starts unset.
    pub inputs: Vec<Signal>,
    /// Sensor readings and true values.
    pub outputs: Vec<Signal>,
    /// The faults that can be injected.
    pub faults: Vec<FaultSite>,
    /// The plots of a report.
    pub charts: Vec<Chart>,
    /// The outputs that a report shows around a circle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rings: Vec<Ring>,
    /// The outputs that a report draws against one another.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plans: Vec<Plan>,
    /// The articulated bodies.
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
        self.plans.extend(other.plans);
        self.mechanisms.extend(other.mechanisms);
    }
}
