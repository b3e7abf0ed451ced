//! Energy accounting for a run, and identification of drive losses from power logs.
//!
//! [`Energy`] is the result of a run: a [`Balance`] of supplied energy, losses, work and
//! regeneration, for each cycle and each motor. [`fit_losses`] identifies the loss coefficients of
//! a servo drive by least squares, and returns a [`LossFit`].
//!
//! Plants report their motors' power through [`Plant`](twinstep_sim::Plant). This crate adds the
//! losses that do not affect the motion (iron and converter losses) and a model of the DC bus.

mod account;
mod bus;
mod fit;
mod history;
mod meter;
mod page;
mod settings;

pub use account::{Account, Balance, Cycle, Energy, MotorEnergy};
pub use fit::{Coefficient, FitOptions, LossFit, Stage, fit_losses};
#[doc(hidden)]
pub use meter::Meter;
#[doc(hidden)]
pub use settings::Settings;
pub use settings::{BusLosses, MotorLosses};
