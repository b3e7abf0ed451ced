//! Released names that have been replaced.

use crate::{BridgeError, Build, ControllerSlot, Hub, Timestamp};

/// The former name of [`ControllerSlot`].
#[deprecated(note = "renamed to `ControllerSlot`")]
pub type Seat = ControllerSlot;

/// The former name of [`Timestamp`].
#[deprecated(note = "renamed to `Timestamp`")]
pub type Moment = Timestamp;

impl Hub {
    /// The former name of [`attach_local`](Self::attach_local).
    #[deprecated(note = "renamed to `attach_local`")]
    pub fn seat_local(&mut self, name: &str, build: Build) -> Result<(), BridgeError> {
        self.attach_local(name, build)
    }

    /// The former name of [`announce_end`](Self::announce_end).
    #[deprecated(note = "renamed to `announce_end`")]
    pub fn dismiss(&mut self, aborted: Option<&str>) {
        self.announce_end(aborted);
    }
}
