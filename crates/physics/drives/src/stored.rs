//! The energy that a power train holds.

use crate::gear::Spring;
use crate::{DriveState, JointSpec, MotorSpec};

impl MotorSpec {
    /// In the field of the winding at this `current`, in J.
    pub fn magnetic_energy(&self, current: f64) -> f64 {
        0.5 * self.phase_factor() * self.inductance * current * current
    }
}

/// In the winding's field, the turning rotor and the twisted gear of a joint in `state`, in J.
pub fn stored_energy(spec: &JointSpec, state: &DriveState) -> f64 {
    let strain = match state.teeth() {
        Some(teeth) => teeth.strain_energy(),
        None => {
            let (ratio, angle) = (spec.gear.ratio(), state.rotor_position);
            let damage = state.harm.damage(&state.condition, ratio, angle);
            (1.0 - damage.stiffness_loss) * Spring::new(&spec.gear).energy(state.gear.twist)
        }
    };
    let kinetic = 0.5 * spec.rotor_inertia() * state.rotor_velocity * state.rotor_velocity;
    spec.motor.magnetic_energy(state.current()) + kinetic + strain
}
