//! The `<joint>` element.

use super::element::Element;
use super::{Problem, Result};
use crate::space::{Vec3, vec3};
use crate::tree::Attachment;
use crate::{Joint, JointKind};

/// The origin of `joint` and, unless it is fixed, its limits and axis.
pub(super) fn attachment(joint: Element, warnings: &mut Vec<Problem>) -> Result<Attachment> {
    joint.warn_of_misspelt_children(&["origin", "axis", "limit"], warnings);
    let origin = joint.origin(warnings)?;
    let movable = match kind(joint)? {
        Some(kind) => Some((with_limits(joint, kind, warnings)?, axis(joint, warnings)?)),
        None => None,
    };
    Ok(Attachment { origin, movable })
}

fn kind(joint: Element) -> Result<Option<JointKind>> {
    let refuse = |reason, help: &str| Err(joint.bad_value("type", reason, help));
    match joint.required_text("type", "revolute")? {
        "fixed" => Ok(None),
        "revolute" => Ok(Some(JointKind::Revolute)),
        "continuous" => Ok(Some(JointKind::Continuous)),
        "prismatic" => Ok(Some(JointKind::Prismatic)),
        "floating" | "planar" | "spherical" => refuse(
            "but only fixed-base trees of one-axis joints are supported",
            "make it fixed, or write it as a chain of prismatic and continuous joints",
        ),
        _ => refuse(
            "which is not a joint type",
            "use one of: revolute, continuous, prismatic, fixed",
        ),
    }
}

fn axis(joint: Element, warnings: &mut Vec<Problem>) -> Result<Vec3> {
    let Some(element) = joint.child("axis", warnings) else {
        return Ok(vec3(1.0, 0.0, 0.0));
    };
    let missing = || element.missing("xyz", "0 0 1");
    let [x, y, z] = element.numbers("xyz")?.ok_or_else(missing)?;
    let axis = vec3(x, y, z);
    if axis.dot(axis) < 1e-24 {
        let help = "give the direction of motion, such as \"0 0 1\", or make the joint fixed";
        return Err(element.bad_value("xyz", "which has no direction", help));
    }
    Ok(axis.normalized())
}

fn with_limits(element: Element, kind: JointKind, warnings: &mut Vec<Problem>) -> Result<Joint> {
    let mut joint = Joint {
        name: element.name().to_owned(),
        kind,
        lower: f64::NEG_INFINITY,
        upper: f64::INFINITY,
        max_velocity: f64::INFINITY,
        max_effort: f64::INFINITY,
        mimic: None,
    };
    let is_continuous = kind == JointKind::Continuous;
    if is_continuous && element.children("limit").next().is_none() {
        return Ok(joint);
    }
    let (effort_unit, speed_unit) = match kind {
        JointKind::Prismatic => ("N", "m/s"),
        _ => ("N·m", "rad/s"),
    };
    let example = "<limit lower=\"-1\" upper=\"1\" effort=\"100\" velocity=\"1\"/> with its values";
    let limit = element.required_child("limit", example, warnings)?;
    // Exporters write 0 or -1 for an unknown limit.
    let maximum = |attribute, unit| match limit.unbounded(attribute)? {
        Some([value]) if value > 0.0 => Ok(value),
        None if !is_continuous => Err(limit.missing(attribute, &format!("<maximum, in {unit}>"))),
        _ => Ok(f64::INFINITY),
    };
    joint.max_effort = maximum("effort", effort_unit)?;
    joint.max_velocity = maximum("velocity", speed_unit)?;
    let (lower, upper) = (limit.unbounded("lower")?, limit.unbounded("upper")?);
    if !is_continuous && lower.or(upper).is_some() {
        ([joint.lower], [joint.upper]) = (lower.unwrap_or([0.0]), upper.unwrap_or([0.0]));
    }
    if joint.lower > joint.upper {
        return Err(limit.problem(
            format!("has lower = {} above upper = {}", joint.lower, joint.upper),
            "swap them, or remove both for a joint without end stops",
        ));
    }
    Ok(joint)
}
