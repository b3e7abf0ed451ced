//! Model-based fault detection and isolation, from the residual of measured and predicted current.
//!
//! `residuals` reduces rows to blocks of 0.1 s. `window` diagnoses a window of blocks as a whole:
//! persistent causes first (`isolation`), then contacts in the remaining residual (`contact`), then
//! the faults that show from row to row (`backlash`, `encoder`, `current_sensor`, `vibration`).
//! `monitor` slides the window along the log, and `aggregate` merges the results into one verdict.

mod accumulator;
mod aggregate;
mod backlash;
mod baseline;
mod baseline_learner;
mod blocks;
mod change_points;
mod contact;
mod current_sensor;
mod encoder;
mod hypothesis;
mod isolation;
mod limits;
mod monitor;
mod orders;
mod regression;
mod residuals;
mod statistics;
mod verdict;
mod vibration;
mod window;

pub use baseline::Baseline;
pub use baseline_learner::BaselineLearner;
pub use monitor::Monitor;
pub use verdict::{Cause, Comparison, Finding, Indicators, OrderSpectrum, Verdict};
