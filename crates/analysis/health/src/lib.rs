//! Identification, residuals, diagnosis and remaining useful life of a real arm.

mod compat;
mod diagnosis;
mod driven;
mod excite;
mod fit;
mod measurement;
mod predictor;
mod sensor;
mod trend;

#[doc(hidden)]
#[allow(deprecated)]
pub use compat::{Course, Doubt, Evidence, JointMotion, Knowledge, Outlook, Remaining};
pub use diagnosis::{
    Baseline, BaselineLearner, Cause, Comparison, Finding, Indicators, Monitor, OrderSpectrum,
    Verdict,
};
#[doc(hidden)]
pub use driven::JointMap;
pub use driven::driven_arm;
pub use excite::{Excitation, ExcitationSpec, Sweep};
pub use fit::{Coverage, Dataset, Fit, FitWarning, Identifiability, Parameter};
pub use measurement::Measurement;
pub use predictor::{
    JointPrediction, PayloadChange, Prediction, Predictor, Smoothed, SmoothedJoint, Smoother,
};
pub use trend::{Prognosis, RemainingLife, TrendStatus};
