//! How far a drive is from healthy.

use serde::{Deserialize, Serialize};

/// The faults that act on a drive. The default, all zeros, is as new.
///
/// A field without a unit runs from 0 to 1. What 1 comes to is assumed, and stands beside the
/// physics that it changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Condition {
    /// Worn from the teeth, as backlash in rad.
    pub extra_backlash: f64,
    /// The share of the gear's stiffness that a cracked flange has taken.
    pub stiffness_loss: f64,
    /// The share by which all friction has risen. It may pass 1.
    pub friction_rise: f64,
    /// Wear between the wave generator's bearing and the flexspline.
    pub interface_wear: f64,
    /// Wear within that bearing.
    pub bearing_wear: f64,
    /// A crack in the rear of the cup, as the share of its strength that is lost.
    pub cup_crack: f64,
    /// The share of the buckling torque that is lost.
    pub buckling: f64,
    /// The share of the ratcheting torque that is lost.
    pub ratcheting: f64,

    /// A crack at the root of the gear's `fault_tooth`. A lumped gear ignores this and the next three.
    pub root_crack: f64,
    /// A crack at that tooth's tip.
    pub tip_crack: f64,
    /// A crack in the rim beside that tooth, as a share of the rim's thickness.
    pub rim_crack: f64,
    /// Pits in the flanks of all teeth.
    pub pitting: f64,

    /// The share of the magnets' flux that is lost.
    pub demagnetisation: f64,
    /// The share of one phase's turns that is shorted.
    pub shorted_turns: f64,
    /// Drawn from the supply and lost in the winding while the joint is powered, in W.
    pub stray_loss: f64,
    /// The share of the bus voltage that is lost.
    pub supply_sag: f64,
    /// The share of its most current that the converter can no longer give.
    pub current_loss: f64,

    /// The torque that it takes to turn the rotor against an obstruction, in N·m.
    pub jam_torque: f64,
    /// The share of the brake's torque that stays on while the joint is powered.
    pub brake_drag: f64,
    /// The share of the brake's torque that is lost.
    pub brake_slip: f64,
}
