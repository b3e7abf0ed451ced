//! Which joints are the arm's own, and which are a gripper's, mimic another or are locked.

use serde::{Deserialize, Serialize};
use twinstep_mechanics::{Joint, JointKind, fix_joints};
use twinstep_sim::OutOfRange;

use super::FittedArm;
use super::coupling::Coupling;
use super::spec::refusal;

/// What a movable joint does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum JointRole {
    /// It positions the tool. A rail or a lift is one of these.
    #[default]
    Arm,
    /// It drives a finger. It holds its position unless commanded, and never stops the robot.
    Gripper,
    /// It follows another joint, whose drive carries its load.
    Mimic,
    /// It stays at its start position.
    Locked,
}

impl JointRole {
    /// Whether the joint has a drive that accepts commands.
    pub fn is_driven(self) -> bool {
        matches!(self, Self::Arm | Self::Gripper)
    }
}

/// What an [`ArmJoint`](super::ArmJoint) does not say about its joint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct JointSetup {
    role: JointRole,
    prismatic: bool,
    /// The leader, the multiplier and the offset of a mimic joint.
    #[serde(skip_serializing_if = "Option::is_none")]
    mimic: Option<(usize, f64, f64)>,
}

impl FittedArm {
    fn setup(&self, joint: usize) -> JointSetup {
        self.setups.get(joint).copied().unwrap_or_default()
    }

    fn set_setups(&mut self, setups: impl Iterator<Item = JointSetup>) {
        self.setups = setups.collect();
        if self.setups.iter().all(|it| *it == JointSetup::default()) {
            self.setups.clear();
        }
    }

    /// Gives each of the URDF's `joints` its role. Only one with a `<mimic>` element can be
    /// [`JointRole::Mimic`].
    pub fn set_roles(&mut self, joints: &[Joint], roles: &[JointRole]) {
        self.set_setups(joints.iter().zip(roles).map(|(joint, &role)| {
            JointSetup {
                role,
                prismatic: joint.kind == JointKind::Prismatic,
                mimic: (joint.mimic.filter(|_| role == JointRole::Mimic))
                    .map(|it| (it.leader, it.multiplier, it.offset)),
            }
        }));
    }

    /// The role of the joint at this index.
    pub fn role(&self, joint: usize) -> JointRole {
        self.setup(joint).role
    }

    /// Whether the joint at this index translates, so that its values are in m, m/s and N.
    pub fn is_prismatic(&self, joint: usize) -> bool {
        self.setup(joint).prismatic
    }

    /// The indices of the arm's own joints.
    pub fn arm_joints(&self) -> Vec<usize> {
        let all = 0..self.joints.len();
        all.filter(|&it| self.role(it) == JointRole::Arm).collect()
    }

    /// The joints that a list of values may stand for, in lists of different lengths: the arm's
    /// own, then with the gripper's, then with the locked ones, then all.
    pub fn joint_lists(&self) -> Vec<Vec<String>> {
        use JointRole::{Arm, Gripper, Locked, Mimic};
        let roles = [Arm, Gripper, Locked, Mimic];
        let list = |count: usize| -> Vec<String> {
            let joints = self.joints.iter().enumerate();
            let joints = joints.filter(|(index, _)| roles[..count].contains(&self.role(*index)));
            joints.map(|(_, joint)| joint.name.clone()).collect()
        };
        let mut lists: Vec<_> = (1..=roles.len()).map(list).collect();
        lists.dedup();
        lists
    }

    /// Sets the `positions` of the locked joints to their start, and those of the mimic joints from
    /// their leaders'.
    pub fn follow_leaders(&self, positions: &mut [f64]) {
        for joint in 0..positions.len().min(self.joints.len()) {
            if let Some(coupling) = self.coupling(joint) {
                positions[joint] = coupling.position(positions[coupling.leader]);
            }
        }
    }

    /// The position of every joint at the start.
    pub fn start(&self) -> Vec<f64> {
        let mut start: Vec<_> = self.joints.iter().map(|joint| joint.start).collect();
        self.follow_leaders(&mut start);
        start
    }

    /// How a joint without a drive moves. One that mimics a locked joint is locked too.
    fn coupling(&self, joint: usize) -> Option<Coupling> {
        let locked_at = |position| Coupling {
            joint,
            leader: joint,
            multiplier: 0.0,
            offset: position,
        };
        let setup = self.setup(joint);
        if setup.role.is_driven() {
            return None;
        }
        let mimic = setup.mimic.filter(|it| it.0 < self.joints.len());
        Some(match mimic {
            None => locked_at(self.joints[joint].start),
            Some((leader, multiplier, offset)) if self.role(leader).is_driven() => Coupling {
                joint,
                leader,
                multiplier,
                offset,
            },
            Some((leader, multiplier, offset)) => {
                locked_at(multiplier * self.joints[leader].start + offset)
            }
        })
    }

    pub(super) fn couplings(&self) -> Vec<Coupling> {
        let all = 0..self.joints.len();
        all.filter_map(|joint| self.coupling(joint)).collect()
    }

    /// The arm with its gripper and its locked joints fixed at their start positions. Their links
    /// and masses stay. So does a joint that mimics one of the arm's own, as in a parallelogram.
    pub fn arm_only(&self) -> Result<Self, OutOfRange> {
        let leader = |joint: usize| self.coupling(joint).map_or(joint, |it| it.leader);
        self.keeping(|joint| self.role(leader(joint)) == JointRole::Arm)
    }

    /// The arm with every other joint fixed. The leader of a joint that is kept must be kept too.
    pub(super) fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> Result<Self, OutOfRange> {
        let kept: Vec<usize> = (0..self.joints.len()).filter(|&it| is_kept(it)).collect();
        let mut arm = self.clone();
        if kept.len() == self.joints.len() {
            return Ok(arm);
        }
        let start = self.start().into_iter().enumerate();
        let fixed: Vec<_> = start
            .map(|(joint, at)| (!is_kept(joint)).then_some(at))
            .collect();
        arm.urdf =
            fix_joints(&self.urdf, &fixed).map_err(|e| refusal("urdf", e.message, e.help))?;
        arm.joints = kept.iter().map(|&it| self.joints[it].clone()).collect();
        arm.calibrations = kept
            .iter()
            .map(|&it| self.calibration(it).clone())
            .collect();
        arm.set_setups(kept.iter().map(|&joint| {
            let mut setup = self.setup(joint);
            if let Some((leader, ..)) = &mut setup.mimic {
                *leader = kept.partition_point(|it| *it < *leader);
            }
            setup
        }));
        Ok(arm)
    }
}
