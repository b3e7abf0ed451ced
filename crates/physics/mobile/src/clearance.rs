//! The clearance between the arm, modelled as four capsules, and the obstacles around it.

use std::fmt;

use nalgebra::Isometry3;
use twinstep_mechanics::segment_distance;

use crate::arm::Links;
use crate::{Agriq, Arm, BasePose, Cuboid, Joints, Row, Scene, Vector};

/// What the arm may collide with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The plane z = 0.
    Ground,
    /// Either module.
    Base,
    /// The solar panel.
    Panel,
    /// Another part of the arm.
    Arm,
    /// The row at this index of [`Scene::rows`].
    Row(usize),
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ground => f.write_str("the ground"),
            Self::Base => f.write_str("the base"),
            Self::Panel => f.write_str("the panel"),
            Self::Arm => f.write_str("itself"),
            Self::Row(index) => write!(f, "row {}", index + 1),
        }
    }
}

/// The minimum clearance around the arm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clearance {
    /// In m. It is negative on contact, but is not a penetration depth.
    pub distance: f64,
    /// The nearest obstacle.
    pub obstacle: Obstacle,
}

impl Clearance {
    fn keep_nearer(&mut self, distance: f64, obstacle: Obstacle) {
        if distance < self.distance {
            *self = Self { distance, obstacle };
        }
    }
}

impl Row {
    /// The row as a box, and the function that transforms a point from the world to that box's
    /// frame.
    #[inline]
    pub(crate) fn as_box(&self) -> (Cuboid, impl Fn(Vector) -> Vector) {
        let (x, y) = (self.to[0] - self.from[0], self.to[1] - self.from[1]);
        let length = (x * x + y * y).sqrt();
        let (cos, sin, half) = (x / length, y / length, 0.5 * self.width);
        let cuboid = Cuboid {
            min: [0.0, -half, 0.0],
            max: [length, half, self.height],
        };
        (cuboid, move |point: Vector| {
            let (x, y) = (point.x - self.from[0], point.y - self.from[1]);
            Vector::new(x * cos + y * sin, y * cos - x * sin, point.z)
        })
    }
}

/// Transforms a point from frame b to frame a.
#[inline]
pub(crate) fn transform_point(a_from_b: &Isometry3<f64>, point: Vector) -> Vector {
    a_from_b.rotation * point + a_from_b.translation.vector
}

/// The obstacles around the arm while the base is at one pose.
pub(crate) struct Surroundings<'a> {
    arm: &'a Arm,
    rows: &'a [Row],
    pub world_from_arm: Isometry3<f64>,
    /// The shape of each body, and `body_from_arm`.
    bodies: [(Cuboid, Isometry3<f64>, Obstacle); 3],
}

impl<'a> Surroundings<'a> {
    pub fn new(robot: &'a Agriq, scene: &'a Scene, pose: &BasePose) -> Self {
        let world_from_arm = robot.world_from_arm(pose);
        let [front, back, panel] = robot
            .bodies(pose)
            .map(|(body, world_from_body)| (body.shape, world_from_body.inv_mul(&world_from_arm)));
        Self {
            arm: &robot.arm,
            rows: &scene.rows,
            world_from_arm,
            bodies: [
                (panel.0, panel.1, Obstacle::Panel),
                (back.0, back.1, Obstacle::Base),
                (front.0, front.1, Obstacle::Base),
            ],
        }
    }

    /// The minimum clearance if it is under `cap`, and otherwise one of about `cap`.
    pub fn clearance(&self, links: &Links, cap: f64) -> Clearance {
        let [column_radius, radii @ ..] = self.arm.radii;
        // The hand's capsule ends at the tool, or `short` of it.
        let centre_line = |short: f64| {
            let mut points = links.points;
            points[4] += links.axes[6] * (radii[2] + short).min(self.arm.hand);
            points
        };
        let segments = |[a, b, c, d, e]: [Vector; 5]| [[a, b], [c, d], [d, e]];
        let mut nearest = Clearance {
            distance: cap,
            obstacle: Obstacle::Ground,
        };

        let in_world = |point| transform_point(&self.world_from_arm, point);
        for ([from, to], radius) in segments(centre_line(0.0).map(in_world))
            .into_iter()
            .zip(radii)
        {
            nearest.keep_nearer(from.z.min(to.z) - radius, Obstacle::Ground);
        }
        let mut against = |cuboid: &Cuboid, points, obstacle| {
            for (segment, radius) in segments(points).into_iter().zip(radii) {
                let cap = nearest.distance + radius;
                let distance = cuboid.distance(segment, cap);
                if distance < cap {
                    nearest.keep_nearer(distance - radius, obstacle);
                }
            }
        };
        for (cuboid, body_from_arm, obstacle) in &self.bodies {
            against(
                cuboid,
                centre_line(0.0).map(|point| transform_point(body_from_arm, point)),
                *obstacle,
            );
        }
        let without_fingers = centre_line(self.arm.fingers).map(in_world);
        for (index, row) in self.rows.iter().enumerate() {
            let (cuboid, in_row) = row.as_box();
            against(&cuboid, without_fingers.map(in_row), Obstacle::Row(index));
        }
        let ([upper, fore, hand], column) = (
            segments(centre_line(0.0)),
            [Vector::zeros(), links.points[0]],
        );
        for (first, second, radii) in [
            (column, fore, column_radius + radii[1]),
            (column, hand, column_radius + radii[2]),
            (upper, hand, radii[0] + radii[2]),
        ] {
            nearest.keep_nearer(segment_distance(first, second) - radii, Obstacle::Arm);
        }
        nearest
    }
}

impl Agriq {
    /// The minimum clearance around the arm in a posture.
    pub fn clearance(&self, scene: &Scene, pose: &BasePose, q: &Joints) -> Clearance {
        Surroundings::new(self, scene, pose).clearance(&self.arm.links(q), f64::INFINITY)
    }
}
