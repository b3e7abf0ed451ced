//! The dynamics of a road vehicle that can tip over.
//!
//! A [`Truck`] is a [`Vehicle`] on a road, with a driver and sensors. Axes are x forward, y left
//! and z up. Positive lateral acceleration, roll and bank all load the right wheels, and make the
//! load transfer ratio (LTR) positive. Steering angles are those of the road wheels.

mod chassis;
mod driver;
mod road;
mod sensors;
#[cfg(test)]
mod tests;
mod truck;
mod truth;
mod tyre;
mod vehicle;

pub use chassis::{Health, Travel};
pub use driver::{Controls, DriverSpec};
pub use road::{MountainSpec, RoadPoint, RoadSpec, Side, WaveSpec};
pub use sensors::{Readings, SensorSpec};
pub use truck::{Truck, TruckSpec, TruckState};
pub use truth::{Truth, Wheel};
pub use vehicle::Vehicle;

/// In m/s².
pub const GRAVITY: f64 = 9.81;

/// The wheels, in the order of every array of four.
pub const WHEELS: [&str; 4] = ["front_left", "front_right", "rear_left", "rear_right"];
