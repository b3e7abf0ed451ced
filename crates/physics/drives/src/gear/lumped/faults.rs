//! The effects of faults on a lumped gear.

use super::{GearState, LumpedGear, Wear};
use crate::gear::{Damage, Seating, Spring};
use crate::{Condition, saturate};

/// What wear of severity 1 adds to a lumped gear. The values are fitted to the tooth-level model of
/// size 25.
struct WearEffect {
    /// Dry friction, as fractions of the rated torque and of the load.
    friction: [f64; 2],
    /// The backlash, in rad.
    backlash: f64,
}

const INTERFACE_WEAR: WearEffect = WearEffect {
    friction: [0.02, 0.02],
    backlash: 6e-5,
};
const BEARING_WEAR: WearEffect = WearEffect {
    friction: [0.075, 0.06],
    backlash: 3e-5,
};
/// The amplitude of the output's error as each ball of such a bearing passes, in rad.
const BALL_PASS_ERROR: f64 = 7e-6;
/// Teeth that have crossed a tip pull into the next gap with this fraction of the torque that it
/// took to get there. Friction dissipates the rest. Assumed.
const FALLING_FRACTION: f64 = 0.2;

impl GearState {
    /// The torque at which the teeth ride up each other, if `limit` does that to seated teeth.
    #[inline]
    fn hold(&self, limit: f64) -> f64 {
        match self.is_falling && limit * self.torsion > 0.0 {
            true => FALLING_FRACTION * limit,
            false => limit,
        }
    }

    /// The strain energy of a gear with this `spring`, in J. Teeth that ride up each other do so
    /// at a constant torque, so the spring winds up no further.
    pub fn strain_energy(&self, spring: &Spring, ratcheting_torque: f64, damage: &Damage) -> f64 {
        let (intact, torsion) = (1.0 - damage.stiffness_loss, self.torsion.abs());
        if damage.ratcheting == 0.0 {
            return intact * spring.energy(torsion);
        }
        let limit = (1.0 - damage.ratcheting) * ratcheting_torque;
        let hold = self.hold(limit.copysign(self.torsion)).abs();
        let elastic = torsion.min(spring.torsion(hold / intact));
        intact * spring.energy(elastic) + hold * (torsion - elastic)
    }
}

impl LumpedGear {
    /// As [`GearState::strain_energy`].
    pub fn strain_energy(&self, state: &GearState, damage: &Damage) -> f64 {
        state.strain_energy(&self.spring, self.ratcheting_torque, damage)
    }

    /// Adds the effects of a worn bearing and an eccentric flexspline to the transmission error at
    /// `angle`, and to its slope.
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
        let of = |WearEffect { friction, .. }| {
            friction[0] * self.rated_torque + friction[1] * load.abs()
        };
        condition.interface_wear * of(INTERFACE_WEAR) + condition.bearing_wear * of(BEARING_WEAR)
    }

    #[inline]
    pub fn wear(&self, state: &GearState, condition: &Condition, damage: &Damage) -> Wear {
        let loosened = condition.interface_wear * INTERFACE_WEAR.backlash
            + condition.bearing_wear * BEARING_WEAR.backlash;
        let upper = (1.0 - damage.ratcheting) * self.ratcheting_torque;
        Wear {
            half_gap: 0.5 * (self.backlash + condition.extra_backlash + loosened),
            intact: 1.0 - damage.stiffness_loss,
            can_ratchet: damage.ratcheting > 0.0,
            hold: [state.hold(-upper), state.hold(upper)],
        }
    }

    /// The torque against the rotor that it takes to stiffen the twisted spring, in N·m.
    pub fn stiffening_torque(&self, state: &GearState, damage: &Damage) -> f64 {
        let intact = 1.0 - damage.stiffness_loss;
        -damage.softening_rate * intact * intact * self.spring.energy(state.torsion)
    }

    pub fn seating(&self, state: &GearState) -> Seating {
        Seating {
            gap: libm::round(state.jumped / self.pitch),
            offset: state.torsion / self.pitch,
        }
    }

    /// Moves teeth that have ridden over a tip at `wind_up` into the next gap. Returns the
    /// dissipated energy, in J.
    pub fn ratchet(&self, state: &mut GearState, wind_up: f64, wear: &Wear) -> f64 {
        if !wear.can_ratchet {
            state.is_falling = false;
            return 0.0;
        }
        let [lower, upper] = wear.hold;
        let torque = wear.intact * self.spring.mean(state.torsion, state.torsion).value;
        let is_riding = torque < lower || torque > upper;
        let limit = if torque < 0.0 { -lower } else { upper };
        // A limit that is the larger of the two is not the one that the teeth fell with.
        state.is_falling &= is_riding && limit < upper.max(-lower);
        let teeth = libm::round((wind_up - state.jumped) / self.pitch);
        if !is_riding || teeth == 0.0 {
            return 0.0;
        }
        let climbed = limit * state.torsion.abs();
        state.jumped += teeth * self.pitch;
        let beyond = wind_up - state.jumped;
        (state.torsion, state.is_falling) = (beyond - saturate(beyond, wear.half_gap), true);
        climbed - FALLING_FRACTION * upper.max(-lower) * state.torsion.abs()
    }
}
