//! The time to the threshold, by rolling a model of the vehicle forward.
//!
//! The model is a single-track vehicle with saturating tyres and a body that rolls. Only the change
//! that it foresees is used: that is added to the LTR of the moment, so that wrong parameters shift
//! nothing in a steady turn.

use twinstep_vehicle::{GRAVITY, Vehicle};

use crate::Settings;
use crate::estimator::Balance;
use crate::filters::{Trend, follow, follow_rate};
use crate::observer::{Motion, RollModel};

/// Of the model, in seconds.
const STEP: f64 = 0.01;

/// What the driver does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Driving {
    pub speed: Trend,
    pub steer: Trend,
}

/// The constants of the single-track model, for each kilogram of the vehicle.
#[derive(Clone, Copy, Debug)]
struct Handling {
    /// For the front and the rear axle: how far ahead of the centre of mass it is, the load that it
    /// carries, and its cornering stiffness as a multiple of that load.
    axles: [[f64; 3]; 2],
    yaw_inertia: f64,
    /// How far the axles move sideways from the centre of mass, for each radian of roll.
    sway: f64,
    /// Slip is reckoned against at least this speed, below which a step would be unstable.
    least_speed: f64,
}

impl Handling {
    fn new(vehicle: &Vehicle, roll: &RollModel) -> Self {
        let (mass, wheelbase) = (vehicle.mass(), vehicle.wheelbase());
        let [front, rear] = vehicle.axle_masses().map(|axle| axle / mass);
        let axles = [
            [rear * wheelbase, front * GRAVITY, vehicle.front_cornering],
            [-front * wheelbase, rear * GRAVITY, vehicle.rear_cornering],
        ];
        let wheels = vehicle.unsprung_mass * wheelbase * wheelbase / 4.0;
        let (yaw_inertia, sway) = ((vehicle.yaw_inertia + wheels) / mass, roll.arm / mass);
        let quickness = |[ahead, load, cornering]: [f64; 3]| {
            load * cornering * (1.0 + ahead * ahead / yaw_inertia + sway * roll.arm / roll.inertia)
        };
        Self {
            axles,
            yaw_inertia,
            sway,
            least_speed: STEP * (quickness(axles[0]) + quickness(axles[1])) / 1.5,
        }
    }

    /// The lateral specific force and the yaw acceleration that the tyres give.
    fn tyres(&self, slide: f64, yaw_rate: f64, roll_rate: f64, speed: f64, steer: f64) -> [f64; 2] {
        let grip = 1.0;
        let per_speed = 1.0 / speed.abs().max(self.least_speed);
        let (mut force, mut moment) = (0.0, 0.0);
        for ([ahead, load, cornering], steer) in self.axles.into_iter().zip([steer, 0.0]) {
            let sideways = slide + ahead * yaw_rate + self.sway * roll_rate;
            let demand = cornering * (steer * speed - sideways) * per_speed;
            let axle = load * demand / (1.0 + demand * demand / (grip * grip)).sqrt();
            (force, moment) = (force + axle, moment + ahead * axle);
        }
        [force, moment / self.yaw_inertia]
    }
}

/// The single-track model, kept in step with the vehicle.
#[derive(Clone, Copy, Debug)]
struct Tracking {
    driving: Driving,
    yaw_rate: f64,
    /// The sideways velocity, which no sensor gives.
    slide: f64,
    /// What the model misses of the lateral force and of the yaw acceleration.
    missed_force: f64,
    missed_yaw: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    roll: RollModel,
    handling: Handling,
    /// The lateral specific force along the road, and gravity's part of it.
    force: Trend,
    downhill: f64,
    /// What the model misses of the roll moment, as with a shifted load.
    missed_moment: f64,
    /// None without the steering.
    tracking: Option<Tracking>,
}

impl Forecast {
    pub fn new(vehicle: &Vehicle) -> Self {
        let mut roll = RollModel::new(vehicle);
        // Under a given tyre force, the axles swing one way as the body rolls the other.
        let height = vehicle.sprung_height_above_roll_centre;
        roll.inertia += roll.arm * height * vehicle.unsprung_mass / vehicle.mass();
        Self {
            roll,
            handling: Handling::new(vehicle, &roll),
            force: Trend::default(),
            downhill: 0.0,
            missed_moment: 0.0,
            tracking: None,
        }
    }

    /// Takes in a sample, a `step` after the last one. With no step it starts afresh.
    pub fn update(&mut self, motion: &Motion, driving: Option<Driving>, step: Option<f64>) {
        let (state, roll) = (&motion.state, &self.roll);
        self.downhill = GRAVITY * libm::sin(state.bank);
        let force = state.lateral_acceleration + self.downhill;
        match step {
            None => {
                (self.force, self.missed_moment) = (Trend::steady(force), 0.0);
                self.tracking = None;
            }
            Some(step) => {
                self.force.update(force, step, 0.03);
                let resisted = roll.inertia * motion.roll_acceleration
                    + roll.damping * state.roll_rate
                    + roll.stiffness * state.roll;
                let missed = resisted - roll.arm * force;
                follow(&mut self.missed_moment, missed, step, 1.0);
            }
        }
        self.tracking =
            driving
                .zip(motion.yaw_rate)
                .map(|(driving, yaw_rate)| match self.tracking.zip(step) {
                    Some((last, step)) => {
                        self.track(last, driving, yaw_rate, state.roll_rate, step)
                    }
                    None => self.settle(driving, yaw_rate),
                });
    }

    /// The model as it would be if this motion had lasted.
    fn settle(&self, driving: Driving, yaw_rate: f64) -> Tracking {
        let mut tracking = Tracking {
            driving,
            yaw_rate,
            slide: 0.0,
            missed_force: 0.0,
            missed_yaw: 0.0,
        };
        for _ in 0..4 {
            tracking = self.track(tracking, driving, yaw_rate, 0.0, 0.5);
        }
        tracking
    }

    fn track(
        &self,
        mut model: Tracking,
        driving: Driving,
        yaw_rate: f64,
        roll_rate: f64,
        step: f64,
    ) -> Tracking {
        let (speed, steer) = (driving.speed.value, driving.steer.value);
        let tyres = |slide| {
            self.handling
                .tyres(slide, yaw_rate, roll_rate, speed, steer)
        };
        let (parts, most_slide) = ((step / STEP).round().max(1.0), speed.abs() / 2.0);
        for _ in 0..parts as usize {
            let drift = tyres(model.slide)[0] - self.downhill - speed * yaw_rate;
            model.slide = (model.slide + drift * step / parts).clamp(-most_slide, most_slide);
        }
        let [force, yaw_acceleration] = tyres(model.slide);
        follow(&mut model.missed_force, self.force.value - force, step, 0.1);
        let missed = yaw_rate - model.yaw_rate - yaw_acceleration * step;
        follow_rate(&mut model.missed_yaw, missed, step, 0.1);
        (model.driving, model.yaw_rate) = (driving, yaw_rate);
        model
    }

    pub fn time_to_threshold(
        &self,
        balance: &Balance,
        motion: &Motion,
        settings: &Settings,
    ) -> f64 {
        let Some(model) = self.tracking else {
            let (mut force, mut rate) = (self.force.value, self.force.rate);
            return self.roll_forward(balance, motion, settings, |_| {
                let now = force;
                force += rate * STEP;
                follow(&mut rate, 0.0, STEP, 0.3);
                now
            });
        };
        let Driving {
            mut speed,
            mut steer,
        } = model.driving;
        let (mut slide, mut yaw_rate) = (model.slide, model.yaw_rate);
        self.roll_forward(balance, motion, settings, |roll_rate| {
            let handling = &self.handling;
            let [force, yaw] = handling.tyres(slide, yaw_rate, roll_rate, speed.value, steer.value);
            yaw_rate += (yaw + model.missed_yaw) * STEP;
            slide += (force - self.downhill - speed.value * yaw_rate) * STEP;
            speed.value += speed.rate * STEP;
            steer.value += steer.rate * STEP;
            follow(&mut steer.rate, 0.0, STEP, 0.3);
            force + model.missed_force
        })
    }

    /// `next_force` is given the roll rate, returns the lateral specific force, and takes a step.
    fn roll_forward(
        &self,
        balance: &Balance,
        motion: &Motion,
        settings: &Settings,
        mut next_force: impl FnMut(f64) -> f64,
    ) -> f64 {
        let mut body = [motion.state.roll, motion.state.roll_rate];
        let per_force = self.roll.direct_arm * balance.per_roll_rate / self.roll.damping;
        let first_force = next_force(body[1]);
        let (mut force, mut ltr) = (first_force, balance.ltr(body[0], body[1]));
        for index in 0..(settings.horizon / STEP).ceil() as u32 {
            let moment = self.roll.arm * force + self.missed_moment;
            body = self.roll.advance(body, moment, STEP);
            force = next_force(body[1]);
            let next = balance.ltr(body[0], body[1]) + per_force * (force - first_force);
            if next.abs() >= settings.threshold {
                let part = (settings.threshold.copysign(next) - ltr) / (next - ltr);
                return ((f64::from(index) + part) * STEP).min(settings.horizon);
            }
            ltr = next;
        }
        settings.horizon
    }
}
