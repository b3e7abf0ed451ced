//! Instantiation, initialisation, stepping and termination.

use std::ffi::{c_char, c_void};
use std::panic::catch_unwind;
use std::path::Path;

use super::{Handle, HandleRef, LogMessage, Logger, PANICKED, Status, guard, items, put, text};
use crate::Model;
use crate::instance::{Instance, Phase};

#[unsafe(no_mangle)]
extern "C" fn fmi3GetVersion() -> *const c_char {
    c"3.0".as_ptr()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3InstantiateCoSimulation(
    _name: *const c_char,
    token: *const c_char,
    resources: *const c_char,
    _visible: bool,
    logging_on: bool,
    event_mode_used: bool,
    _early_return_allowed: bool,
    _intermediate_variables: *const u32,
    _intermediate_count: usize,
    environment: *mut c_void,
    callback: Option<LogMessage>,
    _intermediate_update: *const c_void,
) -> Option<Box<Handle>> {
    let logger = Logger {
        environment,
        callback,
        wants_events: logging_on,
    };
    let made = catch_unwind(|| {
        if event_mode_used {
            return Err("this FMU has no event mode".to_owned());
        }
        // SAFETY: both are C strings from the importer.
        let (token, resources) = unsafe { (text(token)?, text(resources)?) };
        Instance::new(Model::load(Path::new(resources), token)?, token)
    });
    let made = made.unwrap_or_else(|_| Err(PANICKED.to_owned()));
    let instance = made
        .map_err(|why| logger.error("fmi3InstantiateCoSimulation", &why))
        .ok()?;
    Some(Box::new(Handle {
        instance,
        logger,
        strings: Vec::new(),
    }))
}

#[unsafe(no_mangle)]
extern "C" fn fmi3FreeInstance(_dropped: Option<Box<Handle>>) {}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3SetDebugLogging(
    handle: HandleRef,
    logging_on: bool,
    count: usize,
    categories: *const *const c_char,
) -> Status {
    guard(handle, "fmi3SetDebugLogging", |handle| {
        let mut concerns_events = count == 0;
        // SAFETY: the importer gives `count` strings.
        for &category in unsafe { items(categories, count)? } {
            // SAFETY: as above.
            match unsafe { text(category)? } {
                "logEvents" => concerns_events = true,
                "logStatusError" => {}
                other => return Err(format!("there is no log category `{other}`")),
            }
        }
        if concerns_events {
            handle.logger.wants_events = logging_on;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi3EnterInitializationMode(
    handle: HandleRef,
    _has_tolerance: bool,
    _tolerance: f64,
    start_time: f64,
    _has_stop_time: bool,
    _stop_time: f64,
) -> Status {
    guard(handle, "fmi3EnterInitializationMode", |handle| {
        handle.instance.initialize(start_time)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi3ExitInitializationMode(handle: HandleRef) -> Status {
    guard(handle, "fmi3ExitInitializationMode", |handle| {
        handle
            .instance
            .transition(&[Phase::Initializing], Phase::Stepping)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmi3DoStep(
    handle: HandleRef,
    from: f64,
    length: f64,
    _never_goes_back: bool,
    event_needed: *mut bool,
    terminate: *mut bool,
    early_return: *mut bool,
    last_successful_time: *mut f64,
) -> Status {
    guard(
        handle,
        "fmi3DoStep",
        |Handle {
             instance, logger, ..
         }| {
            let outcome = instance.step(from, length, |notice| logger.event(notice));
            let reached = outcome.as_ref().map_or(instance.time(), |()| from + length);
            // SAFETY: each is an output pointer from the importer, or null if it is not wanted.
            unsafe {
                for flag in [event_needed, terminate, early_return] {
                    put(flag, false).ok();
                }
                put(last_successful_time, reached).ok();
            }
            outcome
        },
    )
}

#[unsafe(no_mangle)]
extern "C" fn fmi3Terminate(handle: HandleRef) -> Status {
    guard(handle, "fmi3Terminate", |handle| {
        handle
            .instance
            .transition(&[Phase::Stepping], Phase::Terminated)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi3Reset(handle: HandleRef) -> Status {
    guard(handle, "fmi3Reset", |handle| handle.instance.reset())
}
