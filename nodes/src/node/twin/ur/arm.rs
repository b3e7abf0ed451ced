//! The main plant as an arm: its ROS joint names, and the indices of its outputs.

use twinstep::{Sample, Scenario};
use twinstep_mechanics::Tree;
use twinstep_plants::{ArmSpec, FittedArm};
use twinstep_sim::Interface;
use twinstep_trajectory_control::{JointSelection, describe_stop};

use crate::twin::publishers::OutputIndices;

/// The robot's safety state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Safety {
    /// The reason, if the robot is stopped.
    pub stop: Option<String>,
    pub braked: bool,
}

pub struct Arm {
    pub plant: String,
    pub spec: ArmSpec,
    pub tree: Tree,
    /// The index of the tool among the links.
    pub tool: usize,
    /// The joint names, with their prefix.
    pub joints: Vec<String>,
    /// Matches commands to those joints. A command may leave out the gripper's.
    pub selection: JointSelection,
    interface: Interface,
    safety: OutputIndices,
}

impl Arm {
    pub fn new(
        scenario: &Scenario,
        plant: &str,
        spec: &FittedArm,
        joint_prefix: &str,
    ) -> Result<Self, String> {
        let (tree, tool) = spec.tree().map_err(|error| error.message)?;
        let joints: Vec<String> = (spec.joints.iter())
            .map(|joint| format!("{joint_prefix}{}", joint.name))
            .collect();
        let mut arm = Self {
            selection: JointSelection::new(&joints, &spec.arm_joints()),
            joints,
            spec: ArmSpec::clone(spec),
            interface: scenario.interface().clone(),
            safety: OutputIndices(Vec::new()),
            plant: plant.to_owned(),
            tree,
            tool,
        };
        arm.safety = arm.signals(["safety_state", "stop_reason", "stop_joint"]);
        Ok(arm)
    }

    /// Outputs that every arm has.
    pub fn signals(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> OutputIndices {
        OutputIndices::of(&self.interface, &self.plant, names)
    }

    /// An output that every joint has.
    pub fn joint_outputs(&self, quantity: &str) -> OutputIndices {
        self.signals(
            self.spec
                .joints
                .iter()
                .map(|joint| format!("{}.{quantity}", joint.name)),
        )
    }

    pub fn safety(&self, sample: &Sample) -> Safety {
        let [state, reason, joint] = self.safety.array(sample);
        Safety {
            stop: (state != 0.0).then(|| describe_stop(reason, joint, &self.joints)),
            braked: state == 2.0,
        }
    }
}
