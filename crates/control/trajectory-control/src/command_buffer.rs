//! Passes commands to the stepping thread without blocking it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Goal, InputCommand, Targets};

/// A command for an arm. It preempts the previous one.
#[derive(Clone, Debug, PartialEq)]
pub enum ArmCommand {
    /// Stop and hold the position.
    Hold,
    /// Follow a trajectory. Feedback and the result carry this goal id.
    Follow(u64, Goal),
    /// Apply these targets until the next command.
    Keep(Targets),
}

/// A safety input of the robot, asserted for one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SafetyInput {
    /// Trigger a protective stop.
    Stop,
    /// Release a stop.
    Release,
}

/// The latest command of each kind that the dispatcher has not yet taken.
#[derive(Debug, Default, PartialEq)]
pub struct PendingCommands {
    /// The motion command.
    pub order: Option<ArmCommand>,
    /// The speed scaling factor for trajectories, initially 1.
    pub speed: Option<f64>,
    /// The payload's mass in kg, then x, y and z of its centre of mass in the tool frame in m.
    pub payload: Option<[f64; 4]>,
    /// The force in N and the torque in N·m on the tool, in world axes.
    pub wrench: Option<[f64; 6]>,
    /// The safety input to assert.
    pub button: Option<SafetyInput>,
    /// Commands for individual inputs, by name.
    pub inputs: BTreeMap<String, InputCommand>,
}

/// The [`PendingCommands`] of one epoch. A reset or a restore starts a new epoch and discards them.
#[derive(Clone, Debug, Default)]
pub struct CommandBuffer(Arc<Mutex<(u64, PendingCommands)>>);

impl CommandBuffer {
    /// Calls `write` on the pending commands of `epoch`.
    pub fn post(&self, epoch: u64, write: impl FnOnce(&mut PendingCommands)) {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slot.0 != epoch {
            *slot = (epoch, PendingCommands::default());
        }
        write(&mut slot.1);
    }

    /// Takes the pending commands. If a writer holds the lock, they stay for the next call.
    pub(crate) fn take(&self, epoch: u64) -> PendingCommands {
        match self.0.try_lock() {
            Ok(mut slot) if slot.0 == epoch => {
                let mut pending = std::mem::take(&mut slot.1);
                // A release clears the targets set in the same step, so an arm command waits one
                // call.
                if pending.button == Some(SafetyInput::Release) {
                    slot.1.order = pending.order.take();
                }
                pending
            }
            _ => PendingCommands::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_command_of_each_kind_is_delivered_once() {
        let buffer = CommandBuffer::default();
        buffer.post(3, |pending| pending.speed = Some(0.2));
        buffer.post(3, |pending| pending.order = Some(ArmCommand::Hold));
        buffer.post(3, |pending| pending.speed = Some(0.5));
        let expected = PendingCommands {
            speed: Some(0.5),
            order: Some(ArmCommand::Hold),
            ..PendingCommands::default()
        };
        assert_eq!(buffer.take(3), expected);
        assert_eq!(buffer.take(3), PendingCommands::default());
    }

    #[test]
    fn commands_from_before_a_reset_are_discarded() {
        let buffer = CommandBuffer::default();
        buffer.post(0, |pending| pending.order = Some(ArmCommand::Hold));
        assert_eq!(buffer.take(1), PendingCommands::default());
        buffer.post(1, |pending| pending.speed = Some(0.5));
        assert_eq!(buffer.take(1).order, None);
    }

    #[test]
    fn the_reader_does_not_wait_for_a_writer() {
        let buffer = CommandBuffer::default();
        buffer.post(0, |pending| {
            pending.speed = Some(0.5);
            assert_eq!(buffer.take(0), PendingCommands::default());
        });
        assert_eq!(buffer.take(0).speed, Some(0.5));
    }
}
