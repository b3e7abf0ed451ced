//! The dynamics of a road vehicle that can tip over.
//!
//! Axes are x forward, y left and z up. Positive lateral acceleration, roll and bank all load the
//! right wheels, and make the load transfer ratio (LTR) positive.

mod vehicle;

pub use vehicle::Vehicle;

/// In m/s².
pub const GRAVITY: f64 = 9.81;
