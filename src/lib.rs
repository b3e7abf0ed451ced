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
//! A [`Stepper`] leaves the loop to you. [`register_plant`] and [`register_controller`] add kinds of
//! your own to scenarios. For a controller in a process of its own, see `twinstep-bridge`.
//!
//! This crate only re-exports. The code is in the crates that it depends on.

pub use twinstep_builtins::{BUILTINS, Builtin, FileKind};
pub use twinstep_campaign as campaign;
pub use twinstep_controllers::{
    BuiltinController, ControllerConfig, ControllerEntry, ControllerKind, joined_settings,
    register_controller,
};
pub use twinstep_diagnosis as health;
pub use twinstep_diagnosis::life;
pub use twinstep_energy as energy;
pub use twinstep_input::InputError;
#[doc(hidden)]
pub use twinstep_input::{FrameTree, checked_pose};
pub use twinstep_placement as placement;
pub use twinstep_plants::{AnyModel, PlantModel, register_plant};
pub use twinstep_rigs::{
    AxisLoads, GaitTest, GearTest, InsertionTest, ScrewRig, ScrewRun, ScrewTest, SpectralLine,
    TeethTest, test_gait, test_gear, test_insertion,
};
pub use twinstep_runtime::{
    Builder, Burst, Deadlines, Error, FaultKind, Grade, Handle, Replay, Robot, Sample, Scenario,
    Stepper, Summary, Twin, fault_catalogue, load_vehicle, replay, snapshot,
};
pub use twinstep_sizing as sizing;
pub use twinstep_vehicle_logs as rollover;
