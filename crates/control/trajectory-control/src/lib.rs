//! Executes external trajectory goals and streamed commands, on simulated time.
//!
//! A front end such as the ROS node validates each command and writes it to a [`CommandBuffer`]. A
//! [`CommandDispatcher`] on the stepping thread executes it: an [`InputCommand`] for any input, or
//! an [`ArmCommand`] for an arm. Nothing here depends on ROS.

mod arm_controller;
mod command_buffer;
mod dispatcher;
mod goal;
mod gravity;
mod selection;
mod signals;
mod spline;
mod stream;

use arm_controller::ArmController;
pub use arm_controller::{ArmControllerOptions, ArmFeedback, FeedbackChannels, describe_stop};
pub use command_buffer::{ArmCommand, CommandBuffer, PendingCommands, SafetyInput};
pub use dispatcher::{CommandDispatcher, InputCommand};
pub use goal::{
    Failure, FailureKind, Goal, GoalConstraints, GoalRequest, JointTolerance, Waypoint,
};
pub use selection::JointSelection;
pub use spline::JointKinematics;
pub use stream::Targets;
