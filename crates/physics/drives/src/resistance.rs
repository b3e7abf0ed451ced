//! A joint's friction along a motion that is given, by the laws that a [`Drive`](crate::Drive) steps.

use crate::friction::Friction;
use crate::gear::Spring;
use crate::memory::{Memory, Sliders};
use crate::{Harmonic, JointSpec, ripple};

/// The friction at one instant, in N·m at the output. It has the sign of the torque that overcomes it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Resistance {
    /// The dry friction of the rotor and of the output's bearing.
    pub dry: f64,
    /// The lubricant's drag.
    pub drag: f64,
    /// The size of `dry` in full sliding.
    pub limit: f64,
    /// The rotor's dry friction as a share of its most, from −1 to 1.
    pub sliding: f64,
}

/// The friction of one healthy joint with a lumped gear, and its memory of the way that it came.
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

    /// Keeps this share of the memory.
    pub fn fade(&mut self, share: f64) {
        self.memory = self.memory.scaled(share);
    }

    /// Turns by `travel` rad, and gives the friction at `speed` while the link takes `load` N·m.
    pub fn advance(&mut self, travel: f64, speed: f64, load: f64) -> Resistance {
        let bearing = self.law.bearing_damping(speed) * speed;
        let limit = self.law.dry(load + bearing);
        self.memory = self.sliders.slide(&self.memory, travel, limit).0;
        let force = self.memory.force();
        Resistance {
            dry: force + bearing,
            drag: self.viscosity * self.law.damping(speed) * speed,
            limit: limit + self.law.bearing,
            sliding: if limit > 0.0 { force / limit } else { 0.0 },
        }
    }

    /// The motor's own angle while the link is at `position` and takes `load`, in rad.
    pub fn motor_angle(&self, position: f64, load: f64) -> f64 {
        self.ratio * (position + self.spring.twist(load))
    }

    /// The torque of these `terms` of ripple at the motor's own `angle` and the joint's `speed`.
    pub fn ripple(terms: &[Harmonic], angle: f64, speed: f64) -> f64 {
        ripple::torque(terms, angle, speed)
    }
}
