//! Identification, residuals, diagnosis and remaining life of a real arm.

mod measurement;

pub use measurement::Measurement;
