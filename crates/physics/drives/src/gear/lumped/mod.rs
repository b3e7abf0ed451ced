//! The lumped harmonic drive: backlash in series with a spring, a damper and dry hysteresis.

mod faults;

use std::f64::consts::TAU;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twinstep_lanes::{Mask, Real, lanewise, sincos};

use super::{GearSpec, Spring, TeethSpec};
use crate::memory::{Mean, Memory, Sliders};
use crate::saturate;

/// Balls that pass in a motor turn, for a gear with no geometry: assumed to be as in size 25.
const DEFAULT_BALL_PASS: f64 = 12.68;

lanewise! {
    #[derive(Clone, Debug, Default)]
    pub(crate) struct LumpedGear<T> {
        spring: Spring<T>,
        /// Damping divided by the step.
        damper: T,
        sliders: Sliders<T>,
        hysteresis_torque: T,
        /// The phase of the transmission error's base order, for each radian of the rotor.
        pub rate: T,
        /// For each multiple of that order, the amplitudes of its sine and its cosine.
        harmonics: Vec<(T, T)>,
        ratio: T,
        backlash: T,
        rated_torque: T,
        ratcheting_torque: T,
        /// From one gap of the circular spline to the next, in rad.
        pitch: T,
        ball_pass: T,
    }
}

lanewise! {
    /// The effect of faults on the gear in one step.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Wear<T> {
        half_gap: T,
        /// The fraction of the stiffness that is left.
        intact: T,
        /// Whether the teeth may ride up each other.
        can_ratchet: T::Mask,
        /// The minimum and maximum torque that they hold before they do.
        hold: [T; 2],
    }
}

lanewise! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    #[serde(bound = "T: Serialize + DeserializeOwned, T::Mask: Serialize + DeserializeOwned")]
    pub(crate) struct GearState<T> {
        /// The elastic part of the wind-up. The rest lies in the backlash.
        #[serde(rename = "twist")]
        pub torsion: T,
        memory: Memory<T>,
        /// The wind-up of all the teeth that have been jumped.
        #[serde(default)]
        jumped: T,
        /// Whether the teeth are on their way down from a tip.
        #[serde(default)]
        is_falling: T::Mask,
    }
}

lanewise! {
    /// A trial step of the gear that ends at a given wind-up.
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct GearTrial<T> {
        pub torque: Mean<T>,
        pub state: GearState<T>,
        /// The rise in the spring's energy.
        pub stored: T,
    }
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl LumpedGear {
    pub fn new(spec: &GearSpec, step: f64) -> Self {
        let orders = || spec.transmission_error.iter().map(|term| term.order);
        let base_order = orders().fold(0, gcd).max(1);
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
            rate: f64::from(base_order) * spec.ratio(),
            rated_torque: spec.rated_torque,
            ratcheting_torque: spec.ratcheting_torque,
            pitch: TAU / f64::from(spec.circular_spline_teeth),
            ball_pass: (spec.teeth.as_ref()).map_or(DEFAULT_BALL_PASS, TeethSpec::ball_pass),
        }
    }

    /// The state and the wind-up of a gear with this `wear` that carries `torque` at rest.
    pub fn at_rest(&self, torque: f64, wear: &Wear) -> (GearState, f64) {
        let torsion = self.spring.torsion(torque / wear.intact);
        let gap = saturate(torque * 1e9, wear.half_gap);
        (
            GearState {
                torsion,
                ..GearState::default()
            },
            torsion + gap,
        )
    }
}

impl<T: Real> LumpedGear<T> {
    /// The transmission error when the rotor is at `angle`, and its derivative with respect to that
    /// angle.
    #[inline(always)]
    pub fn transmission_error(&self, angle: T) -> (T, T) {
        let (base_sin, base_cos) = sincos(self.rate * angle);
        let (mut sin, mut cos, mut multiple) = (base_sin, base_cos, T::ONE);
        let (mut error, mut slope) = (T::ZERO, T::ZERO);
        for &(of_sin, of_cos) in &self.harmonics {
            error += of_sin * sin + of_cos * cos;
            slope += multiple * (of_sin * cos - of_cos * sin);
            (sin, cos) = (
                sin * base_cos + cos * base_sin,
                cos * base_cos - sin * base_sin,
            );
            multiple += T::ONE;
        }
        (error, self.rate * slope)
    }

    /// The step from `state` to `wind_up`. The teeth push, and never pull: unless one flank or the
    /// other bears load at the end of the step, the torsion relaxes and no torque is transmitted.
    #[inline(always)]
    pub fn trial(&self, state: &GearState<T>, wind_up: T, wear: &Wear<T>) -> GearTrial<T> {
        let (wind_up, half_gap) = (wind_up - state.jumped, wear.half_gap);
        let ahead = self.trial_at(state, wind_up - half_gap, wear);
        let is_ahead = ahead.torque.value.above(0.0) | half_gap.equals(0.0);
        if is_ahead.all() {
            return ahead;
        }
        let behind = self.trial_at(state, wind_up + half_gap, wear);
        let is_loaded = is_ahead | behind.torque.value.below(0.0);
        let loaded = is_ahead.select(ahead, behind);
        if is_loaded.all() {
            return loaded;
        }
        let Mean { value, slope } = self.trial_at(state, state.torsion, wear).torque;
        let relaxed = wind_up + saturate(state.torsion - value / slope - wind_up, half_gap);
        let slack = GearTrial {
            torque: Mean::default(),
            ..self.trial_at(state, relaxed, wear)
        };
        is_loaded.select(loaded, slack)
    }

    #[inline(always)]
    fn trial_at(&self, state: &GearState<T>, torsion: T, wear: &Wear<T>) -> GearTrial<T> {
        let travel = torsion - state.torsion;
        let spring = self.spring.mean(state.torsion, torsion);
        let (memory, dry) = self
            .sliders
            .slide(&state.memory, travel, self.hysteresis_torque);
        let mut elastic = Mean {
            value: wear.intact * (spring.value + dry.value),
            slope: wear.intact * (spring.slope + dry.slope),
        };
        let mut stored = wear.intact * spring.value * travel;
        if wear.can_ratchet.any() {
            let [min, max] = wear.hold;
            let holds = elastic.value.at_least(min) & elastic.value.at_most(max);
            let riding = Mean {
                value: elastic.value.max(min).min(max),
                // Not quite flat, since an undamped gear divides by it.
                slope: elastic.slope * 1e-9,
            };
            (elastic, stored) = (wear.can_ratchet & !holds)
                .select((riding, riding.value * travel), (elastic, stored));
        }
        GearTrial {
            torque: Mean {
                value: elastic.value + self.damper * travel,
                slope: elastic.slope + self.damper,
            },
            state: GearState {
                torsion,
                memory,
                ..*state
            },
            stored,
        }
    }
}
