//! The balls between screw and nut, as one spring whose stiffness changes as they circulate.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use twinstep_sim::numerics::smoothstep;

use super::ScrewSpec;

/// Where a spall lies after the entry to the track, less whole ball spacings. Assumed.
const SPALL_PHASE: f64 = 0.3;
/// The length of a dent in the return channel, in ball spacings. Assumed.
const DENT_LENGTH: f64 = 0.6;

/// The faults that act on a ball screw. The default, all zeros, is as new.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScrewCondition {
    /// Wear of the balls and their tracks, as axial play in m.
    pub wear: f64,
    /// The fraction of the lubricant that is lost.
    pub lubricant_loss: f64,
    /// The length along the track of the spalls on the screw, in m.
    pub screw_spall: f64,
    /// The length of a spall in the nut.
    pub nut_spall: f64,
    /// The force needed to push a ball through a dent in the return channel, in N.
    pub channel_force: f64,
    /// The torque needed to turn the screw against an obstruction, in N·m.
    pub jam_torque: f64,
}

/// The balls' contact forces at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Contact {
    /// The force on the nut, in N.
    pub force: f64,
    /// The loads on both flanks added up, in N.
    pub load: f64,
    /// The stiffness, in N/m.
    pub stiffness: f64,
    /// The energy, in J.
    pub energy: f64,
    /// The torque against the screw, as it presses balls into the track and out of spalls, in N·m.
    pub torque: f64,
}

/// A number that changes as the screw turns, and its rate for each radian.
type Varying = (f64, f64);

#[derive(Clone, Debug)]
pub(super) struct Balls {
    /// The Hertzian stiffness of one ball, in N/m^1.5.
    stiffness: f64,
    count: f64,
    /// The reciprocal of the entry length.
    steepness: f64,
    /// Ball passes at a point of the nut, and of the screw, for each radian.
    passes: [f64; 2],
    /// Half the backlash. It is negative under a preload.
    half_gap: f64,
    diameter: f64,
    axial_fraction: f64,
    /// The screw's angles between which its spalls are under the balls.
    spalled: [f64; 2],
    /// How far the balls travel for each radian, in m.
    path: f64,
}

/// The fractional part of `value`. `floor` would be a call into libm.
#[inline]
fn fractional_part(value: f64) -> f64 {
    let rest = value - (value as i64) as f64;
    if rest < 0.0 { rest + 1.0 } else { rest }
}

/// A smooth pulse of height 1 and of this `length` in each unit of `phase`, and its slope.
#[inline]
fn pulse(phase: f64, length: f64) -> Varying {
    let scale = 2.0 / length;
    let place = scale * (fractional_part(phase + 0.5) - 0.5);
    if place.abs() < 1.0 {
        let inside = 1.0 - place * place;
        (inside * inside, -4.0 * scale * place * inside)
    } else {
        (0.0, 0.0)
    }
}

impl Balls {
    pub fn new(spec: &ScrewSpec) -> Self {
        let (stiffness, count) = (spec.ball_stiffness(), spec.loaded_balls());
        let span = spec.spalled_span.unwrap_or([-1e6, 1e6]);
        Self {
            stiffness,
            count,
            steepness: 1.0 / spec.entry_length,
            passes: spec.passes_per_turn().map(|passes| passes / TAU),
            half_gap: match spec.preload {
                0.0 => 0.5 * spec.backlash,
                preload => -libm::pow(preload / (stiffness * count), 2.0 / 3.0),
            },
            diameter: spec.ball_diameter,
            axial_fraction: spec.axial_fraction(),
            spalled: span.map(|position| position / spec.travel_per_radian()),
            path: spec.ball_diameter * spec.passes_per_turn()[0] / TAU,
        }
    }

    /// An upper bound on the stiffness under an axial `force`, in N/m.
    pub fn max_stiffness(&self, force: f64) -> f64 {
        let all = self.stiffness * (self.count + 1.0);
        let preloaded = all * (-self.half_gap).max(0.0).sqrt();
        1.5 * (libm::cbrt(all * all * force) + 2.0 * preloaded)
    }

    /// How far the nut moves from the middle before a flank takes load, in m.
    #[inline]
    pub fn half_gap(&self, condition: &ScrewCondition) -> f64 {
        self.half_gap + 0.5 * condition.wear
    }

    /// By how much the balls that have crossed one end of the track lead their steady flow.
    #[inline]
    fn crossed(&self, phase: f64) -> Varying {
        let phase = fractional_part(phase);
        let fraction = (phase * self.steepness).min(1.0);
        (
            smoothstep(fraction) - phase,
            6.0 * self.steepness * fraction * (1.0 - fraction) - 1.0,
        )
    }

    /// How much of a ball is over a spall of this `length`, of those that pass it at `passes`.
    #[inline]
    fn over_spall(&self, angle: f64, passes: f64, length: f64) -> Varying {
        let spacings = (length / self.diameter).min(1.0);
        let (fraction, slope) = pulse(passes * angle - SPALL_PHASE, spacings);
        (fraction, slope * passes)
    }

    /// How much of the screw's spalling the nut meets. It fades in and out over one turn.
    #[inline]
    fn spalled_fraction(&self, angle: f64) -> f64 {
        let inside = (angle - self.spalled[0]).min(self.spalled[1] - angle);
        (1.0 + inside / TAU).clamp(0.0, 1.0)
    }

    /// The contact with the screw at `angle`, and the nut `lag` behind where that would put it.
    #[inline]
    pub fn contact(&self, angle: f64, lag: f64, condition: &ScrewCondition) -> Contact {
        let phase = self.passes[0] * angle;
        let (entered, left) = (self.crossed(phase), self.crossed(phase - self.count));
        let mut seated = (
            self.count + entered.0 - left.0,
            self.passes[0] * (entered.1 - left.1),
        );
        let (mut contact, gap) = (Contact::default(), self.half_gap(condition));
        let spalls = [condition.nut_spall, condition.screw_spall];
        for (track, length) in spalls.into_iter().enumerate() {
            if length > 0.0 {
                let (fraction, rate) = self.over_spall(angle, self.passes[track], length);
                let met = [1.0, self.spalled_fraction(angle)][track];
                let sunk = (met * fraction, met * rate);
                seated = (seated.0 - sunk.0, seated.1 - sunk.1);
                // A ball that rests on both edges of a spall has dropped by this much.
                let drop = length * length / (4.0 * self.diameter * self.axial_fraction);
                self.press(&mut contact, sunk, lag, gap + drop);
            }
        }
        self.press(&mut contact, seated, lag, gap);
        contact
    }

    /// Adds the contribution of `balls` that have this `gap` to either flank.
    #[inline]
    fn press(&self, contact: &mut Contact, balls: Varying, lag: f64, gap: f64) {
        for side in [1.0, -1.0] {
            let compression = side * lag - gap;
            if compression > 0.0 {
                let secant = self.stiffness * compression.sqrt();
                let (force, energy) = (
                    secant * compression,
                    0.4 * secant * compression * compression,
                );
                contact.force += side * balls.0 * force;
                contact.load += balls.0 * force;
                contact.stiffness += 1.5 * balls.0 * secant;
                contact.energy += balls.0 * energy;
                contact.torque += balls.1 * energy;
            }
        }
    }

    /// The torque that it takes to push the chain of balls through a dent, in N·m.
    #[inline]
    pub fn channel_drag(&self, angle: f64, condition: &ScrewCondition) -> f64 {
        match condition.channel_force {
            0.0 => 0.0,
            force => force * self.path * pulse(self.passes[0] * angle, DENT_LENGTH).0,
        }
    }

    /// The lag at which balls with this `wear` carry `force` with the screw at `angle(lag)`.
    pub fn lag_under(&self, force: f64, wear: f64, angle: impl Fn(f64) -> f64) -> f64 {
        let condition = ScrewCondition {
            wear,
            ..ScrewCondition::default()
        };
        let (mut low, mut high) = (0.0_f64, 0.1_f64);
        for _ in 0..80 {
            let lag = 0.5 * (low + high);
            let signed = lag.copysign(force);
            let contact = self.contact(angle(signed), signed, &condition);
            if contact.force.abs() < force.abs() {
                low = lag;
            } else {
                high = lag;
            }
        }
        low.copysign(force)
    }
}
