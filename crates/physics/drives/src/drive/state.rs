//! The state of a power train.

use serde::{Deserialize, Serialize};

use crate::Condition;
use crate::gear::{GearState, PermanentDamage, TeethState};
use crate::memory::Memory;
use crate::motor::Winding;
use crate::thermal::Temperatures;

/// Running totals, in J.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Energy {
    /// The net electrical energy into the motor.
    pub supplied: f64,
    /// The copper loss in the winding.
    pub copper: f64,
    /// The energy lost to friction and the brake.
    pub friction: f64,
    /// The energy lost to the gear's damping and hysteresis or tooth friction, and to impacts
    /// across its backlash.
    pub gear: f64,
}

/// The state of a [`Drive`]. Torques are means over the latest step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DriveState {
    /// The rotor's angle divided by the gear ratio, in rad.
    pub rotor_position: f64,
    /// The rate of `rotor_position`, in rad/s.
    pub rotor_velocity: f64,
    pub(super) rotor_acceleration: f64,
    /// How far the link lags the gear's unloaded output, in rad.
    pub wind_up: f64,
    /// How far that output leads `rotor_position`, in rad.
    pub transmission_error: f64,
    /// The motor torque at the output, before friction, in N·m.
    #[serde(default)]
    pub motor_torque: f64,
    /// The gear's torque on the link, in N·m.
    pub gear_torque: f64,
    /// The friction torque on the rotor, including the brake, in N·m.
    pub friction_torque: f64,
    /// The faults that act on the drive.
    pub condition: Condition,
    /// The energy totals since the start.
    pub energy: Energy,
    /// The running total of the strain energy that faults have released, in J. It is not part of
    /// `energy`, which heats the housing, and only its changes have a meaning.
    #[serde(skip)]
    pub(super) released: f64,
    pub(crate) winding: Winding,
    pub(super) temperatures: Temperatures,
    pub(crate) gear: GearState,
    pub(super) friction: Memory,
    #[serde(default, rename = "harm")]
    pub(crate) permanent_damage: PermanentDamage,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) teeth: Option<Box<TeethState>>,
}

impl DriveState {
    /// The part of the state that a servo reads, for a motor that turns something other than a
    /// gear.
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

    /// The winding current, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// The phase voltage, in V.
    pub fn voltage(&self) -> f64 {
        self.winding.voltage
    }

    /// Whether the converter is at its voltage limit.
    pub fn is_saturated(&self) -> bool {
        self.winding.saturated
    }

    /// The housing temperature, in °C.
    pub fn housing_temperature(&self) -> f64 {
        self.temperatures.housing
    }

    /// The winding temperature, in °C.
    pub fn winding_temperature(&self) -> f64 {
        self.temperatures.winding
    }
}
