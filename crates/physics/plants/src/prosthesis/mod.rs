//! A test bench that walks a prosthetic leg, after Ferrara (2013).
//!
//! A parallelogram's arm raises the hip without rotating it, two drives turn the thigh and the
//! shank, and a slide moves the plate under the foot. The plant holds the reference gait: it
//! outputs that reference, and scores the true motion against it, for any controller.

mod contact;
mod faults;
mod gait;
mod linkage;
mod loads;
mod score;
mod sensors;
mod signals;
mod spec;
mod step;
mod swing;
mod visualisation;
mod walk;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Interface, Motor, MotorReading, Nanos, Plant};

pub use gait::GaitFit;
pub use linkage::Linkage;
pub use loads::{Load, LoadCycle};
pub use spec::{AxisSpec, BenchSpec, ContactSpec, GaitSpec, LinkSpec, SensorSpec};
pub use walk::{Reference, Walk};

use self::contact::Contact;
use self::faults::Health;
use self::score::Score;
use self::sensors::Sensors;
use self::step::Body;
use crate::{OutOfRange, power};

/// The names of the axes.
pub const AXES: [&str; 4] = ["arm", "hip", "knee", "slide"];
/// The parallelogram's arm. Its angle is measured from the downward vertical, so π/2 is level.
pub const ARM: usize = 0;
/// The thigh. Its angle is measured from the downward vertical, and is positive forwards.
pub const HIP: usize = 1;
/// The shank's angle minus the thigh's, so negative when bent.
pub const KNEE: usize = 2;
/// The plate's travel, positive forwards.
pub const SLIDE: usize = 3;
const CELLS: [&str; 2] = ["front_cell", "rear_cell"];

/// A value for each of the [`AXES`]: an angle or a torque, or for the slide a length or a force.
pub type PerAxis = [f64; 4];

#[derive(Serialize, Deserialize)]
struct State {
    steps: u64,
    demands: [Option<f64>; 4],
    is_braked: bool,
    body: Body,
    sensors: Sensors,
    health: Health,
    score: Score,
    /// Whether a hit on each axis's end stop has been reported.
    #[serde(rename = "has_struck")]
    has_hit_stop: [bool; 4],
}

struct Bench {
    name: String,
    walk: Walk,
    step: Nanos,
    sub_steps: u32,
    state: State,
    // These are derived from the state.
    reference: Reference,
    reference_effort: PerAxis,
    contact: Contact,
}

impl State {
    /// At rest in mid-swing, with the brakes on.
    fn new(name: &str, walk: &Walk, seed: u64) -> Self {
        let (spec, reference) = (walk.spec(), walk.at(0.0).position);
        let start = std::array::from_fn(|i| reference[i] - step::overrun(spec, i, reference[i]));
        Self {
            steps: 0,
            demands: [None; 4],
            is_braked: false,
            body: Body::at_rest(spec, start),
            sensors: Sensors::new(name, seed, start),
            health: Health::default(),
            score: Score::default(),
            has_hit_stop: [false; 4],
        }
    }
}

pub(crate) fn build(
    name: &str,
    spec: &BenchSpec,
    step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    let walk = Walk::new(spec)?;
    let state = State::new(name, &walk, 0);
    let mut bench = Bench {
        name: name.to_owned(),
        sub_steps: step::sub_steps(spec, &state.body.position, step)?,
        walk,
        step,
        state,
        reference: Reference::default(),
        reference_effort: [0.0; 4],
        contact: Contact::default(),
    };
    bench.update_derived();
    Ok(Box::new(bench))
}

impl Bench {
    fn update_derived(&mut self) {
        let (spec, state) = (self.walk.spec(), &self.state);
        let reference = self.walk.at((self.step * state.steps).seconds());
        let linkage = Linkage::new(spec, &reference.position);
        self.reference_effort = linkage.inverse_dynamics(
            &reference.velocity,
            &reference.acceleration,
            reference.force,
        );
        self.reference = reference;
        self.contact = state.body.contact(spec, &state.health);
    }

    fn is_at_stop(&self, axis: usize) -> bool {
        step::overrun(self.walk.spec(), axis, self.state.body.position[axis]) != 0.0
    }
}

impl Plant for Bench {
    fn interface(&self) -> Interface {
        Interface {
            faults: faults::sites(&self.name),
            mechanisms: vec![visualisation::mechanism(&self.name, self.walk.spec())],
            ..signals::declare(&self.name)
        }
    }

    fn reset(&mut self, seed: u64) {
        self.state = State::new(&self.name, &self.walk, seed);
        self.update_derived();
    }

    fn command(&mut self, input: usize, value: f64) {
        if let Some(demand) = self.state.demands.get_mut(input) {
            *demand = Some(value).filter(|value| value.is_finite());
        }
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        // A foot that changes under load gains or loses strain energy, which comes from outside.
        let (spec, state) = (self.walk.spec(), &mut self.state);
        let before = state.body.contact(spec, &state.health).strain_energy;
        state.health.set(site, severity);
        state.body.work += before - state.body.contact(spec, &state.health).strain_energy;
    }

    fn brake(&mut self) {
        self.state.is_braked = true;
    }

    fn step(&mut self) {
        let (state, step) = (&mut self.state, self.step.seconds());
        let demands = state
            .demands
            .map(|demand| demand.filter(|_| !state.is_braked));
        let part = step / f64::from(self.sub_steps);
        for _ in 0..self.sub_steps {
            state
                .body
                .advance(self.walk.spec(), &state.health, &demands, part);
        }
        state.steps = state.steps.saturating_add(1);
        self.update_derived();
        let (spec, state) = (self.walk.spec(), &mut self.state);
        state
            .sensors
            .read(spec, &state.health, &state.body, &self.contact, step);
        state.score.add(&self.reference, self.contact.force[1]);
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        signals::write(self, outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        let is_unreported = |&axis: &usize| !self.state.has_hit_stop[axis] && self.is_at_stop(axis);
        let axis = (0..AXES.len()).find(is_unreported)?;
        self.state.has_hit_stop[axis] = true;
        let (name, axis) = (&self.name, AXES[axis]);
        Some(format!("`{name}.{axis}` ran into the end of its travel"))
    }

    fn notice_is_incident(&self) -> bool {
        true
    }

    fn motors(&self) -> Vec<Motor> {
        let axes = AXES.into_iter().zip(self.walk.spec().axes());
        axes.map(|(axis, unit)| power::motor(format!("{}.{axis}", self.name), &unit.motor))
            .collect()
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        let body = &self.state.body;
        for (axis, reading) in motors.iter_mut().enumerate() {
            let speed = self.walk.spec().gearing(axis) * body.velocity[axis];
            power::read(
                reading,
                &body.energy[axis],
                body.motors[axis].current(),
                speed,
            );
        }
        body.work
    }

    fn stored_energy(&mut self) -> f64 {
        (self.state.body).stored_energy(self.walk.spec(), &self.state.health)
    }

    fn cycle(&self) -> Option<(Nanos, Nanos)> {
        Nanos::from_seconds(Walk::LEAD_IN).zip(Nanos::from_seconds(self.walk.spec().gait.period()))
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self.state)
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        self.state =
            State::deserialize(state).map_err(|e| format!("plant `{}`: {e}", self.name))?;
        self.update_derived();
        Ok(())
    }
}
