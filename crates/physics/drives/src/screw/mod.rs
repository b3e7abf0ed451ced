//! A linear actuator: the motor and the servo of a joint, turning a ball screw.
//!
//! The shaft and the carriage are two bodies, joined by the balls. Positions and forces count along
//! the nut's travel. The servo works in radians of the screw.

mod accelerometer;
mod balls;
mod friction;
mod geometry;
mod hertz;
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
use crate::{Condition, DriveState, Energy, Load, OutOfRange, Servo, ServoState, saturate};
use accelerometer::{Delays, LowPass};
use balls::Balls;

/// The phase through which the carriage may ring in one sub-step, in rad, at the screw's static
/// rating. The method is stable up to 2.
const RING_PER_SUBSTEP: f64 = 0.6;
/// The sub-steps in each ball pass at the top speed, at least.
const SUBSTEPS_PER_PASS: f64 = 24.0;
/// In s.
const SHORTEST_SUBSTEP: f64 = 2e-7;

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
    /// Of the screw, in rad.
    pub angle: f64,
    /// Its rate, in rad/s.
    pub speed: f64,
    /// Of the nut, in m.
    pub position: f64,
    /// Its rate, in m/s.
    pub velocity: f64,
    /// The nut's acceleration within the [`PASS_BAND`], in m/s².
    pub vibration: f64,
    /// Of the balls on the nut, in N.
    pub force: f64,
    /// Of a bumper against the carriage, with the sign of the end that it guards, in N.
    pub bumper_force: f64,
    /// In N·m.
    pub motor_torque: f64,
    /// Against the screw, the brake's included, in N·m.
    pub friction_torque: f64,
    /// The servo's commands and readings.
    pub servo: ServoState,
    /// The faults that act on the screw.
    pub condition: ScrewCondition,
    /// Those of the motor, its supply and its brake.
    #[serde(default)]
    pub motor_condition: Condition,
    /// Totals since the start. `gear` is what the contacts and the bumpers have damped.
    pub energy: Energy,
    /// Done against the weight and the external load since the start, in J.
    pub work: f64,
    /// The change of `speed` in the latest step.
    gained: f64,
    winding: Winding,
    temperatures: Temperatures,
    delays: Delays,
}

impl ActuatorState {
    /// In the winding, in A.
    pub fn current(&self) -> f64 {
        self.winding.current
    }

    /// Across one phase, in V.
    pub fn voltage(&self) -> f64 {
        self.winding.voltage
    }

    /// Of the housing and of the winding, in °C.
    pub fn temperatures(&self) -> [f64; 2] {
        [self.temperatures.housing, self.temperatures.winding]
    }
}

/// The longest sub-step that follows the carriage's ringing and the passing balls, in s.
fn longest_substep(spec: &ActuatorSpec, balls: &Balls) -> f64 {
    let (screw, per_radian) = (&spec.screw, spec.screw.travel_per_radian());
    let mobility = 1.0 / spec.carriage.mass + per_radian * per_radian / spec.shaft_inertia();
    let stiffness = balls.most_stiffness(screw.static_rating);
    let ringing = (mobility * (stiffness + spec.bumpers.stiffness)).sqrt();
    let damping = screw.gap_damping + screw.damping_time * stiffness + spec.bumpers.damping;
    let passing = screw.passes_per_turn()[1] * spec.limits.velocity / screw.lead;
    (RING_PER_SUBSTEP / ringing.max(mobility * damping)).min(1.0 / (SUBSTEPS_PER_PASS * passing))
}

impl Actuator {
    /// The model for steps of `step` seconds, unless that or a parameter is impossible.
    pub fn new(spec: &ActuatorSpec, step: f64) -> Result<Self, OutOfRange> {
        spec.check()?;
        let refuse = |key: &str, message: String, help: String| {
            let key = key.to_owned();
            Err(OutOfRange { key, message, help })
        };
        let longest = spec.servo.longest_step();
        if step > longest {
            let message = format!("a step of {} ms is too long for the servo", 1e3 * step);
            let milliseconds = (1e6 * longest).floor() / 1e3;
            let help =
                format!("use at most {milliseconds} ms, or a lower servo.velocity_bandwidth");
            return refuse("step", message, help);
        }
        let balls = Balls::new(&spec.screw);
        let substep = longest_substep(spec, &balls);
        if substep < SHORTEST_SUBSTEP {
            let message = "this actuator would ring too fast to simulate".to_owned();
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

    /// The state in which the servo holds the nut and its weight at the start.
    pub fn at_rest(&self) -> ActuatorState {
        let ActuatorSpec { start, weight, .. } = self.spec;
        let angle_at = |lag: f64| (start + lag) / self.per_radian;
        let angle = angle_at(self.balls.lag_under(weight, angle_at));
        let (motor, initial) = (&self.spec.motor, self.spec.thermal.initial);
        let load = self.known_load(0.0);
        let winding = motor.at_rest(load.torque / motor.torque_constant, initial);
        ActuatorState {
            angle,
            position: start,
            force: weight,
            motor_torque: motor.torque_constant * winding.current,
            servo: (self.servo).at_rest(angle_at(0.0), &DriveState::of_motor(angle, winding), load),
            winding,
            temperatures: Temperatures {
                winding: initial,
                housing: initial,
            },
            ..ActuatorState::default()
        }
    }

    /// What the servo knows that the screw carries at this `acceleration`, in rad/s².
    #[inline]
    fn known_load(&self, acceleration: f64) -> Load {
        let inertia = self.spec.carriage.mass * self.per_radian * self.per_radian;
        Load {
            torque: self.per_radian * self.spec.weight + inertia * acceleration,
            inertia,
        }
    }

    /// The weight and an external `load` together, within the screw's static rating, in N.
    #[inline]
    pub fn whole_load(&self, load: f64) -> f64 {
        saturate(self.spec.weight + load, self.spec.screw.static_rating)
    }

    /// How far the nut is behind where the screw's angle would put it, in m.
    #[inline]
    pub fn lag(&self, state: &ActuatorState) -> f64 {
        self.per_radian * state.angle - state.position
    }

    /// The part of that lag which is elastic: all but the gap, in m.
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
