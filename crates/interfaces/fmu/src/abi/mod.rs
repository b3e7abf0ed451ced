//! The C functions of FMI 3.0.
//!
//! # Safety
//!
//! Every function relies on what the standard demands of an importer: a pointer is null or valid
//! for the length that comes with it, handles come from this library and are not used after being
//! freed, and one instance is not called from two threads at once. Null pointers are refused.

#![expect(unsafe_code, reason = "FMI is a C interface")]

mod lifecycle;
mod state;
mod unsupported;
mod values;

use std::ffi::{CStr, CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::instance::{Instance, Outcome};

/// The values of `fmi3Status` that this FMU uses.
#[derive(Clone, Copy)]
#[repr(C)]
enum Status {
    Ok = 0,
    Error = 3,
}

type LogMessage = unsafe extern "C" fn(*mut c_void, Status, *const c_char, *const c_char);

/// The importer's log.
struct Logger {
    environment: *mut c_void,
    callback: Option<LogMessage>,
    wants_events: bool,
}

impl Logger {
    fn send(&self, status: Status, category: &CStr, message: &str) {
        if let Some(callback) = self.callback {
            let message = c_string(message);
            // SAFETY: the importer gave both for this use, and the strings outlive the call.
            unsafe {
                callback(
                    self.environment,
                    status,
                    category.as_ptr(),
                    message.as_ptr(),
                )
            }
        }
    }

    fn error(&self, function: &str, reason: &str) {
        self.send(
            Status::Error,
            c"logStatusError",
            &format!("{function}: {reason}"),
        );
    }

    fn event(&self, message: &str) {
        if self.wants_events {
            self.send(Status::Ok, c"logEvents", message);
        }
    }
}

/// What an `fmi3Instance` points to.
struct Handle {
    instance: Instance,
    logger: Logger,
    /// The strings that the latest `fmi3GetString` returned.
    strings: Vec<CString>,
}

/// An `fmi3Instance`, which has the layout of a pointer that may be null.
type HandleRef<'a> = Option<&'a mut Handle>;

/// Runs the body of a function. An error or a panic is logged and becomes `fmi3Error`.
fn guard(handle: HandleRef, function: &str, body: impl FnOnce(&mut Handle) -> Outcome) -> Status {
    let Some(handle) = handle else {
        return Status::Error;
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| body(handle))).unwrap_or_else(|_| {
        handle.instance.fail();
        Err(PANICKED.to_owned())
    });
    match outcome {
        Ok(()) => Status::Ok,
        Err(reason) => {
            handle.logger.error(function, &reason);
            Status::Error
        }
    }
}

const PANICKED: &str = "internal error in twinstep; standard error has the details";

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

fn required<T>(pointer: Option<T>) -> Outcome<T> {
    pointer.ok_or_else(|| "a required argument is null".to_owned())
}

/// The text at `pointer`, which is null or a C string that is valid for `'a`.
unsafe fn text<'a>(pointer: *const c_char) -> Outcome<&'a str> {
    required((!pointer.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the caller guarantees the rest.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str()
        .map_err(|_| "a string is not UTF-8".to_owned())
}

/// The array at `pointer`, which is null or holds `count` items that are valid for `'a`.
unsafe fn items<'a, T>(pointer: *const T, count: usize) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    required((!pointer.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the caller guarantees the rest.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// Writes `value` to `pointer`, which is null or has room for it but may be uninitialised.
unsafe fn put<T>(pointer: *mut T, value: T) -> Outcome {
    required((!pointer.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the caller guarantees the rest.
    unsafe { pointer.write(value) };
    Ok(())
}
