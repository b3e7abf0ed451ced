//! The `<link>` element.

use std::collections::BTreeMap;

use nalgebra::Matrix3;

use super::element::Element;
use super::{MAX_WARNINGS, Problem, Result};
use crate::inertia::Inertia;
use crate::{Geometry, Shape};

/// The colours of the named materials.
type Palette<'a> = BTreeMap<&'a str, [f64; 4]>;

/// The inertia of `link` in its own frame. Without `<inertial>` it is massless.
pub(super) fn inertia(link: Element, warnings: &mut Vec<Problem>) -> Result<Inertia> {
    let Some(inertial) = link.child("inertial", warnings) else {
        return Ok(Inertia::default());
    };
    inertial.warn_of_misspelt_children(&["origin", "mass", "inertia"], warnings);
    let mass = inertial.required_child("mass", "<mass value=\"1.5\"/>, in kg", warnings)?;
    let [mass] = mass.non_negative("value", "kg")?;
    let tensor = match inertial.child("inertia", warnings) {
        Some(element) => tensor(element, warnings)?,
        None => Matrix3::zeros(),
    };
    Ok(Inertia::at_centre_of_mass(mass, &tensor).transformed(&inertial.origin(warnings)?.into()))
}

fn tensor(element: Element, warnings: &mut Vec<Problem>) -> Result<Matrix3<f64>> {
    element.warn_of_unknown_attributes(&["ixx", "ixy", "ixz", "iyy", "iyz", "izz"], warnings);
    let moment = |name| element.non_negative(name, "kg·m²");
    let product = |name| element.numbers(name).map(Option::unwrap_or_default);
    let ([xx], [yy], [zz]) = (moment("ixx")?, moment("iyy")?, moment("izz")?);
    let ([xy], [xz], [yz]) = (product("ixy")?, product("ixz")?, product("iyz")?);
    let tensor = Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz);
    // The triangle inequality: the second moments of mass, tr/2 − I, must not be negative. The
    // margin allows for rounded values.
    let trace = tensor.trace();
    let mut second_moments = Matrix3::identity() * (0.501 * trace + 1e-12) - tensor;
    if !crate::solve_symmetric(second_moments.as_mut_slice(), &mut [0.0; 3]) {
        warnings.push(element.problem(
            "violates the triangle inequality: one principal moment exceeds the sum of the other two",
            "it is used as written; check the values, which are about the centre of mass",
        ));
    }
    Ok(tensor)
}

/// A material may get its colour at the top of the file, or in any visual.
pub(super) fn palette(robot: Element<'_>) -> Palette<'_> {
    let visuals = robot
        .children("link")
        .flat_map(|link| link.children("visual"));
    let materials = visuals.chain([robot]).flat_map(|e| e.children("material"));
    let named = materials.filter_map(|m| Some((m.text("name").ok()??, color(m)?)));
    named.collect()
}

fn color(material: Element) -> Option<[f64; 4]> {
    let rgba = material.children("color").next()?.numbers("rgba").ok()??;
    Some(rgba.map(|part: f64| part.clamp(0.0, 1.0)))
}

/// The primitives to draw. They play no part in the physics, so an invalid one is only a warning.
pub(super) fn shapes(link: Element, palette: &Palette, warnings: &mut Vec<Problem>) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for tag in ["visual", "collision"] {
        for element in link.children(tag) {
            match shape(element, palette, warnings) {
                Ok(shape) => shapes.extend(shape),
                Err(mut problem) => {
                    problem.message += "; the shape is not drawn";
                    warnings.push(problem);
                }
            }
            warnings.truncate(MAX_WARNINGS);
        }
        if !shapes.is_empty() {
            break;
        }
    }
    shapes
}

fn shape(
    element: Element,
    palette: &Palette,
    warnings: &mut Vec<Problem>,
) -> Result<Option<Shape>> {
    let solid = |tag| element.children("geometry").next()?.children(tag).next();
    let length = |solid: Element, name| solid.non_negative(name, "m").map(|[length]| length);
    let geometry = if let Some(solid) = solid("box") {
        let size = solid.non_negative("size", "m")?;
        Geometry::Box { size }
    } else if let Some(solid) = solid("cylinder").or_else(|| solid("capsule")) {
        let (radius, length) = (length(solid, "radius")?, length(solid, "length")?);
        Geometry::Cylinder { radius, length }
    } else if let Some(solid) = solid("sphere") {
        let radius = length(solid, "radius")?;
        Geometry::Sphere { radius }
    } else {
        return Ok(None);
    };
    let named = |material: Element| palette.get(material.text("name").ok()??).copied();
    let material = element.children("material").next();
    Ok(Some(Shape {
        pose: element.origin(warnings)?,
        geometry,
        color: material.and_then(|material| color(material).or_else(|| named(material))),
    }))
}
