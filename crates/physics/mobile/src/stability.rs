//! The static tip-over margin.
//!
//! The wheels of each side of a module share a rocker, so the robot stands on four points, one
//! under each rocker's pivot. It tips when the line of gravity through its centre of mass leaves
//! their convex hull, the support polygon.

use nalgebra::Isometry3;

use crate::arm::Links;
use crate::clearance::transform_point;
use crate::geometry::{Point, signed_area};
use crate::{Agriq, Arm, BasePose, Joints, Vector};

/// The support polygon and the mass of the base at one pose.
pub(crate) struct SupportPolygon<'a> {
    arm: &'a Arm,
    world_from_arm: Isometry3<f64>,
    /// From each contact, the edge that runs anticlockwise along the hull, if it is on the hull.
    edges: [Option<[Point; 2]>; 4],
    /// The direction of gravity.
    gravity: Vector,
    /// The mass of the modules and the panel.
    mass: f64,
    /// Their first moment of mass.
    moment: Vector,
}

impl<'a> SupportPolygon<'a> {
    pub fn new(robot: &'a Agriq, slope: [f64; 2], pose: &BasePose) -> Self {
        let bodies = robot.bodies(pose);
        let contacts = [(0, 0.5), (1, 0.5), (1, -0.5), (0, -0.5)].map(
            |(module, side): (usize, f64)| -> Point {
                transform_point(&bodies[module].1, Vector::y() * side * robot.base.track)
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
                    .all(|&contact| signed_area(edge, contact) >= -1e-12)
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
                .map(|(body, pose)| transform_point(pose, body.centre.into()) * body.mass)
                .sum(),
        }
    }

    pub fn margin(&self, links: &Links, payload: f64) -> f64 {
        let [shoulder, elbow, offset, wrist, tool] = links.points;
        let midpoints =
            [shoulder, shoulder + elbow, offset + wrist, wrist + tool].map(|sum| sum * 0.5);
        let parts = midpoints
            .into_iter()
            .zip(self.arm.masses)
            .chain([(tool, payload)]);
        let (mass, moment) = parts.fold((self.mass, self.moment), |(mass, moment), part| {
            (
                mass + part.1,
                moment + transform_point(&self.world_from_arm, part.0) * part.1,
            )
        });
        let centre = moment / mass;
        let margin_about = |[from, to]: [Point; 2]| {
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
            .map(margin_about)
            .fold(f64::INFINITY, f64::min)
    }
}

impl Agriq {
    /// The static tip-over margin: the smallest further tilt about an edge of the support polygon
    /// that tips the robot, in rad. It is negative once the robot tips. `slope` is as in
    /// [`Scene`](crate::Scene), and `payload` is the mass at the tool, in kg.
    pub fn tip_over_margin(
        &self,
        slope: [f64; 2],
        pose: &BasePose,
        q: &Joints,
        payload: f64,
    ) -> f64 {
        SupportPolygon::new(self, slope, pose).margin(&self.arm.links(q), payload)
    }
}
