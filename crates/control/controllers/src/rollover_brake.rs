//! Brakes a vehicle while a roll-over is predicted, from its sensors alone.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use twinstep_bridge::{BridgeError, Controller, Input, Output, Setup, Tick};
use twinstep_rollover::{Imu, Level, Monitor, Settings};
use twinstep_sim::OutOfRange;
use twinstep_vehicle::{TruckSpec, Vehicle};

use crate::registry::{Built, Configured};
use crate::{ControllerConfig, ControllerEntry, joined_settings};

/// A scenario's `settings`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tuning {
    /// Brake pedal travel, from 0 to 1.
    brake: f64,
    use_steering: bool,
    monitor: Settings,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            brake: 0.8,
            use_steering: true,
            monitor: Settings::default(),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct BrakeConfig {
    plant: String,
    vehicle: Vehicle,
    tuning: Tuning,
}

pub(super) fn configure(entry: &ControllerEntry) -> Configured {
    let spec: &TruckSpec = entry.model()?;
    let tuning: Tuning = entry.settings()?;
    let refuse = |table, error| entry.table.nearest(table).refuse(error);
    OutOfRange::check([("brake", tuning.brake, 0.0, 1.0, "")])
        .map_err(|e| refuse("settings", e))?;
    tuning
        .monitor
        .check()
        .map_err(|e| refuse("settings.monitor", e))?;
    let period = (
        "period",
        entry.period.seconds(),
        0.0,
        tuning.monitor.timeout / 2.0,
        "s",
    );
    OutOfRange::check([period]).map_err(|error| entry.table.refuse(error))?;
    let config = BrakeConfig {
        plant: entry.plant.to_owned(),
        vehicle: spec.vehicle.clone(),
        tuning,
    };
    Ok(ControllerConfig::new(config, None))
}

pub(super) fn build(setup: &mut Setup) -> Built {
    let config = joined_settings(setup)?;
    Ok(Box::new(RolloverBrake::new(setup, &config)?))
}

struct RolloverBrake {
    monitor: Monitor,
    tuning: Tuning,
    sensors: Vec<Output>,
    pedal: Input,
    epoch: u64,
    is_braking: bool,
}

impl RolloverBrake {
    fn new(setup: &mut Setup, config: &BrakeConfig) -> Result<Self, BridgeError> {
        let signal = |name| format!("{}.{name}", config.plant);
        let monitor = Monitor::new(&config.vehicle, config.tuning.monitor);
        Ok(Self {
            monitor: monitor.map_err(|error| BridgeError::Controller(error.to_string()))?,
            tuning: config.tuning,
            sensors: setup.outputs(&Imu::VEHICLE_SIGNALS.map(signal))?,
            pedal: setup.claim(&[signal("brake")])?[0],
            epoch: 0,
            is_braking: false,
        })
    }
}

impl Controller for RolloverBrake {
    fn save_state(&self) -> Option<Value> {
        Some(json!({ "monitor": self.monitor.save(), "is_braking": self.is_braking }))
    }

    fn restore_state(&mut self, state: &Value, epoch: u64) -> Result<(), String> {
        let is_braking = state["is_braking"].as_bool();
        let is_braking = is_braking.ok_or("`is_braking` is not true or false")?;
        self.monitor.restore(&state["monitor"])?;
        (self.is_braking, self.epoch) = (is_braking, epoch);
        Ok(())
    }

    fn control(&mut self, tick: &mut Tick<'_>) {
        if std::mem::replace(&mut self.epoch, tick.epoch()) != tick.epoch() {
            self.monitor.reset();
            self.is_braking = false;
        }
        let now = tick.time().seconds();
        let sampled = now - tick.age().seconds();
        let (speed, steer, imu) =
            Imu::from_vehicle_signals(std::array::from_fn(|i| tick.get(self.sensors[i])));
        self.monitor.speed(sampled, speed);
        if self.tuning.use_steering {
            self.monitor.steer(sampled, steer);
        }
        self.monitor.imu(sampled, &imu);
        self.is_braking = match self.monitor.at(now).level {
            Level::Warning | Level::Critical => true,
            // Keep the current state, so that lost signals neither release nor apply the brake.
            Level::Caution | Level::Unknown => self.is_braking,
            Level::Safe => false,
        };
        match self.is_braking {
            true => tick.set(self.pedal, self.tuning.brake),
            false => tick.unset(self.pedal),
        }
    }
}
