//! Lock-step between a twin and its controllers, over Zenoh. It is independent of any robot.
//!
//! The twin's end is a [`Hub`], with a [`ControllerSlot`] for each controller and a [`Pacer`] that
//! ties it to the wall clock. A [`Controller`] runs inside the twin's process, through
//! [`Hub::attach_local`], or in its own, through [`run_controller`]: the trace is the same.
//! A [`Remote`] pauses, steps and resets a run. `docs/reference/protocol.md` specifies the wire protocol.
//!
//! ```no_run
//! use std::time::Duration;
//! use twinstep_bridge::{Network, Tick, run_controller};
//!
//! let timeout = Duration::from_secs(10);
//! run_controller("elbow", &Network::from_env(), timeout, Box::new(|setup| {
//!     let angle = setup.outputs(&["arm.elbow_joint.position"])?[0];
//!     let speed = setup.claim(&["arm.elbow_joint.target_velocity"])?[0];
//!     Ok(Box::new(move |tick: &mut Tick| tick.set(speed, 2.0 * (1.0 - tick.get(angle)))))
//! }))?;
//! # Ok::<(), twinstep_bridge::BridgeError>(())
//! ```

mod call;
mod client;
mod compat;
mod controller;
mod counters;
mod cpu;
mod error;
mod frame;
mod hub;
mod link;
mod link_faults;
mod messages;
mod network;
mod output_pool;
mod pacer;
mod peer;
mod remote;
mod slot;
mod transport;

pub use call::{Call, Reply, Request, Status};
pub use client::run_controller;
#[allow(deprecated)]
pub use compat::{Moment, Seat};
pub use controller::{Build, Controller, Input, Output, Setup, Tick, Timestamp};
pub use counters::Counters;
pub use cpu::claim_cpu;
pub use error::BridgeError;
pub use hub::{Event, Hub};
pub use link::Link;
pub use link_faults::{is_link_fault, link_fault_sites};
pub use network::{DEFAULT_ENDPOINT, Network};
pub use pacer::{Lateness, Pacer, Pacing};
pub use remote::Remote;
pub use slot::{ControllerSlot, Policy};
