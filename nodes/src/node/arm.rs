//! The arm that ROS sees: its names there, and where its signals stand in a sample.

use twinstep::{Sample, Scenario};
use twinstep_mechanics::Tree;
use twinstep_plants::{ArmSpec, PlantSpec};
use twinstep_ros::describe_stop;
use twinstep_sim::Interface;

/// The indices of one quantity of each joint, or of each component of a vector.
pub struct Column(Vec<usize>);

impl Column {
    pub fn read(&self, sample: &Sample) -> Vec<f64> {
        self.0.iter().map(|&index| sample.outputs[index]).collect()
    }
}

/// Whether the robot obeys its commands.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Safety {
    /// Why it does not.
    pub stop: Option<String>,
    pub braked: bool,
}

pub struct Arm {
    pub plant: String,
    pub spec: ArmSpec,
    pub tree: Tree,
    /// The index of the tool among the links.
    pub tool: usize,
    /// With their prefix.
    pub joints: Vec<String>,
    interface: Interface,
    safety: Column,
}

impl Arm {
    pub fn new(scenario: &Scenario, plant: String, joint_prefix: &str) -> Result<Self, String> {
        let Some(PlantSpec::Arm(spec)) = scenario.plants().get(&plant) else {
            return Err(format!(
                "plant `{plant}` is not an arm: name one with the parameter `plant`"
            ));
        };
        let (tree, tool) = spec.tree().map_err(|error| error.message)?;
        let mut arm = Self {
            joints: spec
                .joints
                .iter()
                .map(|joint| format!("{joint_prefix}{}", joint.name))
                .collect(),
            spec: spec.clone(),
            interface: scenario.interface().clone(),
            safety: Column(Vec::new()),
            plant,
            tree,
            tool,
        };
        arm.safety = arm.signals(["safety_state", "stop_reason", "stop_joint"]);
        Ok(arm)
    }

    /// Outputs that every arm has.
    pub fn signals(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Column {
        let index = |name: &str| self.interface.output(&format!("{}.{name}", self.plant));
        Column(
            names
                .into_iter()
                .map(|name| index(name.as_ref()).expect("an arm declares it"))
                .collect(),
        )
    }

    /// An output that every joint has.
    pub fn of_joints(&self, quantity: &str) -> Column {
        self.signals(
            self.spec
                .joints
                .iter()
                .map(|joint| format!("{}.{quantity}", joint.name)),
        )
    }

    pub fn safety(&self, sample: &Sample) -> Safety {
        let [state, reason, joint] = [0, 1, 2].map(|place| sample.outputs[self.safety.0[place]]);
        Safety {
            stop: (state != 0.0).then(|| describe_stop(reason, joint, &self.joints)),
            braked: state == 2.0,
        }
    }

    /// The URDF, with `prefix` before the name of each joint.
    pub fn description(&self, prefix: &str) -> String {
        let mut urdf = self.spec.urdf.trim_start_matches('\u{feff}').to_owned();
        let options = roxmltree::ParsingOptions {
            allow_dtd: true,
            ..Default::default()
        };
        let mut starts = Vec::new();
        for element in roxmltree::Document::parse_with_options(&urdf, options)
            .iter()
            .flat_map(|file| file.descendants())
        {
            let name = match element.tag_name().name() {
                "joint" => element.attribute_node("name"),
                "mimic" => element.attribute_node("joint"),
                _ => None,
            };
            starts.extend(name.map(|name| name.range_value().start));
        }
        starts
            .into_iter()
            .rev()
            .for_each(|start| urdf.insert_str(start, prefix));
        urdf
    }
}
