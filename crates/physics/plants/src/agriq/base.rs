//! The wheels, and the articulated base that they move.

use serde::{Deserialize, Serialize};
use twinstep_mobile::{Agriq, BasePose};

use super::axis::approach;

/// One side's drive.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Wheel {
    pub angle: f64,
    pub velocity: f64,
    pub target_velocity: Option<f64>,
    /// Slip ratio: the fraction of the rim speed that does not move the module.
    pub slip: f64,
    /// The fraction of the demanded speed that the drive loses.
    #[serde(rename = "weakness")]
    pub speed_loss: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Base {
    /// Its pitch is copied from the pitch axis.
    pub pose: BasePose,
    /// Left, then right.
    pub wheels: [Wheel; 2],
    /// The front module's true speed and yaw rate.
    pub velocity: [f64; 2],
    pub articulation_rate: f64,
}

/// `pair`, scaled down if necessary so that neither magnitude exceeds `max`.
fn scaled_within(pair: [f64; 2], max: f64) -> [f64; 2] {
    let scale = (max / pair[0].abs().max(pair[1].abs())).min(1.0);
    pair.map(|value| value * scale)
}

/// Integrates the base pose over `step` seconds at these wheel speeds, by one step of the classical
/// Runge–Kutta method (RK4). No limits apply.
pub fn roll(robot: &Agriq, pose: &BasePose, [left, right]: [f64; 2], step: f64) -> BasePose {
    let moved = |from: BasePose, rates: &BasePose, time: f64| BasePose {
        x: from.x + rates.x * time,
        y: from.y + rates.y * time,
        heading: from.heading + rates.heading * time,
        articulation: from.articulation + rates.articulation * time,
        pitch: from.pitch,
    };
    let (mut rates, mut end) = (BasePose::default(), *pose);
    for (lead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
        rates = robot.base_rates(&moved(*pose, &rates, lead * step), [left, right, 0.0]);
        end = moved(end, &rates, weight * step / 6.0);
    }
    end
}

impl Base {
    /// The front module's speed and yaw rate at these wheel speeds. The yaw rate is adjusted so
    /// that the articulation approaches its limit no faster than `allowed(gap)`.
    fn limit_articulation(
        &self,
        robot: &Agriq,
        wheels: [f64; 2],
        allowed: impl Fn(f64) -> f64,
    ) -> [f64; 2] {
        let [speed, yaw_rate] = robot.front_velocity(wheels);
        let limit = robot.base.max_articulation;
        let [min, max] = [-limit, limit].map(|end| allowed(end - self.pose.articulation));
        let rates = robot.base_rates(&self.pose, [wheels[0], wheels[1], 0.0]);
        let excess = rates.articulation - rates.articulation.max(min).min(max);
        [speed, yaw_rate - excess]
    }

    /// Accelerates the wheels towards their targets. Limits scale both equally, which preserves the
    /// path's curvature.
    fn drive(&mut self, robot: &Agriq, acceleration: f64, step: f64) {
        let max_wheel_speed = robot.base.max_wheel_speed;
        let targets = self
            .wheels
            .map(|wheel| wheel.target_velocity.unwrap_or(0.0));
        let [_, yaw_acceleration] = robot.front_velocity([-acceleration, acceleration]);
        let eased =
            self.limit_articulation(robot, scaled_within(targets, max_wheel_speed), |gap| {
                approach(gap, yaw_acceleration)
            });
        let demanded = scaled_within(robot.wheel_speeds(eased), max_wheel_speed);
        let changes = [0, 1].map(|side| {
            let wheel = &self.wheels[side];
            demanded[side] * (1.0 - wheel.speed_loss) - wheel.velocity
        });
        let changes = scaled_within(changes, acceleration * step);
        for (wheel, change) in self.wheels.iter_mut().zip(changes) {
            wheel.velocity += change;
            wheel.angle += wheel.velocity * step;
        }
    }

    /// Advances by `step` seconds. At the articulation's end stop the wheels scrub, and the two
    /// modules turn as one.
    pub fn advance(&mut self, robot: &Agriq, acceleration: f64, step: f64) {
        self.drive(robot, acceleration, step);
        let gripping = self.wheels.map(|wheel| wheel.velocity * (1.0 - wheel.slip));
        self.velocity = self.limit_articulation(robot, gripping, |gap| gap / step);
        let mut pose = roll(robot, &self.pose, robot.wheel_speeds(self.velocity), step);
        let limit = robot.base.max_articulation;
        let articulation = pose.articulation.clamp(-limit, limit);
        // The excess turns the front module, so the back module never slides sideways.
        pose.heading -= pose.articulation - articulation;
        pose.articulation = articulation;
        self.articulation_rate = (articulation - self.pose.articulation) / step;
        self.pose = pose;
    }
}
