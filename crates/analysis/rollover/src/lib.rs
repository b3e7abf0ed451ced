//! How near a vehicle is to rolling over, and how soon it will be too near.
//!
//! A [`Monitor`] takes timestamped samples at any rate, and answers each with an [`Assessment`]. It
//! does no I/O, allocates nothing for a sample, and gives the same bits on every machine.
//!
//! Axes are x forward, y left and z up. The load transfer ratio (LTR) is 1 with all weight on the
//! right wheels. Positive lateral acceleration, steering, roll and bank all raise it.

mod estimator;
mod filters;
mod forecast;
mod ilpt;
mod inputs;
pub mod learned;
mod level;
mod monitor;
mod observer;
mod paced;
mod settings;

pub use estimator::{Estimator, IsoLine, State};
pub use inputs::{Imu, Measurements, Mounting};
pub use level::{Assessment, Doubt, Level};
pub use monitor::Monitor;
pub use settings::{Predictor, Settings};
