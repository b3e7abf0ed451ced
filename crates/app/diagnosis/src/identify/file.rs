//! Writes the robot file of a fitted arm. It extends a built-in robot or nothing, so it can be
//! moved.

use std::fmt::Write;

use toml::{Table, Value};
use tracing::subscriber::{NoSubscriber, with_default};
use twinstep_builtins::{BUILTINS, FileKind};
use twinstep_health::{Baseline, Fit, Identifiability, Parameter};
use twinstep_input::InputError;
use twinstep_input::config::FORMAT;
use twinstep_mechanics::{Payload, inertials};
use twinstep_plants::{ArmSpec, FittedArm, JointRole};
use twinstep_runtime::Robot;

use super::syntax::{comment, dotted, inline, key, round_significant, table};

/// The keys that every fitted joint shows, each with the start of its comment.
const JOINT_KEYS: [(&str, &str); 12] = [
    (
        "motor.torque_constant",
        "N·m/A; not fitted: all fitted values scale with it",
    ),
    ("motor.inertia", "kg·m²"),
    ("friction.coulomb", "N·m"),
    (
        "friction.bearing_share",
        "the fraction of coulomb that vanishes at rest",
    ),
    ("friction.load_factor", "per N·m carried"),
    ("friction.root", "N·m at 1 rad/s"),
    ("friction.viscous", "N·m·s/rad"),
    ("friction.memory", "rad"),
    ("ripple", "N·m, by the motor's angle"),
    ("gear.transmission_error", "rad"),
    ("prediction.reaction", "N·m·s/rad"),
    ("prediction.forgetting", "1/s"),
];

/// The same for a joint with a link-side torque sensor, which shows nothing of the drive.
const SENSOR_KEYS: [(&str, &str); 2] = [
    (
        "prediction.torque_sensor.sign",
        "-1 if the sensor reads the link's reaction",
    ),
    ("prediction.torque_sensor.offset", "N·m"),
];

fn remark(parameter: &Parameter) -> String {
    let (deviation, nominal) = (
        round_significant(parameter.deviation, 2),
        round_significant(parameter.nominal, 4),
    );
    match parameter.knowledge {
        Identifiability::Determined => format!("± {deviation:?}, was {nominal:?}"),
        Identifiability::Combined => {
            format!("± {deviation:?}, was {nominal:?}; only weakly determined")
        }
        Identifiability::Unchanged => "nominal: the logs show no change".to_owned(),
        _ => "nominal: the logs cannot determine it".to_owned(),
    }
}

/// The keys that the fit considers for the joint at `index` of the fitted arm.
fn fitted_keys(fit: &Fit, index: usize) -> Result<String, InputError> {
    let (joint, calibration) = (&fit.arm.joints[index], fit.arm.calibration(index));
    let mut own = dotted(&joint.drive)?;
    own.extend(dotted(calibration)?);
    let (owner, mut text) = (format!("joint.{}", joint.name), String::new());
    for &(name, meaning) in shown_keys(&fit.arm, index) {
        let Some(value) = own.remove(name) else {
            continue;
        };
        let meaning = match fit.arm.is_prismatic(index) && !name.starts_with("motor.") {
            true => meaning.replace("N·m", "N").replace("rad", "m"),
            false => meaning.to_owned(),
        };
        let mut parameters = fit.parameters.iter();
        let found =
            parameters.find(|it| it.key == name && (it.owner == owner || it.owner == "joint.*"));
        let remark = found.map_or(String::new(), |it| format!("; {}", remark(it)));
        let digits = (name != "motor.torque_constant").then_some(5);
        let _ = match value
            .as_array()
            .filter(|it| it.first().is_some_and(Value::is_table))
        {
            Some(terms) => {
                let terms: String = terms
                    .iter()
                    .map(|it| format!("    {},\n", inline(it, digits)))
                    .collect();
                writeln!(text, "{name} = [  # {meaning}{remark}\n{terms}]")
            }
            None => writeln!(
                text,
                "{name} = {}  # {meaning}{remark}",
                inline(&value, digits)
            ),
        };
    }
    Ok(text)
}

fn shown_keys(arm: &FittedArm, joint: usize) -> &'static [(&'static str, &'static str)] {
    match arm.calibration(joint).prediction.torque_sensor {
        Some(_) => &SENSOR_KEYS,
        None => &JOINT_KEYS,
    }
}

/// The settings that a fit leaves alone, by their dotted keys: first the robot's, then each joint's.
fn settings(arm: &FittedArm) -> Result<Vec<Table>, InputError> {
    let mut top = table(&ArmSpec::clone(arm))?;
    top.retain(|name, _| ["tool", "mounting", "gravity"].contains(&name));
    top.extend(arm.tcp().map(|tcp| ("tcp".to_owned(), tcp.to_vec().into())));
    top.insert("end_stops".to_owned(), arm.has_end_stops().into());
    let mut tables = vec![top];
    for (index, joint) in arm.joints.iter().enumerate() {
        let mut own = dotted(&joint.drive)?;
        own.extend(dotted(arm.calibration(index))?);
        let role = match arm.role(index) {
            JointRole::Arm => Some(("role", "arm".into())),
            JointRole::Gripper => Some(("role", "gripper".into())),
            JointRole::Locked => Some(("locked", Value::from(true))),
            _ => None,
        };
        own.extend(role.map(|(name, value)| (name.to_owned(), value)));
        tables.push(own);
    }
    Ok(tables)
}

fn lines(table: &Table) -> String {
    let line = |(name, value): (&String, &Value)| format!("{name} = {}\n", inline(value, None));
    table.iter().map(line).collect()
}

fn link(fit: &Fit, name: &str, body: &Payload) -> String {
    let owner = format!("link.{name}");
    let mut text = format!("\n[link.{}]\n", key(name));
    for (knowledge, words) in [
        (Identifiability::Determined, "Determined"),
        (
            Identifiability::Combined,
            "Weakly determined, or in combination",
        ),
        (
            Identifiability::Undetermined,
            "Undetermined, left at nominal",
        ),
    ] {
        let own = fit
            .parameters
            .iter()
            .filter(|it| it.owner == owner && it.knowledge == knowledge);
        let keys: Vec<&str> = own.map(|it| it.key.as_str()).collect();
        if !keys.is_empty() {
            text += &comment(&format!("{words}: {}.", keys.join(", ")));
        }
    }
    let (list, i) = (
        |values: &[f64]| inline(&values.to_vec().into(), Some(6)),
        &body.inertia,
    );
    let inertia = list(&[i.m11, i.m22, i.m33, i.m12, i.m13, i.m23]);
    let (mass, center) = (
        round_significant(body.mass, 6),
        list(body.center.as_slice()),
    );
    text + &format!("mass = {mass:?}  # kg\ncenter = {center}  # m\ninertia = {inertia}  # kg·m²\n")
}

/// The start of a file for a robot with this `urdf`, and its end: it extends a built-in robot, or
/// holds the URDF.
fn origin(urdf: &str) -> (String, String) {
    let has =
        |kind: FileKind, name: &str| BUILTINS.iter().any(|it| it.kind == kind && it.name == name);
    let mut builtins = BUILTINS
        .iter()
        .filter(|it| it.kind == FileKind::Urdf && it.text == urdf);
    let builtin = builtins.find(|it| has(FileKind::Robot, it.name) && Robot::load(it.name).is_ok());
    match builtin {
        Some(builtin) => (
            format!("extends = {:?}\n", builtin.versioned_name()),
            String::new(),
        ),
        None => {
            let note = comment(
                "A copy of the robot's description, so that this file needs no other. To follow \
                 the original, remove this table and write urdf = \"PATH\" at the top.",
            );
            (
                String::new(),
                format!("\n{note}[urdf]\ntext = {}\n", Value::from(urdf)),
            )
        }
    }
}

/// The robot in `text`, without the warnings that the robot it was fitted from has given already.
pub(super) fn load(text: String) -> Result<Robot, InputError> {
    with_default(NoSubscriber::new(), || Robot::from_text(text))
}

/// The robot file of a fit.
pub(super) struct RobotFile<'a> {
    fit: &'a Fit,
    urdf: &'a str,
    origin: (String, String),
    /// The robot that the fit started from, gripper included, with the fitted joints.
    whole: FittedArm,
    /// Those of its [`settings`] that the file must state.
    stated: Vec<Table>,
}

impl<'a> RobotFile<'a> {
    /// The file for `fit`, which started from `robot`, and the robot that it loads as.
    pub fn new(robot: &'a Robot, fit: &'a Fit) -> Result<(Self, Robot), InputError> {
        let (mut whole, driven) = (robot.fitted_arm().clone(), robot.fitted_arm().arm_joints());
        for (index, &joint) in driven.iter().enumerate() {
            whole.joints[joint] = fit.arm.joints[index].clone();
            *whole.calibration_mut(joint) = fit.arm.calibration(index).clone();
        }
        let mut wanted = settings(&whole)?;
        for &joint in &driven {
            for (name, _) in shown_keys(&whole, joint) {
                wanted[1 + joint].remove(*name);
            }
        }
        let mut file = Self {
            fit,
            urdf: robot.bare_urdf(),
            origin: origin(robot.bare_urdf()),
            whole,
            stated: vec![Table::new(); wanted.len()],
        };
        // A default tool is a guess, which another release might make differently.
        if file.origin.0.is_empty() {
            file.stated[0].insert("tool".to_owned(), fit.arm.tool.clone().into());
        }
        // Defaults depend on other settings, as a drive does on its joint's role. So the file is
        // loaded until it states all that differs. Each pass adds a key, or is the last.
        loop {
            let loaded = load(file.text(&[], None)?)?;
            let mut is_complete = true;
            let tables = wanted.iter().zip(settings(loaded.fitted_arm())?);
            for ((wanted, found), stated) in tables.zip(&mut file.stated) {
                for (name, value) in wanted.iter().filter(|it| found.get(it.0) != Some(it.1)) {
                    is_complete &= stated.insert(name.clone(), value.clone()).is_some();
                }
            }
            if is_complete {
                return Ok((file, loaded));
            }
        }
    }

    fn joints(&self) -> Result<String, InputError> {
        let (mut text, driven) = (String::new(), self.whole.arm_joints());
        for (index, (joint, stated)) in self.whole.joints.iter().zip(&self.stated[1..]).enumerate()
        {
            let fitted = driven.iter().position(|&it| it == index);
            if fitted.is_some() || !stated.is_empty() {
                let _ = writeln!(text, "\n[joint.{}]", key(&joint.name));
            }
            if let Some(fitted) = fitted {
                text += &fitted_keys(self.fit, fitted)?;
            }
            if !stated.is_empty() {
                let _ = write!(text, "# Not fitted:\n{}", lines(stated));
            }
        }
        Ok(text)
    }

    /// The text, with `notes` at the top.
    pub fn text(
        &self,
        notes: &[String],
        baseline: Option<&Baseline>,
    ) -> Result<String, InputError> {
        let (fit, arm, urdf, (head, tail)) = (self.fit, &self.fit.arm, self.urdf, &self.origin);
        let mut text: String = notes.iter().map(|note| comment(note)).collect();
        let _ = write!(text, "format = {FORMAT}\n{head}{}", lines(&self.stated[0]));
        let start = self.whole.start();
        let _ = writeln!(text, "start = {}", inline(&start.into(), None));

        text += "\n[payload]\n";
        let mass = fit.parameters.iter().find(|it| it.owner == "payload");
        for (name, value) in dotted(&arm.payload)? {
            let note = mass
                .filter(|_| name == "mass")
                .map_or("m".to_owned(), |it| format!("kg; {}", remark(it)));
            let _ = writeln!(text, "{name} = {}  # {note}", inline(&value, Some(5)));
        }
        text += &self.joints()?;

        text += "\n";
        text += &comment(
            "Each link's centre is in its own frame, and its inertia is xx, yy, zz, xy, xz and yz \
         about that centre. The remarks are on its moments and inertia about the frame's origin.",
        );
        let bare = inertials(urdf).unwrap_or_default();
        for (name, body) in inertials(&arm.urdf).unwrap_or_default() {
            if bare.get(&name) != Some(&body) {
                text += &link(fit, &name, &body);
            }
        }
        if let Some(baseline) = baseline {
            text += "\n# Residual statistics of the healthy robot. They set the thresholds for diagnosis.\n";
            let mut own = table(baseline)?;
            let joints = own.remove("joint");
            let _ = write!(text, "[baseline]\n{}", lines(&own));
            for (name, joint) in joints.iter().filter_map(Value::as_table).flatten() {
                let keys = joint.as_table().map(lines).unwrap_or_default();
                let _ = write!(text, "\n[baseline.joint.{}]\n{keys}", key(name));
            }
        }
        Ok(text + tail)
    }
}
