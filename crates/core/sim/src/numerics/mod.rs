//! Small numerical routines that several crates share.
//!
//! Their results enter trace hashes, so the order of their floating-point operations is fixed.

mod decimation;
mod interpolation;
mod median;
mod polynomial;

pub use decimation::{decimate, merge_pairs};
pub use interpolation::{minimum_jerk, minimum_jerk_expanded, quintic_hermite, smoothstep};
pub use median::{lower_median, upper_median};
pub use polynomial::{evaluate_polynomial, hermite_coefficients};
