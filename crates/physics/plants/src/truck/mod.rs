//! A road vehicle that can tip over, with its road, its driver and its sensors.

mod signals;
mod visualisation;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Interface, Nanos, Plant};
use twinstep_vehicle::{Controls, Truck, TruckState, Vehicle};

pub use twinstep_vehicle::TruckSpec;

use crate::OutOfRange;

/// The controls after the controller is lost: the driver model steers, and brakes to a halt.
const HALT: Controls = Controls {
    steer: None,
    throttle: Some(0.0),
    brake: Some(0.7),
    speed: None,
};

struct TruckPlant {
    name: String,
    vehicle: Vehicle,
    truck: Truck,
    controls: Controls,
    is_halted: bool,
    /// Whether the rollover or the road departure has been reported.
    has_reported: bool,
}

#[derive(Serialize, Deserialize)]
struct State {
    truck: TruckState,
    controls: Controls,
    is_halted: bool,
}

pub(crate) fn build(
    name: &str,
    spec: &TruckSpec,
    step: Nanos,
) -> Result<Box<dyn Plant>, OutOfRange> {
    Ok(Box::new(TruckPlant {
        name: name.to_owned(),
        vehicle: spec.vehicle.clone(),
        truck: Truck::new(spec, step)?,
        controls: Controls::default(),
        is_halted: false,
        has_reported: false,
    }))
}

impl Plant for TruckPlant {
    fn interface(&self) -> Interface {
        Interface {
            plans: vec![visualisation::route(&self.name, &self.truck)],
            mechanisms: vec![visualisation::mechanism(&self.name, &self.vehicle)],
            ..signals::declare(&self.name, &self.vehicle)
        }
    }

    fn reset(&mut self, seed: u64) {
        self.truck.reset_as(&self.name, seed);
        (self.controls, self.is_halted, self.has_reported) = Default::default();
    }

    fn command(&mut self, input: usize, value: f64) {
        let value = Some(value).filter(|value| value.is_finite());
        signals::set_input(&mut self.controls, input, value);
    }

    fn set_fault(&mut self, site: usize, severity: f64) {
        signals::set_fault(self.truck.health_mut(), site, severity);
    }

    fn brake(&mut self) {
        self.is_halted = true;
    }

    fn step(&mut self) {
        let controls = if self.is_halted { HALT } else { self.controls };
        self.truck.step(&controls);
    }

    fn write_outputs(&self, outputs: &mut [f64]) {
        signals::write(&self.truck, outputs);
    }

    fn take_notice(&mut self) -> Option<String> {
        let has_ended = self.truck.has_ended();
        if std::mem::replace(&mut self.has_reported, has_ended) || !has_ended {
            return None;
        }
        let truth = self.truck.truth();
        let event = match truth.rolled_over {
            true if truth.ltr > 0.0 => "rolled over to the right",
            true => "rolled over to the left",
            false => "left the road",
        };
        let (name, distance) = (&self.name, truth.distance.round() as i64);
        Some(format!(
            "`{name}` {event} after {distance} m, and stays there until a reset"
        ))
    }

    fn notice_is_incident(&self) -> bool {
        true
    }

    fn save(&self) -> serde_json::Value {
        serde_json::json!(State {
            truck: self.truck.state().clone(),
            controls: self.controls,
            is_halted: self.is_halted,
        })
    }

    fn restore(&mut self, state: &serde_json::Value) -> Result<(), String> {
        let state = State::deserialize(state).map_err(|e| format!("plant `{}`: {e}", self.name))?;
        self.truck.restore(state.truck);
        (self.controls, self.is_halted) = (state.controls, state.is_halted);
        Ok(())
    }
}
