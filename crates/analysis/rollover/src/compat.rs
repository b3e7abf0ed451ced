//! Released names of items that have been renamed.

pub use crate::UnknownReason as Doubt;
use crate::learned::{DrivingData, LstmEstimate};
use crate::{Imu, Mounting};

/// The former name of [`DrivingData`].
#[deprecated(note = "renamed to `DrivingData`")]
pub type Drives = DrivingData;

/// The former name of [`LstmEstimate`].
#[deprecated(note = "renamed to `LstmEstimate`")]
pub type Learned = LstmEstimate;

impl Mounting {
    /// The former name of [`in_body_axes`](Self::in_body_axes).
    #[deprecated(note = "renamed to `in_body_axes`")]
    pub fn turn(&self, imu: &Imu) -> Imu {
        self.in_body_axes(imu)
    }
}
