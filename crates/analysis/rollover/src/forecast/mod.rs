//! The time to the threshold, by rolling a model of the vehicle forward.
//!
//! Only the change that the model foresees is used. That is added to the LTR of the moment, so
//! wrong parameters shift nothing in a steady turn.

mod single_track;

use twinstep_vehicle::{GRAVITY, Vehicle};

use crate::Settings;
use crate::estimator::Balance;
use crate::filters::{Trend, follow};
use crate::observer::{Motion, RollModel};
use single_track::{Course, Seen, SingleTrack};

/// Of the model, in seconds.
const STEP: f64 = 0.01;
/// Of each of the two lags that smooth the rate of the lateral force, likewise.
const FORCE_RATE_LAG: f64 = 0.04;
/// Over which a steady lean and the rocking by bumps are averaged, likewise.
const MEMORY: f64 = 1.0;
/// More bumps will come, so LTR is allowed to come out higher than the model says: by this many
/// times the recent rocking. The body shows only a part of what bumps do to the tyres.
const ALLOWANCE_PER_ROCKING: f64 = 14.0;
/// The lag with which that allowance grows from nothing, in seconds.
const ALLOWANCE_LAG: f64 = 0.2;

/// What the driver does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Driving {
    pub speed: Trend,
    pub steer: Option<Trend>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    roll: RollModel,
    single_track: SingleTrack,
    /// None without the speed and the yaw rate. The force then just follows its trend.
    course: Option<Course>,
    /// The lateral specific force along the road.
    force: Trend,
    /// The roll and the roll rate that this force alone would give.
    calm: [f64; 2],
    /// The mean moment by which the body leans beyond that, as with a shifted load.
    lean: f64,
    /// The mean size of the rest, which is the work of bumps.
    rocking: f64,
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
            course: None,
            force: Trend::default(),
            calm: [0.0; 2],
            lean: 0.0,
            rocking: 0.0,
        }
    }

    /// Takes in a sample, a `step` after the last one. With no step it starts afresh.
    pub fn update(&mut self, motion: &Motion, driving: Option<Driving>, step: Option<f64>) {
        let (state, roll) = (&motion.state, &self.roll);
        let downhill = GRAVITY * libm::sin(state.bank);
        let force = state.lateral_acceleration + downhill;
        if let Some(step) = step {
            let moment = roll.arm * (force + self.force.value) / 2.0;
            self.force.update(force, step, FORCE_RATE_LAG);
            self.calm = roll.advance(self.calm, moment, step);
            let beyond = roll.stiffness * (state.roll - self.calm[0]);
            follow(&mut self.lean, beyond, step, MEMORY);
            follow(&mut self.rocking, (beyond - self.lean).abs(), step, MEMORY);
        } else {
            (self.force, self.lean, self.rocking) = (Trend::steady(force), 0.0, 0.0);
            self.calm = [state.roll, state.roll_rate];
        }
        let seen = driving
            .zip(motion.yaw_rate)
            .map(|(driving, yaw_rate)| Seen {
                driving,
                yaw_rate,
                roll_rate: state.roll_rate,
                force,
                downhill,
            });
        self.course = seen.map(|seen| match self.course.zip(step) {
            Some((course, step)) => self.single_track.track(course, &seen, step),
            None => self.single_track.settle(&seen),
        });
    }

    /// For a sample that is still short of the threshold.
    pub fn time_to_threshold(
        &self,
        balance: &Balance,
        motion: &Motion,
        settings: &Settings,
    ) -> f64 {
        let (mut course, mut trend) = (self.course, self.force);
        let mut next_force = |roll_rate| match &mut course {
            Some(course) => self.single_track.advance(course, roll_rate),
            None => {
                let next = trend.value + trend.rate * STEP;
                std::mem::replace(&mut trend.value, next)
            }
        };
        let per_moment = balance.per_roll_rate / self.roll.damping;
        let full_allowance = ALLOWANCE_PER_ROCKING * self.rocking * per_moment;
        let mut body = [motion.state.roll, motion.state.roll_rate];
        let first_force = next_force(body[1]);
        let (mut force, mut allowance) = (first_force, 0.0);
        let mut size = balance.ltr(body[0], body[1]).abs();
        for index in 0..(settings.horizon / STEP).ceil() as u32 {
            body = self
                .roll
                .advance(body, self.roll.arm * force + self.lean, STEP);
            force = next_force(body[1]);
            follow(&mut allowance, full_allowance, STEP, ALLOWANCE_LAG);
            let direct = per_moment * self.roll.direct_arm * (force - first_force);
            let next = (balance.ltr(body[0], body[1]) + direct).abs() + allowance;
            if next >= settings.threshold {
                let part = (settings.threshold - size) / (next - size);
                return ((f64::from(index) + part) * STEP).min(settings.horizon);
            }
            size = next;
        }
        settings.horizon
    }
}
