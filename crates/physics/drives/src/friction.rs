//! The friction law of a joint's motor and gear.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Real, exp, lanewise};

use crate::memory::Sliders;
use twinstep_sim::Bound;

/// Below about this speed in rad/s the square-root term turns linear, to keep its slope finite.
const CREEP_SPEED: f64 = 1e-3;
/// The output bearing reaches half its friction at this speed, in rad/s.
const BEARING_ONSET_SPEED: f64 = 1e-4;
/// Feed-forward reaches half the dry friction at this speed, in rad/s.
const ONSET_SPEED: f64 = 0.004;

/// Sliding friction at the output, in N·m:
/// `coulomb + load_factor·|gear torque| + (root·√|speed| + viscous·|speed|)·thinning`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FrictionSpec {
    /// Dry friction with no load, in N·m.
    pub coulomb: f64,
    /// The fraction of `coulomb` that is in the output's bearing and seal, and so acts on the link.
    pub bearing_share: f64,
    /// Dry friction per N·m that the gear carries.
    pub load_factor: f64,
    /// The concave part of the lubricant's drag, in N·m at 1 rad/s.
    pub root: f64,
    /// The linear part of the lubricant's drag, in N·m·s/rad.
    pub viscous: f64,
    /// The travel over which dry friction builds up after a reversal, in rad.
    pub memory: f64,
    /// The housing temperature at which `root` and `viscous` apply, in °C.
    pub temperature: f64,
    /// The lubricant's drag falls by the factor exp(−`thinning`) for each kelvin above that.
    pub thinning: f64,
}

lanewise! {
    /// The law of a [`FrictionSpec`].
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Friction<T> {
        /// The dry friction of the output's bearing, in N·m.
        pub bearing: T,
        /// The dry friction of the rotor with no load.
        unloaded: T,
        load_factor: T,
        root: T,
        viscous: T,
        pub temperature: T,
        thinning: T,
    }
}

impl<T: Real> Friction<T> {
    #[inline(always)]
    pub fn feed_forward(&self, speed: T, load: T) -> T {
        let dry = (self.dry(load) + self.bearing) / (speed.abs() + ONSET_SPEED);
        speed * (dry + self.damping(speed))
    }

    #[inline(always)]
    pub fn bearing_damping(&self, speed: T) -> T {
        self.bearing / (speed.abs() + BEARING_ONSET_SPEED)
    }

    /// The friction that makes the rotor stick, in N·m, while the gear carries `load`.
    #[inline(always)]
    pub fn dry(&self, load: T) -> T {
        self.unloaded + self.load_factor * load.abs()
    }

    /// The lubricant's drag divided by `speed`, in N·m·s/rad, at the stated temperature.
    #[inline(always)]
    pub fn damping(&self, speed: T) -> T {
        self.root / (speed.abs() + CREEP_SPEED).sqrt() + self.viscous
    }

    /// The factor on the lubricant's drag when the housing is at `temperature`.
    #[inline(always)]
    pub fn viscosity(&self, temperature: T) -> T {
        exp(self.thinning * (self.temperature - temperature))
    }
}

impl FrictionSpec {
    #[inline]
    pub(crate) fn law(&self) -> Friction {
        let bearing = self.bearing_share * self.coulomb;
        Friction {
            bearing,
            unloaded: self.coulomb - bearing,
            load_factor: self.load_factor,
            root: self.root,
            viscous: self.viscous,
            temperature: self.temperature,
            thinning: self.thinning,
        }
    }

    /// The torque that a controller should add to overcome friction at `speed` under `load`. It
    /// passes smoothly through zero, and assumes that the lubricant is at the stated temperature.
    #[inline]
    pub fn feed_forward(&self, speed: f64, load: f64) -> f64 {
        self.law().feed_forward(speed, load)
    }

    /// The output bearing's friction divided by the link's `speed`, in N·m·s/rad. It needs no
    /// stiction, because the gear holds the link.
    #[inline]
    pub fn bearing_damping(&self, speed: f64) -> f64 {
        self.law().bearing_damping(speed)
    }

    /// The sliders that give the dry friction its memory, with a lumped gear of this `rated_torque`.
    pub(crate) fn sliders(&self, rated_torque: f64) -> Sliders {
        let typical = self.coulomb.max(self.load_factor * rated_torque);
        Sliders::new(typical, self.memory)
    }

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            ("friction.coulomb", self.coulomb, 0.0, 1e5, "N·m"),
            ("friction.bearing_share", self.bearing_share, 0.0, 0.5, ""),
            ("friction.load_factor", self.load_factor, 0.0, 0.9, ""),
            ("friction.root", self.root, 0.0, 1e5, "N·m"),
            ("friction.viscous", self.viscous, 0.0, 1e5, "N·m·s/rad"),
            ("friction.memory", self.memory, 1e-6, 0.1, "rad"),
            ("friction.temperature", self.temperature, -50.0, 150.0, "°C"),
            ("friction.thinning", self.thinning, 0.0, 0.1, "per K"),
        ]
    }
}
