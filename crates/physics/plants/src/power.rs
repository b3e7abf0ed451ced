//! Reports the drives' motors through the [`Plant`](twinstep_sim::Plant) trait.

use twinstep_drives::{Energy, MotorSpec};
use twinstep_sim::{Motor, MotorReading};

/// The nameplate of the motor called `name`.
pub(crate) fn motor(name: String, spec: &MotorSpec) -> Motor {
    Motor::new(
        name,
        spec.torque_constant,
        spec.max_current,
        spec.bus_voltage,
    )
}

/// Fills in the reading of a motor with these totals, this current, and this speed of its shaft.
pub(crate) fn read(reading: &mut MotorReading, totals: &Energy, current: f64, speed: f64) {
    (reading.current, reading.speed) = (current, speed);
    (reading.supplied, reading.copper) = (totals.supplied, totals.copper);
    (reading.friction, reading.transmission) = (totals.friction, totals.gear);
}
