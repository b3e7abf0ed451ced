//! Robot files, and a scenario's changes to them.

mod anatomy;
mod assumed;
mod joints;
mod links;
mod loads;
mod warnings;

use std::cell::LazyCell;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_builtins::{BUILTINS, Extends, FileKind};
use twinstep_health::Baseline;
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source, joint_values, split_arguments};
use twinstep_mechanics::{Tree, UrdfError};
use twinstep_plants::{ArmJoint, ArmSpec, FittedArm, PayloadSpec};
use twinstep_sim::OutOfRange;

use anatomy::{Anatomy, TOOL};
pub use joints::drive_for_gear;
use joints::{DriveKind, JointTables};

/// The newest `revision` of the rules by which a URDF becomes a robot. In revision 1 every joint is
/// the arm's and has no end stop, drives are not scaled, and the tool is `tool0` or the last link.
const REVISION: u32 = 2;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "urdf")]
    _urdf: IgnoredAny,
    tool: Option<String>,
    tcp: Option<Vec<f64>>,
    end_stops: Option<bool>,
    revision: Option<u32>,
    #[serde(default)]
    mounting: [f64; 6],
    gravity: Option<f64>,
    #[serde(default)]
    payload: PayloadSpec,
    // These are read once the joints are known.
    #[serde(rename = "start")]
    _start: Option<IgnoredAny>,
    #[serde(rename = "joint")]
    _joint: Option<IgnoredAny>,
    #[serde(rename = "link")]
    _link: Option<IgnoredAny>,
    #[serde(rename = "baseline")]
    _baseline: Option<IgnoredAny>,
    // Already resolved. Listed so that an unknown-key error can suggest it.
    #[serde(rename = "robot")]
    _robot: Option<IgnoredAny>,
}

/// A robot as its files describe it.
pub struct Robot {
    arm: FittedArm,
    baseline: Option<Baseline>,
    /// The URDF before any `[link.NAME]` changed it.
    urdf: Arc<Source>,
    /// The merged settings, and those of each joint, to point errors at.
    settings: Node,
    joint_settings: Vec<Node>,
    /// The drive chosen for each joint that no file gave one, as text for a warning.
    assumed: Vec<(DriveKind, String)>,
    /// If the tool was guessed, the other links that it might be.
    other_tips: Option<Vec<String>>,
}

fn parse_urdf(source: &Arc<Source>) -> Result<Tree, InputError> {
    let locate = |error: &UrdfError| {
        source
            .error_at_line(error.line, &error.message)
            .help(&error.help)
    };
    let tree = Tree::from_urdf(&source.text).map_err(|error| locate(&error))?;
    for warning in tree.warnings() {
        tracing::warn!("{}", locate(warning));
    }
    Ok(tree)
}

/// The prefix of every name in a UR description that was expanded with a `tf_prefix`. A
/// robot's files may leave it out.
fn name_prefix<'a>(tree: &'a Tree, anatomy: &Anatomy) -> &'a str {
    let links = tree.links().iter().enumerate();
    let tools = links.filter_map(|(index, link)| Some((index, link.name.strip_suffix(TOOL)?)));
    let tools: Vec<_> = tools.collect();
    let is_shared = |&&(link, prefix): &&(usize, &str)| {
        let has_it = |joint: usize| tree.joints()[joint].name.starts_with(prefix);
        match tools.len() {
            // A gripper has names of its own.
            1 => anatomy.chain(link).all(has_it),
            _ => (0..tree.joints().len()).all(has_it),
        }
    };
    let prefixes = tools.iter().filter(is_shared).map(|tool| tool.1);
    prefixes.min().unwrap_or_default()
}

pub(crate) fn is_urdf(path: &str) -> bool {
    let (path, _) = split_arguments(path);
    [".urdf", ".xacro", ".xml"]
        .iter()
        .any(|end| path.to_lowercase().ends_with(end))
}

/// A TCP from its position, or from its position and its roll, pitch and yaw.
fn tcp(values: &[f64]) -> Result<[f64; 6], OutOfRange> {
    match *values {
        [x, y, z] => Ok([x, y, z, 0.0, 0.0, 0.0]),
        [x, y, z, roll, pitch, yaw] => Ok([x, y, z, roll, pitch, yaw]),
        _ => Err(OutOfRange {
            key: "tcp".to_owned(),
            message: format!("`tcp` has {} values", values.len()),
            help: "give x, y and z in m, and optionally roll, pitch and yaw in rad".to_owned(),
        }),
    }
}

/// Sets the joints that the `start` setting names.
fn read_start(arm: &mut FittedArm, start: Option<&Node>) -> Result<(), InputError> {
    let names: Vec<String> = arm.joints.iter().map(|joint| joint.name.clone()).collect();
    let given = start.map(|node| joint_values::read_some(node, &names, &arm.joint_lists()));
    for (joint, given) in arm
        .joints
        .iter_mut()
        .zip(given.transpose()?.unwrap_or_default())
    {
        joint.start = given.unwrap_or(joint.start);
    }
    let followed = arm.start();
    for (joint, start) in arm.joints.iter_mut().zip(followed) {
        joint.start = start;
    }
    Ok(())
}

fn baseline(table: &Node, arm: &FittedArm) -> Result<Baseline, InputError> {
    // A newer layout is refused for its version, and not for a key that this one lacks.
    if let Some(version) = table.get("version")
        && version.read::<u32>()? > Baseline::VERSION
    {
        let newest = Baseline::VERSION;
        let error = version.error(format!(
            "this release reads baselines up to version {newest}"
        ));
        return Err(error.help("use a later release, or remove the [baseline] tables"));
    }
    let baseline: Baseline = table.read()?;
    baseline.check(arm).map_err(|error| table.refuse(error))?;
    Ok(baseline)
}

impl Robot {
    /// Reads a built-in robot, a robot file, or a bare URDF file.
    pub fn load(name_or_path: &str) -> Result<Self, InputError> {
        Self::read(Node::naming_robot(name_or_path))
    }

    /// The same, with the paths of the files that it was read from.
    pub fn load_with_files(name_or_path: &str) -> Result<(Self, Vec<PathBuf>), InputError> {
        let (robot, files) = Source::noting_files(|| Self::load(name_or_path));
        Ok((robot?, files.into_iter().collect()))
    }

    /// Reads the text of a robot file that refers only to built-in files.
    #[doc(hidden)]
    pub fn from_text(text: String) -> Result<Self, InputError> {
        let mut file = Node::from_file(&Source::inline("the fitted robot", text))?;
        file.rename("extends", "robot");
        Self::read(file)
    }

    /// Reads a `[plant.NAME]` table.
    pub(super) fn in_scenario(plant: &Node) -> Result<Self, InputError> {
        let robot = Self::read(plant.clone())?;
        (robot.arm.check_drives()).map_err(|error| robot.locate(error))?;
        robot.warn_before_run();
        Ok(robot)
    }

    fn read(mut plant: Node) -> Result<Self, InputError> {
        if plant
            .get("robot")
            .is_some_and(|name| name.read::<String>().is_ok_and(|name| is_urdf(&name)))
        {
            plant.rename("robot", "urdf");
        }
        let mut settings = plant.empty_table();
        let layers = plant.layers("robot", FileKind::Robot)?;
        for layer in &layers {
            settings.merge(layer.clone());
        }
        if settings.entries()?.is_empty() {
            return Err(settings
                .error("the plant names no robot")
                .help("add robot = \"ur5\", or a path"));
        }
        if let Some(kind) = settings.get("kind") {
            return Err(kind
                .error("this robot is a mobile manipulator, not a fixed arm")
                .help("use it with `place` or `ik`, or in a scenario"));
        }
        Self::from_layers(settings, &layers)
    }

    /// `settings` are the merged `layers`.
    fn from_layers(settings: Node, layers: &[Node]) -> Result<Self, InputError> {
        let file: File = settings.read()?;
        let revision = f64::from(file.revision.unwrap_or(REVISION));
        OutOfRange::check([("revision", revision, 1.0, f64::from(REVISION), "")])
            .map_err(|error| settings.refuse(error))?;
        let is_first_revision = file.revision == Some(1);
        let urdf = links::open(settings.nearest("urdf"))?;
        let tree = parse_urdf(&urdf)?;
        let text = links::apply(&urdf, settings.get("link"))?;
        let anatomy = Anatomy::new(&tree);
        let prefix = name_prefix(&tree, &anatomy);
        let is_gripper = match is_first_revision {
            true => vec![false; tree.joints().len()],
            false => anatomy.gripper_joints(),
        };
        let tables = JointTables::new(
            (tree.joints(), prefix),
            layers,
            is_gripper,
            is_first_revision,
        )?;

        let link = |name: &str| tree.link(name).or(tree.link(&format!("{prefix}{name}")));
        let name_of = |index: usize| tree.links()[index].name.clone();
        let (tool, other_tips) = match file.tool {
            Some(given) => (link(&given).map_or(given, name_of), None),
            None if is_first_revision => {
                (name_of(link(TOOL).unwrap_or(tree.links().len() - 1)), None)
            }
            None => {
                let guess = anatomy.tool(&tables.is_gripper, link(TOOL));
                let others = guess.alternatives.into_iter().map(name_of).collect();
                (
                    name_of(guess.link),
                    (Some(guess.link) != link(TOOL)).then_some(others),
                )
            }
        };

        let carrier = tree.link(&tool).unwrap_or(0);
        let loads = LazyCell::new(|| loads::worst_case(&tree, &text, carrier, &file.payload));
        let loaded =
            (0..tree.joints().len()).map(|index| tables.read(index, &urdf.label, || loads[index]));
        let loaded = loaded.collect::<Result<Vec<_>, _>>()?;
        let joints = tree
            .joints()
            .iter()
            .zip(&loaded)
            .map(|(joint, it)| ArmJoint {
                name: joint.name.clone(),
                start: it.drive.limits.lower.max(0.0).min(it.drive.limits.upper),
                drive: it.drive.clone(),
            });
        let mut arm = FittedArm::from(ArmSpec {
            urdf: text.clone(),
            tool,
            mounting: file.mounting,
            gravity: file.gravity.unwrap_or(9.81),
            payload: file.payload,
            joints: joints.collect(),
        });
        arm.set_roles(tree.joints(), &tables.roles());
        // The joints of the built-in arms have software limits only.
        let is_built_in =
            (BUILTINS.iter()).any(|it| it.kind == FileKind::Urdf && it.text == urdf.text);
        arm.set_end_stops(file.end_stops.unwrap_or(!is_built_in && !is_first_revision));
        (file.tcp.as_deref().map(tcp).transpose())
            .and_then(|tcp| arm.set_tcp(tcp))
            .map_err(|error| settings.refuse(error))?;
        read_start(&mut arm, settings.get("start"))?;
        let (mut joint_settings, mut assumed) = (Vec::new(), Vec::new());
        for (index, joint) in loaded.into_iter().enumerate() {
            *arm.calibration_mut(index) = joint.calibration;
            joint_settings.push(joint.settings);
            assumed.extend(joint.assumed);
        }
        let baseline = settings.get("baseline").map(|table| baseline(table, &arm));
        let robot = Self {
            baseline: baseline.transpose()?,
            arm,
            urdf: urdf.clone(),
            settings,
            joint_settings,
            assumed,
            other_tips,
        };
        robot.arm.tree().map_err(|error| robot.locate(error))?;
        (robot.arm.check_calibration()).map_err(|error| robot.locate(error))?;
        Ok(robot)
    }

    /// The same robot with the [arm alone](FittedArm::arm_only).
    pub fn arm_only(mut self) -> Result<Self, InputError> {
        let arm = self.arm.arm_only().map_err(|error| self.locate(error))?;
        let is_kept = |joint: &ArmJoint| arm.joints.iter().any(|it| it.name == joint.name);
        let mut kept = self.arm.joints.iter().map(is_kept);
        self.joint_settings.retain(|_| kept.next() == Some(true));
        self.arm = arm;
        Ok(self)
    }

    /// The links, the drives and the pose at the start.
    pub fn arm(&self) -> &ArmSpec {
        &self.arm
    }

    /// The arm with the calibration of its joints, which current prediction needs.
    pub fn fitted_arm(&self) -> &FittedArm {
        &self.arm
    }

    /// The healthy robot's residual statistics, if `identify` has estimated them.
    pub fn baseline(&self) -> Option<&Baseline> {
        self.baseline.as_ref()
    }

    /// The text of the URDF as it was written or expanded, with no link changed.
    #[doc(hidden)]
    pub fn bare_urdf(&self) -> &str {
        &self.urdf.text
    }

    /// Points an invalid parameter at the setting that gave it.
    #[doc(hidden)]
    pub fn locate(&self, error: OutOfRange) -> InputError {
        let in_joint =
            self.arm
                .joints
                .iter()
                .zip(&self.joint_settings)
                .find_map(|(joint, node)| {
                    Some(node.nearest(error.key.strip_prefix(&format!("joint.{}.", joint.name))?))
                });
        in_joint
            .unwrap_or(self.settings.nearest(&error.key))
            .error(error.message)
            .help(error.help)
    }
}
