//! One number for each joint, given as a list or by name.

use std::collections::BTreeMap;

use twinstep_sim::suggest;

use crate::InputError;
use crate::config::Node;

/// For each of `joints`, its index among the `given` names, which must name each exactly once.
pub fn places(given: &[String], joints: &[String], node: &Node) -> Result<Vec<usize>, InputError> {
    let places = some_places(given, joints, joints, node)?;
    Ok(places.into_iter().flatten().collect())
}

/// As [`places`], but only the `required` joints must be named.
pub fn some_places(
    given: &[String],
    joints: &[String],
    required: &[String],
    node: &Node,
) -> Result<Vec<Option<usize>>, InputError> {
    for (index, name) in given.iter().enumerate() {
        if !joints.contains(name) {
            return Err(node
                .error(format!("there is no joint `{name}`"))
                .help(suggest(name, joints)));
        }
        if given[..index].contains(name) {
            return Err(node
                .error(format!("joint `{name}` is named twice"))
                .help("name each joint once"));
        }
    }
    if let Some(joint) = required.iter().find(|joint| !given.contains(joint)) {
        let help = match required.len() == joints.len() {
            true => "name every joint".to_owned(),
            false => format!("name every joint of the arm: {}", required.join(", ")),
        };
        return Err(node.error(format!("joint `{joint}` is missing")).help(help));
    }
    let place = |joint: &String| given.iter().position(|name| name == joint);
    Ok(joints.iter().map(place).collect())
}

/// The values at `node` in the order of `joints`. It holds a table by name, or a list in the order
/// of `listed`.
pub fn read(node: &Node, joints: &[String], listed: &[String]) -> Result<Vec<f64>, InputError> {
    let values = read_with(node, joints, joints, &[listed.to_vec()])?;
    Ok(values.into_iter().flatten().collect())
}

/// As [`read`], with `None` for the joints that are left out. A table must name those of the first
/// of `lists`. A list follows whichever of `lists` has its length.
pub fn read_some(
    node: &Node,
    joints: &[String],
    lists: &[Vec<String>],
) -> Result<Vec<Option<f64>>, InputError> {
    read_with(
        node,
        joints,
        lists.first().map_or(&[][..], Vec::as_slice),
        lists,
    )
}

fn read_with(
    node: &Node,
    joints: &[String],
    required: &[String],
    lists: &[Vec<String>],
) -> Result<Vec<Option<f64>>, InputError> {
    let (names, values): (Vec<String>, Vec<f64>) = match node.entries() {
        Ok(_) => node.read::<BTreeMap<String, f64>>()?.into_iter().unzip(),
        Err(_) => {
            let values: Vec<f64> = node.read()?;
            let list = lists.iter().find(|list| list.len() == values.len());
            (list.or(lists.first()).cloned().unwrap_or_default(), values)
        }
    };
    if values.len() != names.len() {
        let (values, joints) = (values.len(), names.len());
        let error = node.error(format!("there are {values} values for {joints} joints"));
        let lists: Vec<String> = lists.iter().map(|list| list.join(", ")).collect();
        let lists = lists.join("; or of ");
        return Err(error.help(format!("give one for each of {lists}, with decimal points")));
    }
    let places = some_places(&names, joints, required, node)?.into_iter();
    Ok(places.map(|place| Some(values[place?])).collect())
}
