//! The built-in controllers and their trajectories, and the registry of controller kinds.
//!
//! A [`ControllerKind`] has two halves. When a scenario loads, one validates the controller's
//! [`ControllerEntry`] and resolves it to a [`ControllerConfig`]. When the run starts, the other
//! builds the controller from those settings, in the twin's process or in its own. Controllers use
//! the bridge's public client API alone.

mod agriq;
mod arm;
mod compat;
mod computed_torque;
mod entry;
mod follower;
mod line;
mod log;
mod log_table;
mod prosthesis;
mod registry;
mod rollover_brake;
mod table;
mod trajectory;
mod trajectory_table;
mod waypoints;

pub use compat::BuiltinController;
pub use entry::{ControllerConfig, ControllerEntry, joined_settings};
pub use registry::{ControllerKind, EXTERNAL, register_controller};
