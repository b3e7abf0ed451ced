//! The actuator's inputs, outputs and charts.

use twinstep_drives::screw::ActuatorState;
use twinstep_drives::{Mode, Target};
use twinstep_sim::Interface;

use super::{ActuatorPlant, Safety};
use crate::declare::{Row, charts, signals};

#[derive(Clone, Copy)]
enum Input {
    Servo(Target),
    Mode,
    Load,
    Release,
}

/// The values of `nut.mode` that select a control mode. Any other non-zero value means hold.
const MODES: [(f64, Mode); 3] = [
    (1.0, Mode::Position),
    (2.0, Mode::Velocity),
    (3.0, Mode::Torque),
];

/// An output, read from the plant, its actuator's state and the nut's travel per radian.
type Output = Row<fn(&ActuatorPlant, &ActuatorState, f64) -> f64>;

#[rustfmt::skip]
const INPUTS: [Row<Input>; 7] = [
    ("nut.target_position", "m", "position setpoint, limited to the stroke", Input::Servo(Target::Position)),
    ("nut.target_velocity", "m/s", "velocity setpoint until the end of the stroke, or velocity feed-forward", Input::Servo(Target::Velocity)),
    ("nut.target_acceleration", "m/s²", "acceleration feed-forward", Input::Servo(Target::Acceleration)),
    ("nut.target_force", "N", "motor thrust setpoint before friction, or force feed-forward", Input::Servo(Target::Torque)),
    ("nut.mode", "", "control mode: 0 inferred from the targets that are set, 1 position, 2 velocity, 3 force, 4 hold", Input::Mode),
    ("load", "N", "external force on the carriage towards zero, unknown to the servo", Input::Load),
    ("release", "", "a rising edge to 1 ends a stop and unsets the targets", Input::Release),
];

#[rustfmt::skip]
const OUTPUTS: [Output; 22] = [
    ("nut.position", "m", "position measured by the linear scale", |_, s, r| r * s.servo.readings.position),
    ("nut.velocity", "m/s", "velocity derived from the motor encoder", |_, s, r| r * s.servo.readings.velocity),
    ("nut.current", "A", "motor current measured by the current sensor", |_, s, _| s.servo.readings.current),
    ("nut.vibration", "m/s²", "acceleration measured by the accelerometer, whose bandwidth is 0.35 times the step rate", |p, _, _| p.state.vibration),
    ("screw.position", "rad", "screw angle measured by the motor encoder", |_, s, _| s.servo.readings.motor_position),
    ("stop_reason", "", "0 none, 1 requested, 3 speed limit, 4 following error, 5 overheating", |p, _, _| p.state.safety.reason().map_or(0.0, |why| f64::from(why as u8))),
    ("nut.true_position", "m", "true position of the nut", |_, s, _| s.position),
    ("nut.true_velocity", "m/s", "true velocity of the nut", |_, s, _| s.velocity),
    ("nut.true_force", "N", "true force of the balls on the nut", |_, s, _| s.force),
    ("nut.tracking_error", "m", "commanded minus true position; 0 in force mode without a target position", |_, s, r| s.servo.wanted_position().map_or(0.0, |wanted| r * wanted - s.position)),
    ("nut.lag", "m", "true lag of the nut behind the screw, including backlash", |p, s, _| p.model.lag(s)),
    ("nut.deflection", "m", "elastic part of `nut.lag`", |p, s, _| p.model.deflection(s)),
    ("screw.true_position", "rad", "true angle of the screw", |_, s, _| s.angle),
    ("screw.true_velocity", "rad/s", "true angular velocity of the screw", |_, s, _| s.speed),
    ("screw.motor_torque", "N·m", "true torque of the motor", |_, s, _| s.motor_torque),
    ("screw.friction_torque", "N·m", "true friction and brake torque", |_, s, _| s.friction_torque),
    ("true_load", "N", "sum of the weight and the external load", |p, _, _| p.model.total_load(p.state.load)),
    ("bumper_force", "N", "true force of a bumper: negative at zero, positive at the far end", |_, s, _| s.bumper_force),
    ("voltage", "V", "true phase voltage", |_, s, _| s.voltage()),
    ("temperature", "°C", "true temperature of the housing", |_, s, _| s.temperatures()[0]),
    ("winding_temperature", "°C", "true temperature of the winding", |_, s, _| s.temperatures()[1]),
    ("work", "J", "work done against the weight and the load since the start", |_, s, _| s.work),
];

const CHARTS: [(&str, &str); 8] = [
    ("Position", "nut.position"),
    ("Tracking error", "nut.tracking_error"),
    ("Vibration of the nut", "nut.vibration"),
    ("Motor current", "nut.current"),
    ("Force on the nut", "nut.true_force"),
    ("Lag of the nut behind the screw", "nut.lag"),
    ("Friction", "screw.friction_torque"),
    ("Temperatures", "*temperature"),
];

pub(super) fn declare(plant: &str) -> Interface {
    Interface {
        inputs: signals(plant, &INPUTS),
        outputs: signals(plant, &OUTPUTS),
        charts: charts(plant, &CHARTS),
        ..Interface::default()
    }
}

impl ActuatorPlant {
    pub(super) fn set_input(&mut self, input: usize, value: Option<f64>) {
        let (state, per_radian) = (&mut self.state, self.model.spec().screw.travel_per_radian());
        let servo = &mut state.actuator.servo;
        match INPUTS[input].3 {
            Input::Servo(Target::Torque) => {
                servo.command(Target::Torque, value.map(|force| force * per_radian));
            }
            Input::Servo(target) => servo.command(target, value.map(|value| value / per_radian)),
            Input::Mode => {
                let number = value.filter(|&number| number != 0.0);
                let mode = |number| MODES.iter().find(|mode| mode.0 == number);
                servo.chosen_mode = number.map(|n| mode(n).map_or(Mode::Hold, |mode| mode.1));
            }
            Input::Load => state.load = value.unwrap_or(0.0),
            Input::Release => {
                let is_pressed = value.is_some_and(|value| value >= 0.5);
                let was_pressed = std::mem::replace(&mut state.is_release_pressed, is_pressed);
                if is_pressed && !was_pressed && state.safety != Safety::Running {
                    state.safety = Safety::Running;
                    servo.forget_commands();
                }
            }
        }
    }

    pub(super) fn read_outputs(&self, outputs: &mut [f64]) {
        let per_radian = self.model.spec().screw.travel_per_radian();
        for (output, (.., read)) in outputs.iter_mut().zip(&OUTPUTS) {
            *output = read(self, &self.state.actuator, per_radian);
        }
    }
}
