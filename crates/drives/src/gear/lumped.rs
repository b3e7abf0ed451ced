//! The lumped harmonic drive: a gap in series with a spring, a damper and dry hysteresis.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::{Damage, GearSpec, Seating, Spring, TeethSpec};
use crate::memory::{Mean, Memory, Sliders};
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
/// Balls that pass in a motor turn, for a gear with no geometry: assumed to be as in size 25.
const USUAL_BALL_PASS: f64 = 12.68;
/// Teeth that have crossed a tip pull into the next gap with this share of the torque that it took
/// to get there. Friction has the rest. Assumed.
const FALLING_SHARE: f64 = 0.2;

#[derive(Clone, Debug)]
pub(crate) struct LumpedGear {
    ratio: f64,
    spring: Spring,
    /// Damping divided by the step.
    damper: f64,
    sliders: Sliders,
    hysteresis_torque: f64,
    backlash: f64,
    /// For each multiple of `base_order`, the amplitudes of its sine and its cosine.
    harmonics: Vec<(f64, f64)>,
    base_order: f64,
    rated_torque: f64,
    ratcheting_torque: f64,
    /// From one gap of the circular spline to the next, in rad.
    pitch: f64,
    ball_pass: f64,
}

/// What faults make of the gear in one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wear {
    half_gap: f64,
    /// The share of the stiffness that is left.
    intact: f64,
    /// The least and the most torque that the teeth hold before they ride up each other.
    hold: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GearState {
    /// The elastic part of the wind-up. The rest lies in the gap.
    twist: f64,
    memory: Memory,
    /// The wind-up of all the teeth that have been jumped.
    #[serde(default)]
    jumped: f64,
    /// Whether the teeth are on their way down from a tip.
    #[serde(default)]
    is_falling: bool,
}

/// What the gear would do in a step that ends at some wind-up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GearTrial {
    pub torque: Mean,
    pub state: GearState,
    /// The rise in the spring's energy.
    pub stored: f64,
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

impl LumpedGear {
    pub fn new(spec: &GearSpec, step: f64) -> Self {
        let orders = || spec.transmission_error.iter().map(|term| term.order);
        let base_order = orders().fold(0, common_divisor).max(1);
        let mut harmonics = vec![(0.0, 0.0); (orders().max().unwrap_or(0) / base_order) as usize];
        for term in &spec.transmission_error {
            let (sine, cosine) = &mut harmonics[(term.order / base_order) as usize - 1];
            *sine += term.amplitude * libm::cos(term.phase);
            *cosine += term.amplitude * libm::sin(term.phase);
        }
        // With this torque left in the sliders, the spring balances it at half the loop's width.
        let hysteresis_torque = 0.5 * spec.stiffness[0] * spec.hysteresis;
        Self {
            ratio: spec.ratio(),
            spring: Spring::new(spec),
            damper: spec.damping / step,
            sliders: Sliders::new(hysteresis_torque, 2.0 * spec.hysteresis),
            hysteresis_torque,
            backlash: spec.backlash,
            harmonics,
            base_order: f64::from(base_order),
            rated_torque: spec.rated_torque,
            ratcheting_torque: spec.ratcheting_torque,
            pitch: TAU / f64::from(spec.circular_spline_teeth),
            ball_pass: (spec.teeth.as_ref()).map_or(USUAL_BALL_PASS, TeethSpec::ball_pass),
        }
    }

    /// The transmission error when the rotor is at `angle`, and its derivative by that angle.
    #[inline]
    pub fn transmission_error(&self, angle: f64) -> (f64, f64) {
        let rate = self.base_order * self.ratio;
        let (base_sin, base_cos) = libm::sincos(rate * angle);
        let (mut sin, mut cos, mut multiple) = (base_sin, base_cos, 1.0);
        let (mut error, mut slope) = (0.0, 0.0);
        for (of_sin, of_cos) in &self.harmonics {
            error += of_sin * sin + of_cos * cos;
            slope += multiple * (of_sin * cos - of_cos * sin);
            (sin, cos) = (
                sin * base_cos + cos * base_sin,
                cos * base_cos - sin * base_sin,
            );
            multiple += 1.0;
        }
        (error, rate * slope)
    }

    /// The same with what a worn bearing and a flexspline that runs off centre add.
    #[inline]
    pub fn damaged_error(&self, angle: f64, condition: &Condition, damage: &Damage) -> (f64, f64) {
        let (mut error, mut slope) = self.transmission_error(angle);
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
        let hold = || {
            let most = (1.0 - damage.ratcheting) * self.ratcheting_torque;
            [-most, most].map(
                |limit| match state.is_falling && limit * state.twist > 0.0 {
                    true => FALLING_SHARE * limit,
                    false => limit,
                },
            )
        };
        Wear {
            half_gap: 0.5 * (self.backlash + condition.extra_backlash + loosened),
            intact: 1.0 - damage.stiffness_loss,
            hold: (damage.ratcheting > 0.0).then(hold),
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
        let Some([least, most]) = wear.hold else {
            state.is_falling = false;
            return 0.0;
        };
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

    /// The state and the wind-up of a healthy gear that carries `torque` at rest.
    pub fn at_rest(&self, torque: f64) -> (GearState, f64) {
        let twist = self.spring.twist(torque);
        let gap = saturate(torque * 1e9, 0.5 * self.backlash);
        (
            GearState {
                twist,
                ..GearState::default()
            },
            twist + gap,
        )
    }

    /// The step from `state` to `wind_up`. The teeth push, and never pull: unless one flank or the
    /// other bears load at the end of the step, the twist relaxes and no torque passes.
    #[inline]
    pub fn trial(&self, state: &GearState, wind_up: f64, wear: &Wear) -> GearTrial {
        let (wind_up, half_gap) = (wind_up - state.jumped, wear.half_gap);
        let ahead = self.twist_to(state, wind_up - half_gap, wear);
        if ahead.torque.value > 0.0 || half_gap == 0.0 {
            return ahead;
        }
        let behind = self.twist_to(state, wind_up + half_gap, wear);
        if behind.torque.value < 0.0 {
            return behind;
        }
        let Mean { value, slope } = self.twist_to(state, state.twist, wear).torque;
        let relaxed = wind_up + saturate(state.twist - value / slope - wind_up, half_gap);
        GearTrial {
            torque: Mean::default(),
            ..self.twist_to(state, relaxed, wear)
        }
    }

    #[inline]
    fn twist_to(&self, state: &GearState, twist: f64, wear: &Wear) -> GearTrial {
        let travel = twist - state.twist;
        let spring = self.spring.mean(state.twist, twist);
        let (memory, dry) = self
            .sliders
            .slide(&state.memory, travel, self.hysteresis_torque);
        let mut elastic = Mean {
            value: wear.intact * (spring.value + dry.value),
            slope: wear.intact * (spring.slope + dry.slope),
        };
        let mut stored = wear.intact * spring.value * travel;
        if let Some([least, most]) = wear.hold
            && !(least..=most).contains(&elastic.value)
        {
            elastic.value = elastic.value.max(least).min(most);
            // Not quite flat, since an undamped gear divides by it.
            elastic.slope *= 1e-9;
            stored = elastic.value * travel;
        }
        GearTrial {
            torque: Mean {
                value: elastic.value + self.damper * travel,
                slope: elastic.slope + self.damper,
            },
            state: GearState {
                twist,
                memory,
                ..*state
            },
            stored,
        }
    }
}
