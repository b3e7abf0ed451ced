//! The API of `twinstep_rollover` 0.1.0.

use std::fmt::{Debug, Display};

use serde::Serialize;
use serde::de::DeserializeOwned;
use twinstep_drives::OutOfRange;
use twinstep_rollover::{
    Assessment, Doubt, Estimator, Imu, IsoLine, Level, Measurements, Monitor, Mounting, Predictor,
    Settings, State, learned,
};
use twinstep_vehicle::{Readings, Truth, Vehicle};

fn concrete() {
    fields! { Assessment {
        level: Level, doubt: Option<Doubt>, ltr: f64, time_to_threshold: f64, roll: f64,
        roll_rate: f64, bank: f64
    } }
    implements! { Assessment: Clone + Copy + Debug + PartialEq + Send + Sync }
    variants! { open Doubt { StaleMotion, BadMotion, Speed, Steering, Restart, Gravity, Bank } }
    implements! { Doubt: Clone + Copy + Debug + Display + Eq + PartialEq + Send + Sync }
    variants! { exhaustive Estimator { Flat, Sprung, Full } }
    implements! { Estimator:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    members! { Estimator { ltr: fn(Estimator, &Vehicle, &State) -> f64 } }
    literal! { Imu { acceleration: [f64; 3], angular_velocity: [f64; 3] } }
    implements! { Imu: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    literal! { IsoLine { slope: f64, intercept: f64 } }
    implements! { IsoLine: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    variants! { exhaustive Level { Unknown, Safe, Caution, Warning, Critical } }
    implements! { Level:
        Clone + Copy + Debug + Display + Eq + Ord + PartialEq + PartialOrd + Send + Sync
    }
    literal! { Measurements {
        lateral_acceleration: f64, vertical_acceleration: f64, bank: f64, roll: Option<f64>,
        roll_rate: Option<f64>, yaw_rate: Option<f64>, wheels: Option<[[f64; 2]; 4]>
    } }
    implements! { Measurements: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    implements! { Monitor: Send + Sync }
    members! { Monitor {
        new: fn(&Vehicle, Settings) -> Result<Monitor, OutOfRange>,
        mount: fn(&mut Monitor, Mounting), use_lstm: fn(&mut Monitor, learned::Lstm),
        reset: fn(&mut Monitor), speed: fn(&mut Monitor, f64, f64),
        steer: fn(&mut Monitor, f64, f64), imu: fn(&mut Monitor, f64, &Imu) -> Assessment,
        measured: fn(&mut Monitor, f64, &Measurements) -> Assessment,
        at: fn(&Monitor, f64) -> Assessment, iso_line: fn(&Monitor, f64) -> Option<IsoLine>
    } }
    implements! { Mounting: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    members! { Mounting {
        new: fn([f64; 4], [f64; 3]) -> Result<Mounting, OutOfRange>,
        turn: fn(&Mounting, &Imu) -> Imu
    } }
    variants! { exhaustive Predictor { Threshold, Ilpt, Forecast } }
    implements! { Predictor:
        Clone + Copy + Debug + Default + DeserializeOwned + Eq + PartialEq + Send + Serialize + Sync
    }
    fields! { Settings {
        estimator: Estimator, predictor: Predictor, threshold: f64, horizon: f64, warning_time: f64,
        hold: f64, timeout: f64
    } }
    implements! { Settings: Clone + Copy + Debug + Default + PartialEq + Send + Serialize + Sync }
    members! { Settings { check: fn(&Settings) -> Result<(), OutOfRange> } }
    literal! { State {
        roll: f64, roll_rate: f64, bank: f64, lateral_acceleration: f64, vertical_acceleration: f64,
        wheels: [[f64; 2]; 4]
    } }
    implements! { State: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    implements! { learned::Drives: Clone + Debug + Default + PartialEq + Send + Sync }
    members! { learned::Drives {
        simulate: fn(&Vehicle, u32, u64) -> Result<learned::Drives, OutOfRange>,
        rows: fn(&learned::Drives) -> usize, infer: fn(&mut learned::Drives, &mut learned::Lstm),
        to_bytes: fn(&learned::Drives) -> Vec<u8>,
        from_bytes: fn(&[u8]) -> Result<learned::Drives, learned::WeightsError>
    } }
    literal! { learned::Learned { roll: f64, front_ltr: f64, rear_ltr: f64 } }
    implements! { learned::Learned: Clone + Copy + Debug + Default + PartialEq + Send + Sync }
    members! { learned::Learned { ltr: fn(&learned::Learned, &Vehicle) -> f64 } }
    implements! { learned::Lstm: Clone + Debug + Send + Sync }
    members! { learned::Lstm {
        PERIOD: f64, truck: fn() -> learned::Lstm,
        from_bytes: fn(&[u8]) -> Result<learned::Lstm, learned::WeightsError>,
        reset: fn(&mut learned::Lstm),
        step: fn(&mut learned::Lstm, &Readings) -> Option<learned::Learned>
    } }
    literal! { learned::WeightsError { message: String, help: String } }
    implements! { learned::WeightsError:
        Clone + Debug + Display + PartialEq + Send + Sync + std::error::Error
    }
}

fn generic()
where
    Settings: Default,
{
    implements! { Settings: DeserializeOwned }
}

fn imu_from(it: Imu) -> impl From<&'static Readings> {
    it
}

fn measurements_from(it: Measurements) -> impl From<&'static Truth> {
    it
}
