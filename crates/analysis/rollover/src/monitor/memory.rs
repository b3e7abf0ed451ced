//! The memory of a monitor that takes IMU samples, as a snapshot holds it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Assessment, Channel, Forecast, InertialObserver, Latch, Level, MomentBalance, Monitor,
    UnknownReason,
};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Memory {
    speed: Channel,
    steer: Channel,
    time: Option<f64>,
    repeats: u32,
    inertial: Option<InertialObserver>,
    forecast: Forecast,
    balance: MomentBalance,
    latch: Latch,
    /// The figures of an unknown assessment are NaN, which JSON cannot hold.
    latest: Result<(Level, [f64; 5]), UnknownReason>,
}

impl Monitor {
    /// For the built-in controller's snapshots. It omits the LSTM and the observer of
    /// [`measured`](Self::measured), which that controller does not use.
    #[doc(hidden)]
    pub fn save(&self) -> Value {
        let it = &self.latest;
        let figures = [it.ltr, it.time_to_threshold, it.roll, it.roll_rate, it.bank];
        json!(Memory {
            speed: self.speed,
            steer: self.steer,
            time: self.time,
            repeats: self.repeats,
            inertial: self.inertial,
            forecast: self.forecast,
            balance: self.balance,
            latch: self.latch,
            latest: it.doubt.map_or(Ok((it.level, figures)), Err),
        })
    }

    /// The inverse of [`save`](Self::save). An error leaves the monitor unchanged.
    #[doc(hidden)]
    pub fn restore(&mut self, saved: &Value) -> Result<(), String> {
        let memory = Memory::deserialize(saved).map_err(|error| error.to_string())?;
        (self.speed, self.steer) = (memory.speed, memory.steer);
        (self.time, self.repeats) = (memory.time, memory.repeats);
        self.inertial = memory.inertial;
        self.forecast.resume(memory.forecast);
        (self.balance, self.latch) = (memory.balance, memory.latch);
        self.latest = match memory.latest {
            Err(reason) => Assessment::unknown(reason),
            Ok((level, [ltr, time_to_threshold, roll, roll_rate, bank])) => Assessment {
                level,
                doubt: None,
                ltr,
                time_to_threshold,
                roll,
                roll_rate,
                bank,
            },
        };
        Ok(())
    }
}
