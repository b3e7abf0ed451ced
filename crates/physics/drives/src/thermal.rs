//! Heat: from the winding to the housing, and from the housing to the air.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Real, lanewise};

use twinstep_sim::Bound;

/// Two lumps of heat capacity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThermalSpec {
    /// In J/K.
    pub winding_capacity: f64,
    /// In J/K.
    pub housing_capacity: f64,
    /// From winding to housing, in K/W.
    pub winding_resistance: f64,
    /// From housing to air, in K/W.
    pub housing_resistance: f64,
    /// What the joint's electronics give off all the time, in W.
    pub idle_power: f64,
    /// Of the air, in °C.
    pub ambient: f64,
    /// Of both lumps at the start, in °C.
    pub initial: f64,
}

lanewise! {
    /// In °C.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(crate) struct Temperatures<T> {
        pub winding: T,
        pub housing: T,
    }
}

lanewise! {
    /// What a step needs of a [`ThermalSpec`].
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Thermal<T> {
        capacities: [T; 2],
        resistances: [T; 2],
        idle_power: T,
        ambient: T,
    }
}

impl<T: Real> Thermal<T> {
    /// Advances by a step in which the winding gave off `copper` joules and the gear `friction`.
    #[inline(always)]
    pub fn warm(&self, now: &mut Temperatures<T>, copper: T, friction: T, step: T) {
        let to_housing = step * (now.winding - now.housing) / self.resistances[0];
        let to_air = step * (now.housing - self.ambient) / self.resistances[1];
        let gained = friction + to_housing + step * self.idle_power - to_air;
        now.winding += (copper - to_housing) / self.capacities[0];
        now.housing += gained / self.capacities[1];
    }
}

impl ThermalSpec {
    #[inline]
    pub(crate) fn model(&self) -> Thermal {
        Thermal {
            capacities: [self.winding_capacity, self.housing_capacity],
            resistances: [self.winding_resistance, self.housing_resistance],
            idle_power: self.idle_power,
            ambient: self.ambient,
        }
    }

    /// The lower bounds keep every time constant above the longest step.
    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        vec![
            (
                "thermal.winding_capacity",
                self.winding_capacity,
                1.0,
                1e12,
                "J/K",
            ),
            (
                "thermal.housing_capacity",
                self.housing_capacity,
                1.0,
                1e12,
                "J/K",
            ),
            (
                "thermal.winding_resistance",
                self.winding_resistance,
                0.02,
                1e3,
                "K/W",
            ),
            (
                "thermal.housing_resistance",
                self.housing_resistance,
                0.02,
                1e3,
                "K/W",
            ),
            ("thermal.idle_power", self.idle_power, 0.0, 1e4, "W"),
            ("thermal.ambient", self.ambient, -50.0, 150.0, "°C"),
            ("thermal.initial", self.initial, -50.0, 150.0, "°C"),
        ]
    }
}
