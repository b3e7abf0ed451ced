//! Reading attributes, with errors that name the joint or link at fault.

use std::fmt::Display;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use roxmltree::{Document, Node};

use super::{MAX_WARNINGS, Problem, Result};
use crate::pose_from_xyz_rpy;

/// The largest length, angle, mass or inertia, which keeps every product of them finite.
const MAX_MAGNITUDE: f64 = 1e12;
/// Exporters write a zero as a tiny number of either sign.
const ZERO_TOLERANCE: f64 = 1e-12;
const MAX_NAME_BYTES: usize = 256;

/// An XML element, and the robot, link or joint that it is a part of.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    owner: Node<'a, 'a>,
}

impl<'a> Element<'a> {
    /// The document's `<robot>`.
    pub fn robot(document: &'a Document<'a>) -> Result<Self> {
        let node = document.root_element();
        let robot = Self { node, owner: node };
        if robot.tag() != "robot" {
            return Err(Problem::new(
                node.range().start,
                format!("this is not a URDF: it starts with <{:.60}>", robot.tag()),
                "a URDF starts with <robot>; convert SDF or MJCF to URDF first",
            ));
        }
        // Old xacro has no prefix on its tags.
        match robot
            .children("macro")
            .chain(robot.children("include"))
            .next()
        {
            Some(old) => Err(Problem::xacro(old.offset(), &format!("<{}>", old.tag()))),
            None => Ok(robot),
        }
    }

    /// This link or joint, as the owner of its parts. It must have a name.
    pub fn as_owner(self) -> Result<Self> {
        if self.required_text("name", "NAME")?.len() > MAX_NAME_BYTES {
            let help = format!("the limit is {MAX_NAME_BYTES} bytes");
            return Err(self.problem("has too long a name", help));
        }
        let owner = self.node;
        Ok(Self { owner, ..self })
    }

    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// The owner's name.
    pub fn name(self) -> &'a str {
        self.owner.attribute("name").unwrap_or_default().trim()
    }

    fn offset(self) -> usize {
        self.node.range().start
    }

    pub fn line(self) -> u32 {
        self.node.document().text_pos_at(self.offset()).row
    }

    /// A problem whose message is this element's description followed by `predicate`.
    pub fn problem(self, predicate: impl Display, help: impl Into<String>) -> Problem {
        let owner = match (self.owner.tag_name().name(), self.name()) {
            (tag, "") => format!("the {tag}"),
            (tag, name) => format!("{tag} `{name:.256}`"),
        };
        let message = if self.node == self.owner {
            format!("{owner} {predicate}")
        } else {
            format!("<{:.60}> of {owner} {predicate}", self.tag())
        };
        Problem::new(self.offset(), message, help)
    }

    /// A problem with the value of `attribute`.
    pub fn bad_value(self, attribute: &str, reason: &str, help: impl Into<String>) -> Problem {
        let found = self.node.attribute_node(attribute);
        let value = found.map_or("", |found| found.value());
        Problem {
            offset: found.map_or(self.offset(), |found| found.range().start),
            ..self.problem(format!("has {attribute}=\"{value:.80}\", {reason}"), help)
        }
    }

    fn all_children(self) -> impl Iterator<Item = Self> {
        let elements = self.node.children().filter(Node::is_element);
        elements.map(move |node| Self { node, ..self })
    }

    pub fn children(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.all_children().filter(move |child| child.tag() == tag)
    }

    /// The first child with this tag. A second one causes a warning.
    pub fn child(self, tag: &'static str, warnings: &mut Vec<Problem>) -> Option<Self> {
        if let Some(second) = self.children(tag).nth(1) {
            warnings.push(second.problem("is repeated, and only the first is used", "remove one"));
        }
        self.children(tag).next()
    }

    pub fn required_child(
        self,
        tag: &'static str,
        example: &str,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        let missing = || self.problem(format!("has no <{tag}>"), format!("add {example}"));
        self.child(tag, warnings).ok_or_else(missing)
    }

    /// Unknown tags are taken as vendor extensions, unless they look like a misspelling of a
    /// `known` one.
    pub fn warn_of_misspelt_children(self, known: &[&str], warnings: &mut Vec<Problem>) {
        let unknown = self.all_children().filter(|c| !known.contains(&c.tag()));
        let misspelt = unknown.filter_map(|child| {
            let help = format!(
                "did you mean <{}>?",
                nearest(child.tag(), known.iter().copied())?
            );
            Some(child.problem("is unknown, and is ignored", help))
        });
        warnings.extend(misspelt.take(MAX_WARNINGS));
    }

    /// For elements whose attributes all have defaults, so that a misspelling would go unnoticed.
    pub fn warn_of_unknown_attributes(self, known: &[&str], warnings: &mut Vec<Problem>) {
        if let Some(unknown) = self.node.attributes().find(|a| !known.contains(&a.name())) {
            let predicate = format!("has the unknown attribute `{:.60}`", unknown.name());
            warnings.push(self.problem(predicate, format!("use one of: {}", known.join(", "))));
        }
    }

    /// The trimmed value of `attribute`, unless it is absent or blank.
    pub fn text(self, attribute: &str) -> Result<Option<&'a str>> {
        let Some(found) = self.node.attribute_node(attribute) else {
            return Ok(None);
        };
        let value = found.value().trim();
        if value.contains("${") || value.contains("$(") {
            let found_text = format!("{attribute}=\"{value:.80}\"");
            return Err(Problem::xacro(found.range().start, &found_text));
        }
        Ok(Some(value).filter(|value| !value.is_empty()))
    }

    pub fn required_text(self, attribute: &str, example: &str) -> Result<&'a str> {
        self.text(attribute)?
            .ok_or_else(|| self.missing(attribute, example))
    }

    pub fn missing(self, attribute: &str, example: &str) -> Problem {
        let help = format!("add {attribute}=\"{example}\" to <{}>", self.tag());
        self.problem(format!("has no `{attribute}`"), help)
    }

    /// The `N` numbers in `attribute`, which may be infinite.
    pub fn unbounded<const N: usize>(self, attribute: &str) -> Result<Option<[f64; N]>> {
        let Some(text) = self.text(attribute)? else {
            return Ok(None);
        };
        let refuse = |reason: &str, help: &str| Err(self.bad_value(attribute, reason, help));
        if text.contains(',') {
            let help = "write decimals with a point, and put only spaces between numbers";
            return refuse("which contains a comma", help);
        }
        let count = text.split_whitespace().count();
        if count != N {
            let help = match N {
                1 => "give one number in SI units, without the unit".to_owned(),
                _ => format!("give {N} numbers with spaces between them"),
            };
            return refuse(&format!("which is {count} values instead of {N}"), &help);
        }
        let mut numbers = [0.0; N];
        for (number, word) in numbers.iter_mut().zip(text.split_whitespace()) {
            *number = word.parse().unwrap_or(f64::NAN);
            if number.is_nan() {
                let reason = format!("in which `{word:.40}` is not a number");
                return refuse(
                    &reason,
                    "write plain numbers in SI units, such as -0.25 or 1e-3",
                );
            }
        }
        Ok(Some(numbers))
    }

    /// The `N` finite numbers in `attribute`.
    pub fn numbers<const N: usize>(self, attribute: &str) -> Result<Option<[f64; N]>> {
        let numbers = self.unbounded::<N>(attribute)?;
        if numbers
            .iter()
            .flatten()
            .any(|number| number.abs() > MAX_MAGNITUDE)
        {
            let help = format!("use finite numbers within ±{MAX_MAGNITUDE:e}");
            return Err(self.bad_value(attribute, "which is out of range", help));
        }
        Ok(numbers)
    }

    /// A size, mass or moment of inertia, which is required.
    pub fn non_negative<const N: usize>(self, attribute: &str, unit: &str) -> Result<[f64; N]> {
        let missing = || self.missing(attribute, &format!("<{unit}>"));
        let numbers = self.numbers(attribute)?.ok_or_else(missing)?;
        if numbers.iter().any(|&number| number < -ZERO_TOLERANCE) {
            let help = format!("use zero or more, in {unit}");
            return Err(self.bad_value(attribute, "which is negative", help));
        }
        Ok(numbers)
    }

    /// The pose in this element's `<origin>`, or the identity.
    pub fn origin(self, warnings: &mut Vec<Problem>) -> Result<Isometry3<f64>> {
        let Some(origin) = self.child("origin", warnings) else {
            return Ok(Isometry3::identity());
        };
        origin.warn_of_unknown_attributes(&["xyz", "rpy", "quat_xyzw"], warnings);
        let [x, y, z] = origin.numbers("xyz")?.unwrap_or_default();
        let rpy = origin.numbers("rpy")?;
        let [roll, pitch, yaw] = rpy.unwrap_or_default();
        let mut pose = pose_from_xyz_rpy([x, y, z, roll, pitch, yaw]);
        if let Some(xyzw) = origin.numbers::<4>("quat_xyzw")? {
            let rotation = UnitQuaternion::try_new(Quaternion::from(xyzw), 1e-9);
            pose.rotation = rotation.filter(|_| rpy.is_none()).ok_or_else(|| {
                let help = "give either a unit quaternion or rpy";
                origin.bad_value(
                    "quat_xyzw",
                    "which is zero or is given together with rpy",
                    help,
                )
            })?;
        }
        Ok(pose)
    }
}

/// The `known` name that `wrong` is most likely a misspelling of.
pub(super) fn nearest<'k>(wrong: &str, known: impl Iterator<Item = &'k str>) -> Option<&'k str> {
    let wrong = format!("{wrong:.64}").to_lowercase();
    let scored = known.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name));
    let (distance, name) = scored.min()?;
    (distance <= name.len() / 4).then_some(name)
}
