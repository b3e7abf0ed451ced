//! A single-track (bicycle) model with saturating tyres, which tracks the measured motion.

use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

use super::{DriverInputs, STEP};
use crate::filters::{Trend, low_pass, low_pass_rate};
use crate::observer::RollModel;

/// The asymptote of a tyre's force, as a multiple of its load. The curve saturates gradually, so
/// this exceeds a dry road's friction. On a slippery road the model errs towards a warning.
const GRIP: f64 = 1.3;
/// The time constants of the filters on the force and yaw acceleration residuals, in s.
const FORCE_LAG: f64 = 0.03;
const YAW_LAG: f64 = 0.1;
/// The time constants for estimating the steering angle from the yaw rate, and for filtering its
/// rate, in s.
const INFERENCE_LAG: f64 = 0.09;
const INFERRED_RATE_LAG: f64 = 0.06;
/// The number of steps to settle the model on its first sample.
const SETTLING_STEPS: u32 = 200;

/// The model's parameters, per kilogram of vehicle mass.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SingleTrack {
    /// For the front and the rear axle: how far ahead of the centre of mass it is, the load that it
    /// carries, and its cornering stiffness as a multiple of that load.
    axles: [[f64; 3]; 2],
    yaw_inertia: f64,
    /// How far the axles move sideways from the centre of mass, for each radian of roll.
    sway: f64,
    /// The minimum speed in the slip angle's denominator. Below it the integration would be
    /// unstable.
    min_speed: f64,
    max_steer: f64,
}

/// The observer's output at one instant.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub inputs: DriverInputs,
    pub yaw_rate: f64,
    pub roll_rate: f64,
    /// The lateral specific force along the road, and gravity's part of it.
    pub force: f64,
    pub lateral_gravity: f64,
}

/// The state of the model.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct SingleTrackState {
    speed: Trend,
    steer: Trend,
    yaw_rate: f64,
    /// The lateral velocity, which no sensor measures.
    lateral_velocity: f64,
    lateral_gravity: f64,
    /// The residuals of the lateral force and the yaw acceleration.
    force_residual: f64,
    yaw_residual: f64,
}

impl SingleTrack {
    pub fn new(vehicle: &Vehicle, roll: &RollModel) -> Self {
        let (mass, wheelbase) = (vehicle.mass(), vehicle.wheelbase());
        let [front, rear] = vehicle.axle_masses().map(|axle| axle / mass);
        let axles = [
            [rear * wheelbase, front * GRAVITY, vehicle.front_cornering],
            [-front * wheelbase, rear * GRAVITY, vehicle.rear_cornering],
        ];
        let wheels = vehicle.unsprung_mass * wheelbase * wheelbase / 4.0;
        let (yaw_inertia, sway) = ((vehicle.yaw_inertia + wheels) / mass, roll.arm / mass);
        let decay_rate = |[ahead, load, cornering]: [f64; 3]| {
            load * cornering * (1.0 + ahead * ahead / yaw_inertia + sway * roll.arm / roll.inertia)
        };
        Self {
            axles,
            yaw_inertia,
            sway,
            min_speed: STEP * (decay_rate(axles[0]) + decay_rate(axles[1])) / 1.5,
            max_steer: vehicle.max_steer,
        }
    }

    /// The lateral specific force and the yaw acceleration that the tyres give.
    fn tyres(&self, model: &SingleTrackState, roll_rate: f64) -> [f64; 2] {
        let speed = model.speed.value;
        let per_speed = 1.0 / speed.abs().max(self.min_speed);
        let (mut force, mut moment) = (0.0, 0.0);
        let steers = [model.steer.value, 0.0];
        for ([ahead, load, cornering], steer) in self.axles.into_iter().zip(steers) {
            let sideways = model.lateral_velocity + ahead * model.yaw_rate + self.sway * roll_rate;
            let demand = cornering * (steer * speed - sideways) * per_speed;
            let axle = load * demand / (1.0 + demand * demand / (GRIP * GRIP)).sqrt();
            (force, moment) = (force + axle, moment + ahead * axle);
        }
        [force, moment / self.yaw_inertia]
    }

    /// The model's steady state for this motion.
    pub fn settle(&self, observation: &Observation) -> SingleTrackState {
        let start = SingleTrackState {
            yaw_rate: observation.yaw_rate,
            ..SingleTrackState::default()
        };
        (0..SETTLING_STEPS).fold(start, |model, _| self.track(model, observation, STEP))
    }

    /// Updates the model with a sample, a `step` after the last one.
    pub fn track(
        &self,
        mut model: SingleTrackState,
        observation: &Observation,
        step: f64,
    ) -> SingleTrackState {
        let yaw_change = observation.yaw_rate - model.yaw_rate;
        (model.yaw_rate, model.lateral_gravity) =
            (observation.yaw_rate, observation.lateral_gravity);
        model.speed = observation.inputs.speed;
        model.steer = observation.inputs.steer.unwrap_or(model.steer);
        let speed = model.speed.value;
        let (substeps, max_lateral_velocity) = ((step / STEP).round().max(1.0), speed.abs() / 2.0);
        for _ in 0..substeps as u32 {
            let force = self.tyres(&model, observation.roll_rate)[0];
            let drift = force - observation.lateral_gravity - speed * observation.yaw_rate;
            model.lateral_velocity = (model.lateral_velocity + drift * step / substeps)
                .clamp(-max_lateral_velocity, max_lateral_velocity);
        }
        let [force, yaw_acceleration] = self.tyres(&model, observation.roll_rate);
        low_pass(
            &mut model.force_residual,
            observation.force - force,
            step,
            FORCE_LAG,
        );
        let residual = yaw_change - yaw_acceleration * step;
        if observation.inputs.steer.is_some() {
            low_pass_rate(&mut model.yaw_residual, residual, step, YAW_LAG);
        } else {
            // Without a steering sensor, estimate the angle that makes the model's yaw match the
            // vehicle's.
            let [ahead, load, cornering] = self.axles[0];
            let per_steer = ahead * load * cornering / self.yaw_inertia;
            let gain = (speed / self.min_speed).clamp(-1.0, 1.0);
            let steer = model.steer.value + gain * residual / (per_steer * (INFERENCE_LAG + step));
            let steer = steer.clamp(-self.max_steer, self.max_steer);
            model.steer.update(steer, step, INFERRED_RATE_LAG);
            model.yaw_residual = 0.0;
        }
        model
    }

    /// Returns the lateral specific force, and advances the prediction by one step. The steering
    /// and the speed keep their current rates, up to full lock.
    pub fn advance(&self, model: &mut SingleTrackState, roll_rate: f64) -> f64 {
        let [force, yaw_acceleration] = self.tyres(model, roll_rate);
        model.yaw_rate += (yaw_acceleration + model.yaw_residual) * STEP;
        model.lateral_velocity +=
            (force - model.lateral_gravity - model.speed.value * model.yaw_rate) * STEP;
        model.speed.value += model.speed.rate * STEP;
        let lock = self.max_steer.max(model.steer.value.abs());
        model.steer.value = (model.steer.value + model.steer.rate * STEP).clamp(-lock, lock);
        force + model.force_residual
    }
}
