//! Loads scenarios and runs them.
//!
//! A [`Scenario`] is read from TOML, with its plants and controllers looked up in their registries.
//! A [`Twin`] runs one, to its end or step by step as a [`Stepper`]. The command line, campaigns
//! and the ROS node all drive that one runner.

mod checks;
mod compat;
mod deadlines;
mod error;
mod plants;
mod replay;
mod runner;
mod scenario;
pub mod snapshot;
mod snapshot_versions;

pub use checks::{Check, CheckEvaluator};
pub use deadlines::Deadlines;
pub use error::Error;
pub use plants::machine::load_machine;
pub use plants::robot::{Robot, drive_for_gear};
pub use plants::truck::load_vehicle;
pub use plants::{mobile_robot, naming_key};
pub use replay::{Replay, replay};
pub use runner::{Builder, Burst, Handle, Sample, Stepper, Summary, Twin};
pub use scenario::{FaultKind, Launch, Scenario, fault_catalogue};
pub use twinstep_report::Grade;
