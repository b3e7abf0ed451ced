//! Simulated training data.

use twinstep_sim::OutOfRange;
use twinstep_sim::{Nanos, Noise};
use twinstep_vehicle::{Controls, Readings, SensorSpec, Truck, Vehicle};

use super::manoeuvres::{self, DURATION};
use super::tensors::Format;
use super::{INPUTS, Lstm, OUTPUTS, WeightsError, inputs};

const FORMAT: Format = Format {
    key: "twinstep_drives",
    writer: "twinstep lstm drives",
};

/// Concatenated simulated drives, with one row per sampling period of the network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrivingData {
    /// Readings without noise or bias.
    inputs: Vec<[f32; INPUTS]>,
    /// Roll, front LTR and rear LTR.
    outputs: Vec<[f32; OUTPUTS]>,
    /// 1 where a drive begins, and 0 elsewhere.
    first: Vec<f32>,
    /// The standard deviations of each sensor's noise and bias, for training to add.
    noise: Vec<f32>,
    bias: Vec<f32>,
}

impl DrivingData {
    /// Simulates `seconds` of random manoeuvres, none of them a fishhook. A drive lasts up to 40 s.
    pub fn simulate(vehicle: &Vehicle, seconds: u32, seed: u64) -> Result<Self, OutOfRange> {
        let sensors = SensorSpec::default();
        let per_input = |accelerometer, gyro, speed, steer| {
            let deviations = Readings {
                acceleration: [accelerometer; 3],
                angular_velocity: [gyro; 3],
                speed,
                steer,
            };
            inputs(&deviations).to_vec()
        };
        let (speed, steer) = (sensors.speed_noise, sensors.steer_noise);
        let mut drives = Self {
            noise: per_input(
                sensors.accelerometer_noise,
                sensors.gyro_noise,
                speed,
                steer,
            ),
            bias: per_input(sensors.accelerometer_bias, sensors.gyro_bias, 0.0, 0.0),
            ..Self::default()
        };
        let rows = |seconds: f64| (seconds / Lstm::PERIOD).round() as usize;
        let (all, each) = (rows(seconds.into()), rows(DURATION));
        let mut noise = Noise::new(seed, "lstm.drives");
        let mut failures = 0;
        while drives.first.len() < all {
            let spec = manoeuvres::random(vehicle, &mut noise);
            let truck = Truck::new(&spec, Nanos::from_millis(10))?;
            let before = drives.first.len();
            drives.record(truck, each.min(all - before));
            failures = if drives.first.len() == before {
                failures + 1
            } else {
                0
            };
            if failures == 50 {
                return Err(OutOfRange {
                    key: String::new(),
                    message: "the vehicle repeatedly rolls over before a drive begins".to_owned(),
                    help: "check its track width, heights and roll stiffness".to_owned(),
                });
            }
        }
        Ok(drives)
    }

    /// Adds a drive of up to `rows`, which ends early if the truck rolls over or leaves the road.
    fn record(&mut self, mut truck: Truck, rows: usize) {
        for row in 0..rows {
            let (readings, truth) = (inputs(&truck.exact_readings()), truck.truth());
            if truck.has_ended() || !readings.iter().all(|reading| reading.is_finite()) {
                return;
            }
            self.inputs.push(readings);
            let outputs = [truth.roll, truth.front_ltr, truth.rear_ltr];
            self.outputs.push(outputs.map(|value| value as f32));
            self.first.push(u8::from(row == 0).into());
            truck.step(&Controls::default());
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.first.len()
    }

    /// Replaces the true outputs with the network's. The network is reset at the start of each
    /// drive.
    pub fn infer(&mut self, network: &mut Lstm) {
        let rows = self.inputs.iter().zip(&mut self.outputs).zip(&self.first);
        for ((inputs, outputs), &first) in rows {
            if first != 0.0 {
                network.reset();
            }
            *outputs = network.advance(inputs);
        }
    }

    /// The contents of a safetensors file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let rows = self.rows();
        FORMAT.write(&[
            ("inputs", &[rows, INPUTS], self.inputs.as_flattened()),
            ("outputs", &[rows, OUTPUTS], self.outputs.as_flattened()),
            ("first", &[rows], &self.first),
            ("noise", &[INPUTS], &self.noise),
            ("bias", &[INPUTS], &self.bias),
        ])
    }

    /// Reads the output of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, WeightsError> {
        let mut file = FORMAT.open(bytes)?;
        let rows = file.width("first")?;
        let drives = Self {
            inputs: file.take("inputs", &[rows, INPUTS])?.as_chunks().0.to_vec(),
            outputs: file
                .take("outputs", &[rows, OUTPUTS])?
                .as_chunks()
                .0
                .to_vec(),
            first: file.take("first", &[rows])?,
            noise: file.take("noise", &[INPUTS])?,
            bias: file.take("bias", &[INPUTS])?,
        };
        file.finish().map(|()| drives)
    }
}
