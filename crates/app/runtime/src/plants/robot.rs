//! Robot files, and a scenario's changes to them.

mod links;

use std::path::PathBuf;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;
use twinstep_builtins::{Extends, FileKind};
use twinstep_drives::{Calibration, JointSpec, LimitSpec};
use twinstep_health::Baseline;
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source, joint_values, split_arguments};
use twinstep_mechanics::{Joint, Tree, UrdfError};
use twinstep_plants::{ArmJoint, ArmSpec, FittedArm, PayloadSpec};
use twinstep_sim::{OutOfRange, is_misspelling, matches_pattern, suggest};

/// The link that is the tool, unless a file names another.
const TOOL: &str = "tool0";
/// The built-in drives, each with the maximum joint torque in N·m for which it is chosen.
const DRIVE_SIZES: [(&str, f64); 4] = [
    ("ur_size1", 28.0),
    ("ur_size2", 80.0),
    ("ur_size3", 160.0),
    ("ur_size4", f64::INFINITY),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "urdf")]
    _urdf: IgnoredAny,
    tool: Option<String>,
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
    assumed: Vec<String>,
}

/// Settings that no file holds, as if written at `label`.
fn settings(label: &str, text: String) -> Result<Node, InputError> {
    Node::parse(&Source::inline(label, text))
}

fn drive_size(torque: f64) -> &'static str {
    DRIVE_SIZES
        .iter()
        .find(|size| torque <= size.1)
        .unwrap_or(&DRIVE_SIZES[3])
        .0
}

/// Many URDF exporters write 0 for a limit that they do not know.
fn known(limit: f64) -> f64 {
    if limit > 0.0 { limit } else { f64::INFINITY }
}

/// A built-in drive sized for `torque`, with these limits of range, speed and torque.
fn base_drive(torque: f64, limits: [f64; 4], label: &str) -> Result<Node, InputError> {
    let size = drive_size(torque);
    let [lower, upper, velocity, torque] =
        limits.map(|limit| limit.clamp(-LimitSpec::NONE, LimitSpec::NONE));
    let limits = format!(
        "lower = {lower:?}, upper = {upper:?}, velocity = {velocity:?}, torque = {torque:?}"
    );
    settings(
        label,
        format!("extends = \"{size}\"\nlimits = {{ {limits} }}"),
    )?
    .extended(FileKind::Drive)
}

/// The built-in drive that suits a gear, with that gear in it and no limits.
pub fn drive_for_gear(name_or_path: &str) -> Result<JointSpec, InputError> {
    let gear = Node::from_file(&twinstep_builtins::open(
        FileKind::Gear,
        name_or_path,
        None,
    )?)?
    .extended(FileKind::Gear)?;
    let none = LimitSpec::NONE;
    let spec: twinstep_drives::GearSpec = gear.read()?;
    let drive = base_drive(spec.peak_torque, [-none, none, none, none], name_or_path)?;
    let drive = JointSpec {
        gear: spec,
        ..drive.read()?
    };
    drive.check().map_err(|e| {
        gear.nearest(e.key.trim_start_matches("gear."))
            .error(e.message)
            .help(e.help)
    })?;
    Ok(drive)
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
fn name_prefix(tree: &Tree) -> &str {
    let links = tree.links().iter();
    let prefixes = links.filter_map(|link| link.name.strip_suffix(TOOL));
    let is_shared = |prefix: &&str| tree.joints().iter().all(|j| j.name.starts_with(prefix));
    prefixes.filter(is_shared).min().unwrap_or_default()
}

/// Whether `pattern` matches the joint called `name`, with or without its `prefix`.
fn names_joint(pattern: &str, name: &str, prefix: &str) -> bool {
    matches_pattern(pattern, name) || matches_pattern(pattern, &name[prefix.len()..])
}

pub(crate) fn is_urdf(path: &str) -> bool {
    let (path, _) = split_arguments(path);
    [".urdf", ".xacro", ".xml"]
        .iter()
        .any(|end| path.to_lowercase().ends_with(end))
}

/// The settings of one joint, and whether a file named its drive. Each layer's patterns apply in
/// the order written, and then its entry for the joint by name.
fn joint_settings(
    joint: &Joint,
    prefix: &str,
    layers: &[Node],
    urdf: &Source,
) -> Result<(Node, bool), InputError> {
    let limits = [
        joint.lower,
        joint.upper,
        known(joint.max_velocity),
        known(joint.max_effort),
    ];
    let mut drive = base_drive(
        limits[3],
        limits,
        &format!("{}, joint {}", urdf.label, joint.name),
    )?;
    let mut is_named = false;
    for table in layers.iter().filter_map(|layer| layer.get("joint")) {
        let matching = table
            .entries()?
            .iter()
            .filter(|entry| names_joint(&entry.0, &joint.name, prefix));
        let (exact, patterns): (Vec<_>, Vec<_>) =
            matching.partition(|entry| !entry.0.contains('*'));
        for (_, entry) in patterns.into_iter().chain(exact) {
            is_named |= entry
                .get("extends")
                .or(entry.nearest("motor").get("torque_constant"))
                .is_some();
            drive.merge(entry.clone().extended(FileKind::Drive)?);
        }
    }
    Ok((drive, is_named))
}

/// Splits a joint's settings into its drive and its calibration.
fn read_drive(settings: &Node) -> Result<(JointSpec, Calibration), InputError> {
    let (mut drive, mut calibration) = (settings.clone(), settings.empty_table());
    for (key, _) in settings.entries()? {
        // A misspelt key goes there too, to be refused with the key that was meant.
        let is_meant = |own: &&str| key == own || is_misspelling(key, own);
        if Calibration::KEYS.iter().any(is_meant)
            && let Some(value) = drive.take(key)
        {
            calibration.merge(settings.with_entry(key.clone(), value));
        }
    }
    Ok((drive.read()?, calibration.read()?))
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
        for ArmJoint { name, drive, .. } in &robot.arm.joints {
            drive
                .check()
                .map_err(|error| robot.locate(error.in_joint(name)))?;
            let (max_torque, limit) = (
                drive.torque_per_ampere() * drive.motor.max_current,
                drive.limits.torque,
            );
            if max_torque < limit && limit < LimitSpec::NONE {
                tracing::warn!(
                    "the motor of `{name}` gives {max_torque:.0} N·m, less than the joint's limit of {limit} N·m"
                );
            }
        }
        if !robot.assumed.is_empty() {
            let joints = robot.assumed.join(", ");
            tracing::warn!("assuming Universal Robots drives, sized by effort limit: {joints}");
        }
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
        let file: File = settings.read()?;
        let urdf = links::open(settings.nearest("urdf"))?;
        let tree = parse_urdf(&urdf)?;
        let prefix = name_prefix(&tree);

        let names: Vec<String> = tree
            .joints()
            .iter()
            .map(|joint| joint.name.clone())
            .collect();
        for (pattern, entry) in settings.get("joint").map_or(Ok(&[][..]), Node::entries)? {
            if !names.iter().any(|name| names_joint(pattern, name, prefix)) {
                return Err(entry
                    .error(format!("there is no joint `{pattern}`"))
                    .help(suggest(pattern, &names)));
            }
        }
        let start = settings
            .get("start")
            .map(|node| joint_values::read(node, &names, &names))
            .transpose()?;
        let (mut joints, mut all_settings, mut assumed) = (Vec::new(), Vec::new(), Vec::new());
        let mut calibrations = Vec::new();
        for (index, joint) in tree.joints().iter().enumerate() {
            let (node, is_named) = joint_settings(joint, prefix, &layers, &urdf)?;
            let (drive, calibration) = read_drive(&node)?;
            let nearest_to_zero = drive.limits.lower.max(0.0).min(drive.limits.upper);
            let start = start.as_ref().map_or(nearest_to_zero, |start| start[index]);
            joints.push(ArmJoint {
                name: joint.name.clone(),
                start,
                drive,
            });
            calibrations.push(calibration);
            all_settings.push(node);
            let size = drive_size(known(joint.max_effort));
            assumed.extend((!is_named).then(|| format!("{size} in `{}`", joint.name)));
        }
        let link = |name: &str| tree.link(name).or(tree.link(&format!("{prefix}{name}")));
        let name_of = |index: usize| tree.links()[index].name.clone();
        let tool = match file.tool {
            Some(given) => link(&given).map_or(given, name_of),
            None => name_of(link(TOOL).unwrap_or(tree.links().len() - 1)),
        };
        let mut arm = FittedArm::from(ArmSpec {
            urdf: links::apply(&urdf, settings.get("link"))?,
            tool,
            mounting: file.mounting,
            gravity: file.gravity.unwrap_or(9.81),
            payload: file.payload,
            joints,
        });
        for (index, calibration) in calibrations.into_iter().enumerate() {
            *arm.calibration_mut(index) = calibration;
        }
        let baseline = settings.get("baseline").map(|table| baseline(table, &arm));
        let robot = Self {
            baseline: baseline.transpose()?,
            arm,
            urdf,
            settings,
            joint_settings: all_settings,
            assumed,
        };
        robot.arm.tree().map_err(|error| robot.locate(error))?;
        (robot.arm.check_calibration()).map_err(|error| robot.locate(error))?;
        Ok(robot)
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
