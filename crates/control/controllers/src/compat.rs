//! Released types that have a successor. No other module matches on them.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use twinstep_bridge::Build;

use crate::ControllerKind;

/// The first seven built-in controllers. [`ControllerKind::named`] finds these and all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BuiltinController {
    /// Streams a trajectory to the joints' own servos.
    Follower,
    /// Tracks a trajectory by computed-torque control.
    ComputedTorque,
    /// Drives Agri.Q along a vineyard row, and picks the fruit that it detects.
    VineyardPick,
    /// Moves Agri.Q's tool with the base and the arm together, by resolved-rate control.
    WholeBody,
    /// Brakes a vehicle when a roll-over is predicted.
    RolloverBrake,
    /// Walks the prosthesis bench: force control in stance, and position control in swing.
    Gait,
    /// Plays a table of inputs to any plant.
    Table,
}

impl BuiltinController {
    /// As [`ControllerKind::build`].
    pub fn build(self) -> Build<'static> {
        let name = self.to_possible_value();
        let kind = name.and_then(|name| ControllerKind::named(name.get_name()));
        kind.expect("every variant is registered").build()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_variant_is_a_registered_kind() {
        for variant in BuiltinController::value_variants() {
            let name = variant.to_possible_value().unwrap();
            assert!(ControllerKind::is_built_in(name.get_name()), "{variant:?}");
        }
    }
}
