//! Where a run's energy goes, and the loss coefficients that a log of power gives.
//!
//! Plants tell of their motors through [`Plant`](twinstep_sim::Plant). The meter adds the losses
//! that do not act on the motion, in the iron and the converter, and the DC bus.

mod account;
mod bus;
mod fit;
mod history;
mod meter;
mod page;
mod settings;

pub use account::{Account, Balance, Cycle, Energy, MotorEnergy};
pub use fit::{Coefficient, FitOptions, LossFit, Stage, fit_losses};
pub use meter::Meter;
pub use settings::{BusLosses, MotorLosses, Settings};
