//! The contract that every simulated machine meets.

use crate::Interface;

/// A simulated machine: an immutable model, a serialisable state and scratch space.
///
/// A plant is built for one step length. Its trace depends on the seed and on the calls below
/// alone. Commands, faults, steps and outputs allocate nothing.
pub trait Plant: Send {
    /// The plant's signals and faults. Indices below refer to its lists.
    fn interface(&self) -> Interface;

    /// Returns to the start: inputs unset, no faults, and noise drawn from `seed`.
    fn reset(&mut self, seed: u64);

    /// Sets an input, which keeps its value until the next command. NaN or ±∞ unsets it.
    fn command(&mut self, input: usize, value: f64);

    /// Sets how bad the fault at `site` is from now on. Zero is healthy.
    fn set_fault(&mut self, site: usize, severity: f64);

    /// Comes to a stop and stays there, as the machine does when it loses its controller.
    fn brake(&mut self);

    /// Advances by one step.
    fn step(&mut self);

    /// Writes the value of every output.
    fn write_outputs(&self, outputs: &mut [f64]);

    /// What an operator would want to be told of the latest step, such as a protective stop.
    fn take_notice(&mut self) -> Option<String> {
        None
    }

    /// The whole state, noise streams included.
    fn save(&self) -> serde_json::Value;

    /// Takes up a state from [`save`](Self::save). On failure it says why and changes nothing.
    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String>;
}
