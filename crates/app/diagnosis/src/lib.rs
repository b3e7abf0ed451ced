//! Beside a real arm: its logs, a twin fitted to them, and what they say of its health.

mod compare;
mod identify;
pub mod life;
mod log;
mod trend;

pub use compare::Compared;
pub use identify::Identification;
pub use log::{Arrival, Effort, JointStream, LogOptions, LogRow, LogSummary, RobotLog};
pub use trend::{Checkup, Date, LifeLimits, Trend};
