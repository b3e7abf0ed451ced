//! The public Rust API of release 0.1.0, which must keep compiling. Nothing here is run.
//!
//! Each module names every public item of one crate, with its fields, variants, signatures and
//! trait implementations. A compile error here is a breaking change: fix the library, for example
//! with a re-export or a deprecated alias, and leave these files as they are.

#![allow(deprecated, dead_code, unused_imports)]
#![allow(clippy::extra_unused_lifetimes, clippy::extra_unused_type_parameters)]
#![allow(
    clippy::init_numbered_fields,
    clippy::too_many_arguments,
    clippy::type_complexity
)]

#[macro_use]
mod macros;

mod bridge;
mod drives;
mod fmu;
mod health;
mod lanes;
mod mechanics;
mod mobile;
mod plants;
mod records;
mod rollover;
mod root;
mod sim;
mod vehicle;
