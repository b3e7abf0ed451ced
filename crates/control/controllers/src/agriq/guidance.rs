//! Row following by look-ahead guidance (Saeed et al., Machines 10(9):817, 2022).

use nalgebra::Vector2;
use twinstep_mobile::{Agriq, BasePose};
use twinstep_plants::agriq::{Leg, Route};

use super::wrap_angle;

/// Maximum yaw rate per radian of course error, in 1/s.
const MAX_GAIN: f64 = 2.5;
/// Minimum fraction of the speed that the base keeps, at any course error.
const MIN_SPEED_FRACTION: f64 = 0.3;
/// The trim integrates only course errors below this, in rad. Larger ones come from a corner or a
/// bad start.
const MAX_TRIMMED_ERROR: f64 = 0.2;
/// Maximum trim, in rad/m.
const MAX_TRIM: f64 = 1.0;

pub(super) struct Guidance {
    /// There is at least one.
    legs: Vec<Leg>,
    current: usize,
    look_ahead: f64,
    /// The integral term: the curvature needed to drive straight, as when one wheel slips, in
    /// rad/m.
    trim: f64,
}

fn position(pose: &BasePose) -> Vector2<f64> {
    Vector2::new(pose.x, pose.y)
}

impl Guidance {
    /// Starts at the first leg that is almost as near as the nearest, so that a closed route is
    /// driven from its beginning.
    pub fn new(route: &Route, look_ahead: f64, pose: &BasePose) -> Self {
        let (legs, here): (Vec<_>, _) = (route.legs().collect(), position(pose));
        let nearest_distance = route.nearest(here).map_or(0.0, |leg| leg.distance(here));
        let current = legs
            .iter()
            .position(|leg| leg.distance(here) <= nearest_distance + 0.5);
        Self {
            current: current.unwrap_or(0),
            legs,
            look_ahead,
            trim: 0.0,
        }
    }

    /// The current leg and the trim, for a snapshot.
    pub fn memory(&self) -> (usize, f64) {
        (self.current, self.trim)
    }

    /// Continues from a [`memory`](Self::memory), unless the route has no such leg.
    pub fn resume(route: &Route, look_ahead: f64, (current, trim): (usize, f64)) -> Option<Self> {
        let legs: Vec<_> = route.legs().collect();
        (current < legs.len()).then_some(Self {
            legs,
            current,
            look_ahead,
            trim,
        })
    }

    /// A waypoint is passed once the base is almost level with it, at any cross-track error. There
    /// is no acceptance radius to miss, so the base never turns back.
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

    /// The point at a distance along the route, extrapolated linearly past its ends.
    pub fn point(&self, along: f64) -> Vector2<f64> {
        let index = self.legs.partition_point(|leg| leg.end < along);
        self.legs[index.min(self.legs.len() - 1)].point(along)
    }

    /// The speed and the yaw rate that follow the route at up to `speed`. In reverse, where
    /// steering would jack-knife the base, it holds its articulation and retraces its arc.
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
        let error = wrap_angle(course - pose.heading);
        let speed = speed * libm::cos(error).max(MIN_SPEED_FRACTION);
        // Without the trim, this gain damps the cross-track error critically.
        let gain = (4.0 / self.look_ahead).min(MAX_GAIN / speed);
        if error.abs() < MAX_TRIMMED_ERROR {
            let change = 0.125 * gain * gain * error * speed * period;
            self.trim = (self.trim + change).clamp(-MAX_TRIM, MAX_TRIM);
        }
        [speed, speed * (gain * error + self.trim)]
    }
}
