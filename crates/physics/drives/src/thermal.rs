//! The thermal model: heat flows from the winding to the housing, and from the housing to the air.

use serde::{Deserialize, Serialize};
use twinstep_lanes::{Real, lanewise};

use twinstep_sim::Bound;

/// A lumped thermal model with two nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ThermalSpec {
    /// The winding's heat capacity, in J/K.
    pub winding_capacity: f64,
    /// The housing's heat capacity, in J/K.
    pub housing_capacity: f64,
    /// The thermal resistance from winding to housing, in K/W.
    pub winding_resistance: f64,
    /// The thermal resistance from housing to air, in K/W.
    pub housing_resistance: f64,
    /// The constant dissipation of the joint's electronics, in W.
    pub idle_power: f64,
    /// The ambient temperature, in °C.
    pub ambient: f64,
    /// The initial temperature of both nodes, in °C.
    pub initial: f64,
}

lanewise! {
    /// The temperatures of both nodes, in °C.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(crate) struct Temperatures<T> {
        pub winding: T,
        pub housing: T,
    }
}

lanewise! {
    /// The constants that a step needs from a [`ThermalSpec`].
    #[derive(Clone, Copy, Debug, Default)]
    pub(crate) struct Thermal<T> {
        capacities: [T; 2],
        resistances: [T; 2],
        idle_power: T,
        ambient: T,
    }
}

impl<T: Real> Thermal<T> {
    /// Advances by a step in which the winding dissipated `copper` joules and the gear `friction`.
    #[inline(always)]
    pub fn advance(&self, now: &mut Temperatures<T>, copper: T, friction: T, step: T) {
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

    /// The lower bounds keep every time constant above the maximum step.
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
