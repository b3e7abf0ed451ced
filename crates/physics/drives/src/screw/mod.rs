//! A linear actuator: the motor and the servo of a joint, turning a ball screw.
//!
//! The shaft and the carriage are two bodies, joined by the balls. Positions and forces are
//! measured along the nut's travel. The servo works in radians of the screw.

mod accelerometer;
mod balls;
mod friction;
mod geometry;
mod hertz;
mod rest;
mod spec;
mod step;

use serde::{Deserialize, Serialize};

pub use accelerometer::{AccelerometerSpec, PASS_BAND};
pub use balls::ScrewCondition;
pub use friction::ScrewFrictionSpec;
pub use geometry::ScrewSpec;
pub use spec::{ActuatorSpec, BumperSpec, CarriageSpec, TravelLimits};

use crate::motor::Winding;
use crate::thermal::Temperatures;
use crate::{Condition, Energy, Load, OutOfRange, Servo, ServoState, saturate};
use accelerometer::{Delays, LowPass};
use balls::Balls;

/// The maximum phase of the carriage's oscillation in one sub-step, in rad, at the screw's static
/// rating. The method is stable up to 2.
const MAX_PHASE_PER_SUBSTEP: f64 = 0.6;
/// The minimum number of sub-steps in each ball pass at maximum speed.
const SUBSTEPS_PER_PASS: f64 = 24.0;
/// The minimum sub-step, in s.
const MIN_SUBSTEP: f64 = 2e-7;

/// The model of an actuator, at one step length.
#[derive(Clone, Debug)]
pub struct Actuator {
    spec: ActuatorSpec,
    servo: Servo,
    balls: Balls,
    filter: LowPass,
    per_radian: f64,
    friction_arm: f64,
    step: f64,
    substeps: u32,
}

/// The state of an [`Actuator`]. Forces and torques are means over the latest step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ActuatorState {
    /// The screw's angle, in rad.
    pub angle: f64,
    /// The screw's speed, in rad/s.
    pub speed: f64,
    /// The nut's position, in m.
    pub position: f64,
    /// The nut's velocity, in m/s.
    pub velocity: f64,
    /// The nut's acceleration within the [`PASS_BAND`], in m/s².
    pub vibration: f64,
    /// The force of the balls on the nut, in N.
    pub force: f64,
    /// The force of a bumper against the carriage, with the sign of the end that it guards, in N.
    pub bumper_force: f64,
    /// The motor torque, in N·m.
    pub motor_torque: f64,
    /// The friction torque on the screw, including the brake, in N·m.
    pub friction_torque: f64,
    /// The servo's commands and readings.
    pub servo: ServoState,
    /// The faults that act on the screw.
    pub condition: ScrewCondition,
    /// The faults of the motor, its supply and its brake.
    #[serde(default)]
    pub motor_condition: Condition,
    /// The energy totals since the start. `gear` is the damping loss in the contacts and bumpers.
    pub energy: Energy,
    /// The work done against the weight and the external load since the start, in J.
    pub work: f64,
    /// The change of `speed` in the latest step.
    #[serde(rename = "gained")]
    speed_change: f64,
    winding: Winding,
    temperatures: Temperatures,
    delays: Delays,
}

impl ActuatorState {
    /// The winding current, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// The phase voltage, in V.
    pub fn voltage(&self) -> f64 {
        self.winding.voltage
    }

    /// The temperatures of the housing and of the winding, in °C.
    pub fn temperatures(&self) -> [f64; 2] {
        [self.temperatures.housing, self.temperatures.winding]
    }
}

/// The maximum sub-step that resolves the carriage's oscillation and the passing balls, in s.
fn max_substep(spec: &ActuatorSpec, balls: &Balls) -> f64 {
    let (screw, per_radian) = (&spec.screw, spec.screw.travel_per_radian());
    let mobility = 1.0 / spec.carriage.mass + per_radian * per_radian / spec.shaft_inertia();
    let stiffness = balls.max_stiffness(screw.static_rating);
    let ringing = (mobility * (stiffness + spec.bumpers.stiffness)).sqrt();
    let damping = screw.gap_damping + screw.damping_time * stiffness + spec.bumpers.damping;
    let passing = screw.passes_per_turn()[1] * spec.limits.velocity / screw.lead;
    (MAX_PHASE_PER_SUBSTEP / ringing.max(mobility * damping))
        .min(1.0 / (SUBSTEPS_PER_PASS * passing))
}

impl Actuator {
    /// The model for steps of `step` seconds, or an error if the step or a parameter is out of
    /// range.
    pub fn new(spec: &ActuatorSpec, step: f64) -> Result<Self, OutOfRange> {
        spec.check()?;
        let refuse = |key: &str, message: String, help: String| {
            let key = key.to_owned();
            Err(OutOfRange { key, message, help })
        };
        let max_step = spec.servo.max_step();
        if step > max_step {
            let message = format!("a step of {} ms is too long for the servo", 1e3 * step);
            let milliseconds = (1e6 * max_step).floor() / 1e3;
            let help =
                format!("use at most {milliseconds} ms, or a lower servo.velocity_bandwidth");
            return refuse("step", message, help);
        }
        let balls = Balls::new(&spec.screw);
        let substep = max_substep(spec, &balls);
        if substep < MIN_SUBSTEP {
            let message =
                "this actuator has a natural frequency that is too high to simulate".to_owned();
            let help = "use a heavier carriage or rotor, or less stiffness or damping".to_owned();
            return refuse("carriage.mass", message, help);
        }
        let substeps = ((step / substep).ceil() as u32).max(2);
        Ok(Self {
            spec: spec.clone(),
            servo: Servo::new(&spec.as_joint(), step),
            balls,
            filter: LowPass::new(substeps),
            per_radian: spec.screw.travel_per_radian(),
            friction_arm: spec.screw.friction_arm(),
            step,
            substeps,
        })
    }

    /// Its parameters.
    pub fn spec(&self) -> &ActuatorSpec {
        &self.spec
    }

    /// The screw's load according to the servo's nominal model, at this `acceleration`, in rad/s².
    #[inline]
    fn nominal_load(&self, acceleration: f64) -> Load {
        let inertia = self.spec.carriage.mass * self.per_radian * self.per_radian;
        Load {
            torque: self.per_radian * self.spec.weight + inertia * acceleration,
            inertia,
        }
    }

    /// The weight and an external `load` together, clamped to the screw's static rating, in N.
    #[inline]
    pub fn total_load(&self, load: f64) -> f64 {
        saturate(self.spec.weight + load, self.spec.screw.static_rating)
    }

    /// How far the nut is behind where the screw's angle would put it, in m.
    #[inline]
    pub fn lag(&self, state: &ActuatorState) -> f64 {
        self.per_radian * state.angle - state.position
    }

    /// The part of that lag which is elastic: the lag less the backlash, in m.
    #[inline]
    pub fn deflection(&self, state: &ActuatorState) -> f64 {
        let lag = self.lag(state);
        lag - saturate(lag, self.balls.half_gap(&state.condition).max(0.0))
    }

    /// How far a carriage at `position` has pushed a bumper in, with the sign of its end, in m.
    #[inline]
    fn intrusion(&self, position: f64) -> f64 {
        let clearance = self.spec.bumpers.clearance;
        position - position.max(-clearance).min(self.spec.stroke + clearance)
    }

    /// The kinetic, elastic and magnetic energy in `state`, in J.
    pub fn stored_energy(&self, state: &ActuatorState) -> f64 {
        let spec = &self.spec;
        let contact = (self.balls).contact(state.angle, self.lag(state), &state.condition);
        let quadratic = [
            (spec.shaft_inertia(), state.speed),
            (spec.carriage.mass, state.velocity),
            (spec.bumpers.stiffness, self.intrusion(state.position)),
        ];
        let halves = quadratic.map(|(factor, value)| 0.5 * factor * value * value);
        contact.energy
            + spec.motor.magnetic_energy(state.winding.current)
            + halves.iter().sum::<f64>()
    }
}
