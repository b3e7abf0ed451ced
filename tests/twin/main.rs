//! The shipped robots against closed forms, conservation laws and measurements.

mod bench;
mod coupling;
mod energy;
mod faults;
mod friction;
mod gear;
mod laws;
mod safety;
mod scenarios;
mod servo;
mod teeth;
