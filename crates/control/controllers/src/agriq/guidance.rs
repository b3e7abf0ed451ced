//! Row following by look-ahead guidance (Saeed et al., Machines 10(9):817, 2022).

use nalgebra::Vector2;
use twinstep_mobile::{Agriq, BasePose};
use twinstep_plants::agriq::{Leg, Route};

use super::wrapped;

/// The most yaw rate for each radian of course error, in 1/s.
const MOST_GAIN: f64 = 2.5;
/// The share of its speed that the base keeps however far off course it points.
const LEAST_PACE: f64 = 0.3;
/// A course error over this, in rad, comes of a corner or a bad start, and teaches the trim nothing.
const LARGEST_TRIMMED: f64 = 0.2;
/// In rad/m.
const MOST_TRIM: f64 = 1.0;

pub(super) struct Guidance {
    /// There is at least one.
    legs: Vec<Leg>,
    current: usize,
    look_ahead: f64,
    /// The curve that it takes to go straight, as when one wheel slips, in rad/m.
    trim: f64,
}

fn position(pose: &BasePose) -> Vector2<f64> {
    Vector2::new(pose.x, pose.y)
}

impl Guidance {
    /// Takes up the route at the first leg that is nearly the nearest, so that a closed route is
    /// driven from its beginning.
    pub fn new(route: &Route, look_ahead: f64, pose: &BasePose) -> Self {
        let (legs, here): (Vec<_>, _) = (route.legs().collect(), position(pose));
        let least = route.nearest(here).map_or(0.0, |leg| leg.distance(here));
        let current = legs
            .iter()
            .position(|leg| leg.distance(here) <= least + 0.5);
        Self {
            current: current.unwrap_or(0),
            legs,
            look_ahead,
            trim: 0.0,
        }
    }

    /// A waypoint counts as passed once the base is nearly abreast of it, however far to the side.
    /// So there is no circle to miss, and the base never turns back for one.
    pub fn pass_waypoints(&mut self, pose: &BasePose) {
        let is_done = |leg: &Leg| leg.along(position(pose)) > leg.end - 0.25 * self.look_ahead;
        while self.current + 1 < self.legs.len() && is_done(&self.legs[self.current]) {
            self.current += 1;
        }
    }

    /// The front module's distance along the route.
    pub fn progress(&self, pose: &BasePose) -> f64 {
        self.legs[self.current].along(position(pose))
    }

    pub fn length(&self) -> f64 {
        self.legs[self.legs.len() - 1].end
    }

    /// The point at a distance along the route, which goes straight on past its ends.
    pub fn point(&self, along: f64) -> Vector2<f64> {
        let index = self.legs.partition_point(|leg| leg.end < along);
        self.legs[index.min(self.legs.len() - 1)].point(along)
    }

    /// The speed and the yaw rate with which to go along the route at up to `speed`. Backwards,
    /// where the base would jack-knife, it keeps its articulation and so retraces its curve.
    pub fn steer(&mut self, robot: &Agriq, pose: &BasePose, speed: f64, period: f64) -> [f64; 2] {
        if speed < 0.0 {
            return [
                speed,
                speed * libm::sin(pose.articulation) / robot.base.wheelbase,
            ];
        }
        let leg = &self.legs[self.current];
        let bearing = libm::atan2(leg.direction.y, leg.direction.x);
        let course = bearing + libm::atan(-leg.across(position(pose)) / self.look_ahead);
        let error = wrapped(course - pose.heading);
        let speed = speed * libm::cos(error).max(LEAST_PACE);
        // Without the trim, this gain damps the cross-track error critically.
        let gain = (4.0 / self.look_ahead).min(MOST_GAIN / speed);
        if error.abs() < LARGEST_TRIMMED {
            let change = 0.125 * gain * gain * error * speed * period;
            self.trim = (self.trim + change).clamp(-MOST_TRIM, MOST_TRIM);
        }
        [speed, speed * (gain * error + self.trim)]
    }
}
