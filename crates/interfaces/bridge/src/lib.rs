//! Lock-step between a twin and its controllers, over Zenoh. Knows no robot.
//!
//! The twin's end is a [`Hub`], with a [`Seat`] for each controller and a [`Pacer`] to tie it to
//! the wall clock. A [`Controller`] takes its seat inside the twin's process, through
//! [`Hub::seat_local`], or from outside, through [`run_controller`]: the trace is the same.
//! A [`Remote`] pauses, steps and resets a run. `docs/protocol.md` gives the bytes on the wire.
//!
//! ```no_run
//! use std::time::Duration;
//! use twinstep_bridge::{Network, Tick, run_controller};
//!
//! let patience = Duration::from_secs(10);
//! run_controller("elbow", &Network::from_env(), patience, Box::new(|setup| {
//!     let angle = setup.outputs(&["arm.elbow_joint.position"])?[0];
//!     let speed = setup.claim(&["arm.elbow_joint.target_velocity"])?[0];
//!     Ok(Box::new(move |tick: &mut Tick| tick.set(speed, 2.0 * (1.0 - tick.get(angle)))))
//! }))?;
//! # Ok::<(), twinstep_bridge::BridgeError>(())
//! ```

mod call;
mod client;
mod connection;
mod controller;
mod copies;
mod counters;
mod courier;
mod cpu;
mod error;
mod frame;
mod hub;
mod link;
mod link_faults;
mod messages;
mod network;
mod pacer;
mod peer;
mod port;
mod reception;
mod remote;
mod seat;
mod waiter;

pub use call::{Call, Reply, Request, Status};
pub use client::run_controller;
pub use controller::{Build, Controller, Input, Moment, Output, Setup, Tick};
pub use counters::Counters;
pub use cpu::claim_cpu;
pub use error::BridgeError;
pub use hub::{Event, Hub};
pub use link::Link;
pub use link_faults::{is_link_fault, link_fault_sites};
pub use network::{DEFAULT_ENDPOINT, Network};
pub use pacer::{Lateness, Pacer, Pacing};
pub use remote::Remote;
pub use seat::{Policy, Seat};
