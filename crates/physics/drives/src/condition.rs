//! The fault condition of a drive.

use serde::{Deserialize, Serialize};

/// The faults that act on a drive. The default, all zeros, is as new.
///
/// A field without a unit runs from 0 to 1. The effect of 1 is assumed, and is defined next to the
/// physics that it changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Condition {
    /// Tooth wear, as backlash in rad.
    pub extra_backlash: f64,
    /// The fraction of the gear's stiffness that is lost to a cracked flange.
    pub stiffness_loss: f64,
    /// The relative increase in all friction. It may exceed 1.
    pub friction_rise: f64,
    /// Wear between the wave generator's bearing and the flexspline.
    pub interface_wear: f64,
    /// Wear within that bearing.
    pub bearing_wear: f64,
    /// A crack in the rear of the cup, as the fraction of its strength that is lost.
    pub cup_crack: f64,
    /// The fraction of the buckling torque that is lost.
    pub buckling: f64,
    /// The fraction of the ratcheting torque that is lost.
    pub ratcheting: f64,

    /// A crack at the root of the gear's `fault_tooth`. A lumped gear ignores this and the next three.
    pub root_crack: f64,
    /// A crack at that tooth's tip.
    pub tip_crack: f64,
    /// A crack in the rim beside that tooth, as a fraction of the rim's thickness.
    pub rim_crack: f64,
    /// Pits in the flanks of all teeth.
    pub pitting: f64,

    /// The fraction of the magnets' flux that is lost.
    pub demagnetisation: f64,
    /// The fraction of one phase's turns that is shorted.
    pub shorted_turns: f64,
    /// The power that is drawn from the supply and lost in the winding while the joint is powered,
    /// in W.
    pub stray_loss: f64,
    /// The fraction of the bus voltage that is lost.
    pub supply_sag: f64,
    /// The fraction of the converter's maximum current that is lost.
    pub current_loss: f64,

    /// The torque that it takes to turn the rotor against an obstruction, in N·m.
    pub jam_torque: f64,
    /// The fraction of the brake's torque that stays on while the joint is powered.
    pub brake_drag: f64,
    /// The fraction of the brake's torque that is lost.
    pub brake_slip: f64,
}
