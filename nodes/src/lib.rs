//! The released paths of what is now in `twinstep-trajectory-control` and `twinstep-input`.

pub use twinstep_input::{FrameTree, checked_pose};
pub use twinstep_trajectory_control::{
    Button, Failure, FailureKind, Goal, GoalRequest, JointTolerance, Mail, Mailbox, Motion, Order,
    PilotOptions, Progress, Relay, Reports, Rules, Setting, Targets, Waypoint, describe_stop,
};
