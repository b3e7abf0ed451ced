//! Identification, residuals, diagnosis and remaining life of a real arm.

mod diagnosis;
mod excite;
mod fit;
mod measurement;
mod predictor;
mod trend;

pub use diagnosis::{
    Baseline, BaselineLearner, Cause, Comparison, Finding, Indicators, Monitor, OrderSpectrum,
    Verdict,
};
pub use excite::{Excitation, ExcitationSpec, Sweep};
pub use fit::{Coverage, Doubt, Evidence, Fit, Knowledge, Parameter};
pub use measurement::Measurement;
pub use predictor::{JointMotion, JointPrediction, Prediction, Predictor, Smoothed, Smoother};
pub use trend::{Course, Outlook, Remaining};
