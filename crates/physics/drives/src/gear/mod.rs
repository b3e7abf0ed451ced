//! The harmonic drive.

mod damage;
mod lumped;
mod spring;
mod teeth;

use serde::{Deserialize, Serialize};

pub use damage::Failure;
pub(crate) use damage::{Damage, PermanentDamage, Seating};
pub(crate) use lumped::{GearState, GearTrial, LumpedGear, Wear};
pub(crate) use spring::Spring;
pub use teeth::{Bending, Flaw, Insertion, LoadSharing, TeethSpec, TeethState};
pub(crate) use teeth::{TeethStep, ToothGear};

use crate::OutOfRange;
use twinstep_sim::Bound;

/// How a gear is modelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GearModel {
    /// As one spring, from the catalogue's figures.
    #[default]
    Lumped,
    /// Tooth by tooth, from its [`TeethSpec`].
    Teeth,
}

/// A harmonic drive with its flexspline fixed and its circular spline as the output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GearSpec {
    /// Which model runs.
    #[serde(default)]
    pub model: GearModel,
    /// The number of teeth on the flexspline.
    pub flexspline_teeth: u32,
    /// The number of teeth on the circular spline, which has more.
    pub circular_spline_teeth: u32,
    /// The torque at which the maker rates its life, in N·m.
    pub rated_torque: f64,
    /// The torque that it may carry at each start and stop, in N·m.
    pub peak_torque: f64,
    /// The torque at which its teeth jump, in N·m. It is used only by a lumped gear with the
    /// ratcheting fault.
    pub ratcheting_torque: f64,
    /// The torque at which its cup collapses, in N·m. It is used only by faults.
    pub buckling_torque: f64,
    /// The three slopes of torque against wind-up, in N·m/rad.
    pub stiffness: [f64; 3],
    /// The torques at which the second and the third slope take over, in N·m.
    pub breakpoints: [f64; 2],
    /// Damping of the wind-up, in N·m·s/rad.
    pub damping: f64,
    /// The width at zero torque of the hysteresis loop of a full load cycle, in rad.
    pub hysteresis: f64,
    /// The total play that the output can cross without torque, in rad.
    pub backlash: f64,
    /// How far the unloaded output leads the motor's angle divided by the gear ratio.
    pub transmission_error: Vec<Harmonic>,
    /// The parameters of the tooth-level model. They replace `hysteresis` and `transmission_error`.
    /// The catalogue's stiffness is then used only for the servo and the damping.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub teeth: Option<TeethSpec>,
}

/// One term `amplitude·sin(order·motor angle + phase)` of the transmission error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Harmonic {
    /// Cycles per motor turn.
    pub order: u32,
    /// The amplitude, in rad at the output.
    pub amplitude: f64,
    /// The phase, in rad.
    #[serde(default)]
    pub phase: f64,
}

impl GearSpec {
    /// Motor turns per output turn.
    pub fn ratio(&self) -> f64 {
        let circular = f64::from(self.circular_spline_teeth);
        circular / (circular - f64::from(self.flexspline_teeth))
    }

    /// Rejects an invalid tooth geometry, if the tooth-level model is selected.
    pub(crate) fn check_model(&self) -> Result<(), OutOfRange> {
        match self.model {
            GearModel::Lumped => Ok(()),
            GearModel::Teeth => teeth::check(self),
        }
    }

    pub(crate) fn bounds(&self) -> Vec<Bound<'static>> {
        let flexspline = f64::from(self.flexspline_teeth);
        let circular = f64::from(self.circular_spline_teeth);
        let [first, second] = self.breakpoints;
        let mut bounds = vec![
            ("gear.flexspline_teeth", flexspline, 20.0, 1000.0, ""),
            (
                "gear.circular_spline_teeth",
                circular,
                flexspline + 1.0,
                2.0 * flexspline,
                "",
            ),
            ("gear.rated_torque", self.rated_torque, 1e-3, 1e6, "N·m"),
            (
                "gear.peak_torque",
                self.peak_torque,
                self.rated_torque,
                1e6,
                "N·m",
            ),
            (
                "gear.ratcheting_torque",
                self.ratcheting_torque,
                1e-3,
                1e7,
                "N·m",
            ),
            (
                "gear.buckling_torque",
                self.buckling_torque,
                1e-3,
                1e7,
                "N·m",
            ),
            ("gear.breakpoints", first, 1e-6, 1e6, "N·m"),
            (
                "gear.breakpoints",
                second,
                first,
                1e6,
                "N·m, in rising order",
            ),
            ("gear.damping", self.damping, 0.0, 1e6, "N·m·s/rad"),
            ("gear.hysteresis", self.hysteresis, 0.0, 0.01, "rad"),
            ("gear.backlash", self.backlash, 0.0, 0.1, "rad"),
        ];
        bounds.extend(
            self.stiffness
                .map(|k| ("gear.stiffness", k, 100.0, 1e10, "N·m/rad")),
        );
        let key = "gear.transmission_error";
        for term in &self.transmission_error {
            let order = f64::from(term.order);
            // Past this amplitude the output would nearly stand still once in each cycle.
            let max = 0.5 / (order * self.ratio() * self.transmission_error.len() as f64);
            bounds.push((key, order, 1.0, 64.0, "for `order`"));
            bounds.push((key, term.amplitude, 0.0, max, "rad for `amplitude`"));
            bounds.push((key, term.phase, -7.0, 7.0, "rad for `phase`"));
        }
        bounds
    }
}
