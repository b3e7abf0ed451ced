//! External inputs to a world: commands and actions.

use serde::{Deserialize, Serialize};

use crate::{Fault, WorldState};

/// A new value for one input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Command {
    /// The index of the input in the world's interface.
    pub input: u32,
    /// The value, or NaN to unset the input.
    pub value: f64,
}

/// An intervention in a run. With the commands, these determine a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    /// Brakes the plant that has the input with this index.
    Brake(u32),
    /// Injects a fault.
    Inject(Fault),
    /// Clears the fault with this id, or with `None` every fault.
    Clear(Option<u32>),
    /// Returns to the start of the scenario.
    Reset,
    /// Restores a snapshot.
    Restore(Box<WorldState>),
}
