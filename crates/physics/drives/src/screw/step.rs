//! One step of an actuator: the servo and the winding once, and the two bodies in sub-steps.

use super::{Actuator, ActuatorState};
use crate::motor::Winding;
use crate::{DriveState, Mode, Sensed, flush, saturate};

/// A body's `speed` after a sub-step under `force`, and the part of the force that friction of at
/// most `friction` took. Sufficient friction stops the body exactly.
#[inline]
fn slide(speed: f64, force: f64, friction: f64, (mobility, inverse): (f64, f64)) -> (f64, f64) {
    let free = speed + mobility * force;
    let held = saturate(free, mobility * friction);
    (free - held, inverse * held)
}

impl Actuator {
    /// Advances by one step in `mode`, with an external `load` that pushes the nut towards zero, in
    /// N. `sense` gives the sensor inputs for the nut's position in radians of the screw, the
    /// screw's angle and the current.
    #[inline]
    pub fn step(
        &self,
        state: &mut ActuatorState,
        mode: Mode,
        load: f64,
        sense: impl FnOnce([f64; 3]) -> Sensed,
    ) {
        self.advance(state, mode, load);
        let nut = state.position / self.per_radian;
        let sensed = sense([nut, state.angle, state.winding.current]);
        self.servo.sense(&mut state.servo, sensed);
    }

    fn advance(&self, state: &mut ActuatorState, mode: Mode, load: f64) {
        let reference = self.servo.plan(&mut state.servo, mode);
        let known = self.nominal_load(reference.acceleration);
        let motor = DriveState::of_motor(state.angle, state.winding);
        let demand = self.servo.regulate(&mut state.servo, mode, known, &motor);
        let expected = state.speed + 0.5 * state.speed_change;
        let (winding, shorted) = self.energise(state, demand, expected);
        let (slip, drag) = (
            state.motor_condition.brake_slip,
            state.motor_condition.brake_drag,
        );
        let brake = (1.0 - slip) * self.spec.brake.torque * demand.map_or(1.0, |_| drag);
        let (heat, turned) = self.move_bodies(state, brake, self.total_load(load));
        // The winding was solved with the back-EMF of the predicted speed. Correct the supplied
        // energy for the true speed.
        state.energy.supplied += (state.motor_torque + shorted) * (turned - expected * self.step);
        let copper = winding + shorted * turned;
        state.energy.copper += copper;
        (self.spec.thermal.model()).advance(&mut state.temperatures, copper, heat, self.step);
    }

    /// Advances the winding towards `demand` at this `speed`, or cuts its power. Returns its heat
    /// in J, and the drag of its shorted turns in N·m.
    #[inline]
    fn energise(&self, state: &mut ActuatorState, demand: Option<f64>, speed: f64) -> (f64, f64) {
        let (motor, before) = (&self.spec.motor, state.winding);
        let resistance = motor.resistance_at(state.temperatures.winding);
        let middle = state.angle + 0.5 * self.step * speed;
        let field = motor.field(&state.motor_condition, (middle, speed), resistance);
        state.winding = demand.map_or(Winding::default(), |demand| {
            (motor.model(self.step)).regulate(&before, demand, (&field, speed), resistance)
        });
        let current = state.winding.current;
        let copper = motor.phase_factor() * (current * self.step) * resistance * current;
        state.energy.supplied += motor.supplied(&before, &state.winding, self.step);
        // The drag is held through the step, so it may at most stop the shaft.
        let shorted = field.drag.min(self.spec.shaft_inertia() / self.step) * speed;
        state.motor_torque = field.flux * motor.torque_constant * current - shorted;
        (copper, shorted)
    }

    /// The force of a bumper, which cannot pull, and the part of it that is elastic.
    #[inline]
    fn bump(&self, position: f64, velocity: f64) -> (f64, f64) {
        let (bumpers, intrusion) = (&self.spec.bumpers, self.intrusion(position));
        let elastic = bumpers.stiffness * intrusion;
        let force = elastic + bumpers.damping * velocity;
        let pushes = force * intrusion > 0.0;
        (if pushes { force } else { 0.0 }, elastic)
    }

    /// Advances the shaft and the carriage by the leapfrog method. Returns their heat in J, and
    /// the angle through which the motor worked.
    #[inline]
    fn move_bodies(&self, state: &mut ActuatorState, brake: f64, load: f64) -> (f64, f64) {
        let (spec, condition) = (&self.spec, state.condition);
        let count = f64::from(self.substeps);
        let (h, per_radian) = (self.step / count, self.per_radian);
        let [shaft, carriage] = [spec.shaft_inertia(), spec.carriage.mass].map(|m| (h / m, m / h));
        let housing = state.temperatures.housing;
        let [idle, coefficient] = spec.friction.at(state.speed, housing, &condition);
        let idle = idle + brake + condition.jam_torque;
        let arm = coefficient * self.friction_arm;

        let (first_speed, rate) = (state.speed, 1.0 / h);
        let (mut friction_loss, mut damping_loss, mut turned, mut travelled) = (0.0, 0.0, 0.0, 0.0);
        let (mut forces, mut bumps, mut frictions) = (0.0, 0.0, 0.0);
        for _ in 0..self.substeps {
            let ActuatorState {
                speed, velocity, ..
            } = *state;
            let contact = self.balls.contact(state.angle, self.lag(state), &condition);
            let damping = spec.screw.gap_damping + spec.screw.damping_time * contact.stiffness;
            let viscous = damping * (per_radian * speed - velocity);
            let force = contact.force + viscous;
            let (bumper, elastic) = self.bump(state.position, velocity);

            let torque = state.motor_torque - per_radian * force - contact.torque;
            let max = idle + arm * contact.load + self.balls.channel_drag(state.angle, &condition);
            let (next_speed, friction) = slide(speed, torque, max, shaft);
            let push = force - load - bumper;
            let (next_velocity, guides) = slide(velocity, push, spec.carriage.friction, carriage);

            let turn = 0.5 * h * (speed + next_speed);
            let travel = 0.5 * h * (velocity + next_velocity);
            friction_loss += friction * turn + guides * travel;
            damping_loss += viscous * (per_radian * turn - travel) + (bumper - elastic) * travel;
            turned += turn;
            travelled += travel;
            forces += force;
            bumps += bumper;
            frictions += friction;

            let acceleration = rate * (next_velocity - velocity);
            state.vibration = self.filter.pass(&mut state.delays, acceleration);
            (state.speed, state.velocity) = (next_speed, next_velocity);
            state.angle += h * next_speed;
            state.position += h * next_velocity;
        }
        (state.speed, state.velocity) = (flush(state.speed), flush(state.velocity));
        (state.speed_change, state.delays) = (state.speed - first_speed, state.delays.flushed());
        (state.force, state.bumper_force) = (forces / count, bumps / count);
        state.friction_torque = frictions / count;
        state.energy.friction += friction_loss;
        state.energy.gear += damping_loss;
        state.work += load * travelled;
        (friction_loss + damping_loss, turned)
    }
}
