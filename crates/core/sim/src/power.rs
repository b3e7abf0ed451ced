//! What a plant tells of its motors, so that its energy can be accounted for.

/// A motor's nameplate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Motor {
    /// `plant` or `plant.part`, such as `arm.elbow_joint`. The motors of a plant share a DC bus.
    pub name: String,
    /// At the motor's shaft, in N·m/A.
    pub torque_constant: f64,
    /// In A.
    pub max_current: f64,
    /// Of the DC bus, in V.
    pub bus_voltage: f64,
    /// What its electronics draw all the time, in W, if the plant knows.
    pub standby_power: Option<f64>,
}

impl Motor {
    /// The motor called `name`, with the figures in the units of its fields.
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
/// The energies are running totals in J, of which only the changes count. Each is summed from its
/// own force and travel, and none as the remainder of the others: that they balance is the test.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MotorReading {
    /// The true current that makes torque, in A.
    pub current: f64,
    /// Of the motor's own shaft, in rad/s.
    pub speed: f64,
    /// Into the motor's terminals, less what came back out.
    pub supplied: f64,
    /// Lost in the winding.
    pub copper: f64,
    /// Lost to friction and brakes.
    pub friction: f64,
    /// Lost to damping, hysteresis and impacts between the motor and its load.
    pub transmission: f64,
}
