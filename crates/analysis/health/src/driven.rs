//! The joints that an arm drives, which are the ones in its logs.

use twinstep_mechanics::Tree;
use twinstep_plants::{ArmSpec, FittedArm, JointRole, OutOfRange};

/// The arm of `robot`, with an entry in `joints` for each joint that it drives.
///
/// Gripper and locked joints are fixed at their start positions, and their links' masses count. A
/// joint that mimics one of the arm's stays in the URDF and loads its leader, so the result is for
/// analysis only, and cannot be simulated.
pub fn driven_arm(robot: &FittedArm) -> Result<FittedArm, OutOfRange> {
    let whole = robot.arm_only()?;
    let (mut arm, driven) = (whole.clone(), whole.arm_joints());
    if driven.len() < whole.joints.len() {
        let (tree, _) = whole.tree()?;
        let joints: Vec<_> = driven.iter().map(|&at| tree.joints()[at].clone()).collect();
        arm.joints = driven.iter().map(|&at| whole.joints[at].clone()).collect();
        arm.set_roles(&joints, &vec![JointRole::Arm; driven.len()]);
        for (joint, &at) in driven.iter().enumerate() {
            *arm.calibration_mut(joint) = whole.calibration(at).clone();
        }
    }
    Ok(arm)
}

/// The linear map from the driven joints to all the movable joints of the URDF.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct JointMap {
    /// For each movable joint: its driven joint, the multiplier and the offset.
    sources: Vec<(usize, f64, f64)>,
}

impl JointMap {
    /// The map for `arm`, whose links are `tree`.
    pub fn new(arm: &ArmSpec, tree: &Tree) -> Result<Self, OutOfRange> {
        let index = |name: &str| arm.joints.iter().position(|joint| joint.name == name);
        let sources = tree.joints().iter().map(|joint| match index(&joint.name) {
            Some(own) => Some((own, 1.0, 0.0)),
            None => {
                let mimic = joint.mimic?;
                let leader = index(&tree.joints()[mimic.leader].name)?;
                Some((leader, mimic.multiplier, mimic.offset))
            }
        });
        let is_complete = |sources: &Vec<(usize, f64, f64)>| {
            let is_used = |joint| sources.iter().any(|source| source.0 == joint);
            !sources.is_empty() && (0..arm.joints.len()).all(is_used)
        };
        let sources = sources.collect::<Option<Vec<_>>>().filter(is_complete);
        let sources = sources.ok_or_else(|| OutOfRange {
            key: "urdf".into(),
            message: "an arm needs one drive for each movable joint, and at least one".into(),
            help: "check the URDF's joint types, and which joints are locked".into(),
        })?;
        Ok(Self { sources })
    }

    pub(crate) fn sources(&self) -> &[(usize, f64, f64)] {
        &self.sources
    }

    /// The position of every movable joint.
    pub fn positions(&self, driven: &[f64]) -> Vec<f64> {
        let sources = self.sources.iter();
        (sources.map(|&(joint, multiplier, offset)| multiplier * driven[joint] + offset)).collect()
    }

    /// Writes the torques of the driven joints that balance `torques` at every movable joint.
    pub fn project(&self, torques: &[f64], driven: &mut [f64]) {
        driven.fill(0.0);
        for (&(joint, multiplier, _), torque) in self.sources.iter().zip(torques) {
            driven[joint] += multiplier * torque;
        }
    }
}
