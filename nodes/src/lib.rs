//! What the nodes do that needs no ROS.
//!
//! The `twin` node checks each command and posts it in a [`Mailbox`]. A [`Relay`] on the stepping
//! thread carries it out on simulated time: a [`Setting`] of any input, or an [`Order`] of one of
//! the UR driver's controllers. The other nodes keep what tf tells them in a [`FrameTree`].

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
#[doc(inline)]
pub use twinstep::{FrameTree, checked_pose};
