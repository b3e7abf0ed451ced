//! The reference path of the base.

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use super::spec::{MAX_COORDINATE, check_length, check_point};
use crate::OutOfRange;

const MAX_WAYPOINTS: usize = 1024;
/// In m.
const MIN_LEG_LENGTH: f64 = 0.01;

/// Waypoints on the ground, as x and y in m, joined by straight legs. There are none, or at least two.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Route(pub Vec<[f64; 2]>);

/// One straight segment of a [`Route`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    /// The start point.
    pub from: Vector2<f64>,
    /// A unit vector.
    pub direction: Vector2<f64>,
    /// The distance along the route at which it begins, in m.
    pub start: f64,
    /// The distance along the route at which it ends, in m.
    pub end: f64,
}

impl Leg {
    /// The distance along the route of a point's projection onto this leg's infinite line.
    pub fn along(&self, point: Vector2<f64>) -> f64 {
        self.start + self.direction.dot(&(point - self.from))
    }

    /// How far a point lies to the left of this leg's line.
    pub fn across(&self, point: Vector2<f64>) -> f64 {
        self.direction.perp(&(point - self.from))
    }

    /// The point of this leg's line at a distance along the route.
    pub fn point(&self, along: f64) -> Vector2<f64> {
        self.from + self.direction * (along - self.start)
    }

    /// The distance from a point to the nearest point between this leg's ends.
    pub fn distance(&self, point: Vector2<f64>) -> f64 {
        (point - self.point(self.along(point).max(self.start).min(self.end))).norm()
    }
}

impl Route {
    /// Its legs, in order.
    pub fn legs(&self) -> impl Iterator<Item = Leg> {
        self.0.windows(2).scan(0.0, |covered, ends| {
            let (from, to) = (Vector2::from(ends[0]), Vector2::from(ends[1]));
            let (start, length) = (*covered, (to - from).norm());
            *covered += length;
            Some(Leg {
                from,
                direction: (to - from) / length,
                start,
                end: *covered,
            })
        })
    }

    /// The leg nearest to a point. The first wins a tie.
    pub fn nearest(&self, point: Vector2<f64>) -> Option<Leg> {
        let legs = self.legs().map(|leg| (leg.distance(point), leg));
        Some(legs.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }

    /// A point's distance along the route, and its cross-track error, positive to the left. The
    /// route is extended straight beyond each end. Both are zero if there is no route.
    pub(super) fn locate(&self, point: Vector2<f64>) -> [f64; 2] {
        let Some(leg) = self.nearest(point) else {
            return [0.0; 2];
        };
        let (along, across) = (leg.along(point), leg.across(point));
        let is_last = self.legs().last() == Some(leg);
        if (along < leg.start && leg.start > 0.0) || (along > leg.end && !is_last) {
            // On the outside of a corner.
            let corner = along.max(leg.start).min(leg.end);
            return [corner, leg.distance(point).copysign(across)];
        }
        [along, across]
    }

    pub(super) fn check(&self) -> Result<(), OutOfRange> {
        let refuse = |key: String, message: &str, help: &str| {
            let (message, help) = (message.to_owned(), help.to_owned());
            Err(OutOfRange { key, message, help })
        };
        check_length("route", self.0.len(), MAX_WAYPOINTS)?;
        for (index, point) in self.0.iter().enumerate() {
            check_point(&format!("route.{index}"), point, MAX_COORDINATE)?;
        }
        let is_short = |leg: Leg| leg.end - leg.start < MIN_LEG_LENGTH;
        match self.legs().position(is_short) {
            Some(index) => refuse(
                format!("route.{}", index + 1),
                "this waypoint is within 1 cm of the one before",
                "remove one of the two",
            ),
            None if self.0.len() == 1 => refuse(
                "route".to_owned(),
                "the route has one waypoint",
                "give at least two, each as [x, y]",
            ),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_is_located_beside_a_leg_round_a_corner_and_past_the_ends() {
        let route = Route(vec![[0.0, 0.0], [4.0, 0.0], [4.0, 3.0]]);
        for (point, expected) in [
            ([1.0, 0.5], [1.0, 0.5]),
            ([4.5, 2.0], [6.0, -0.5]),
            ([7.0, -4.0], [4.0, -5.0]),
            ([-2.0, -0.25], [-2.0, -0.25]),
            ([3.75, 5.0], [9.0, 0.25]),
        ] {
            assert_eq!(route.locate(point.into()), expected, "{point:?}");
        }
    }
}
