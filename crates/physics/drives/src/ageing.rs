//! How a harmonic drive ages: its teeth wear, its bearing fatigues and its grease degrades.
//!
//! Sources are Harmonic Drive's engineering data for the HFUS-2SH (document 1021387, 12/2018),
//! sections 4.1.2 and 5.5.4, and Grabovic et al., Machines 10(9):748, 2022.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::GearSpec;
use twinstep_sim::Bound;

/// The input speed at which the maker rates a gear's life: 2000 rpm, in turns per hour.
const RATED_TURNS_PER_HOUR: f64 = 2000.0 * 60.0;
/// The grease temperature at which [`AgeingSpec::grease_turns`] holds, in °C.
const GREASE_TEMPERATURE: f64 = 40.0;
/// The fraction of the teeth that carry the load.
const FRACTION_IN_MESH: f64 = 0.3;

/// The accumulated ageing of a gear. The default, all zeros, is as new.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Age {
    /// The backlash that wear of the teeth has opened, in rad at the output.
    pub wear: f64,
    /// The consumed fraction of the wave-generator bearing's L10 life.
    pub fatigue: f64,
    /// The consumed fraction of the regreasing interval.
    pub grease: f64,
}

impl Age {
    /// This age after `span` at `rate`, which is per unit of that span.
    #[inline]
    pub fn after(self, rate: Self, span: f64) -> Self {
        Self {
            wear: self.wear + span * rate.wear,
            fatigue: self.fatigue + span * rate.fatigue,
            grease: self.grease + span * rate.grease,
        }
    }
}

/// How a joint's gear ages. A joint without these settings does not age.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AgeingSpec {
    /// The seconds of service that each simulated second represents. Default 1; 0 freezes the age.
    pub acceleration: f64,
    /// The age at the start.
    pub initial: Age,
    /// The bearing's L50 life at rated torque and 2000 rpm, in h. Default 35,000: the maker's.
    pub rated_life: f64,
    /// Archard's coefficient, in m²/N. Default 9.65e-19: Grabovic's for hypoid gears, and assumed
    /// for harmonic drives.
    pub wear_coefficient: f64,
    /// The wear at which the gear counts as worn out, in rad. Default 3 arcmin: assumed.
    pub wear_limit: f64,
    /// Motor turns between changes of grease, at 40 °C and up to rated torque. Default 8.5e8: the
    /// maker's, for its greases SK-1A and SK-2.
    pub grease_turns: f64,
    /// The rise above 40 °C that halves that interval, in K. Default 15: assumed.
    pub grease_halving: f64,
    /// The relative increase in friction in each such interval, until it has doubled. Default 0.2:
    /// assumed.
    pub grease_friction: f64,
}

impl Default for AgeingSpec {
    fn default() -> Self {
        Self {
            acceleration: 1.0,
            initial: Age::default(),
            rated_life: 35_000.0,
            wear_coefficient: 9.65e-19,
            wear_limit: 8.727e-4,
            grease_turns: 8.5e8,
            grease_halving: 15.0,
            grease_friction: 0.2,
        }
    }
}

impl AgeingSpec {
    /// The maker's ratio of the L50 life (50% of bearings survive) to the L10 life (90% survive).
    pub const L50_OVER_L10: f64 = 5.0;
    /// The maximum initial value of each field of an [`Age`].
    pub const MAX_AGE: f64 = 1e9;

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        let Age {
            wear,
            fatigue,
            grease,
        } = self.initial;
        let coefficient = self.wear_coefficient;
        vec![
            ("ageing.acceleration", self.acceleration, 0.0, 1e9, ""),
            ("ageing.initial.wear", wear, 0.0, Self::MAX_AGE, "rad"),
            ("ageing.initial.fatigue", fatigue, 0.0, Self::MAX_AGE, ""),
            ("ageing.initial.grease", grease, 0.0, Self::MAX_AGE, ""),
            ("ageing.rated_life", self.rated_life, 1.0, 1e9, "h"),
            ("ageing.wear_coefficient", coefficient, 0.0, 1e-12, "m²/N"),
            ("ageing.wear_limit", self.wear_limit, 1e-6, 0.02, "rad"),
            ("ageing.grease_turns", self.grease_turns, 1e3, 1e15, ""),
            ("ageing.grease_halving", self.grease_halving, 5.0, 1e6, "K"),
            ("ageing.grease_friction", self.grease_friction, 0.0, 1.0, ""),
        ]
    }
}

/// The laws of ageing for one gear.
#[derive(Clone, Debug)]
pub struct Ageing {
    spec: AgeingSpec,
    rated_torque: f64,
    /// Motor turns per rad of the output.
    turns_per_radian: f64,
    /// The backlash that one motor turn opens under 1 N·m, in rad.
    wear_per_turn: f64,
}

impl Ageing {
    /// The laws for `gear`. A gear without tooth geometry is assumed to be a size 25, scaled by the
    /// cube root of its rated torque.
    pub fn new(spec: &AgeingSpec, gear: &GearSpec) -> Self {
        let scale = libm::cbrt(gear.rated_torque / 67.0);
        let [radius, width, height, deflection] = gear.teeth.as_ref().map_or(
            [31.7e-3, 11.6e-3, 0.5e-3, 0.35e-3].map(|length| scale * length),
            |t| [t.pitch_radius, t.face_width, t.tooth_height, t.deflection],
        );
        let loaded_area = FRACTION_IN_MESH * f64::from(gear.flexspline_teeth) * width * height;
        let pressure = 1.0 / (radius * loaded_area);
        // A tooth is displaced radially by deflection·cos(2·angle from the major axis). Under load
        // it slides in and out again, for each of two lobes.
        let sliding = 4.0 * deflection * (1.0 - libm::cos(0.5 * TAU * FRACTION_IN_MESH));
        Self {
            spec: spec.clone(),
            rated_torque: gear.rated_torque,
            turns_per_radian: gear.ratio() / TAU,
            // Both splines lose this depth.
            wear_per_turn: 2.0 * spec.wear_coefficient * pressure * sliding / radius,
        }
    }

    /// The settings.
    pub fn spec(&self) -> &AgeingSpec {
        &self.spec
    }

    /// How fast the gear ages in each second of service, while it carries `torque` at an output
    /// `speed`, with its housing at `temperature` and its lubricant's `friction_rise`.
    #[inline]
    pub fn rate(&self, torque: f64, speed: f64, temperature: f64, friction_rise: f64) -> Age {
        let (spec, turns) = (&self.spec, speed.abs() * self.turns_per_radian);
        let load = torque.abs() / self.rated_torque;
        let cubed = load * load * load;
        let l10_turns = spec.rated_life * RATED_TURNS_PER_HOUR / AgeingSpec::L50_OVER_L10;
        let halvings = (temperature - GREASE_TEMPERATURE) / spec.grease_halving;
        let heat = libm::exp2(halvings.clamp(0.0, 40.0));
        Age {
            wear: turns * self.wear_per_turn * torque.abs() * (1.0 + friction_rise),
            fatigue: turns * cubed / l10_turns,
            grease: turns * cubed.max(1.0) * heat / spec.grease_turns,
        }
    }

    /// The relative increase in friction due to old grease.
    #[inline]
    pub fn friction_rise(&self, age: &Age) -> f64 {
        (self.spec.grease_friction * age.grease).min(1.0)
    }

    /// How far the bearing has spalled, from 0 at its L10 life to 1 at its L50: assumed.
    #[inline]
    pub fn spalling(&self, age: &Age) -> f64 {
        ((age.fatigue - 1.0) / (AgeingSpec::L50_OVER_L10 - 1.0)).clamp(0.0, 1.0)
    }
}
