//! Parameter overrides from the command line and parameter files, matched as rclcpp does.
//!
//! r2r reads them too, but the only node name wildcard that it supports is a bare `/**`.

#![expect(unsafe_code, reason = "rcl's parser is a foreign interface")]

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char};

use r2r::ParameterValue;
use r2r_rcl::{
    rcl_arguments_fini, rcl_arguments_get_param_overrides, rcl_get_zero_initialized_arguments,
    rcl_parse_arguments, rcl_variant_t, rcl_yaml_node_struct_fini, rcutils_get_default_allocator,
};

type Section = (String, Vec<(String, ParameterValue)>);

/// # Safety
/// `first` is null, or points to `count` items that outlive the slice.
unsafe fn items<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if first.is_null() {
        return &[];
    }
    // SAFETY: guaranteed by the caller.
    unsafe { std::slice::from_raw_parts(first, count) }
}

/// # Safety
/// `text` is null or a C string.
unsafe fn string(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    // SAFETY: guaranteed by the caller.
    unsafe { CStr::from_ptr(text) }
        .to_string_lossy()
        .into_owned()
}

/// A list of booleans is returned empty, since no parameter takes one.
///
/// # Safety
/// `variant` comes from rcl, and has not been freed.
unsafe fn value(variant: &rcl_variant_t) -> ParameterValue {
    // SAFETY: rcl leaves each pointer null or valid.
    unsafe {
        if let Some(&flag) = variant.bool_value.as_ref() {
            ParameterValue::Bool(flag)
        } else if let Some(&integer) = variant.integer_value.as_ref() {
            ParameterValue::Integer(integer)
        } else if let Some(&number) = variant.double_value.as_ref() {
            ParameterValue::Double(number)
        } else if !variant.string_value.is_null() {
            ParameterValue::String(string(variant.string_value))
        } else if let Some(list) = variant.string_array_value.as_ref() {
            ParameterValue::StringArray(
                items(list.data, list.size)
                    .iter()
                    .map(|&item| string(item))
                    .collect(),
            )
        } else if !variant.bool_array_value.is_null() {
            ParameterValue::BoolArray(Vec::new())
        } else if let Some(list) = variant.integer_array_value.as_ref() {
            ParameterValue::IntegerArray(items(list.values, list.size).to_vec())
        } else if let Some(list) = variant.double_array_value.as_ref() {
            ParameterValue::DoubleArray(items(list.values, list.size).to_vec())
        } else {
            ParameterValue::NotSet
        }
    }
}

/// The parameters under each node name pattern. ROS has already validated these arguments.
fn parse_arguments() -> Vec<Section> {
    let words: Vec<_> = std::env::args()
        .filter_map(|word| CString::new(word).ok())
        .collect();
    let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
    let mut sections = Vec::new();
    // SAFETY: `words` outlives the call, the counts come from rcl, and all data is copied before
    // it is freed.
    unsafe {
        let (mut arguments, mut table) =
            (rcl_get_zero_initialized_arguments(), std::ptr::null_mut());
        let allocator = rcutils_get_default_allocator();
        if rcl_parse_arguments(
            pointers.len() as i32,
            pointers.as_ptr(),
            allocator,
            &mut arguments,
        ) != 0
        {
            return sections;
        }
        if rcl_arguments_get_param_overrides(&arguments, &mut table) == 0 && !table.is_null() {
            let count = (*table).num_nodes;
            for (&pattern, node) in items((*table).node_names, count)
                .iter()
                .zip(items((*table).params, count))
            {
                let names = items(node.parameter_names, node.num_params)
                    .iter()
                    .map(|&name| string(name));
                let values = items(node.parameter_values, node.num_params)
                    .iter()
                    .map(|variant| value(variant));
                sections.push((string(pattern), names.zip(values).collect()));
            }
            rcl_yaml_node_struct_fini(table);
        }
        rcl_arguments_fini(&mut arguments);
    }
    sections
}

fn parts(name: &str) -> Vec<&str> {
    name.split('/').filter(|part| !part.is_empty()).collect()
}

/// `*` matches one segment of a name, and `**` for any number.
fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| matches(rest, &name[skipped..])),
        ([wanted, rest @ ..], [part, others @ ..]) => {
            (*wanted == "*" || wanted == part) && matches(rest, others)
        }
        _ => pattern.is_empty() && name.is_empty(),
    }
}

/// The parameters for the node with this fully qualified name.
pub fn read(node: &str) -> BTreeMap<String, ParameterValue> {
    let (name, mut given) = (parts(node), BTreeMap::new());
    for (pattern, parameters) in parse_arguments() {
        if matches(&parts(&pattern), &name) {
            given.extend(parameters);
        } else if parts(&pattern) == name[name.len() - 1..] {
            tracing::warn!(
                "the parameters under `{pattern}` are not for {node}: put them under `/**/{}`",
                name[name.len() - 1]
            );
        }
    }
    given
}
