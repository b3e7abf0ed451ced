//! The streaming interface: samples in, assessments out.

mod memory;

use twinstep_sim::OutOfRange;
use twinstep_vehicle::{Readings, Vehicle};

use crate::estimator::MomentBalance;

use crate::forecast::{DriverInputs, Forecast};
use crate::inputs::Channel;
use crate::learned::Lstm;
use crate::level::Latch;
use crate::observer::{InertialObserver, MeasurementObserver, MotionEstimate};
use crate::resampled_lstm::ResampledLstm;
use crate::{
    Assessment, Imu, IsoLine, Level, Measurements, Mounting, Predictor, Settings, UnknownReason,
    ilpt,
};

/// Plausibility limits, in m/s and rad.
const MAX_SPEED: f64 = 200.0;
const MAX_STEER: f64 = std::f64::consts::FRAC_PI_2;
/// The time constant of each of the two filters on the speed's rate, in s.
const SPEED_LAG: f64 = 0.1;
/// The same for the steering rate.
const STEER_LAG: f64 = 0.01;
/// The clock counts as stopped after this many consecutive samples whose timestamps do not advance.
const MAX_REPEATS: u32 = 10;

/// Monitors the roll-over risk of one vehicle.
///
/// Pass in the speed and, if available, the steering angle whenever they arrive. Each motion sample
/// then returns an assessment. Times are in seconds on any one clock, and may be unevenly spaced.
///
/// ```
/// use twinstep_rollover::{Imu, Level, Monitor, Settings};
/// # let vehicle = serde_json::from_str(r#"{"track_width": 1.6, "roll_stiffness": 1.3e5,
/// #   "roll_damping": 6e3, "sprung_mass": 1300, "unsprung_mass": 160, "roll_inertia": 480,
/// #   "roll_centre_height": 0.1, "sprung_height_above_roll_centre": 0.8,
/// #   "unsprung_height": 0.3}"#).unwrap();
///
/// let mut monitor = Monitor::new(&vehicle, Settings::default())?;
/// monitor.speed(0.0, 15.0);
/// let turning = Imu { acceleration: [0.0, 3.0, 9.7], angular_velocity: [0.0, 0.0, 0.18] };
/// assert_eq!(monitor.imu(0.0, &turning).level, Level::Safe);
/// assert_eq!(monitor.at(1.0).level, Level::Unknown);
/// # Ok::<(), twinstep_sim::OutOfRange>(())
/// ```
pub struct Monitor {
    vehicle: Vehicle,
    settings: Settings,
    mounting: Mounting,
    speed: Channel,
    steer: Channel,
    /// The time of the last sample that was used, and the number of samples since then that were
    /// not newer.
    time: Option<f64>,
    repeats: u32,
    /// Only the observer for the latest kind of sample is set.
    inertial: Option<InertialObserver>,
    instruments: Option<MeasurementObserver>,
    lstm: Option<ResampledLstm>,
    forecast: Forecast,
    balance: MomentBalance,
    latch: Latch,
    latest: Assessment,
}

/// A sample's timing relative to the previous one.
#[derive(Clone, Copy, PartialEq)]
enum Timing {
    First,
    After(f64),
    Jump,
}

impl Monitor {
    /// A monitor with no samples yet.
    pub fn new(vehicle: &Vehicle, settings: Settings) -> Result<Self, OutOfRange> {
        vehicle.check()?;
        settings.check()?;
        Ok(Self {
            vehicle: vehicle.clone(),
            settings,
            mounting: Mounting::default(),
            speed: Channel::default(),
            steer: Channel::default(),
            time: None,
            repeats: 0,
            inertial: None,
            instruments: None,
            lstm: None,
            forecast: Forecast::new(vehicle),
            balance: MomentBalance::default(),
            latch: Latch::default(),
            latest: Assessment::unknown(UnknownReason::StaleMotion),
        })
    }

    /// Sets the IMU's mounting. A change restarts the observer.
    pub fn mount(&mut self, mounting: Mounting) {
        if std::mem::replace(&mut self.mounting, mounting) != mounting {
            self.inertial = None;
        }
    }

    /// Uses this network instead of the estimator for the LTR of IMU samples. It needs the
    /// steering, and must have been trained on this vehicle.
    pub fn use_lstm(&mut self, lstm: Lstm) {
        (self.lstm, self.inertial) = (Some(ResampledLstm::new(lstm)), None);
    }

    /// Discards all samples.
    pub fn reset(&mut self) {
        (self.speed, self.steer, self.latch) = Default::default();
        (self.time, self.latest) = (None, Assessment::unknown(UnknownReason::StaleMotion));
    }

    /// Takes the forward speed in m/s, which is negative in reverse.
    pub fn speed(&mut self, time: f64, speed: f64) {
        let timeout = self.settings.timeout;
        self.speed.push(time, speed, MAX_SPEED, SPEED_LAG, timeout);
    }

    /// Takes the mean angle of the front wheels in rad, positive to the left.
    ///
    /// It is optional. But after the first sample it must keep arriving, or the level is unknown.
    pub fn steer(&mut self, time: f64, angle: f64) {
        let timeout = self.settings.timeout;
        self.steer.push(time, angle, MAX_STEER, STEER_LAG, timeout);
    }

    /// Takes a sample of the IMU, and estimates roll and bank from it and the speed.
    pub fn imu(&mut self, time: f64, imu: &Imu) -> Assessment {
        let Some(timing) = self.check_timing(time, imu.is_plausible()) else {
            return self.latest;
        };
        let (vehicle, mounting, speed) = (&self.vehicle, &self.mounting, self.speed.last());
        let (observer, step) = match (self.inertial, timing) {
            (Some(mut observer), Timing::After(step)) => {
                observer.update(vehicle, mounting, imu, speed, step);
                (observer, Some(step))
            }
            _ => (InertialObserver::new(vehicle, mounting, imu, speed), None),
        };
        // Without the speed a turn would be mistaken for a bank, so the observer's state is
        // discarded.
        let has_speed = self.speed.recent(time, self.settings.timeout).is_some();
        (self.inertial, self.instruments) = (has_speed.then_some(observer), None);
        let learned = self.lstm.as_mut().map(|lstm| {
            let readings = Readings {
                acceleration: observer.force.into(),
                angular_velocity: observer.rate.into(),
                speed,
                steer: self.steer.last(),
            };
            let learned = lstm.update(&readings, step);
            learned.map_or(f64::NAN, |learned| learned.ltr(vehicle))
        });
        let motion = observer.motion(&self.vehicle);
        self.assess(time, &motion, learned, step, timing);
        let has_fallen = observer.has_been_upright && self.latest.level == Level::Critical;
        let seems_upright = self.latest.doubt.is_none() && !has_fallen;
        let is_too_steep = observer.is_too_steep(motion.state.bank);
        let checks = [
            (!has_speed, UnknownReason::Speed),
            (
                learned.is_some() && !self.steer.is_in_use(),
                UnknownReason::Steering,
            ),
            (
                seems_upright && !observer.measures_gravity(),
                UnknownReason::Gravity,
            ),
            (seems_upright && is_too_steep, UnknownReason::Bank),
        ];
        if let Some((_, reason)) = checks.into_iter().find(|&(holds, _)| holds) {
            self.latest = Assessment::unknown(reason);
        }
        self.latest
    }

    /// Takes a sample of the vehicle's own measurements instead. The speed is then optional.
    pub fn measured(&mut self, time: f64, measured: &Measurements) -> Assessment {
        let Some(timing) = self.check_timing(time, measured.is_plausible()) else {
            return self.latest;
        };
        let (observer, step) = match (self.instruments, timing) {
            (Some(mut observer), Timing::After(step)) => {
                observer.update(measured, step);
                (observer, Some(step))
            }
            _ => (MeasurementObserver::new(&self.vehicle, measured), None),
        };
        (self.inertial, self.instruments) = (None, Some(observer));
        self.assess(time, &observer.motion(), None, step, timing);
        self.latest
    }

    /// The latest assessment, or unknown if its signals are stale at `time`.
    ///
    /// Call this on a timer: a failed sensor sends no sample, so nothing else reports it.
    pub fn at(&self, time: f64) -> Assessment {
        let is_fresh = |last: f64| (time - last).abs() <= self.settings.timeout;
        match self.time.is_some_and(is_fresh) {
            true => self
                .stale_channel(time)
                .map_or(self.latest, Assessment::unknown),
            false => Assessment::unknown(UnknownReason::StaleMotion),
        }
    }

    /// The line in the phase plane on which the LTR is `ltr`, for the latest accelerations and
    /// bank.
    pub fn iso_line(&self, ltr: f64) -> Option<IsoLine> {
        self.latest.doubt.is_none().then(|| self.balance.line(ltr))
    }

    /// A sample's timing, or `None` if the sample is rejected.
    fn check_timing(&mut self, time: f64, is_plausible: bool) -> Option<Timing> {
        if !(is_plausible && time.is_finite()) {
            self.latest = Assessment::unknown(UnknownReason::BadMotion);
            return None;
        }
        let timing = match self.time.map(|last| time - last) {
            None => Timing::First,
            Some(step) if step.abs() > self.settings.timeout => Timing::Jump,
            Some(step) if step > 1e-9 => Timing::After(step),
            Some(_) => {
                self.repeats = self.repeats.saturating_add(1);
                if self.repeats > MAX_REPEATS {
                    self.latest = Assessment::unknown(UnknownReason::StaleMotion);
                }
                return None;
            }
        };
        (self.time, self.repeats) = (Some(time), 0);
        Some(timing)
    }

    fn stale_channel(&self, time: f64) -> Option<UnknownReason> {
        let timeout = self.settings.timeout;
        let fails = |channel: &Channel| channel.is_in_use() && channel.at(time, timeout).is_none();
        let speed = fails(&self.speed).then_some(UnknownReason::Speed);
        speed.or(fails(&self.steer).then_some(UnknownReason::Steering))
    }

    /// A `learned` LTR replaces the estimator's. `step` is None if the observer has just started.
    fn assess(
        &mut self,
        time: f64,
        motion: &MotionEstimate,
        learned: Option<f64>,
        step: Option<f64>,
        timing: Timing,
    ) {
        let (settings, state) = (&self.settings, &motion.state);
        self.balance = settings.estimator.balance(&self.vehicle, state);
        let estimated = self.balance.ltr(state.roll, state.roll_rate);
        let ltr = learned.unwrap_or(estimated);
        self.balance.direct += ltr - estimated;
        if settings.predictor == Predictor::Forecast {
            let [speed, steer] =
                [&self.speed, &self.steer].map(|c| c.recent(time, settings.timeout));
            let inputs = speed.map(|speed| DriverInputs { speed, steer });
            self.forecast.update(motion, inputs, step);
        }
        let time_to_threshold = match settings.predictor {
            _ if ltr.abs() >= settings.threshold => 0.0,
            Predictor::Threshold => settings.horizon,
            Predictor::Ilpt => ilpt::time_to_threshold(&self.balance, motion, settings),
            Predictor::Forecast => self
                .forecast
                .time_to_threshold(&self.balance, motion, settings),
        };
        if step.is_none() {
            self.latch = Latch::default();
        }
        let level = self
            .latch
            .update(ltr, time_to_threshold, step.unwrap_or(0.0), settings);
        let reason = match timing {
            _ if !ltr.is_finite() => Some(UnknownReason::BadMotion),
            Timing::Jump => Some(UnknownReason::Restart),
            _ => self.stale_channel(time),
        };
        let known = Assessment {
            level,
            doubt: None,
            ltr: ltr.clamp(-1.0, 1.0),
            time_to_threshold,
            roll: state.roll,
            roll_rate: state.roll_rate,
            bank: state.bank,
        };
        self.latest = reason.map_or(known, Assessment::unknown);
    }
}
