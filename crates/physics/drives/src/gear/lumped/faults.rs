//! What faults make of a lumped gear.

use super::{GearState, LumpedGear, Wear};
use crate::gear::{Damage, Seating};
use crate::{Condition, saturate};

/// What wear of severity 1 adds to a lumped gear. The figures are fitted to size 25 with teeth.
struct Equivalent {
    /// Dry friction, as shares of the rated torque and of the load.
    friction: [f64; 2],
    /// In rad.
    backlash: f64,
}

const INTERFACE_WEAR: Equivalent = Equivalent {
    friction: [0.02, 0.02],
    backlash: 6e-5,
};
const BEARING_WEAR: Equivalent = Equivalent {
    friction: [0.075, 0.06],
    backlash: 3e-5,
};
/// The amplitude of the output's error as each ball of such a bearing passes, in rad.
const BALL_PASS_ERROR: f64 = 7e-6;
/// Teeth that have crossed a tip pull into the next gap with this share of the torque that it took
/// to get there. Friction has the rest. Assumed.
const FALLING_SHARE: f64 = 0.2;

impl LumpedGear {
    /// Adds what a worn bearing and a flexspline that runs off centre do to the transmission error
    /// at `angle`, and to its slope.
    #[inline]
    pub fn damaged_error(
        &self,
        (mut error, mut slope): (f64, f64),
        angle: f64,
        (condition, damage): (&Condition, &Damage),
    ) -> (f64, f64) {
        let ball_pass = (self.ball_pass, BALL_PASS_ERROR * condition.bearing_wear);
        for (order, amplitude) in [(1.0, damage.off_centre), ball_pass] {
            if amplitude > 0.0 {
                let (sin, cos) = libm::sincos(order * self.ratio * angle);
                error += amplitude * sin;
                slope += amplitude * order * self.ratio * cos;
            }
        }
        (error, slope)
    }

    /// The dry friction that a worn wave generator adds under `load`, in N·m.
    #[inline]
    pub fn wear_friction(&self, condition: &Condition, load: f64) -> f64 {
        let of = |Equivalent { friction, .. }| {
            friction[0] * self.rated_torque + friction[1] * load.abs()
        };
        condition.interface_wear * of(INTERFACE_WEAR) + condition.bearing_wear * of(BEARING_WEAR)
    }

    #[inline]
    pub fn wear(&self, state: &GearState, condition: &Condition, damage: &Damage) -> Wear {
        let loosened = condition.interface_wear * INTERFACE_WEAR.backlash
            + condition.bearing_wear * BEARING_WEAR.backlash;
        let most = (1.0 - damage.ratcheting) * self.ratcheting_torque;
        let hold = |limit: f64| match state.is_falling && limit * state.twist > 0.0 {
            true => FALLING_SHARE * limit,
            false => limit,
        };
        Wear {
            half_gap: 0.5 * (self.backlash + condition.extra_backlash + loosened),
            intact: 1.0 - damage.stiffness_loss,
            is_prone: damage.ratcheting > 0.0,
            hold: [hold(-most), hold(most)],
        }
    }

    /// The torque against the rotor that it takes to stiffen the twisted spring, in N·m.
    pub fn stiffening_torque(&self, state: &GearState, damage: &Damage) -> f64 {
        let intact = 1.0 - damage.stiffness_loss;
        -damage.softening_rate * intact * intact * self.spring.energy(state.twist)
    }

    pub fn seating(&self, state: &GearState) -> Seating {
        Seating {
            gap: libm::round(state.jumped / self.pitch),
            off: state.twist / self.pitch,
        }
    }

    /// Lets teeth that have ridden over a tip at `wind_up` go on in the next gap. Returns what the
    /// climb has cost, in J.
    pub fn ratchet(&self, state: &mut GearState, wind_up: f64, wear: &Wear) -> f64 {
        if !wear.is_prone {
            state.is_falling = false;
            return 0.0;
        }
        let [least, most] = wear.hold;
        let torque = wear.intact * self.spring.mean(state.twist, state.twist).value;
        let is_riding = torque < least || torque > most;
        let limit = if torque < 0.0 { -least } else { most };
        // A limit that is the larger of the two is not the one that the teeth fell with.
        state.is_falling &= is_riding && limit < most.max(-least);
        let teeth = libm::round((wind_up - state.jumped) / self.pitch);
        if !is_riding || teeth == 0.0 {
            return 0.0;
        }
        let climbed = limit * state.twist.abs();
        state.jumped += teeth * self.pitch;
        let beyond = wind_up - state.jumped;
        (state.twist, state.is_falling) = (beyond - saturate(beyond, wear.half_gap), true);
        climbed - FALLING_SHARE * most.max(-least) * state.twist.abs()
    }
}
