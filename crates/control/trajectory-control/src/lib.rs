//! Executes trajectory goals and streamed commands that arrive from outside, on simulated time.
//!
//! A front end such as the ROS node validates each command and posts it in a [`Mailbox`]. A
//! [`Relay`] on the stepping thread carries it out: a [`Setting`] of any input, or an [`Order`] for
//! an arm. Nothing here depends on ROS.

mod goal;
mod gravity;
mod mailbox;
mod pilot;
mod relay;
mod spline;
mod stream;
mod wiring;

pub use goal::{Failure, FailureKind, Goal, GoalRequest, JointTolerance, Rules, Waypoint};
pub use mailbox::{Button, Mail, Mailbox, Order};
use pilot::Pilot;
pub use pilot::{PilotOptions, Progress, Reports, describe_stop};
pub use relay::{Relay, Setting};
pub use spline::Motion;
pub use stream::Targets;
