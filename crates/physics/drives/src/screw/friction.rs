//! The friction of a ball screw.

use serde::{Deserialize, Serialize};

use super::ScrewCondition;
use twinstep_sim::Bound;

/// Wear roughens the tracks. This much of it, in m, doubles their coefficient. Assumed.
const DOUBLING_WEAR: f64 = 2e-4;

/// The torque against the screw, in N·m: `drag + viscous·|speed| + coefficient·arm·|load|`.
///
/// The arm is the pitch radius divided by the squared cosine of the helix angle. The coefficient
/// falls from `boundary` towards `rolling` as speed builds a film.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScrewFrictionSpec {
    /// The drag of the seals and the bearings, in N·m.
    pub drag: f64,
    /// The viscous drag of the lubricant that the balls churn, in N·m·s/rad.
    pub viscous: f64,
    /// The coefficient on a full film.
    pub rolling: f64,
    /// The coefficient at rest.
    pub boundary: f64,
    /// The coefficient with no lubricant left.
    pub dry: f64,
    /// The speed at which the coefficient is halfway from `boundary` to `rolling`, in rad/s.
    pub film_speed: f64,
    /// The housing temperature at which `viscous` and `film_speed` apply, in °C.
    pub temperature: f64,
    /// The viscosity falls by the factor exp(−`thinning`) for each kelvin above that.
    pub thinning: f64,
}

impl ScrewFrictionSpec {
    /// The torque with no load, in N·m, and the coefficient.
    #[inline]
    pub(super) fn at(&self, speed: f64, temperature: f64, condition: &ScrewCondition) -> [f64; 2] {
        let lost = condition.lubricant_loss;
        let viscosity = libm::exp(self.thinning * (self.temperature - temperature));
        let wetted_speed = (1.0 - lost) * viscosity * speed.abs();
        let bare = self.boundary + lost * lost * (self.dry - self.boundary);
        let touching = self.film_speed / (self.film_speed + wetted_speed);
        let coefficient = self.rolling + touching * (bare - self.rolling);
        [
            self.drag + self.viscous * wetted_speed,
            coefficient * (1.0 + condition.wear / DOUBLING_WEAR),
        ]
    }

    #[rustfmt::skip]
    pub(super) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            ("friction.drag", self.drag, 0.0, 1e3, "N·m"),
            ("friction.viscous", self.viscous, 0.0, 100.0, "N·m·s/rad"),
            ("friction.rolling", self.rolling, 0.0, 0.5, ""),
            ("friction.boundary", self.boundary, self.rolling, 0.5, ""),
            ("friction.dry", self.dry, self.boundary, 0.5, ""),
            ("friction.film_speed", self.film_speed, 1e-3, 1e6, "rad/s"),
            ("friction.temperature", self.temperature, -50.0, 150.0, "°C"),
            ("friction.thinning", self.thinning, 0.0, 0.1, "per K"),
        ]
    }
}
