//! The bodies of the fuzz targets. They live beside the property tests, which compile them in CI.

#[path = "../../tests/twin/properties/targets/files.rs"]
pub mod files;
#[cfg(feature = "twin")]
#[path = "../../tests/twin/properties/targets/twin.rs"]
pub mod twin;

// The frame decoder is private to the bridge, so it is compiled here, and without Zenoh.
#[allow(dead_code)]
#[path = "../../crates/interfaces/bridge/src/counters.rs"]
mod counters;
#[allow(dead_code, private_interfaces)]
#[path = "../../crates/interfaces/bridge/src/frame.rs"]
mod frame;
#[path = "../../crates/interfaces/bridge/src/frame/target.rs"]
pub mod wire;

/// A copy of the bridge's `Timestamp`, which the frame decoder imports.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Timestamp {
    tick: u64,
    time: twinstep_sim::Nanos,
    clock: twinstep_sim::Nanos,
}
