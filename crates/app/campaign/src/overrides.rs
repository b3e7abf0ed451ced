//! Merges a campaign's files and `--set` overrides.
//!
//! Tables merge as in a scenario, except that a range or distribution replaces the earlier one.

use twinstep_builtins::{Extends, FileKind};
use twinstep_input::InputError;
use twinstep_input::config::Node;

use super::axis::METHODS;

/// The keys under which values vary.
const VARIED: [&str; 2] = ["vary", "fault"];

fn has_method(table: &Node) -> bool {
    METHODS.iter().any(|method| table.get(method).is_some())
}

/// Empties each table in `base` for which `overlay` has a range or a distribution.
fn clear_replaced(base: &mut Node, overlay: &Node) {
    if has_method(overlay) {
        *base = overlay.empty_table();
    }
    for (key, inner) in overlay.entries().unwrap_or_default() {
        if let Some(base) = base.get_mut(key) {
            clear_replaced(base, inner);
        }
    }
}

/// As [`clear_replaced`], for a `value` to be set at `keys`. A path into a range or distribution
/// changes only that part of it, unless it names another sampling method.
fn clear_along(base: &mut Node, keys: &[String], value: &Node) {
    let Some((key, rest)) = keys.split_first() else {
        return clear_replaced(base, value);
    };
    if let Some(inner) = base.get_mut(key) {
        clear_along(inner, rest, value);
    } else if METHODS.contains(&key.as_str()) {
        *base = value.empty_table();
    }
}

/// Merges `table` over the files that it extends, then applies each `KEY=VALUE` of `overrides`.
pub(super) fn combine(table: Node, overrides: &[String]) -> Result<Node, InputError> {
    let mut root = table.empty_table();
    for layer in table.layers("extends", FileKind::Campaign)? {
        for key in VARIED {
            if let Some((base, overlay)) = root.get_mut(key).zip(layer.get(key)) {
                clear_replaced(base, overlay);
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
