//! Mechanical end stops: rigid, inelastic and unilateral.
//!
//! A link that would pass a stop ends the step at rest. Each step finds its contacts afresh by an
//! active-set iteration, so they add nothing to the state.

use twinstep_lanes::{Mask, Real};
use twinstep_mechanics::Tree;

use super::FittedArm;
use super::joints::{Exchange, Joints};

/// A stop lies this far beyond the position limit, in rad and in m, so that a servo which holds the
/// limit itself does not wind up against it.
const ANGULAR_CLEARANCE: f64 = 1e-3;
const LINEAR_CLEARANCE: f64 = 1e-4;
/// The inertia that enforces a contact, in kg·m² or kg. It is far above that of any link.
const PENALTY: f64 = 1e10;
/// An impact above this speed is reported, in rad/s or m/s.
const REPORTED_SPEED: f64 = 0.05;

/// The stops of a block of joints.
pub(super) struct EndStops<T: Real> {
    lower: T,
    upper: T,
    /// The contacts in the current iteration.
    at_lower: T::Mask,
    at_upper: T::Mask,
}

impl<T: Real> EndStops<T> {
    /// Those of the joints from the index `first` on, if the arm has any. They are at the URDF's
    /// limits, or at the controller's where those are wider.
    pub fn new(arm: &FittedArm, tree: &Tree, first: usize) -> Option<Self> {
        let (mut lower, mut upper) = (T::from(f64::NEG_INFINITY), T::from(f64::INFINITY));
        let joints = (first..arm.joints.len()).take(T::LANES);
        for index in joints.filter(|&index| arm.role(index).is_driven()) {
            let (joint, limits) = (&tree.joints()[index], &arm.joints[index].drive.limits);
            let clearance = match arm.is_prismatic(index) {
                true => LINEAR_CLEARANCE,
                false => ANGULAR_CLEARANCE,
            };
            lower.set_lane(index - first, &(joint.lower.min(limits.lower) - clearance));
            upper.set_lane(index - first, &(joint.upper.max(limits.upper) + clearance));
        }
        arm.has_end_stops().then_some(Self {
            lower,
            upper,
            at_lower: T::Mask::NONE,
            at_upper: T::Mask::NONE,
        })
    }

    /// Begins a step, with no contact.
    #[inline(always)]
    pub fn release(&mut self) {
        (self.at_lower, self.at_upper) = (T::Mask::NONE, T::Mask::NONE);
    }

    /// Adds the contacts to the links' equations. Each takes its link from `velocity` to rest.
    #[inline(always)]
    pub fn constrain(&self, velocity: T, step: T, exchange: &mut Exchange<T>) {
        let touches = self.at_lower | self.at_upper;
        if touches.any() {
            let penalty = touches.select(T::from(PENALTY), T::ZERO);
            exchange.diagonal += penalty;
            exchange.torque -= penalty * velocity / step;
        }
    }

    /// Updates the contacts from the links' motion at the end of the step, and returns the joints
    /// whose contacts are unchanged. In a contact, the residual velocity has the sign of the force
    /// on the stop.
    #[inline(always)]
    pub fn update(&mut self, position: T, velocity: T) -> T::Mask {
        let (rises, falls) = (velocity.above(0.0), velocity.below(0.0));
        let at_upper = (self.at_upper & !falls) | (position.above(self.upper) & rises);
        let at_lower = (self.at_lower & !rises) | (position.below(self.lower) & falls);
        let changed = (at_upper ^ self.at_upper) | (at_lower ^ self.at_lower);
        (self.at_lower, self.at_upper) = (at_lower, at_upper);
        !changed
    }
}

impl<T: Real> Joints<T> {
    /// Counts the energy that the stops absorb in this step as lost in the gears. Returns the arm's
    /// joints that hit a stop hard.
    #[inline(always)]
    pub(super) fn absorb_impacts(&mut self) -> T::Mask {
        let touches =
            (self.end_stops.as_ref()).map_or(T::Mask::NONE, |it| it.at_lower | it.at_upper);
        if !touches.any() {
            return touches;
        }
        let residual = self.link.velocity / self.step + self.exchange.solution;
        // A contact that the last iteration added has not acted, and the link still moves.
        let has_acted = touches & (residual * self.step).abs().below(1e-4);
        let work = residual * PENALTY * self.travel();
        self.drives.now.energy.gear += has_acted.select(work, T::ZERO);
        has_acted & self.is_arm & self.link.velocity.abs().above(REPORTED_SPEED)
    }
}
