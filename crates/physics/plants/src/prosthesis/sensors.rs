//! The encoders, the current sensors and the load cells.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use twinstep_sim::Noise;

use super::contact::Contact;
use super::faults::Health;
use super::step::Body;
use super::{AXES, BenchSpec, CELLS, PerAxis};

/// The latest readings, and the noise streams.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sensors {
    pub position: PerAxis,
    pub velocity: PerAxis,
    pub current: PerAxis,
    /// The reading of each load cell, forwards and upwards.
    pub forces: [[f64; 2]; 2],
    encoder_noise: [Noise; 4],
    current_noise: [Noise; 4],
    force_noise: [Noise; 2],
}

impl Sensors {
    /// At rest at `position`.
    pub fn new(plant: &str, seed: u64, position: PerAxis) -> Self {
        let noise =
            |part: &str, source: &str| Noise::new(seed, &format!("{plant}.{part}.{source}"));
        Self {
            position,
            velocity: [0.0; 4],
            current: [0.0; 4],
            forces: [[0.0; 2]; 2],
            encoder_noise: AXES.map(|axis| noise(axis, "position")),
            current_noise: AXES.map(|axis| noise(axis, "current")),
            force_noise: CELLS.map(|cell| noise(cell, "force")),
        }
    }

    /// Takes new readings, `step` seconds after the last.
    pub fn read(
        &mut self,
        spec: &BenchSpec,
        health: &Health,
        body: &Body,
        contact: &Contact,
        step: f64,
    ) {
        let sensors = &spec.sensors;
        for (axis, own) in health.axes.iter().enumerate() {
            let mut position = body.position[axis] + own.encoder_bias;
            if sensors.encoder_ticks > 0 {
                let tick = TAU / (f64::from(sensors.encoder_ticks) * spec.gearing(axis));
                let noise = sensors.encoder_noise * self.encoder_noise[axis].normal();
                position = tick * libm::round(position / tick + noise);
            }
            let rate = (position - self.position[axis]) / step;
            let weight = step / (step + sensors.velocity_filter);
            self.velocity[axis] += weight * (rate - self.velocity[axis]);
            self.position[axis] = position;
            let noise = sensors.current_noise * self.current_noise[axis].normal();
            self.current[axis] = body.motors[axis].current() + noise;
        }
        // The cells share the vertical load as the supports of a beam do, and the shear equally.
        let in_front = 0.5 + contact.place[0] / sensors.cell_spacing;
        for (cell, share) in [in_front, 1.0 - in_front].into_iter().enumerate() {
            let (own, noise) = (&health.cells[cell], &mut self.force_noise[cell]);
            let loads = [0.5 * contact.force[0], share * contact.force[1]];
            self.forces[cell] =
                loads.map(|load| (1.0 + own.gain) * load + sensors.force_noise * noise.normal());
            self.forces[cell][1] += own.bias;
        }
    }
}
