//! One number for each joint, given as a list or by name.

use std::collections::BTreeMap;

use twinstep_sim::suggest;

use crate::InputError;
use crate::config::Node;

/// For each of `joints`, its index among the `given` names, which must name each exactly once.
pub fn places(given: &[String], joints: &[String], node: &Node) -> Result<Vec<usize>, InputError> {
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
    let place = |joint: &String| {
        let missing = || {
            node.error(format!("joint `{joint}` is missing"))
                .help("name every joint")
        };
        given
            .iter()
            .position(|name| name == joint)
            .ok_or_else(missing)
    };
    joints.iter().map(place).collect()
}

/// The values at `node` in the order of `joints`. It holds a table by name, or a list in the order
/// of `listed`.
pub fn read(node: &Node, joints: &[String], listed: &[String]) -> Result<Vec<f64>, InputError> {
    let (names, values): (Vec<String>, Vec<f64>) = match node.entries() {
        Ok(_) => node.read::<BTreeMap<String, f64>>()?.into_iter().unzip(),
        Err(_) => (listed.to_vec(), node.read()?),
    };
    if values.len() != names.len() {
        let error = node.error(format!(
            "there are {} values for {} joints",
            values.len(),
            names.len()
        ));
        return Err(error.help(format!(
            "give one for each of {}, with decimal points",
            names.join(", ")
        )));
    }
    Ok(places(&names, joints, node)?
        .into_iter()
        .map(|place| values[place])
        .collect())
}
