//! The `<mimic>` element.

use std::collections::BTreeMap;

use super::element::Element;
use super::{Problem, Result};
use crate::{Mimic, Tree};

/// The maximum magnitude of a multiplier, along a whole chain of mimic joints.
const MAX_MULTIPLIER: f64 = 1e6;

fn read(element: Element, indices: &BTreeMap<&str, usize>) -> Result<Mimic> {
    let name = element.required_text("joint", "NAME")?;
    let leader = *indices.get(name).ok_or_else(|| {
        let predicate = format!("names `{name:.80}`, which is not a movable joint");
        element.problem(predicate, "name the joint that this one follows")
    })?;
    let [multiplier] = element.numbers("multiplier")?.unwrap_or([1.0]);
    let [offset] = element.numbers("offset")?.unwrap_or([0.0]);
    Ok(Mimic {
        leader,
        multiplier,
        offset,
    })
}

/// `mimic` in terms of the independent joint at the end of its chain, unless the chain is a loop.
fn resolve(mut mimic: Mimic, all: &[Option<Mimic>]) -> Option<Mimic> {
    for _ in all {
        let Some(next) = all[mimic.leader] else {
            return Some(mimic);
        };
        mimic = Mimic {
            leader: next.leader,
            multiplier: mimic.multiplier * next.multiplier,
            offset: mimic.multiplier * next.offset + mimic.offset,
        };
    }
    None
}

/// The coupling of each joint of `tree`. An invalid one is a warning, since the links are still
/// well defined.
pub(super) fn couplings(
    robot: Element,
    tree: &Tree,
    warnings: &mut Vec<Problem>,
) -> Vec<Option<Mimic>> {
    let names = tree.joints().iter().map(|joint| joint.name.as_str());
    let indices: BTreeMap<&str, usize> = names.zip(0..).collect();
    let mut ignore = |mut problem: Problem| {
        problem.message += "; the joint moves independently";
        warnings.push(problem);
    };
    let (mut direct, mut elements) = (vec![None; indices.len()], Vec::new());
    for joint in robot.children("joint").flat_map(Element::as_owner) {
        let found = indices
            .get(joint.name())
            .zip(joint.children("mimic").next());
        let Some((&index, element)) = found else {
            continue;
        };
        match read(element, &indices) {
            Ok(mimic) => {
                direct[index] = Some(mimic);
                elements.push((index, element, mimic));
            }
            Err(problem) => ignore(problem),
        }
    }
    let mut resolved = vec![None; direct.len()];
    for (index, element, mimic) in elements {
        match resolve(mimic, &direct) {
            Some(mimic) if mimic.multiplier.abs() <= MAX_MULTIPLIER && mimic.offset.is_finite() => {
                resolved[index] = Some(mimic);
            }
            Some(_) => ignore(element.problem(
                "has too large a multiplier",
                format!("keep it within ±{MAX_MULTIPLIER:e}"),
            )),
            None => ignore(element.problem(
                "leads to a loop of mimic joints",
                "remove the <mimic> of the joint that is driven",
            )),
        }
    }
    resolved
}
