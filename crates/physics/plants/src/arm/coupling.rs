//! Mimic and locked joints, as holonomic constraints.
//!
//! The links' equations are solved in the independent joints alone. This module gives the servos
//! the same view: a leader's model includes the load of its followers.

use twinstep_drives::{JointMotion, Load};
use twinstep_lanes::{Lanewise, Real};

use super::Arm;

/// The position of `joint` is `multiplier` × that of `leader` + `offset`. A locked joint leads
/// itself with a multiplier of zero. Every other leader has a drive.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coupling {
    pub joint: usize,
    pub leader: usize,
    pub multiplier: f64,
    pub offset: f64,
}

impl Coupling {
    pub fn position(&self, of_leader: f64) -> f64 {
        self.multiplier * of_leader + self.offset
    }
}

/// Moves the load of each follower to its leader, by virtual work.
pub(super) fn reflect(couplings: &[Coupling], loads: &mut [Load]) {
    for coupling in couplings {
        let (own, multiplier) = (loads[coupling.joint], coupling.multiplier);
        loads[coupling.joint].torque = 0.0;
        loads[coupling.leader].torque += multiplier * own.torque;
        loads[coupling.leader].inertia += multiplier * multiplier * own.inertia;
    }
}

impl<T: Real> Arm<T> {
    /// Derives the reference of each follower from its leader's.
    #[inline(never)]
    pub(super) fn couple_references(&mut self) {
        for index in 0..self.couplings.len() {
            let coupling = self.couplings[index];
            let (joints, lane) = self.joint(coupling.leader);
            let leader = joints.exchange.reference.lane(lane);
            let own = JointMotion {
                position: coupling.position(leader.position),
                velocity: coupling.multiplier * leader.velocity,
                acceleration: coupling.multiplier * leader.acceleration,
            };
            let (joints, lane) = self.joint_mut(coupling.joint);
            joints.exchange.reference.set_lane(lane, &own);
        }
    }

    /// As [`reflect`], for the feed-forward torques.
    #[inline(never)]
    pub(super) fn reflect_loads(&mut self) {
        for index in 0..self.couplings.len() {
            let coupling = self.couplings[index];
            let (joints, lane) = self.joint_mut(coupling.joint);
            let own = std::mem::take(&mut joints.exchange.load.values_mut()[lane]);
            let (joints, lane) = self.joint_mut(coupling.leader);
            joints.exchange.load.values_mut()[lane] += coupling.multiplier * own;
        }
    }

    /// As [`reflect`], for the inertias on which the servos schedule their gains.
    #[inline(never)]
    pub(super) fn reflect_inertias(&mut self) {
        for index in 0..self.couplings.len() {
            let coupling = self.couplings[index];
            let (joints, lane) = self.joint(coupling.joint);
            let reflected = coupling.multiplier * coupling.multiplier * joints.inertia.lane(lane);
            let (joints, lane) = self.joint_mut(coupling.leader);
            joints.inertia.values_mut()[lane] += reflected;
        }
    }
}
