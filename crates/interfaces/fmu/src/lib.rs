//! FMI 3.0 co-simulation of twinstep's plants.
//!
//! Built as a shared library, this crate is the binary inside every FMU: it reads its plants from
//! the FMU's resources. As a Rust library it writes such an FMU, with [`Model::archive`]. Both work
//! from the plants' declarations alone.

mod abi;
mod archive;
mod clock;
mod description;
mod instance;
mod model;
mod units;
mod variables;

pub use archive::platform;
pub use model::Model;
