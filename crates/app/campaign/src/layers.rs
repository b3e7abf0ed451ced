//! Laying a campaign's files and `--set` changes over one another.
//!
//! Tables merge as in a scenario, except that a range or a distribution replaces the one before.

use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;

use super::axis::WAYS;

/// The keys under which values vary.
const VARIED: [&str; 2] = ["vary", "fault"];

fn names_way(table: &Node) -> bool {
    WAYS.iter().any(|way| table.get(way).is_some())
}

/// Empties each table within `base` for which `over` has a range or a distribution.
fn clear_replaced(base: &mut Node, over: &Node) {
    if names_way(over) {
        *base = over.empty_table();
    }
    for (key, inner) in over.entries().unwrap_or_default() {
        if let Some(base) = base.get_mut(key) {
            clear_replaced(base, inner);
        }
    }
}

/// As [`clear_replaced`], for a `value` that is to be put at `keys`. Keys that lead into a range or
/// a distribution change that part of it, unless they name another kind.
fn clear_along(base: &mut Node, keys: &[String], value: &Node) {
    let Some((key, rest)) = keys.split_first() else {
        return clear_replaced(base, value);
    };
    if let Some(inner) = base.get_mut(key) {
        clear_along(inner, rest, value);
    } else if WAYS.contains(&key.as_str()) {
        *base = value.empty_table();
    }
}

/// A campaign's `table` over the files that it extends, with each `KEY=VALUE` of `overrides`.
pub(super) fn combine(table: Node, overrides: &[String]) -> Result<Node, InputError> {
    let mut root = table.empty_table();
    for layer in table.layers("extends", FileKind::Campaign)? {
        for key in VARIED {
            if let Some((base, over)) = root.get_mut(key).zip(layer.get(key)) {
                clear_replaced(base, over);
            }
        }
        root.merge(layer);
    }
    for setting in overrides {
        let (keys, value) = Node::parse_setting(setting)?;
        if VARIED.contains(&keys[0].as_str()) {
            clear_along(&mut root, &keys, &value);
        }
        root.put(&keys, value)?;
    }
    Ok(root)
}
