//! Tools for a real arm: log reading, identification, comparison with the twin, trends and service
//! life.

mod compare;
mod compat;
mod identify;
pub mod life;
mod log;
mod model;
mod trend;

pub use compare::LogComparison;
#[doc(hidden)]
#[allow(deprecated)]
pub use compat::{Checkup, Compared};
pub use identify::Identification;
pub use log::{Arrival, Effort, JointStream, LogOptions, LogRow, LogSummary, RobotLog};
pub use trend::{Date, HealthRecord, LifeLimits, Trend};
