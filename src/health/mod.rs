//! Beside a real arm: its logs, a twin fitted to them, and what they say of its health.

mod identify;
mod log;

pub use identify::Identification;
pub use log::{Arrival, Effort, JointStream, LogOptions, LogRow, LogSummary, RobotLog};
