//! Writes the robot file of a fitted arm. It extends a built-in robot or nothing, so it can be
//! moved.

use std::fmt::Write;

use serde::Serialize;
use toml::{Table, Value};
use twinstep_builtins::{BUILTINS, FileKind};
use twinstep_health::{Baseline, Fit, Identifiability, Parameter};
use twinstep_input::InputError;
use twinstep_input::config::FORMAT;
use twinstep_mechanics::{Payload, inertials};
use twinstep_plants::{ArmJoint, ArmSpec};
use twinstep_runtime::Robot;

/// The keys that every joint shows, each with the start of its comment.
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

/// `value` to this many significant digits.
pub(super) fn round_significant(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.0$e}", digits - 1);
    let short = text.parse().unwrap_or(value);
    if value.abs() < 1e-12 { 0.0 } else { short }
}

fn key(name: &str) -> String {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    match !name.is_empty() && name.chars().all(is_bare) {
        true => name.to_owned(),
        false => quoted(name),
    }
}

/// `text` as a TOML string on one line, which is also valid as a key.
fn quoted(text: &str) -> String {
    // TOML has JSON's escapes, and needs one for DEL too.
    let json = serde_json::Value::from(text).to_string();
    json.replace('\u{7f}', "\\u007f")
}

/// `value` on one line, with its numbers rounded to this many `digits`, if any.
fn inline(value: &Value, digits: Option<usize>) -> String {
    match value {
        Value::Float(number) => format!(
            "{:?}",
            digits.map_or(*number, |digits| round_significant(*number, digits))
        ),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| inline(item, digits)).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Table(table) => {
            let entry = |(name, value): (&String, &Value)| {
                format!("{} = {}", key(name), inline(value, digits))
            };
            format!(
                "{{ {} }}",
                table.iter().map(entry).collect::<Vec<_>>().join(", ")
            )
        }
        Value::String(text) => quoted(text),
        _ => value.to_string(),
    }
}

fn flatten(table: Table, prefix: &str, flat: &mut Table) {
    for (name, value) in table {
        match value {
            Value::Table(inner) => flatten(inner, &format!("{prefix}{}.", key(&name)), flat),
            _ => drop(flat.insert(format!("{prefix}{}", key(&name)), value)),
        }
    }
}

fn table(settings: &impl Serialize) -> Result<Table, InputError> {
    Table::try_from(settings).map_err(|error| InputError::new(error.to_string()))
}

/// Each value of `settings` under its dotted key.
fn dotted(settings: &impl Serialize) -> Result<Table, InputError> {
    let mut flat = Table::new();
    flatten(table(settings)?, "", &mut flat);
    Ok(flat)
}

/// Wraps `text` as TOML comment lines. No character in it can end the comment early.
fn comment(text: &str) -> String {
    let (mut lines, mut width) = (String::from("#"), 1);
    for word in text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|it| !it.is_empty())
    {
        if width > 1 && width + word.chars().count() >= 100 {
            lines += "\n#";
            width = 1;
        }
        lines += &format!(" {word}");
        width += 1 + word.chars().count();
    }
    lines + "\n"
}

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

fn joint(fit: &Fit, index: usize, base: &ArmJoint) -> Result<String, InputError> {
    let joint = &fit.arm.joints[index];
    let (mut own, base) = (dotted(&joint.drive)?, dotted(&base.drive)?);
    own.extend(dotted(fit.arm.calibration(index))?);
    let (owner, mut text) = (
        format!("joint.{}", joint.name),
        format!("\n[joint.{}]\n", key(&joint.name)),
    );
    for (name, meaning) in JOINT_KEYS {
        let Some(value) = own.remove(name) else {
            continue;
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
    own.retain(|name, value| base.get(name) != Some(&*value));
    if !own.is_empty() {
        text += "# Not fitted:\n";
    }
    for (name, value) in &own {
        let _ = writeln!(text, "{name} = {}", inline(value, None));
    }
    Ok(text)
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

/// The robot file for `fit`, which started from `robot`, with `notes` at the top.
pub(super) fn text(
    robot: &Robot,
    fit: &Fit,
    notes: &[String],
    baseline: Option<&Baseline>,
) -> Result<String, InputError> {
    let (urdf, arm) = (robot.bare_urdf(), ArmSpec::clone(&fit.arm));
    let has =
        |kind: FileKind, name: &str| BUILTINS.iter().any(|it| it.kind == kind && it.name == name);
    let mut builtins = BUILTINS
        .iter()
        .filter(|it| it.kind == FileKind::Urdf && it.text == urdf);
    let builtin = builtins.find(|it| has(FileKind::Robot, it.name) && Robot::load(it.name).is_ok());
    let (head, tail) = match builtin {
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
    };
    let base = Robot::from_text(format!("{head}{tail}"))?;
    let mut text: String = notes.iter().map(|note| comment(note)).collect();
    let _ = write!(text, "format = {FORMAT}\n{head}");
    let (own, given) = (table(&arm)?, table(base.arm())?);
    for name in ["tool", "mounting", "gravity"] {
        if own.get(name) != given.get(name) {
            let _ = writeln!(text, "{name} = {}", inline(&own[name], None));
        }
    }
    let start: Vec<f64> = arm.joints.iter().map(|joint| joint.start).collect();
    let _ = writeln!(text, "start = {}  # rad", inline(&start.into(), None));

    text += "\n[payload]\n";
    let mass = fit.parameters.iter().find(|it| it.owner == "payload");
    for (name, value) in dotted(&arm.payload)? {
        let note = mass
            .filter(|_| name == "mass")
            .map_or("m".to_owned(), |it| format!("kg; {}", remark(it)));
        let _ = writeln!(text, "{name} = {}  # {note}", inline(&value, Some(5)));
    }
    for (index, base) in base.arm().joints.iter().enumerate() {
        text += &joint(fit, index, base)?;
    }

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
        text += "[baseline]\n";
        let mut own = table(baseline)?;
        let joints = own.remove("joint");
        let lines = |table: &Table| -> String {
            let line = |(name, value): (&String, &Value)| {
                format!("{} = {}\n", key(name), inline(value, None))
            };
            table.iter().map(line).collect()
        };
        text += &lines(&own);
        for (name, joint) in joints.iter().filter_map(Value::as_table).flatten() {
            let _ = write!(
                text,
                "\n[baseline.joint.{}]\n{}",
                key(name),
                joint.as_table().map(lines).unwrap_or_default()
            );
        }
    }
    Ok(text + &tail)
}
