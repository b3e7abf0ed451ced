//! A load cycle, and the statistics of it that motor selection needs.

use serde::{Deserialize, Serialize};

/// One instant of a cycle.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub time: f64,
    /// The quadrature weight, in s.
    pub weight: f64,
    pub speed: f64,
    /// The sign of the speed, also at the two ends of a move. Zero at rest.
    pub direction: f64,
    pub acceleration: f64,
    /// The torque required to drive the load.
    pub torque: f64,
}

/// What the load adds to the torque of a move or a table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Body {
    pub inertia: f64,
    pub torque: f64,
    pub friction: f64,
    pub viscous: f64,
}

/// A fixed transmission between the gear to be selected and the load.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Stage {
    /// Input radians per radian, or per metre, of the load.
    pub reduction: f64,
    /// At its input, in kg·m².
    pub inertia: f64,
    pub efficiency: f64,
}

impl Default for Stage {
    fn default() -> Self {
        Self {
            reduction: 1.0,
            inertia: 0.0,
            efficiency: 1.0,
        }
    }
}

impl Sample {
    /// The torque including a transmission's losses, which oppose the motion. There is no loss at
    /// rest.
    pub fn torque_through(&self, efficiency: f64, reverse_efficiency: f64) -> f64 {
        match self.torque * self.direction {
            power if power > 0.0 => self.torque / efficiency,
            power if power < 0.0 => self.torque * reverse_efficiency,
            _ => self.torque,
        }
    }

    /// Adds the torque of `body`, and reflects the sample to the input of `stage`.
    pub fn loaded(mut self, body: &Body, stage: &Stage) -> Self {
        self.torque += body.inertia * self.acceleration
            + body.torque
            + body.friction * self.direction
            + body.viscous * self.speed;
        let acceleration = stage.reduction * self.acceleration;
        let transmitted = self.torque_through(stage.efficiency, stage.efficiency) / stage.reduction;
        Self {
            speed: stage.reduction * self.speed,
            acceleration,
            torque: transmitted + stage.inertia * acceleration,
            ..self
        }
    }
}

pub(super) fn mean(samples: &[Sample], of: impl Fn(&Sample) -> f64) -> f64 {
    let add = |(sum, time), it: &Sample| (sum + it.weight * of(it), time + it.weight);
    let (sum, time) = samples.iter().fold((0.0, 0.0), add);
    sum / time
}

pub(super) fn rms(samples: &[Sample], of: impl Fn(&Sample) -> f64) -> f64 {
    mean(samples, |it| of(it).powi(2)).sqrt()
}

pub(super) fn peak(samples: &[Sample], of: impl Fn(&Sample) -> f64) -> f64 {
    samples.iter().map(|it| of(it).abs()).fold(0.0, f64::max)
}

/// The statistics of a load cycle. Means are over the whole cycle, including dwells.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Load {
    /// The minimum motor factor (rated torque squared over inertia), in W/s.
    pub load_factor: f64,
    /// The cycle's duration, in s.
    pub cycle_seconds: f64,
    /// RMS torque in N·m, including the load's inertial torque.
    pub rms_torque: f64,
    /// Peak absolute torque, in N·m.
    pub peak_torque: f64,
    /// RMS acceleration, in rad/s².
    pub rms_acceleration: f64,
    /// Peak absolute acceleration, in rad/s².
    pub peak_acceleration: f64,
    /// Mean absolute speed, in rad/s.
    pub mean_speed: f64,
    /// Peak absolute speed, in rad/s.
    pub peak_speed: f64,
}

impl Load {
    pub(super) fn of(samples: &[Sample]) -> Self {
        let rms_torque = rms(samples, |it| it.torque);
        let rms_acceleration = rms(samples, |it| it.acceleration);
        let cross_term = mean(samples, |it| it.acceleration * it.torque);
        let seconds: f64 = samples.iter().map(|it| it.weight).sum();
        Self {
            load_factor: 2.0 * (rms_acceleration * rms_torque + cross_term),
            cycle_seconds: (seconds * 1e9).round() / 1e9,
            rms_torque,
            peak_torque: peak(samples, |it| it.torque),
            rms_acceleration,
            peak_acceleration: peak(samples, |it| it.acceleration),
            mean_speed: mean(samples, |it| it.speed.abs()),
            peak_speed: peak(samples, |it| it.speed),
        }
    }
}
