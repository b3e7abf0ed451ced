//! How commands reach the stepping thread without ever making it wait.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Goal, Setting, Targets};

/// What the arm is to do, in place of whatever it was doing.
#[derive(Clone, Debug, PartialEq)]
pub enum Order {
    /// Come to rest and stay there.
    Hold,
    /// Follow a trajectory, and report on it under this number.
    Follow(u64, Goal),
    /// Keep to these targets.
    Keep(Targets),
}

/// A safety input of the robot, pressed for one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Button {
    /// Make a protective stop.
    Stop,
    /// End a stop.
    Release,
}

/// The latest command of each kind that the relay has not yet taken.
#[derive(Debug, Default, PartialEq)]
pub struct Mail {
    /// For the joints.
    pub order: Option<Order>,
    /// The pace of trajectories, as a fraction of their own. It starts at 1.
    pub speed: Option<f64>,
    /// The mass on the tool in kg, and x, y and z of its centre in the tool's frame in m.
    pub payload: Option<[f64; 4]>,
    /// The force in N and the torque in N·m on the tool, in world axes.
    pub wrench: Option<[f64; 6]>,
    /// For the safety system.
    pub button: Option<Button>,
    /// For any input, by its name.
    pub inputs: BTreeMap<String, Setting>,
}

/// [`Mail`] for one epoch of the run. A reset or a restore starts another, and voids it.
#[derive(Clone, Debug, Default)]
pub struct Mailbox(Arc<Mutex<(u64, Mail)>>);

impl Mailbox {
    /// Lets `write` add to the mail for `epoch`.
    pub fn post(&self, epoch: u64, write: impl FnOnce(&mut Mail)) {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slot.0 != epoch {
            *slot = (epoch, Mail::default());
        }
        write(&mut slot.1);
    }

    /// Empties the box. Mail that is being written just now stays for the next call.
    pub(crate) fn take(&self, epoch: u64) -> Mail {
        match self.0.try_lock() {
            Ok(mut slot) if slot.0 == epoch => {
                let mut mail = std::mem::take(&mut slot.1);
                // A release withdraws the targets of its own step, so an order waits for the next.
                if mail.button == Some(Button::Release) {
                    slot.1.order = mail.order.take();
                }
                mail
            }
            _ => Mail::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_command_of_each_kind_is_delivered_once() {
        let mailbox = Mailbox::default();
        mailbox.post(3, |mail| mail.speed = Some(0.2));
        mailbox.post(3, |mail| mail.order = Some(Order::Hold));
        mailbox.post(3, |mail| mail.speed = Some(0.5));
        let wanted = Mail {
            speed: Some(0.5),
            order: Some(Order::Hold),
            ..Mail::default()
        };
        assert_eq!(mailbox.take(3), wanted);
        assert_eq!(mailbox.take(3), Mail::default());
    }

    #[test]
    fn mail_from_before_a_reset_is_never_delivered() {
        let mailbox = Mailbox::default();
        mailbox.post(0, |mail| mail.order = Some(Order::Hold));
        assert_eq!(mailbox.take(1), Mail::default());
        mailbox.post(1, |mail| mail.speed = Some(0.5));
        assert_eq!(mailbox.take(1).order, None);
    }

    #[test]
    fn the_reader_does_not_wait_for_a_writer() {
        let mailbox = Mailbox::default();
        mailbox.post(0, |mail| {
            mail.speed = Some(0.5);
            assert_eq!(mailbox.take(0), Mail::default());
        });
        assert_eq!(mailbox.take(0).speed, Some(0.5));
    }
}
