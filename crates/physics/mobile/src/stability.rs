//! The static tip-over margin.
//!
//! The wheels of each side of a module share a rocker, so the robot stands on four points, one
//! under each rocker's pivot. It tips when the line of its weight leaves their convex hull.

use nalgebra::Isometry3;

use crate::arm::Links;
use crate::clearance::moved;
use crate::geometry::{Point, leftness};
use crate::{Agriq, Arm, BasePose, Joints, Vector};

/// What holds the robot up while the base is at one pose.
pub(crate) struct Support<'a> {
    arm: &'a Arm,
    world_from_arm: Isometry3<f64>,
    /// From each contact, the edge that runs anticlockwise along the hull, if it is on the hull.
    edges: [Option<[Point; 2]>; 4],
    /// The direction of gravity.
    gravity: Vector,
    /// Of the modules and the panel.
    mass: f64,
    /// Their mass times their centre.
    moment: Vector,
}

impl<'a> Support<'a> {
    pub fn new(robot: &'a Agriq, slope: [f64; 2], pose: &BasePose) -> Self {
        let bodies = robot.bodies(pose);
        let contacts = [(0, 0.5), (1, 0.5), (1, -0.5), (0, -0.5)].map(
            |(module, side): (usize, f64)| -> Point {
                moved(&bodies[module].1, Vector::y() * side * robot.base.track)
                    .xy()
                    .into()
            },
        );
        let edges = contacts.map(|from| {
            let mut edges = contacts
                .into_iter()
                .filter(|&to| to != from)
                .map(|to| [from, to]);
            edges.find(|&edge| {
                contacts
                    .iter()
                    .all(|&contact| leftness(edge, contact) >= -1e-12)
            })
        });
        let [x, y] = slope.map(libm::sin);
        Self {
            arm: &robot.arm,
            world_from_arm: robot.world_from_arm(pose),
            edges,
            gravity: -Vector::new(x, y, (1.0 - x * x - y * y).max(0.0).sqrt()),
            mass: bodies.iter().map(|(body, _)| body.mass).sum(),
            moment: bodies
                .iter()
                .map(|(body, pose)| moved(pose, body.centre.into()) * body.mass)
                .sum(),
        }
    }

    pub fn margin(&self, links: &Links, payload: f64) -> f64 {
        let [shoulder, elbow, offset, wrist, tool] = links.points;
        let middles =
            [shoulder, shoulder + elbow, offset + wrist, wrist + tool].map(|sum| sum * 0.5);
        let parts = middles
            .into_iter()
            .zip(self.arm.masses)
            .chain([(tool, payload)]);
        let (mass, moment) = parts.fold((self.mass, self.moment), |(mass, moment), part| {
            (
                mass + part.1,
                moment + moved(&self.world_from_arm, part.0) * part.1,
            )
        });
        let centre = moment / mass;
        let about = |[from, to]: [Point; 2]| {
            let inward = Vector::new(from[1] - to[1], to[0] - from[0], 0.0).normalize();
            let inside = inward.dot(&(centre - Vector::new(from[0], from[1], 0.0)));
            let (down, outward) = (-self.gravity.z, -self.gravity.dot(&inward));
            libm::atan2(
                inside * down - centre.z * outward,
                centre.z * down + inside * outward,
            )
        };
        self.edges
            .into_iter()
            .flatten()
            .map(about)
            .fold(f64::INFINITY, f64::min)
    }
}

impl Agriq {
    /// The least angle by which the robot could lean further about an edge of its support before
    /// it tips, in rad. It is negative once it does. `slope` is as in [`Scene`](crate::Scene), and
    /// `payload` is the mass at the tool, in kg.
    pub fn tip_over_margin(
        &self,
        slope: [f64; 2],
        pose: &BasePose,
        q: &Joints,
        payload: f64,
    ) -> f64 {
        Support::new(self, slope, pose).margin(&self.arm.links(q), payload)
    }
}
