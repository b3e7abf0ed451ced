//! The plant contract, signals, time and faults of twinstep. It is independent of any robot.
//!
//! A [`Plant`] declares its signals and the faults it accepts in an [`Interface`]. A [`World`]
//! steps several plants on one clock, applies faults when they are due and hashes the trace.
//! Everything above this crate works from the declarations alone.

mod action;
mod compat;
mod condition;
mod decode;
mod fault;
mod interface;
mod joint_topic;
mod names;
mod noise;
pub mod numerics;
mod plant;
mod power;
mod range;
mod registry;
mod schedule;
mod time;
mod trace;
mod world;

pub use action::{Action, Command};
pub use decode::{DecodeError, DecodeProblem, decode};
pub use fault::{Fault, FaultChange, FaultError, FaultPhase, FaultStatus};
pub use interface::{Chart, FaultSite, Interface, Mechanism, Outline, Plan, Ring, Signal};
pub use joint_topic::JointTopic;
pub use names::{is_misspelling, list_names, matches_pattern, nearest_name, suggest};
pub use noise::Noise;
pub use plant::Plant;
pub use power::{Motor, MotorReading};
pub use range::{Bound, OutOfRange};
pub use registry::{Registry, RegistryError};
pub use time::Nanos;
pub use world::{NonFinite, World, WorldState};
