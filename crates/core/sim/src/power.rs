//! The motor data that a plant reports for energy accounting.

/// A motor's nameplate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motor {
    /// `plant` or `plant.part`, such as `arm.elbow_joint`. The motors of a plant share a DC bus.
    pub name: String,
    /// The torque constant at the motor's shaft, in N·m/A.
    pub torque_constant: f64,
    /// The maximum current, in A.
    pub max_current: f64,
    /// The DC bus voltage, in V.
    pub bus_voltage: f64,
    /// The constant power draw of its electronics, in W, if known.
    pub standby_power: Option<f64>,
}

impl Motor {
    /// The motor called `name`, with values in the units of its fields.
    pub fn new(name: String, torque_constant: f64, max_current: f64, bus_voltage: f64) -> Self {
        Self {
            name,
            torque_constant,
            max_current,
            bus_voltage,
            standby_power: None,
        }
    }
}

/// A motor and its power train after a step.
///
/// The energies are running totals in J, of which only the changes count. Each is integrated from
/// its own force and displacement, never derived from the others, so their balance is an
/// independent check.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MotorReading {
    /// The true current that makes torque, in A.
    pub current: f64,
    /// The speed of the motor's shaft, in rad/s.
    pub speed: f64,
    /// The net electrical energy into the motor's terminals.
    pub supplied: f64,
    /// The copper loss in the winding.
    pub copper: f64,
    /// The energy lost to friction and brakes.
    pub friction: f64,
    /// The energy lost to damping, hysteresis and impacts between the motor and its load.
    pub transmission: f64,
}
