//! Saving and restoring an instance.

use super::{HandleRef, Status, guard, items, put, required};

/// What an `fmi3FMUState` points to: the state, already serialised.
struct State(Vec<u8>);

/// An `fmi3FMUState*`. The state in it is null, or one that this library made.
type Slot<'a> = Option<&'a mut Option<Box<State>>>;

#[unsafe(no_mangle)]
extern "C" fn fmi3GetFMUState(handle: HandleRef, slot: Slot) -> Status {
    guard(handle, "fmi3GetFMUState", |handle| {
        let state = State(handle.instance.save()?);
        match required(slot)? {
            Some(earlier) => **earlier = state,
            empty => *empty = Some(Box::new(state)),
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi3SetFMUState(handle: HandleRef, state: Option<&State>) -> Status {
    guard(handle, "fmi3SetFMUState", |handle| {
        handle.instance.restore(&required(state)?.0)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi3FreeFMUState(_: HandleRef, slot: Slot) -> Status {
    drop(slot.and_then(Option::take));
    Status::Ok
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3SerializedFMUStateSize(
    handle: HandleRef,
    state: Option<&State>,
    size: *mut usize,
) -> Status {
    // SAFETY: `size` is the importer's output pointer.
    guard(handle, "fmi3SerializedFMUStateSize", |_| unsafe {
        put(size, required(state)?.0.len())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3SerializeFMUState(
    handle: HandleRef,
    state: Option<&State>,
    bytes: *mut u8,
    size: usize,
) -> Status {
    guard(handle, "fmi3SerializeFMUState", |_| {
        let State(state) = required(state)?;
        if bytes.is_null() || size < state.len() {
            return Err(format!("the state needs a buffer of {} bytes", state.len()));
        }
        // SAFETY: the importer's buffer holds `size` bytes. The rest are padded with spaces.
        unsafe {
            bytes.write_bytes(b' ', size);
            bytes.copy_from_nonoverlapping(state.as_ptr(), state.len());
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3DeserializeFMUState(
    handle: HandleRef,
    bytes: *const u8,
    size: usize,
    slot: *mut Box<State>,
) -> Status {
    guard(handle, "fmi3DeserializeFMUState", |handle| {
        // SAFETY: the importer's buffer holds `size` bytes.
        let bytes = unsafe { items(bytes, size)? };
        handle.instance.check_state(bytes)?;
        // SAFETY: `slot` is its output pointer. The previous content is not read.
        unsafe { put(slot, Box::new(State(bytes.to_vec()))) }
    })
}
