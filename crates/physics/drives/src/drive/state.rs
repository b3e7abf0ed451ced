//! What a power train carries from one step to the next.

use serde::{Deserialize, Serialize};

use crate::Condition;
use crate::gear::{GearState, Harm, TeethState};
use crate::memory::Memory;
use crate::motor::Winding;
use crate::thermal::Temperatures;

/// Running totals, in J.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Energy {
    /// Electrical energy into the motor, less what it gave back.
    pub supplied: f64,
    /// Lost in the winding.
    pub copper: f64,
    /// Lost to friction and the brake.
    pub friction: f64,
    /// Lost to the gear's damping and hysteresis or tooth friction, and to impacts across its gap.
    pub gear: f64,
}

/// The state of a [`Drive`]. Torques are means over the latest step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DriveState {
    /// The rotor's angle over the ratio, in rad.
    pub rotor_position: f64,
    /// Its rate, in rad/s.
    pub rotor_velocity: f64,
    pub(super) rotor_acceleration: f64,
    /// How far the link lags the gear's unloaded output, in rad.
    pub wind_up: f64,
    /// How far that output leads `rotor_position`, in rad.
    pub transmission_error: f64,
    /// Of the motor at the output, before friction, in N·m.
    #[serde(default)]
    pub motor_torque: f64,
    /// On the link, in N·m.
    pub gear_torque: f64,
    /// Against the rotor, the brake's included, in N·m.
    pub friction_torque: f64,
    /// The faults that act on the drive.
    pub condition: Condition,
    /// Totals since the start.
    pub energy: Energy,
    pub(crate) winding: Winding,
    pub(super) temperatures: Temperatures,
    pub(crate) gear: GearState,
    pub(super) friction: Memory,
    #[serde(default)]
    pub(crate) harm: Harm,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) teeth: Option<Box<TeethState>>,
}

impl DriveState {
    /// All that a servo reads of a drive, for a motor that turns something other than a gear.
    #[inline]
    pub(crate) fn of_motor(rotor_position: f64, winding: Winding) -> Self {
        Self {
            rotor_position,
            winding,
            ..Self::default()
        }
    }

    /// The teeth, if the gear is modelled tooth by tooth.
    pub fn teeth(&self) -> Option<&TeethState> {
        self.teeth.as_deref()
    }

    /// In the winding, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// Across one phase, in V.
    pub fn voltage(&self) -> f64 {
        self.winding.voltage
    }

    /// Whether the converter is at its voltage limit.
    pub fn is_saturated(&self) -> bool {
        self.winding.saturated
    }

    /// In °C.
    pub fn housing_temperature(&self) -> f64 {
        self.temperatures.housing
    }

    /// In °C.
    pub fn winding_temperature(&self) -> f64 {
        self.temperatures.winding
    }
}
