//! A digital twin for robots whose joints flex, stick, heat and wear.
//!
//! Load a [`Scenario`], build a [`Twin`] from it, and run it:
//!
//! ```
//! let scenario = twinstep::Scenario::load("pick_and_place", &["seed=7".to_owned()])?;
//! let summary = twinstep::Twin::builder(scenario).start()?.run()?;
//! assert!(summary.passed);
//! # Ok::<(), twinstep::Error>(())
//! ```
//!
//! To write a controller, see the `twinstep-bridge` crate.

pub mod campaign;
mod checks;
mod config;
mod controllers;
pub mod energy;
mod error;
mod frame_tree;
mod gait;
pub mod health;
pub mod life;
pub mod placement;
mod replay;
mod rig;
pub mod rollover;
mod scenario;
pub mod sizing;
pub mod snapshot;
mod twin;

pub use config::{BUILTINS, Builtin, FileKind};
pub use controllers::BuiltinController;
pub use error::Error;
#[doc(hidden)]
pub use frame_tree::{FrameTree, checked_pose};
pub use replay::{Replay, replay};
pub use rig::{
    AxisLoads, GaitTest, GearTest, InsertionTest, ScrewRig, ScrewRun, ScrewTest, SpectralLine,
    TeethTest, test_gait, test_gear, test_insertion,
};
pub use scenario::{FaultKind, Robot, Scenario, fault_catalogue, load_vehicle};
pub use twin::{Builder, Burst, Handle, Sample, Summary, Twin};
