//! The released paths of what is now in `twinstep-trajectory-control` and `twinstep-input`.

pub use twinstep_input::{FrameTree, checked_pose};
pub use twinstep_trajectory_control::{
    ArmCommand as Order, ArmControllerOptions as PilotOptions, ArmFeedback as Progress,
    CommandBuffer as Mailbox, CommandDispatcher as Relay, Failure, FailureKind,
    FeedbackChannels as Reports, Goal, GoalConstraints as Rules, GoalRequest,
    InputCommand as Setting, JointKinematics as Motion, JointTolerance, PendingCommands as Mail,
    SafetyInput as Button, Targets, Waypoint, describe_stop,
};
