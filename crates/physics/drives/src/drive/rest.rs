//! The static equilibrium of a power train.

use super::{Drive, DriveState};
use crate::Condition;
use crate::gear::{GearState, PermanentDamage};
use crate::thermal::Temperatures;

/// The fixed-point iterations that find the rotor's angle on the transmission error's curve.
const ITERATIONS: usize = 60;

impl Drive {
    /// The state in which the drive holds its link at `position` with `torque`.
    pub fn at_rest(&self, position: f64, torque: f64) -> DriveState {
        self.at_rest_with(&Condition::default(), position, torque)
    }

    /// The same for a drive that has the faults in `condition`.
    #[doc(hidden)]
    pub fn at_rest_with(&self, condition: &Condition, position: f64, torque: f64) -> DriveState {
        let (lumped, ratio) = (&self.train.gear, self.train.ratio);
        let loaded = |angle: f64| {
            let damage = PermanentDamage::default().damage(condition, ratio, angle);
            let wear = lumped.wear(&GearState::default(), condition, &damage);
            (lumped.at_rest(torque, &wear), damage)
        };
        let ((mut gear, mut wind_up), mut damage) = loaded(position);
        let (mut angle, mut teeth) = (position + wind_up, None);
        if let Some(model) = &self.teeth {
            let state = model.holding(position, torque, condition);
            angle = position + state.lag();
            wind_up = state.lag() + model.transmission_error(angle);
            teeth = Some(Box::new(state));
        } else {
            for _ in 0..ITERATIONS {
                // The stiffness of a cracked cup depends on the angle too.
                if condition.cup_crack > 0.0 {
                    ((gear, wind_up), damage) = loaded(angle);
                }
                let healthy = lumped.transmission_error(angle);
                let (error, _) = lumped.damaged_error(healthy, angle, (condition, &damage));
                angle = position + wind_up - error;
            }
        }
        let (motor, initial) = (&self.spec.motor, self.spec.thermal.initial);
        let field = motor.field(condition, (ratio * angle, 0.0), motor.resistance);
        let torque_per_ampere = field.flux * self.train.torque_per_ampere;
        let winding = motor.at_rest(torque / torque_per_ampere, initial);
        DriveState {
            rotor_position: angle,
            wind_up,
            transmission_error: position + wind_up - angle,
            gear_torque: torque,
            motor_torque: torque_per_ampere * winding.current,
            condition: *condition,
            winding,
            temperatures: Temperatures {
                winding: initial,
                housing: initial,
            },
            gear,
            teeth,
            ..DriveState::default()
        }
    }
}
