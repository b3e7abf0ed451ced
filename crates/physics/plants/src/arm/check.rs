//! Refuses an arm that cannot be simulated.

use twinstep_drives::GearModel;
use twinstep_mechanics::{JointKind, Posture, Scratch, Tree, forward_dynamics};
use twinstep_sim::{Nanos, OutOfRange};

use super::spec::refusal;
use super::step::Workspace;
use super::{ArmJoint, FittedArm, JointRole};

impl FittedArm {
    /// Refuses joints that are incompatible with the links or the step. Errors name a joint's keys
    /// as `joint.NAME.KEY`.
    pub(super) fn check_joints(&self, tree: &Tree, step: Nanos) -> Result<(), OutOfRange> {
        let names = || tree.joints().iter().map(|joint| &joint.name);
        if self.joints.is_empty() || !names().eq(self.joints.iter().map(|joint| &joint.name)) {
            let message = "an arm needs one drive for each movable joint, and at least one";
            let help = "check the URDF's joint types";
            return Err(refusal("urdf", message.into(), help.into()));
        }
        self.check_drives()?;
        for (index, link) in tree.joints().iter().enumerate() {
            let ArmJoint { name, drive, .. } = &self.joints[index];
            if (link.kind == JointKind::Prismatic) != self.is_prismatic(index) {
                let message = format!("the drive of `{name}` is not for its type of joint");
                let help = "load the robot from its files, or call `FittedArm::set_roles`";
                return Err(refusal("urdf", message, help.into()));
            }
            self.check_joint(index)?;
            let max_step = Nanos::from_seconds(drive.servo.max_step()).unwrap_or_default();
            if step > max_step {
                let message = format!("a step of {step} is too long for the servo of `{name}`");
                return Err(refusal("step", message, format!("use at most {max_step}")));
            }
        }
        self.check_inertia()
    }

    fn check_joint(&self, index: usize) -> Result<(), OutOfRange> {
        let ArmJoint { name, start, drive } = &self.joints[index];
        let (lower, upper) = (drive.limits.lower, drive.limits.upper);
        if self.role(index) != JointRole::Mimic && !(lower..=upper).contains(start) {
            let unit = ["radians", "metres"][usize::from(self.is_prismatic(index))];
            let help = format!("use {unit} from {lower:.4} to {upper:.4}");
            return Err(refusal(
                "start",
                format!("`{name}` cannot start at {start}"),
                help,
            ));
        }
        let key = match (drive.gear.model, &drive.ageing) {
            (GearModel::Teeth, _) => "gear.model",
            (_, Some(_)) => "ageing",
            _ => return Ok(()),
        };
        if self.is_prismatic(index) || self.role(index) == JointRole::Gripper {
            let message = format!("`{key}` is for harmonic drives, and this joint has none");
            return Err(refusal(key, message, "remove it".to_owned()).in_joint(name));
        }
        Ok(())
    }

    /// Refuses an arm whose mass matrix is singular at the start. A finger may be massless.
    pub fn check_inertia(&self) -> Result<(), OutOfRange> {
        let arm = self.keeping(|joint| self.role(joint) == JointRole::Arm)?;
        let ((tree, _), start) = (arm.tree()?, arm.start());
        let (rest, mut solution) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        let (mut posture, mut scratch) = (Posture::new(&tree), Scratch::new(&tree));
        posture.update(&tree, &start);
        forward_dynamics(&tree, &posture, &rest, &rest, &mut scratch, &mut solution).map_err(|error| {
            let joint = tree.joints().iter().position(|it| it.name == error.joint);
            let link = tree.links().iter().find(|link| link.joint == joint);
            let link = link.map_or("NAME", |link| &link.name);
            let message = format!(
                "joint `{}` can move without moving any mass, so its acceleration is undefined",
                error.joint
            );
            let help = format!(
                "give its links an <inertial> in the URDF, or give `mass`, `center` and `inertia` \
                 under `link.NAME` in a robot file or a scenario, such as link.{link}.mass = 2.0"
            );
            refusal("urdf", message, help)
        })
    }

    /// The torque or force that each drive needs to hold the start pose, with the payload.
    pub fn holding_torques(&self) -> Result<Vec<f64>, OutOfRange> {
        let (tree, _) = self.tree()?;
        let loads = Workspace::new(&tree, &self.couplings()).loads_at_rest(&tree, &self.start());
        Ok(loads.iter().map(|load| load.torque).collect())
    }
}
