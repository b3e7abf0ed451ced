//! The contract that every simulated machine meets.

use std::any::Any;
use std::ops::Range;

use crate::{Command, Interface, Motor, MotorReading, Nanos};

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

    /// Gives [`command`](Self::command) the `commands` up to the first that is not for one of the
    /// world's `inputs` that are this plant's, and says how many those are. It is here only to
    /// spare a dynamic call for each.
    #[doc(hidden)]
    fn take_commands(&mut self, commands: &[Command], inputs: Range<usize>) -> usize {
        for (taken, command) in commands.iter().enumerate() {
            if !inputs.contains(&(command.input as usize)) {
                return taken;
            }
            self.command(command.input as usize - inputs.start, command.value);
        }
        commands.len()
    }

    /// Sets how bad the fault at `site` is from now on. Zero is healthy.
    fn set_fault(&mut self, site: usize, severity: f64);

    /// Comes to a stop and stays there, as the machine does when it loses its controller.
    fn brake(&mut self);

    /// Advances by one step.
    fn step(&mut self);

    /// Advances by one step, together with any of `others` that can share vector lanes with it.
    /// Those it takes out of the list. Each gets the bits that [`step`](Self::step) would give it.
    fn step_with(&mut self, _others: &mut [Option<&mut dyn Plant>]) {
        self.step();
    }

    /// The plant itself, if [`step_with`](Self::step_with) is to know it among others.
    fn as_any(&mut self) -> Option<&mut dyn Any> {
        None
    }

    /// Writes the value of every output.
    fn write_outputs(&self, outputs: &mut [f64]);

    /// What an operator would want to be told of the latest step, such as a protective stop.
    fn take_notice(&mut self) -> Option<String> {
        None
    }

    /// The electric motors that drive it. A plant that has any gives the next two methods as well.
    fn motors(&self) -> Vec<Motor> {
        Vec::new()
    }

    /// Reads each of those motors, and returns the running total of the work that the plant has
    /// done on its surroundings, in J. A metered run calls it once after every step, reset and
    /// restore. It allocates nothing, and has no effect on the trace.
    fn read_power(&mut self, _motors: &mut [MotorReading]) -> f64 {
        0.0
    }

    /// The kinetic, potential, elastic and magnetic energy that it holds now, in J above any fixed
    /// level. It is asked for only at the ends of a cycle, and has no effect on the trace.
    fn stored_energy(&mut self) -> f64 {
        0.0
    }

    /// When its work starts to repeat, and with what period, if the plant itself decides that.
    fn cycle(&self) -> Option<(Nanos, Nanos)> {
        None
    }

    /// The whole state, noise streams included.
    fn save(&self) -> serde_json::Value;

    /// Takes up a state from [`save`](Self::save). On failure it says why and changes nothing.
    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String>;
}
