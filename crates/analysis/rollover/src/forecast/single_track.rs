//! A single-track vehicle with saturating tyres, kept in step with the real one.

use twinstep_vehicle::{GRAVITY, Vehicle};

use super::{Driving, STEP};
use crate::filters::{Trend, follow, follow_rate};
use crate::observer::RollModel;

/// What a tyre's force tends to, as a multiple of its load. The curve bends early, so this is more
/// than a dry road gives. On a slippery one the model errs towards a warning.
const GRIP: f64 = 1.3;
/// Over which the model's errors of force and of yaw acceleration are averaged, in seconds.
const FORCE_LAG: f64 = 0.03;
const YAW_LAG: f64 = 0.1;
/// With which a steering angle is inferred from the yaw rate, and its rate then smoothed, likewise.
const INFERENCE_LAG: f64 = 0.09;
const INFERRED_RATE_LAG: f64 = 0.06;
/// The steps in which the model settles on a first sample.
const SETTLING_STEPS: u32 = 200;

/// The constants, for each kilogram of the vehicle.
#[derive(Clone, Copy, Debug)]
pub(super) struct SingleTrack {
    /// For the front and the rear axle: how far ahead of the centre of mass it is, the load that it
    /// carries, and its cornering stiffness as a multiple of that load.
    axles: [[f64; 3]; 2],
    yaw_inertia: f64,
    /// How far the axles move sideways from the centre of mass, for each radian of roll.
    sway: f64,
    /// Slip is reckoned against at least this speed, below which a step would be unstable.
    least_speed: f64,
    max_steer: f64,
}

/// What the observer says of one moment.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub driving: Driving,
    pub yaw_rate: f64,
    pub roll_rate: f64,
    /// The lateral specific force along the road, and gravity's part of it.
    pub force: f64,
    pub downhill: f64,
}

/// The state of the model.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Course {
    speed: Trend,
    steer: Trend,
    yaw_rate: f64,
    /// The sideways velocity, which no sensor gives.
    slide: f64,
    downhill: f64,
    /// What the model misses of the lateral force and of the yaw acceleration.
    missed_force: f64,
    missed_yaw: f64,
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
        let quickness = |[ahead, load, cornering]: [f64; 3]| {
            load * cornering * (1.0 + ahead * ahead / yaw_inertia + sway * roll.arm / roll.inertia)
        };
        Self {
            axles,
            yaw_inertia,
            sway,
            least_speed: STEP * (quickness(axles[0]) + quickness(axles[1])) / 1.5,
            max_steer: vehicle.max_steer,
        }
    }

    /// The lateral specific force and the yaw acceleration that the tyres give.
    fn tyres(&self, course: &Course, roll_rate: f64) -> [f64; 2] {
        let speed = course.speed.value;
        let per_speed = 1.0 / speed.abs().max(self.least_speed);
        let (mut force, mut moment) = (0.0, 0.0);
        let steers = [course.steer.value, 0.0];
        for ([ahead, load, cornering], steer) in self.axles.into_iter().zip(steers) {
            let sideways = course.slide + ahead * course.yaw_rate + self.sway * roll_rate;
            let demand = cornering * (steer * speed - sideways) * per_speed;
            let axle = load * demand / (1.0 + demand * demand / (GRIP * GRIP)).sqrt();
            (force, moment) = (force + axle, moment + ahead * axle);
        }
        [force, moment / self.yaw_inertia]
    }

    /// The model as it would be if this motion had lasted.
    pub fn settle(&self, seen: &Seen) -> Course {
        let start = Course {
            yaw_rate: seen.yaw_rate,
            ..Course::default()
        };
        (0..SETTLING_STEPS).fold(start, |course, _| self.track(course, seen, STEP))
    }

    /// Brings the model up to a sample, a `step` after the last one.
    pub fn track(&self, mut course: Course, seen: &Seen, step: f64) -> Course {
        let yaw_change = seen.yaw_rate - course.yaw_rate;
        (course.yaw_rate, course.downhill) = (seen.yaw_rate, seen.downhill);
        course.speed = seen.driving.speed;
        course.steer = seen.driving.steer.unwrap_or(course.steer);
        let speed = course.speed.value;
        let (parts, most_slide) = ((step / STEP).round().max(1.0), speed.abs() / 2.0);
        for _ in 0..parts as u32 {
            let force = self.tyres(&course, seen.roll_rate)[0];
            let drift = force - seen.downhill - speed * seen.yaw_rate;
            course.slide = (course.slide + drift * step / parts).clamp(-most_slide, most_slide);
        }
        let [force, yaw_acceleration] = self.tyres(&course, seen.roll_rate);
        follow(
            &mut course.missed_force,
            seen.force - force,
            step,
            FORCE_LAG,
        );
        let missed = yaw_change - yaw_acceleration * step;
        if seen.driving.steer.is_some() {
            follow_rate(&mut course.missed_yaw, missed, step, YAW_LAG);
        } else {
            // With no sensor, the steering is what makes the model yaw as the vehicle does.
            let [ahead, load, cornering] = self.axles[0];
            let per_steer = ahead * load * cornering / self.yaw_inertia;
            let heed = (speed / self.least_speed).clamp(-1.0, 1.0);
            let steer = course.steer.value + heed * missed / (per_steer * (INFERENCE_LAG + step));
            let steer = steer.clamp(-self.max_steer, self.max_steer);
            course.steer.update(steer, step, INFERRED_RATE_LAG);
            course.missed_yaw = 0.0;
        }
        course
    }

    /// Returns the lateral specific force, and takes a step into the future. The steering and the
    /// speed go on changing as they do now, up to the wheels' lock.
    pub fn advance(&self, course: &mut Course, roll_rate: f64) -> f64 {
        let [force, yaw_acceleration] = self.tyres(course, roll_rate);
        course.yaw_rate += (yaw_acceleration + course.missed_yaw) * STEP;
        course.slide += (force - course.downhill - course.speed.value * course.yaw_rate) * STEP;
        course.speed.value += course.speed.rate * STEP;
        let lock = self.max_steer.max(course.steer.value.abs());
        course.steer.value = (course.steer.value + course.steer.rate * STEP).clamp(-lock, lock);
        force + course.missed_force
    }
}
