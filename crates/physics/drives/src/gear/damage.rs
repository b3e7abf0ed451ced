//! The effects of faults and overloads on the whole gear, in either model. All magnitudes here are
//! assumed.

use serde::{Deserialize, Serialize};

use super::GearSpec;
use crate::Condition;

/// The compliance that a cup about to break adds while a lobe opens its crack, times K2.
const CUP_CRACK_SOFTENING: f64 = 0.5;
/// The fraction of its stiffness that a cup loses as it buckles, and under a far greater torque.
const BUCKLED_LOSS: [f64; 2] = [0.3, 0.8];
/// The amplitude of the output's error once the teeth have jumped many times, in rad. One jump
/// leaves half of it.
const OFF_CENTRE: f64 = 2e-4;
/// The teeth are in their gaps when they are within this fraction of a pitch of the middles.
const SEATED_TOLERANCE: f64 = 0.1;

/// A failure mode of a weakened gear under load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The flexspline breaks, and transmits no more torque.
    Rupture,
    /// The cup collapses, and stays softer.
    Buckling,
    /// The teeth jump for the first time, and the flexspline runs off centre.
    Ratcheting,
}

/// The permanent damage from failures. It outlasts the faults that led to them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PermanentDamage {
    pub is_broken: bool,
    /// The fraction of the stiffness that is lost to buckling.
    buckled: f64,
    /// How many teeth have been jumped, in either direction.
    jumps: f64,
    /// The severity at which the teeth left their gaps. It is kept until they are seated again.
    unseated: f64,
}

/// Where the teeth are among the gaps, in pitches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seating {
    /// The index of the gap: 0 as assembled.
    pub gap: f64,
    /// The offset from the middle of that gap.
    pub offset: f64,
}

/// The combined effect of faults and permanent damage in one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Damage {
    /// The compliance that is added in series with the gear, times the catalogue's K2.
    pub softening: f64,
    /// Its derivative with respect to the rotor's angle.
    pub softening_rate: f64,
    /// The fraction of the stiffness that this removes.
    pub stiffness_loss: f64,
    /// The fraction of the ratcheting torque that is lost.
    pub ratcheting: f64,
    /// Whether such teeth are moving from one gap to another.
    pub is_unseated: bool,
    /// The amplitude of an output error at one cycle per motor turn, in rad.
    pub off_centre: f64,
}

impl PermanentDamage {
    /// Whether there is anything for [`damage`](Self::damage) or [`apply_load`](Self::apply_load)
    /// to do.
    #[inline]
    pub fn has_effect(&self, condition: &Condition) -> bool {
        let cracks = condition.stiffness_loss + condition.cup_crack + condition.rim_crack;
        let weakness = condition.buckling + condition.ratcheting;
        cracks + weakness + (self.buckled + self.jumps + self.unseated) > 0.0
    }

    /// The damage with the rotor at `angle`, in a gear of this `ratio`.
    pub fn damage(&self, condition: &Condition, ratio: f64, angle: f64) -> Damage {
        let compliance = |loss: f64| loss / (1.0 - loss);
        // Each lobe opens the cup's crack as it passes.
        let (sin, cos) = libm::sincos(2.0 * ratio * angle);
        let crack = 0.5 * CUP_CRACK_SOFTENING * condition.cup_crack;
        let softening =
            compliance(condition.stiffness_loss) + compliance(self.buckled) + crack * (1.0 + cos);
        Damage {
            softening,
            softening_rate: -2.0 * ratio * crack * sin,
            stiffness_loss: softening / (1.0 + softening),
            ratcheting: condition.ratcheting.max(self.unseated),
            is_unseated: self.unseated > 0.0,
            off_centre: OFF_CENTRE * self.jumps / (1.0 + self.jumps),
        }
    }

    /// Fails the gear if `torque` exceeds its remaining strength. The buckling torque represents
    /// the strength of an intact flexspline.
    pub fn apply_load(
        &mut self,
        gear: &GearSpec,
        condition: &Condition,
        torque: f64,
    ) -> Option<Failure> {
        let load = torque.abs() / gear.buckling_torque;
        let crack = condition.cup_crack.max(condition.rim_crack);
        if crack > 0.0 && load >= 1.0 - crack {
            self.is_broken = true;
            return Some(Failure::Rupture);
        }
        let strength = 1.0 - condition.buckling;
        if condition.buckling == 0.0 || load <= strength {
            return None;
        }
        let ([min, max], before) = (BUCKLED_LOSS, self.buckled);
        self.buckled = before.max(max - (max - min) * strength / load);
        (before == 0.0).then_some(Failure::Buckling)
    }

    /// Counts the tooth jumps in one step of a gear that can ratchet.
    pub fn count_jumps(
        &mut self,
        damage: &Damage,
        before: Seating,
        after: Seating,
    ) -> Option<Failure> {
        let jumped = (after.gap - before.gap).abs();
        let is_first = self.jumps == 0.0 && jumped > 0.0;
        self.jumps += jumped;
        let is_seated = after.offset.abs() < SEATED_TOLERANCE;
        self.unseated = if is_seated { 0.0 } else { damage.ratcheting };
        is_first.then_some(Failure::Ratcheting)
    }
}
