//! A linear actuator: a servo motor that turns a ball screw, and a carriage on its nut.

mod faults;
mod safety;
mod signals;
mod visualisation;

use serde::{Deserialize, Serialize};
use twinstep_drives::screw::{Actuator, ActuatorState};
use twinstep_sim::{Interface, Motor, MotorReading, Nanos, Noise, Plant};

pub use twinstep_drives::screw::ActuatorSpec;

use crate::sensor_faults::SensorFaults;
use crate::{OutOfRange, power};
use safety::{Reason, Safety};

struct ActuatorPlant {
    name: String,
    model: Actuator,
    /// In s.
    step: f64,
    /// The standard deviation of each reading of the accelerometer, in m/s².
    vibration_noise: f64,
    state: State,
    /// The safety state that was last reported.
    reported: Safety,
}

#[derive(Serialize, Deserialize)]
struct State {
    actuator: ActuatorState,
    safety: Safety,
    /// In N.
    load: f64,
    is_release_pressed: bool,
    /// The accelerometer reading, in m/s².
    vibration: f64,
    current_noise: Noise,
    vibration_noise: Noise,
    #[serde(default)]
    sensor_faults: SensorFaults,
}

impl State {
    fn new(name: &str, model: &Actuator, seed: u64) -> Self {
        Self {
            actuator: model.at_rest(),
            safety: Safety::default(),
            load: 0.0,
            is_release_pressed: false,
            vibration: 0.0,
            current_noise: Noise::new(seed, &format!("{name}.current")),
            vibration_noise: Noise::new(seed, &format!("{name}.vibration")),
            sensor_faults: SensorFaults::new(|source| {
                Noise::new(seed, &format!("{name}.{source}"))
            }),
        }
    }
}

pub(crate) fn build(
    name: &str,
    spec: &ActuatorSpec,
    step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    let step = step.seconds();
    let model = Actuator::new(spec, step)?;
    Ok(Box::new(ActuatorPlant {
        name: name.to_owned(),
        state: State::new(name, &model, 0),
        model,
        step,
        vibration_noise: spec.accelerometer.noise * (0.5 / step).sqrt(),
        reported: Safety::default(),
    }))
}

impl Plant for ActuatorPlant {
    fn interface(&self) -> Interface {
        Interface {
            faults: faults::declare(&self.name),
            mechanisms: vec![visualisation::mechanism(&self.name, self.model.spec())],
            ..signals::declare(&self.name)
        }
    }

    fn reset(&mut self, seed: u64) {
        self.state = State::new(&self.name, &self.model, seed);
    }

    fn command(&mut self, input: usize, value: f64) {
        self.set_input(input, Some(value).filter(|value| value.is_finite()));
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        let per_radian = self.model.spec().screw.travel_per_radian();
        faults::set(&mut self.state, site, severity, per_radian);
    }

    fn settle(&mut self) -> bool {
        let (now, sensors) = (&mut self.state.actuator, &self.state.sensor_faults);
        let faults = (now.condition, now.motor_condition);
        let settled = self.model.at_rest_with(faults, sensors.scale_and_bias());
        let has_moved = (settled.angle, settled.servo) != (now.angle, now.servo);
        *now = settled;
        has_moved
    }

    fn brake(&mut self) {
        self.state.safety.slow_down(Reason::Requested);
    }

    fn step(&mut self) {
        let (state, spec) = (&mut self.state, self.model.spec());
        let mode = state.safety.supervise(&state.actuator, spec, self.step);
        let noise = spec.sensors.current_noise * state.current_noise.normal();
        let sense = |[nut, screw, current]: [f64; 3]| {
            (state.sensor_faults).read([nut, screw, current + noise], self.step)
        };
        (self.model).step(&mut state.actuator, mode, state.load, sense);
        let noise = self.vibration_noise * state.vibration_noise.normal();
        state.vibration = state.actuator.vibration + noise;
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        self.read_outputs(outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        let safety = self.state.safety;
        let before = std::mem::replace(&mut self.reported, safety);
        (before.reason() != safety.reason())
            .then(|| format!("`{}` {}", self.name, safety.describe()))
    }

    fn notice_is_incident(&self) -> bool {
        self.reported.reason().is_some()
    }

    fn motors(&self) -> Vec<Motor> {
        vec![power::motor(self.name.clone(), &self.model.spec().motor)]
    }

    fn read_power(&mut self, motors: &mut [MotorReading]) -> f64 {
        let now = &self.state.actuator;
        power::read(&mut motors[0], &now.energy, now.current(), now.speed);
        now.work
    }

    fn stored_energy(&mut self) -> f64 {
        self.model.stored_energy(&self.state.actuator)
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(self.state)
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let state = State::deserialize(state);
        self.state = state.map_err(|error| format!("plant `{}`: {error}", self.name))?;
        Ok(())
    }
}
