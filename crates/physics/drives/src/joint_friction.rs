//! A joint's friction along a prescribed motion, by the same laws as in a [`Drive`](crate::Drive).

use crate::friction::Friction;
use crate::gear::Spring;
use crate::memory::{Memory, Sliders};
use crate::{Harmonic, JointSpec, ripple};

/// The friction at one instant, in N·m at the output. It has the sign of the torque that overcomes it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FrictionTorque {
    /// The dry friction of the rotor and of the output's bearing.
    pub dry: f64,
    /// The lubricant's drag.
    pub drag: f64,
    /// The magnitude of `dry` in full sliding.
    pub limit: f64,
    /// The rotor's dry friction as a fraction of its maximum, from −1 to 1.
    pub sliding: f64,
}

/// The friction of one healthy joint with a lumped gear, with its presliding memory.
#[derive(Clone, Debug)]
pub struct JointFriction {
    law: Friction,
    sliders: Sliders,
    spring: Spring,
    ratio: f64,
    viscosity: f64,
    memory: Memory,
}

impl JointFriction {
    /// A joint with no memory, at the temperature at which a run starts.
    pub fn new(spec: &JointSpec) -> Self {
        Self {
            law: spec.friction.law(),
            sliders: spec.friction.sliders(spec.gear.rated_torque),
            spring: Spring::new(&spec.gear),
            ratio: spec.gear.ratio(),
            viscosity: spec.friction.law().viscosity(spec.thermal.initial),
            memory: Memory::default(),
        }
    }

    /// Sets the housing's temperature, in °C.
    pub fn set_temperature(&mut self, temperature: f64) {
        self.viscosity = self.law.viscosity(temperature);
    }

    /// Scales the presliding memory by `fraction`.
    pub fn fade(&mut self, fraction: f64) {
        self.memory = self.memory.scaled(fraction);
    }

    /// Turns by `travel` rad, and returns the friction at `speed` under a link load of `load` N·m.
    pub fn advance(&mut self, travel: f64, speed: f64, load: f64) -> FrictionTorque {
        let bearing = self.law.bearing_damping(speed) * speed;
        let limit = self.law.dry(load + bearing);
        self.memory = self.sliders.slide(&self.memory, travel, limit).0;
        let force = self.memory.force();
        FrictionTorque {
            dry: force + bearing,
            drag: self.viscosity * self.law.damping(speed) * speed,
            limit: limit + self.law.bearing,
            sliding: if limit > 0.0 { force / limit } else { 0.0 },
        }
    }

    /// The motor's own angle while the link is at `position` under `load`, in rad.
    pub fn motor_angle(&self, position: f64, load: f64) -> f64 {
        self.ratio * (position + self.spring.torsion(load))
    }

    /// The torque of these `terms` of ripple at the motor's own `angle` and the joint's `speed`.
    pub fn ripple(terms: &[Harmonic], angle: f64, speed: f64) -> f64 {
        ripple::torque(terms, angle, speed)
    }
}
