//! The shipped robots against closed forms, conservation laws and measurements.

mod ageing;
mod agriq;
mod bench;
mod coupling;
mod energy;
mod faults;
mod friction;
mod gear;
mod laws;
mod lstm;
mod rollover;
mod safety;
mod scenarios;
mod servo;
mod symptoms;
mod teeth;
mod triggers;
mod truck;
