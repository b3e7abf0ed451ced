//! The joint's own controller: a position loop around a velocity loop, with feed-forward.

mod spec;
mod state;

pub use spec::ServoSpec;
pub use state::{Load, Mode, ServoState};

use crate::gear::Spring;
use crate::reference::pursue;
use crate::sensors::Sensors;
use crate::{DriveState, JointSpec, Motion, Readings, Sensed, Target, flush, saturate};

/// The share of the motor's torque that the reference may spend on acceleration.
const ACCELERATION_SHARE: f64 = 0.5;
/// The share of the joint's torque limit that it may spend so. The rest is for gravity.
const LINK_ACCELERATION_SHARE: f64 = 0.35;
/// The gains hold as given while all the inertia is at most this many times the rotor's.
const TUNED_INERTIA_RATIO: f64 = 6.0;

/// The model of a joint's sensors and controller, at one step length.
///
/// A step is [`plan`](Self::plan), then [`regulate`](Self::regulate), then the drive's own step,
/// then [`sense`](Self::sense).
#[derive(Clone, Debug)]
pub struct Servo {
    spec: JointSpec,
    sensors: Sensors,
    spring: Spring,
    rotor_inertia: f64,
    torque_per_ampere: f64,
    max_torque: f64,
    step: f64,
}

impl Servo {
    /// The model for steps of `step` seconds. The spec must have passed [`JointSpec::check`].
    pub fn new(spec: &JointSpec, step: f64) -> Self {
        Self {
            spec: spec.clone(),
            sensors: Sensors::new(&spec.sensors, spec.gear.ratio(), step),
            spring: Spring::new(&spec.gear),
            rotor_inertia: spec.rotor_inertia(),
            torque_per_ampere: spec.torque_per_ampere(),
            max_torque: spec.torque_per_ampere() * spec.motor.max_current,
            step,
        }
    }

    /// The state in which the servo holds the link at `position`.
    pub fn at_rest(&self, position: f64, drive: &DriveState, load: Load) -> ServoState {
        let mut state = ServoState {
            load,
            torque: load.torque,
            ..ServoState::default()
        };
        let sensed = Sensed {
            link: Some(position),
            rotor: Some(drive.rotor_position),
            current: drive.current(),
        };
        self.sense(&mut state, sensed);
        state.readings.velocity = 0.0;
        state.reference.position = position;
        state.trim = -self.motor_error(&state);
        state
    }

    /// Reads the sensors.
    #[inline]
    pub fn sense(&self, state: &mut ServoState, sensed: Sensed) {
        state.readings = self.sensors.read(&state.readings, sensed);
    }

    /// The position error by the motor's encoder, allowing for the wind-up that the load causes.
    #[inline]
    fn motor_error(&self, state: &ServoState) -> f64 {
        // Through lost readings the motor is taken to keep its speed.
        let Readings {
            motor_position,
            motor_position_age,
            velocity,
            ..
        } = state.readings;
        state.reference.position + self.spring.twist(state.load.torque)
            - (motor_position + motor_position_age * velocity)
    }

    #[inline]
    fn most_acceleration(&self, state: &ServoState) -> f64 {
        let inertia = self.rotor_inertia + state.load.inertia;
        let limits = &self.spec.limits;
        (ACCELERATION_SHARE * self.max_torque / inertia)
            .min(LINK_ACCELERATION_SHARE * limits.torque / state.load.inertia)
            .min(limits.acceleration)
    }

    /// The factor on the rates of the outer loops. A heavy link slows the velocity loop, and they
    /// must slow with it or they would swing.
    #[inline]
    fn pace(&self, state: &ServoState) -> f64 {
        (TUNED_INERTIA_RATIO * self.rotor_inertia / (self.rotor_inertia + state.load.inertia))
            .min(1.0)
    }

    /// Chooses the reference's acceleration for this step, and gives the reference at its middle.
    #[inline]
    pub fn plan(&self, state: &mut ServoState, mode: Mode) -> Motion {
        state.goal.take_commands(matches!(
            state.chosen_mode,
            Some(Mode::Velocity | Mode::Hold)
        ));
        let here = Motion {
            position: state.reference.position,
            ..Motion::default()
        };
        let goal = match mode {
            Mode::Position => state.goal.motion,
            Mode::Velocity => Motion {
                position: here.position,
                ..state.goal.motion
            },
            Mode::Hold => here,
            Mode::Torque | Mode::Off => {
                state.following_error = self.motor_error(state) + state.trim;
                state.follow_joint();
                state.reference.acceleration = 0.0;
                return state.reference;
            }
        };
        let most = self.most_acceleration(state);
        state.reference.acceleration =
            pursue(&state.reference, &goal, &self.spec.limits, most, self.step);
        state.reference.after(0.5 * self.step)
    }

    /// Whether the commands are driving the joint out of its range, so that the robot must stop.
    #[inline]
    pub fn is_leaving_range(&self, state: &ServoState, mode: Mode) -> bool {
        const MARGIN: f64 = 1e-3;
        let (limits, reference, goal) = (&self.spec.limits, &state.reference, &state.goal);
        let (position, past_upper, past_lower) = match (mode, goal.get(Target::Position)) {
            (Mode::Position, Some(target)) => (
                reference.position,
                target > limits.upper + MARGIN,
                target < limits.lower - MARGIN,
            ),
            (Mode::Velocity, _) => (
                reference.position,
                goal.motion.velocity > 0.0,
                goal.motion.velocity < 0.0,
            ),
            (Mode::Torque, _) => {
                let speed = reference.velocity;
                let to_stop = speed
                    * (speed.abs() / self.most_acceleration(state) + self.spec.servo.handover);
                (reference.position + to_stop, speed > 0.02, speed < -0.02)
            }
            _ => return false,
        };
        (past_upper && position > limits.upper - MARGIN)
            || (past_lower && position < limits.lower + MARGIN)
    }

    /// The current to ask of the drive in this step, or `None` to cut its power.
    #[inline]
    pub fn regulate(
        &self,
        state: &mut ServoState,
        mode: Mode,
        load: Load,
        drive: &DriveState,
    ) -> Option<f64> {
        let (h, gains) = (self.step, &self.spec.servo);
        let commanded = match mode {
            Mode::Torque => state.goal.get(Target::Torque),
            _ => state.goal.feed_forward(Target::Torque),
        };
        let commanded = saturate(commanded.unwrap_or(0.0), self.spec.limits.torque);
        state.load = load;
        if mode == Mode::Torque || mode == Mode::Off {
            state.trim =
                state.reference.position - state.readings.position - self.motor_error(state);
        }
        let pace = self.pace(state);
        let velocity_error = self.velocity_error(state, pace);
        let velocity_gain = gains.velocity_bandwidth * self.rotor_inertia;
        let closed_loop =
            self.feed_forward(state) + velocity_gain * velocity_error + state.integral;
        let mut torque = match mode {
            Mode::Position | Mode::Velocity => closed_loop + commanded,
            Mode::Hold => closed_loop,
            Mode::Torque => commanded,
            Mode::Off => 0.0,
        };

        let last = state.mode.replace(mode).unwrap_or(mode);
        if last != mode && last != Mode::Off && gains.handover > 0.0 {
            state.handover = (state.torque - torque, 1.0 + 0.5 * h / gains.handover);
        }
        if state.handover.1 > 0.0 {
            state.handover.1 = (state.handover.1 - h / gains.handover).max(0.0);
            torque += state.handover.0 * state.handover.1;
        }
        state.torque = saturate(torque, self.max_torque);

        // Anti-windup: the integrator rests while it would push further into a limit.
        let shortfall = if drive.is_saturated() {
            drive.voltage()
        } else {
            torque - state.torque
        };
        if shortfall * velocity_error <= 0.0 && !state.is_yielding {
            state.integral += h * pace * gains.integral_rate * velocity_gain * velocity_error;
        }

        let mean_velocity = state.reference.velocity + 0.5 * h * state.reference.acceleration;
        let smoothed = self.sensors.smoothing * (mean_velocity - state.filtered_velocity);
        state.filtered_velocity = flush(state.filtered_velocity + smoothed);
        state.reference = state.reference.after(h);
        state.goal.advance(h);
        // The current loop believes its sensor, so the sensor's error ends up in the winding.
        let sensor_error = state.readings.current - drive.current();
        (mode != Mode::Off).then(|| state.torque / self.torque_per_ampere - sensor_error)
    }

    /// The position loop: the speed that it asks for, less the measured speed.
    #[inline]
    fn velocity_error(&self, state: &mut ServoState, pace: f64) -> f64 {
        let gains = &self.spec.servo;
        let motor_error = self.motor_error(state);
        if state.readings.position_age == 0.0 {
            let output_error = state.reference.position - state.readings.position;
            let weight = self.step * pace * gains.encoder_crossover;
            state.trim += weight * (output_error - motor_error - state.trim);
        }
        state.following_error = motor_error + state.trim;
        pace * gains.position_gain * state.following_error + state.filtered_velocity
            - state.readings.velocity
    }

    /// The torque that the reference needs by the robot's own model, which knows nothing of wear,
    /// temperature or the friction that load adds.
    #[inline]
    fn feed_forward(&self, state: &ServoState) -> f64 {
        let JointSpec {
            friction, servo, ..
        } = &self.spec;
        let Motion {
            velocity,
            acceleration,
            ..
        } = state.reference.after(0.5 * self.step);
        let friction = servo.friction_compensation * friction.feed_forward(velocity, 0.0);
        state.load.torque + self.rotor_inertia * acceleration + friction
    }
}
