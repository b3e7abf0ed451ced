//! The drag of the wave generator's bearing, by Palmgren's formula.

use std::f64::consts::{FRAC_2_PI, TAU};

use super::spec::TeethSpec;
use crate::Condition;

/// Below this viscosity times speed, in mm²/s × rpm, the lubricant's drag no longer falls.
const MIN_VISCOSITY_SPEED: f64 = 2000.0;
/// The relative increases, at wear of severity 1, in the balls' drag under load and in the friction
/// between the outer race and the rim. Assumed.
const WORN_ROLLING: f64 = 2.0;
const WORN_SLIPPING: f64 = 9.0;

/// The bearing's drag model. Torques are at the wave generator, in N·m.
#[derive(Clone, Debug)]
pub struct Bearing {
    /// The radial preload from the bent flexspline, in N.
    preload: f64,
    /// The drag for each newton of load, of the balls and of the outer race's slip on the rim.
    rolling: f64,
    slipping: f64,
    /// The lubricant's drag per (mm²/s × rpm)^⅔.
    churning: f64,
    /// Viscosity times speed, in mm²/s × rpm for each rad/s.
    viscosity: f64,
}

fn two_thirds_power(value: f64) -> f64 {
    libm::cbrt(value * value)
}

impl Bearing {
    pub fn new(spec: &TeethSpec, preload: f64) -> Self {
        let diameter = 2.0 * spec.ball_circle_radius;
        // The outer race and the rim bend together, so the faces between them slip back and forth
        // by the distance between their mid-surfaces times the change in their slope.
        let mid_surface_distance = 0.5 * (spec.race_thickness() + spec.rim_thickness);
        let slip = 3.0 * spec.deflection / spec.inner_radius * mid_surface_distance * FRAC_2_PI;
        Self {
            preload,
            rolling: spec.bearing_load_factor * diameter,
            slipping: spec.friction * slip,
            // 1e-7 N·mm for each mm³ is 0.1 N·m for each m³.
            churning: 0.1 * spec.bearing_viscous_factor * diameter * diameter * diameter,
            viscosity: 1e6 * spec.viscosity * 60.0 / TAU,
        }
    }

    /// The drag that does not depend on speed, while the teeth push inward with `radial_load`.
    pub fn dry(&self, radial_load: f64, condition: &Condition) -> f64 {
        let min = self.churning * two_thirds_power(MIN_VISCOSITY_SPEED);
        let per_load = self.rolling * (1.0 + WORN_ROLLING * condition.bearing_wear)
            + self.slipping * (1.0 + WORN_SLIPPING * condition.interface_wear);
        min + per_load * (self.preload + radial_load.max(0.0))
    }

    /// The rest of the drag divided by `speed`, in N·m·s/rad, at 25 °C.
    pub fn damping(&self, speed: f64) -> f64 {
        let product = self.viscosity * speed.abs();
        if product <= MIN_VISCOSITY_SPEED {
            return 0.0;
        }
        let excess = two_thirds_power(product) - two_thirds_power(MIN_VISCOSITY_SPEED);
        self.churning * excess / speed.abs()
    }
}
