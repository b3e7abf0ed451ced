//! The static equilibrium of an actuator.

use super::{Actuator, ActuatorSpec, ActuatorState, ScrewCondition};
use crate::thermal::Temperatures;
use crate::{Condition, Sensed};

impl Actuator {
    /// The state in which the servo holds the nut and its weight at the start.
    pub fn at_rest(&self) -> ActuatorState {
        let healthy = (ScrewCondition::default(), Condition::default());
        self.at_rest_with(healthy, [(1.0, 0.0); 3])
    }

    /// The same with these faults of the screw and the motor. The scale, the encoder and the
    /// current sensor each apply a factor and an offset, and the scale reads the start position.
    #[doc(hidden)]
    pub fn at_rest_with(
        &self,
        (condition, motor_condition): (ScrewCondition, Condition),
        [scale, encoder, current]: [(f64, f64); 3],
    ) -> ActuatorState {
        let ActuatorSpec { start, weight, .. } = self.spec;
        let position = (start - scale.1 * self.per_radian) / scale.0;
        let angle_at = |lag: f64| (position + lag) / self.per_radian;
        let angle = angle_at(self.balls.lag_under(weight, condition.wear, angle_at));
        let (motor, initial) = (&self.spec.motor, self.spec.thermal.initial);
        let load = self.nominal_load(0.0);
        let field = motor.field(&motor_condition, (angle, 0.0), motor.resistance);
        let torque_constant = field.flux * motor.torque_constant;
        let [winding, healthy] = [torque_constant, motor.torque_constant]
            .map(|constant| motor.at_rest(load.torque / constant, initial));
        let target = start / self.per_radian;
        let sensed = Sensed {
            link: Some(target),
            rotor: Some(encoder.0 * angle + encoder.1),
            current: current.0 * winding.current + current.1,
        };
        let offset = motor.torque_constant * (sensed.current - healthy.current);
        ActuatorState {
            angle,
            position,
            force: weight,
            motor_torque: torque_constant * winding.current,
            servo: self.servo.at_rest_with(target, sensed, load, offset),
            condition,
            motor_condition,
            winding,
            temperatures: Temperatures {
                winding: initial,
                housing: initial,
            },
            ..ActuatorState::default()
        }
    }
}
