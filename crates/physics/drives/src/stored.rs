//! The energy stored in a power train.

use crate::gear::Spring;
use crate::{DriveState, JointSpec, MotorSpec};

impl MotorSpec {
    /// The magnetic energy in the winding at this `current`, in J.
    pub fn magnetic_energy(&self, current: f64) -> f64 {
        0.5 * self.phase_factor() * self.inductance * current * current
    }
}

/// The magnetic, kinetic and strain energy in the winding, rotor and gear of a joint in `state`, in
/// J.
pub fn stored_energy(spec: &JointSpec, state: &DriveState) -> f64 {
    let strain = match state.teeth() {
        Some(teeth) => teeth.strain_energy(),
        None if state.permanent_damage.is_broken => 0.0,
        None => {
            let (ratio, angle) = (spec.gear.ratio(), state.rotor_position);
            let damage = state
                .permanent_damage
                .damage(&state.condition, ratio, angle);
            let spring = Spring::new(&spec.gear);
            (state.gear).strain_energy(&spring, spec.gear.ratcheting_torque, &damage)
        }
    };
    let kinetic = 0.5 * spec.rotor_inertia() * state.rotor_velocity * state.rotor_velocity;
    spec.motor.magnetic_energy(state.current()) + kinetic + strain
}
