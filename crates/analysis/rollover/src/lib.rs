//! Roll-over monitoring: estimates a vehicle's load transfer, and predicts the time to a threshold.
//!
//! A [`Monitor`] takes timestamped samples at any rate, and returns an [`Assessment`] for each. It
//! does no I/O, allocates nothing per sample, and gives bit-identical results on every machine.
//!
//! Axes are x forward, y left and z up. The load transfer ratio (LTR) is 1 with all weight on the
//! right wheels. Positive lateral acceleration, steering, roll and bank all raise it.

mod compat;
mod estimator;
mod filters;
mod forecast;
mod ilpt;
mod inputs;
pub mod learned;
mod level;
mod monitor;
mod observer;
mod resampled_lstm;
mod settings;
mod signals;

#[doc(hidden)]
pub use compat::Doubt;
pub use estimator::{Estimator, IsoLine, State};
pub use inputs::{Imu, Measurements, Mounting};
pub use level::{Assessment, Level, UnknownReason};
pub use monitor::Monitor;
pub use settings::{Predictor, Settings};
