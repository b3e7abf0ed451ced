//! Identification, residuals, diagnosis and remaining life of a real arm.

mod measurement;
mod predictor;

pub use measurement::Measurement;
pub use predictor::{JointMotion, JointPrediction, Prediction, Predictor, Smoothed, Smoother};
