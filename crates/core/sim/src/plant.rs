//! The trait that every simulated machine implements.

use std::any::Any;
use std::ops::Range;

use crate::{Command, Interface, JointTopic, Motor, MotorReading, Nanos};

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

    /// Passes `commands` to [`command`](Self::command), up to the first that is outside `inputs`,
    /// this plant's range of the world's inputs. Returns how many it passed. It exists only to
    /// avoid a dynamic call for each command.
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

    /// Sets the severity of the fault at `site`. Zero is healthy.
    fn set_fault(&mut self, site: usize, severity: f64);

    /// Moves to the equilibrium that its present faults give it at the start, and returns whether
    /// that differs from the healthy one. Only a reset and faults come before it. It may allocate.
    fn settle(&mut self) -> bool {
        false
    }

    /// Comes to a stop and stays there, as the machine does when it loses its controller.
    fn brake(&mut self);

    /// Advances by one step.
    fn step(&mut self);

    /// Advances by one step, batched with any of `others` that can share SIMD lanes with it, and
    /// removes those from the list. Each result is bit-identical to that of [`step`](Self::step).
    fn step_with(&mut self, _others: &mut [Option<&mut dyn Plant>]) {
        self.step();
    }

    /// The plant as `Any`, so that [`step_with`](Self::step_with) can downcast it.
    fn as_any(&mut self) -> Option<&mut dyn Any> {
        None
    }

    /// The output that has run away, if the integration diverged in the latest step although every
    /// value is still finite. The run then aborts.
    fn diverged_output(&self) -> Option<usize> {
        None
    }

    /// Writes the value of every output.
    fn write_outputs(&self, outputs: &mut [f64]);

    /// A message for the operator about the latest step, such as a protective stop.
    fn take_notice(&mut self) -> Option<String> {
        None
    }

    /// Whether the notice that [`take_notice`](Self::take_notice) has just returned reports an
    /// incident: a protective stop, braking, a collision or an overturn. The verdict of a run
    /// shows its incidents, whatever its checks say.
    fn notice_is_incident(&self) -> bool {
        false
    }

    /// The topics that a recording holds for its mechanism, besides the joint states.
    fn joint_topics(&self) -> Vec<JointTopic> {
        Vec::new()
    }

    /// The electric motors that drive it. A plant that has any also implements the next two
    /// methods.
    fn motors(&self) -> Vec<Motor> {
        Vec::new()
    }

    /// Reads each of those motors, and returns the running total of the work that the plant has
    /// done on its surroundings, in J. A metered run calls it once after every step, reset and
    /// restore. It allocates nothing, and has no effect on the trace.
    fn read_power(&mut self, _motors: &mut [MotorReading]) -> f64 {
        0.0
    }

    /// The kinetic, potential, elastic and magnetic energy that it stores now, in J, from an
    /// arbitrary fixed reference. It is called only at the ends of a cycle, and has no effect on
    /// the trace.
    fn stored_energy(&mut self) -> f64 {
        0.0
    }

    /// The start time and the period of its work cycle, if the plant itself defines one.
    fn cycle(&self) -> Option<(Nanos, Nanos)> {
        None
    }

    /// The whole state, noise streams included.
    fn save(&self) -> serde_json::Value;

    /// Restores a state from [`save`](Self::save). On failure it returns the reason and changes
    /// nothing.
    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String>;
}
