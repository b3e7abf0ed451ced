//! The lumped harmonic drive: a gap in series with a spring, a damper and dry hysteresis.

use serde::{Deserialize, Serialize};

use super::{GearSpec, Spring};
use crate::drive::Condition;
use crate::memory::{Mean, Memory, Sliders};
use crate::saturate;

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
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct GearState {
    /// The elastic part of the wind-up. The rest lies in the gap.
    twist: f64,
    memory: Memory,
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
    pub fn trial(&self, state: &GearState, wind_up: f64, condition: &Condition) -> GearTrial {
        let half_gap = 0.5 * (self.backlash + condition.extra_backlash);
        let ahead = self.twist_to(state, wind_up - half_gap, condition);
        if ahead.torque.value > 0.0 || half_gap == 0.0 {
            return ahead;
        }
        let behind = self.twist_to(state, wind_up + half_gap, condition);
        if behind.torque.value < 0.0 {
            return behind;
        }
        let Mean { value, slope } = self.twist_to(state, state.twist, condition).torque;
        let relaxed = wind_up + saturate(state.twist - value / slope - wind_up, half_gap);
        GearTrial {
            torque: Mean::default(),
            ..self.twist_to(state, relaxed, condition)
        }
    }

    #[inline]
    fn twist_to(&self, state: &GearState, twist: f64, condition: &Condition) -> GearTrial {
        let travel = twist - state.twist;
        let spring = self.spring.mean(state.twist, twist);
        let (memory, dry) = self
            .sliders
            .slide(&state.memory, travel, self.hysteresis_torque);
        let intact = 1.0 - condition.stiffness_loss;
        GearTrial {
            torque: Mean {
                value: intact * (spring.value + dry.value) + self.damper * travel,
                slope: intact * (spring.slope + dry.slope) + self.damper,
            },
            state: GearState { twist, memory },
            stored: intact * spring.value * travel,
        }
    }
}
