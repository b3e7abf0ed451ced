//! A robot's `[joint.NAME]` tables, merged over the drive that each joint is assumed to have.

use serde::Deserialize;
use serde_json::Value;
use twinstep_builtins::{Extends, FileKind};
use twinstep_drives::{Calibration, JointSpec, LimitSpec};
use twinstep_input::InputError;
use twinstep_input::config::{Node, Source};
use twinstep_mechanics::{Joint, JointKind};
use twinstep_plants::JointRole;
use twinstep_sim::{OutOfRange, is_misspelling, matches_pattern, suggest};

use super::assumed;
use super::loads::JointLoad;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Part {
    Arm,
    Gripper,
}

/// The keys of a joint that decide which drive it has.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    #[serde(default)]
    locked: bool,
    role: Option<Part>,
    lead: Option<f64>,
}

const OPTION_KEYS: [&str; 3] = ["locked", "role", "lead"];

/// The kind of drive in a joint.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DriveKind {
    Harmonic,
    BallScrew,
    Finger,
    /// The joint mimics another.
    None,
}

/// One joint as its files describe it.
pub(super) struct LoadedJoint {
    pub drive: JointSpec,
    pub calibration: Calibration,
    /// Its merged settings, to point errors at.
    pub settings: Node,
    /// The drive that it was given because no file names one, as text for a warning.
    pub assumed: Option<(DriveKind, String)>,
}

/// The joint tables of a robot's files.
pub(super) struct JointTables<'a> {
    joints: &'a [Joint],
    /// A prefix of the joints' names that the tables may leave out.
    prefix: &'a str,
    /// The `joint` table of each file, the most basic first.
    tables: Vec<&'a Node>,
    options: Vec<Options>,
    /// Whether each joint belongs to a gripper.
    pub is_gripper: Vec<bool>,
    kinds: Vec<DriveKind>,
    /// Whether to choose drives as revision 1 does.
    is_first_revision: bool,
}

/// Moves `keys` out of `table`. A misspelt key goes too, to be refused with the key that was meant.
fn split_off(table: &mut Node, keys: &[&str]) -> Result<Node, InputError> {
    let is_meant = |key: &&String| keys.iter().any(|it| key == it || is_misspelling(key, it));
    let present = table.entries()?.iter().map(|entry| &entry.0);
    let present: Vec<String> = present.filter(is_meant).cloned().collect();
    let mut taken = table.empty_table();
    for key in present {
        if let Some(value) = table.take(&key) {
            taken.merge(table.with_entry(key, value));
        }
    }
    Ok(taken)
}

/// Splits a joint's settings into its drive and its calibration.
fn read_drive(settings: &Node) -> Result<(JointSpec, Calibration), InputError> {
    let mut drive = settings.clone();
    let calibration = split_off(&mut drive, &Calibration::KEYS)?;
    Ok((drive.read()?, calibration.read()?))
}

/// `value` as settings with the source location of `place`.
fn to_node(place: &Node, value: Value) -> Node {
    match value {
        Value::Object(entries) => {
            let mut table = place.empty_table();
            for (key, value) in entries {
                table.merge(place.with_entry(key, to_node(place, value)));
            }
            table
        }
        Value::Array(items) => {
            place.with_items(items.into_iter().map(|it| to_node(place, it)).collect())
        }
        scalar => place.with_scalar(scalar),
    }
}

/// The `limits` table of range, speed and torque, as if written at `label`. It leaves out those that
/// are not finite.
fn limit_settings(limits: [f64; 4], label: &str) -> Result<Node, InputError> {
    let pairs = ["lower", "upper", "velocity", "torque"]
        .into_iter()
        .zip(limits);
    let line = |(key, limit): (&str, f64)| {
        let limit = limit.clamp(-LimitSpec::NONE, LimitSpec::NONE);
        format!("limits.{key} = {limit:?}\n")
    };
    let text: String = pairs.filter(|pair| pair.1.is_finite()).map(line).collect();
    Node::parse(&Source::inline(label, text))
}

/// The built-in harmonic drive that suits `torque`, with no limit of range, speed or torque.
fn harmonic_drive(torque: f64, label: &str) -> Result<Node, InputError> {
    let text = format!("extends = \"{}\"", assumed::size(torque));
    let mut drive = Node::parse(&Source::inline(label, text))?.extended(FileKind::Drive)?;
    let none = LimitSpec::NONE;
    drive.merge(limit_settings([-none, none, none, none], label)?);
    Ok(drive)
}

/// The built-in drive that suits a gear, with that gear in it and no limits.
pub fn drive_for_gear(name_or_path: &str) -> Result<JointSpec, InputError> {
    let source = twinstep_builtins::open(FileKind::Gear, name_or_path, None)?;
    let gear = Node::from_file(&source)?.extended(FileKind::Gear)?;
    let spec: twinstep_drives::GearSpec = gear.read()?;
    let drive = harmonic_drive(spec.peak_torque, name_or_path)?;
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

impl<'a> JointTables<'a> {
    /// Reads the roles in `layers`, which override the guess `is_gripper`.
    pub fn new(
        (joints, prefix): (&'a [Joint], &'a str),
        layers: &'a [Node],
        is_gripper: Vec<bool>,
        is_first_revision: bool,
    ) -> Result<Self, InputError> {
        let mut this = Self {
            joints,
            prefix,
            tables: layers
                .iter()
                .filter_map(|layer| layer.get("joint"))
                .collect(),
            options: Vec::new(),
            is_gripper,
            kinds: Vec::new(),
            is_first_revision,
        };
        this.check_names()?;
        for (index, joint) in joints.iter().enumerate() {
            let mut settings = layers[0].empty_table();
            for (_, entry) in this.entries(index)? {
                settings.merge(split_off(&mut entry.clone(), &OPTION_KEYS)?);
            }
            let options: Options = settings.read()?;
            let is_gripper = options
                .role
                .map_or(this.is_gripper[index], |it| it == Part::Gripper);
            let kind = match joint.kind {
                _ if joint.mimic.is_some() && options.role.is_none() && !is_first_revision => {
                    DriveKind::None
                }
                _ if is_gripper => DriveKind::Finger,
                JointKind::Prismatic => DriveKind::BallScrew,
                _ => DriveKind::Harmonic,
            };
            if options.lead.is_some() && kind != DriveKind::BallScrew {
                let message = format!("`{}` has no ball screw, and so no `lead`", joint.name);
                let error = settings.nearest("lead").error(message);
                return Err(error.help("give it only for a prismatic joint of the arm"));
            }
            let [min, max] = assumed::LEADS;
            let bounds = options
                .lead
                .map(|lead| ("lead", lead, (min * 1e4).ceil() / 1e4, max, "m"));
            OutOfRange::check(bounds).map_err(|error| settings.refuse(error))?;
            this.is_gripper[index] = is_gripper;
            this.kinds.push(kind);
            this.options.push(options);
        }
        Ok(this)
    }

    fn check_names(&self) -> Result<(), InputError> {
        for table in &self.tables {
            for (pattern, entry) in table.entries()? {
                if !(0..self.joints.len()).any(|joint| self.names(pattern, joint)) {
                    let help = suggest(pattern, self.joints.iter().map(|joint| &joint.name));
                    return Err(entry
                        .error(format!("there is no joint `{pattern}`"))
                        .help(help));
                }
            }
        }
        Ok(())
    }

    /// Whether `pattern` matches the name of `joint`, with or without its prefix.
    fn names(&self, pattern: &str, joint: usize) -> bool {
        let name = self.joints[joint].name.as_str();
        let short = name.strip_prefix(self.prefix).unwrap_or(name);
        matches_pattern(pattern, name) || matches_pattern(pattern, short)
    }

    /// The entries for `joint`: each file's patterns in the order written, and then its exact name.
    fn entries(&self, joint: usize) -> Result<Vec<&'a (String, Node)>, InputError> {
        let mut entries = Vec::new();
        for &table in &self.tables {
            let matching = table
                .entries()?
                .iter()
                .filter(|it| self.names(&it.0, joint));
            let (patterns, exact): (Vec<_>, Vec<_>) = matching.partition(|it| it.0.contains('*'));
            entries.extend(patterns.into_iter().chain(exact));
        }
        Ok(entries)
    }

    pub fn roles(&self) -> Vec<JointRole> {
        let role = |(kind, options): (&DriveKind, &Options)| match kind {
            _ if options.locked => JointRole::Locked,
            DriveKind::Harmonic | DriveKind::BallScrew => JointRole::Arm,
            DriveKind::Finger => JointRole::Gripper,
            DriveKind::None => JointRole::Mimic,
        };
        self.kinds.iter().zip(&self.options).map(role).collect()
    }

    /// The merged entries for `joint`, and whether one of them extends a whole drive.
    ///
    /// A pattern that matches a harmonic drive is written for those, and skips the other kinds.
    fn overrides(&self, joint: usize, mut merged: Node) -> Result<(Node, bool), InputError> {
        let is_harmonic = |joint: &usize| self.kinds[*joint] == DriveKind::Harmonic;
        let mut extends = false;
        for (pattern, entry) in self.entries(joint)? {
            let mut harmonic = (0..self.joints.len()).filter(is_harmonic);
            if is_harmonic(&joint)
                || !pattern.contains('*')
                || !harmonic.any(|it| self.names(pattern, it))
            {
                let mut entry = entry.clone();
                split_off(&mut entry, &OPTION_KEYS)?;
                extends |= entry.get("extends").is_some();
                merged.merge(entry.extended(FileKind::Drive)?);
            }
        }
        Ok((merged, extends))
    }

    /// Reads the joint at `index` of the URDF called `urdf`.
    pub fn read(
        &self,
        index: usize,
        urdf: &str,
        load: impl FnOnce() -> JointLoad,
    ) -> Result<LoadedJoint, InputError> {
        let (joint, kind) = (&self.joints[index], self.kinds[index]);
        let label = format!("{urdf}, joint {}", joint.name);
        let limits = [
            joint.lower,
            joint.upper,
            joint.max_velocity,
            joint.max_effort,
        ];
        let mut limits = limit_settings(limits, &label)?;
        let (overrides, extends) = self.overrides(index, limits.empty_table())?;
        let given = |table: &str, key: &str| overrides.get(table).and_then(|it| it.get(key));
        // A drive is sized for the higher of the URDF's limit and the files'.
        let rating = [
            ("torque", joint.max_effort),
            ("velocity", joint.max_velocity),
        ]
        .map(|(key, of_urdf)| {
            let own = given("limits", key).and_then(|it| it.read::<f64>().ok());
            let known = own
                .into_iter()
                .chain([of_urdf])
                .filter(|it| *it > 0.0 && *it < LimitSpec::NONE);
            known.reduce(f64::max).unwrap_or(f64::INFINITY)
        });
        let as_settings = |drive: &JointSpec| to_node(&limits, serde_json::json!(drive));

        let (mut settings, text) = match kind {
            // A drive or a gear that is given in full keeps the built-in parts around it.
            DriveKind::Harmonic
                if extends
                    || self.is_first_revision
                    || given("gear", "teeth").or(given("gear", "model")).is_some() =>
            {
                (
                    harmonic_drive(joint.max_effort, &label)?,
                    assumed::size(joint.max_effort).to_owned(),
                )
            }
            DriveKind::Harmonic => {
                let torque = assumed::design_torque(rating[0], load);
                let (mut drive, mut text) = (
                    harmonic_drive(torque, &label)?,
                    assumed::size(torque).to_owned(),
                );
                if let Some(factor) = assumed::scale(torque) {
                    drive.merge(as_settings(&assumed::scaled(read_drive(&drive)?.0, factor)));
                    text += &format!(" × {factor:.3}");
                }
                (drive, text)
            }
            DriveKind::BallScrew => {
                let drive = assumed::ball_screw(rating, self.options[index].lead, load());
                let lead = 1e3 * std::f64::consts::TAU / drive.gear.ratio();
                let text = format!("{:.0} N with a lead of {lead:.1} mm", drive.limits.torque);
                (as_settings(&drive), text)
            }
            DriveKind::Finger | DriveKind::None => {
                let is_prismatic = joint.kind == JointKind::Prismatic;
                let mut drive = assumed::finger(rating, is_prismatic, load());
                let unit = if is_prismatic { "N" } else { "N·m" };
                let text = format!("{} {unit}", drive.limits.torque);
                if kind == DriveKind::None {
                    drive.limits.velocity = LimitSpec::NONE;
                }
                let settings = as_settings(&drive);
                // The actuator has its own limits of speed and force, and a follower has none.
                let range = [joint.lower, joint.upper].map(|it| {
                    if kind == DriveKind::None {
                        f64::NAN
                    } else {
                        it
                    }
                });
                limits = limit_settings([range[0], range[1], f64::NAN, f64::NAN], &label)?;
                (settings, text)
            }
        };
        let is_named = extends || given("motor", "torque_constant").is_some();
        let is_assumed = !is_named && kind != DriveKind::None && !self.options[index].locked;
        settings.merge(limits);
        settings.merge(overrides);
        let (drive, calibration) = read_drive(&settings)?;
        Ok(LoadedJoint {
            drive,
            calibration,
            settings,
            assumed: is_assumed.then(|| (kind, format!("{text} in `{}`", joint.name))),
        })
    }
}
