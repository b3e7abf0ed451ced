//! Getting and setting variables.

use std::ffi::c_char;

use super::{Handle, HandleRef, Status, c_string, guard, items, put};
use crate::instance::{Instance, Outcome};
use crate::variables::Variable;

/// The `count` value references at `references`, if there is one value for each.
unsafe fn scalars<'a>(references: *const u32, count: usize, values: usize) -> Outcome<&'a [u32]> {
    if count != values {
        return Err(format!(
            "{count} scalar variables cannot have {values} values"
        ));
    }
    // SAFETY: the caller guarantees that the array is valid.
    unsafe { items(references, count) }
}

macro_rules! getter {
    ($name:ident, $type:ty, $read:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            handle: HandleRef,
            references: *const u32,
            count: usize,
            values: *mut $type,
            value_count: usize,
        ) -> Status {
            guard(handle, stringify!($name), |handle| {
                handle.strings.clear();
                // SAFETY: the importer gives `count` references.
                let references = unsafe { scalars(references, count, value_count)? };
                for (index, &reference) in references.iter().enumerate() {
                    let variable = handle.instance.variable(reference)?;
                    let read: fn(&mut Handle, Variable) -> Outcome<$type> = $read;
                    let value = read(handle, variable)?;
                    // SAFETY: it gives room for as many values. Null is refused at index 0.
                    unsafe { put(values.add(index), value)? };
                }
                Ok(())
            })
        }
    };
}

macro_rules! setter {
    ($name:ident, $type:ty, $write:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            handle: HandleRef,
            references: *const u32,
            count: usize,
            values: *const $type,
            value_count: usize,
        ) -> Status {
            guard(handle, stringify!($name), |Handle { instance, .. }| {
                // SAFETY: the importer gives `count` references and as many values.
                let (references, values) = unsafe {
                    (
                        scalars(references, count, value_count)?,
                        items(values, count)?,
                    )
                };
                let write: fn(&mut Instance, Variable, $type) -> Outcome = $write;
                let mut pairs = references.iter().zip(values);
                pairs.try_for_each(|(&reference, &value)| {
                    write(instance, instance.variable(reference)?, value)
                })
            })
        }
    };
}

/// Accessors for types that no variable has, which succeed only with an empty list. They omit
/// their later arguments, which is safe because in C the caller cleans up the stack.
macro_rules! without_variables {
    ($($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(handle: HandleRef, references: *const u32, count: usize) -> Status {
            guard(handle, stringify!($name), |Handle { instance, .. }| {
                // SAFETY: the importer gives `count` references.
                match unsafe { items(references, count)? } {
                    [] => Ok(()),
                    [first, ..] => instance.access_error(instance.variable(*first)?),
                }
            })
        }
    )*};
}

getter!(fmi3GetFloat64, f64, |handle, variable| handle
    .instance
    .float(variable));
getter!(fmi3GetUInt64, u64, |handle, variable| handle
    .instance
    .integer(variable));
getter!(fmi3GetBoolean, bool, |handle, variable| handle
    .instance
    .boolean(variable));
getter!(fmi3GetString, *const c_char, |handle, variable| {
    handle
        .strings
        .push(c_string(&handle.instance.string(variable)?));
    Ok(handle.strings[handle.strings.len() - 1].as_ptr())
});

setter!(fmi3SetFloat64, f64, Instance::set_float);
setter!(fmi3SetUInt64, u64, Instance::set_integer);
// As a byte, because an importer's `true` need not be 1.
setter!(fmi3SetBoolean, u8, |instance, variable, byte| instance
    .set_boolean(variable, byte != 0));

without_variables! {
    fmi3GetFloat32 fmi3GetInt8 fmi3GetUInt8 fmi3GetInt16 fmi3GetUInt16 fmi3GetInt32 fmi3GetUInt32
    fmi3GetInt64 fmi3GetBinary fmi3GetClock
    fmi3SetFloat32 fmi3SetInt8 fmi3SetUInt8 fmi3SetInt16 fmi3SetUInt16 fmi3SetInt32 fmi3SetUInt32
    fmi3SetInt64 fmi3SetBinary fmi3SetClock fmi3SetString
}
