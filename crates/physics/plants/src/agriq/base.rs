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
    /// The share of its rim's speed that does not move the module.
    pub slip: f64,
    /// The share of the speed asked for that its drive does not give.
    pub weakness: f64,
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

/// `pair`, scaled down if need be so that neither is further from zero than `most`.
fn scaled_within(pair: [f64; 2], most: f64) -> [f64; 2] {
    let scale = (most / pair[0].abs().max(pair[1].abs())).min(1.0);
    pair.map(|value| value * scale)
}

/// Where the base is after its wheels have rolled at these speeds for `step` seconds, by one step of
/// the classical Runge–Kutta method. No limit applies.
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
    /// The front module's speed and yaw rate at these wheel speeds, with the yaw rate changed if
    /// need be so that the articulation closes a gap to its limit no faster than `allowed` gives.
    fn short_of_limit(
        &self,
        robot: &Agriq,
        wheels: [f64; 2],
        allowed: impl Fn(f64) -> f64,
    ) -> [f64; 2] {
        let [speed, yaw_rate] = robot.front_velocity(wheels);
        let limit = robot.base.max_articulation;
        let [least, most] = [-limit, limit].map(|end| allowed(end - self.pose.articulation));
        let rates = robot.base_rates(&self.pose, [wheels[0], wheels[1], 0.0]);
        let excess = rates.articulation - rates.articulation.max(least).min(most);
        [speed, yaw_rate - excess]
    }

    /// Brings the wheels towards their targets. Limits scale both alike, which keeps the curve.
    fn drive(&mut self, robot: &Agriq, acceleration: f64, step: f64) {
        let fastest = robot.base.max_wheel_speed;
        let targets = self
            .wheels
            .map(|wheel| wheel.target_velocity.unwrap_or(0.0));
        let [_, yaw_acceleration] = robot.front_velocity([-acceleration, acceleration]);
        let eased = self.short_of_limit(robot, scaled_within(targets, fastest), |gap| {
            approach(gap, yaw_acceleration)
        });
        let asked = scaled_within(robot.wheel_speeds(eased), fastest);
        let changes = [0, 1].map(|side| {
            let wheel = &self.wheels[side];
            asked[side] * (1.0 - wheel.weakness) - wheel.velocity
        });
        let changes = scaled_within(changes, acceleration * step);
        for (wheel, change) in self.wheels.iter_mut().zip(changes) {
            wheel.velocity += change;
            wheel.angle += wheel.velocity * step;
        }
    }

    /// Moves on by `step` seconds. Against the articulation's end stop the wheels scrub, and the
    /// two modules turn as one.
    pub fn advance(&mut self, robot: &Agriq, acceleration: f64, step: f64) {
        self.drive(robot, acceleration, step);
        let gripping = self.wheels.map(|wheel| wheel.velocity * (1.0 - wheel.slip));
        self.velocity = self.short_of_limit(robot, gripping, |gap| gap / step);
        let mut pose = roll(robot, &self.pose, robot.wheel_speeds(self.velocity), step);
        let limit = robot.base.max_articulation;
        let articulation = pose.articulation.clamp(-limit, limit);
        // What is left over turns the front module, and so never pushes the back one sideways.
        pose.heading -= pose.articulation - articulation;
        pose.articulation = articulation;
        self.articulation_rate = (articulation - self.pose.articulation) / step;
        self.pose = pose;
    }
}
