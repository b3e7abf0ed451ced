//! How the twin obeys the commands of the UR driver's controllers, with no ROS in it.
//!
//! The `twin` executable checks each message into an [`Order`] and posts it in a [`Mailbox`].
//! A [`Pilot`] on the stepping thread carries it out, on simulated time.

mod goal;
mod gravity;
mod mailbox;
mod pilot;
mod spline;
mod stream;
mod wiring;

pub use goal::{Failure, FailureKind, Goal, GoalRequest, JointTolerance, Rules, Waypoint};
pub use mailbox::{Button, Mail, Mailbox, Order};
pub use pilot::{Pilot, PilotOptions, Progress, Reports, describe_stop};
pub use spline::Motion;
pub use stream::Targets;
