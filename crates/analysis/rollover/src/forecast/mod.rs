//! The time to the threshold, by simulating a vehicle model forward in time.
//!
//! Only the predicted change is used. It is added to the current LTR, so parameter errors cause no
//! bias in a steady turn.

mod single_track;

use serde::{Deserialize, Serialize};
use twinstep_vehicle::{GRAVITY, Vehicle};

use crate::Settings;
use crate::estimator::MomentBalance;
use crate::filters::{Trend, low_pass};
use crate::observer::{MotionEstimate, RollModel};
use single_track::{Observation, SingleTrack, SingleTrackState};

/// The model's integration step, in s.
const STEP: f64 = 0.01;
/// The time constant of each of the two filters on the lateral force's rate, in s.
const FORCE_RATE_LAG: f64 = 0.04;
/// The time constant for averaging a steady roll offset and the roll caused by bumps, in s.
const AVERAGING_TIME: f64 = 1.0;
/// The margin added to the predicted LTR for future bumps, as a multiple of the recent roll
/// disturbance. The body's roll shows only part of the effect of bumps on the tyre loads.
const BUMP_MARGIN_GAIN: f64 = 14.0;
/// The time constant with which that margin rises from zero, in s.
const BUMP_MARGIN_LAG: f64 = 0.2;

/// The speed and the steering angle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DriverInputs {
    pub speed: Trend,
    pub steer: Option<Trend>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Forecast {
    #[serde(skip)]
    roll: RollModel,
    #[serde(skip)]
    single_track: SingleTrack,
    /// `None` without the speed and the yaw rate. The force is then extrapolated linearly.
    model: Option<SingleTrackState>,
    /// The lateral specific force along the road.
    force: Trend,
    /// The roll and the roll rate that this force alone would give.
    nominal_roll: [f64; 2],
    /// The mean roll moment that this force does not explain, as from a shifted load.
    moment_bias: f64,
    /// The mean magnitude of the remaining residual, which bumps cause.
    disturbance: f64,
}

impl Forecast {
    pub fn new(vehicle: &Vehicle) -> Self {
        let mut roll = RollModel::new(vehicle);
        // Under a given tyre force, the axles swing one way as the body rolls the other.
        let height = vehicle.sprung_height_above_roll_centre;
        roll.inertia += roll.arm * height * vehicle.unsprung_mass / vehicle.mass();
        Self {
            roll,
            single_track: SingleTrack::new(vehicle, &roll),
            model: None,
            force: Trend::default(),
            nominal_roll: [0.0; 2],
            moment_bias: 0.0,
            disturbance: 0.0,
        }
    }

    /// Adopts the state of a deserialised forecast, which has no vehicle parameters.
    pub fn resume(&mut self, saved: Self) {
        *self = Self {
            roll: self.roll,
            single_track: self.single_track,
            ..saved
        };
    }

    /// Adds a sample, a `step` after the last one. With no step it restarts.
    pub fn update(
        &mut self,
        motion: &MotionEstimate,
        inputs: Option<DriverInputs>,
        step: Option<f64>,
    ) {
        let (state, roll) = (&motion.state, &self.roll);
        let lateral_gravity = GRAVITY * libm::sin(state.bank);
        let force = state.lateral_acceleration + lateral_gravity;
        if let Some(step) = step {
            let moment = roll.arm * (force + self.force.value) / 2.0;
            self.force.update(force, step, FORCE_RATE_LAG);
            self.nominal_roll = roll.advance(self.nominal_roll, moment, step);
            let residual = roll.stiffness * (state.roll - self.nominal_roll[0]);
            low_pass(&mut self.moment_bias, residual, step, AVERAGING_TIME);
            low_pass(
                &mut self.disturbance,
                (residual - self.moment_bias).abs(),
                step,
                AVERAGING_TIME,
            );
        } else {
            (self.force, self.moment_bias, self.disturbance) = (Trend::steady(force), 0.0, 0.0);
            self.nominal_roll = [state.roll, state.roll_rate];
        }
        let observation = inputs
            .zip(motion.yaw_rate)
            .map(|(inputs, yaw_rate)| Observation {
                inputs,
                yaw_rate,
                roll_rate: state.roll_rate,
                force,
                lateral_gravity,
            });
        self.model = observation.map(|observation| match self.model.zip(step) {
            Some((model, step)) => self.single_track.track(model, &observation, step),
            None => self.single_track.settle(&observation),
        });
    }

    /// The predicted time to the threshold, for a sample that is still below it.
    pub fn time_to_threshold(
        &self,
        balance: &MomentBalance,
        motion: &MotionEstimate,
        settings: &Settings,
    ) -> f64 {
        let (mut model, mut trend) = (self.model, self.force);
        let mut next_force = |roll_rate| match &mut model {
            Some(model) => self.single_track.advance(model, roll_rate),
            None => {
                let next = trend.value + trend.rate * STEP;
                std::mem::replace(&mut trend.value, next)
            }
        };
        let per_moment = balance.per_roll_rate / self.roll.damping;
        let full_margin = BUMP_MARGIN_GAIN * self.disturbance * per_moment;
        let mut body = [motion.state.roll, motion.state.roll_rate];
        let first_force = next_force(body[1]);
        let (mut force, mut margin) = (first_force, 0.0);
        let mut magnitude = balance.ltr(body[0], body[1]).abs();
        for index in 0..(settings.horizon / STEP).ceil() as u32 {
            body = self
                .roll
                .advance(body, self.roll.arm * force + self.moment_bias, STEP);
            force = next_force(body[1]);
            low_pass(&mut margin, full_margin, STEP, BUMP_MARGIN_LAG);
            let direct = per_moment * self.roll.direct_arm * (force - first_force);
            let next = (balance.ltr(body[0], body[1]) + direct).abs() + margin;
            if next >= settings.threshold {
                let fraction = (settings.threshold - magnitude) / (next - magnitude);
                return ((f64::from(index) + fraction) * STEP).min(settings.horizon);
            }
            magnitude = next;
        }
        settings.horizon
    }
}
