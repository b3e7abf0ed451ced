//! Small numerical routines that several crates share.
//!
//! Their results enter trace hashes, so the order of their floating-point operations is fixed.

mod decimation;
mod interpolation;
mod median;

pub use decimation::{decimate, merge_pairs};
pub use interpolation::{minimum_jerk, quintic_hermite, smoothstep};
pub use median::{lower_median, upper_median};
