//! The full ring: each tooth a point, joined by links and hinges, on an ellipse with unilateral
//! contact.
//!
//! The ring is the one of Costantino (2021), with its geometry kept exact. It is solved for static
//! equilibrium, in the frame of the wave generator, whose major axis is x.

use std::f64::consts::{PI, TAU};

use super::band::{RingSystem, Vector};
use super::spec::TeethSpec;

/// The thesis's stiffness of a link against rotation, in N·m/rad.
const THESIS_STIFFNESS: f64 = 400.0;
/// The regularising stiffness at each point during the iteration, relative to that of a link.
const REGULARISATION: f64 = 1e-7;
const MAX_ITERATIONS: usize = 2000;
/// The iteration has converged when no point moves by more than this fraction of its radius.
const TOLERANCE: f64 = 1e-10;

/// The bending model of the flexspline's rim: the quantity that its stiffness resists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bending {
    /// The rotation of each link, as in Costantino (2021). It grips the wave generator so hard that
    /// the gear could not turn, and is kept to reproduce the thesis.
    Thesis,
    /// A change of curvature, as a real ring does.
    Curvature,
}

pub struct Ring<'a> {
    spec: &'a TeethSpec,
    bending: Bending,
    semi_axes: Vector,
    /// The angle of tooth 0 in the round ring.
    first_angle: f64,
    /// The stiffness of the link from each tooth to the next, in N/m.
    link_stiffness: Vec<f64>,
    pub points: Vec<Vector>,
}

pub fn length([x, y]: Vector) -> f64 {
    (x * x + y * y).sqrt()
}

pub fn scaled([x, y]: Vector, factor: f64) -> Vector {
    [factor * x, factor * y]
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn difference(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1]]
}

/// `vector` turned a quarter turn anticlockwise.
pub fn perpendicular([x, y]: Vector) -> Vector {
    [-y, x]
}

fn angle_between(from: Vector, to: Vector) -> f64 {
    libm::atan2(dot(perpendicular(from), to), dot(from, to))
}

fn direction(angle: f64) -> Vector {
    let (sin, cos) = libm::sincos(angle);
    [cos, sin]
}

impl<'a> Ring<'a> {
    /// A ring of `count` teeth near its equilibrium on a wave generator that stands at
    /// `wave_angle`.
    pub fn new(spec: &'a TeethSpec, count: usize, bending: Bending, wave_angle: f64) -> Self {
        let (radius, deflection) = (spec.inner_radius, spec.deflection);
        let mut ring = Self {
            spec,
            bending,
            semi_axes: [radius + deflection, radius - deflection],
            first_angle: -wave_angle,
            link_stiffness: vec![spec.link_stiffness; count],
            points: vec![[0.0; 2]; count],
        };
        for tooth in 0..count {
            let round = ring.round_angle(tooth);
            let unit = direction(round - 0.5 * deflection / radius * libm::sin(2.0 * round));
            // Just inside the ellipse, so that every point starts in contact.
            ring.points[tooth] = scaled(ring.radial_intersection(unit), 1.0 - 1e-9);
        }
        ring
    }

    /// Reduces each link's stiffness by its flaw. Until then the ring has no flaws.
    pub fn soften_flawed_links(&mut self) {
        for flaw in &self.spec.flaws {
            self.link_stiffness[flaw.tooth as usize] *= 1.0 - flaw.link_stiffness_loss;
        }
    }

    /// How far the ring as a whole has turned, in rad.
    pub fn mean_turn(&self) -> f64 {
        let turns = (0..self.count()).map(|tooth| self.displacement(tooth).0);
        turns.sum::<f64>() / self.count() as f64
    }

    /// Represents the cup. Without it an unloaded ring would creep around the ellipse until its
    /// softest link reached the position of minimum energy.
    pub fn hold_mean_turn(&self, system: &mut RingSystem) {
        let radius = self.spec.inner_radius;
        let force = REGULARISATION * self.spec.link_stiffness * radius * self.mean_turn();
        for (tooth, &point) in self.points.iter().enumerate() {
            system.add(
                force,
                0.0,
                &[(tooth, scaled(perpendicular(point), 1.0 / radius))],
            );
        }
    }

    fn count(&self) -> usize {
        self.points.len()
    }

    /// The angle from the major axis that `tooth` would have in the round ring.
    pub fn round_angle(&self, tooth: usize) -> f64 {
        self.first_angle + TAU * tooth as f64 / self.count() as f64
    }

    /// How far `tooth` has moved from there: around the ring in rad, and outward in m.
    pub fn displacement(&self, tooth: usize) -> (f64, f64) {
        let point = self.points[tooth];
        let turn = angle_between(direction(self.round_angle(tooth)), point);
        (turn, length(point) - self.spec.inner_radius)
    }

    fn radial_intersection(&self, unit: Vector) -> Vector {
        let [a, b] = self.semi_axes;
        scaled(unit, a * b / length([b * unit[0], a * unit[1]]))
    }

    /// The wave generator's contact force on `tooth` in N, and its direction.
    pub fn contact(&self, tooth: usize) -> (f64, Vector) {
        let ([a, b], point) = (self.semi_axes, self.points[tooth]);
        let unit = scaled(point, 1.0 / length(point));
        let surface = match self.bending {
            Bending::Thesis => [a * unit[0], b * unit[1]],
            Bending::Curvature => self.radial_intersection(unit),
        };
        let normal = [b * b * point[0], a * a * point[1]];
        let normal = scaled(normal, 1.0 / length(normal));
        let depth = dot(difference(surface, point), normal).max(0.0);
        (self.spec.contact_stiffness * depth, normal)
    }

    /// The wave generator's contact forces summed over all teeth, in N.
    pub fn preload(&self) -> f64 {
        (0..self.count()).map(|tooth| self.contact(tooth).0).sum()
    }

    fn link(&self, tooth: usize) -> Vector {
        difference(self.points[(tooth + 1) % self.count()], self.points[tooth])
    }

    /// The tension in the link from `tooth` to the next, in N.
    pub fn tension(&self, tooth: usize) -> f64 {
        let at_rest = 2.0 * self.spec.inner_radius * libm::sin(PI / self.count() as f64);
        self.link_stiffness[tooth] * (length(self.link(tooth)) - at_rest)
    }

    fn add_springs(&self, tooth: usize, system: &mut RingSystem) {
        let count = self.count();
        let (previous, next) = ((tooth + count - 1) % count, (tooth + 1) % count);
        let ends = |gradient: Vector| [(tooth, scaled(gradient, -1.0)), (next, gradient)];
        let rotation = |link: Vector| scaled(perpendicular(link), 1.0 / dot(link, link));

        let (link, tension) = (self.link(tooth), self.tension(tooth));
        let along = scaled(link, 1.0 / length(link));
        system.add(tension, self.link_stiffness[tooth], &ends(along));
        system.add(
            0.0,
            tension.max(0.0) / length(link),
            &ends(perpendicular(along)),
        );

        let pitch = TAU / count as f64;
        match self.bending {
            Bending::Thesis => {
                let round = perpendicular(direction(self.round_angle(tooth) + 0.5 * pitch));
                let torque = THESIS_STIFFNESS * angle_between(round, link);
                system.add(torque, THESIS_STIFFNESS, &ends(rotation(link)));
            }
            Bending::Curvature => {
                let (before, hinge) = (self.link(previous), self.spec.hinge_stiffness(count));
                let (first, second) = (rotation(before), rotation(link));
                let middle = difference(scaled(first, -1.0), second);
                let gradient = [(previous, first), (tooth, middle), (next, second)];
                let torque = hinge * (angle_between(before, link) - pitch);
                system.add(torque, hinge, &gradient);
            }
        }

        let (push, normal) = self.contact(tooth);
        if push > 0.0 {
            system.add(-push, self.spec.contact_stiffness, &[(tooth, normal)]);
        }
        // Nothing else holds an unloaded ring from sliding around the ellipse. These springs
        // regularise the iteration and carry no force, so they do not change the solution.
        for axis in [[1.0, 0.0], [0.0, 1.0]] {
            system.add(
                0.0,
                REGULARISATION * self.spec.link_stiffness,
                &[(tooth, axis)],
            );
        }
    }

    /// Solves for static equilibrium by Newton's method, with any loads that `add_loads` adds.
    /// Returns whether it converged.
    pub fn solve_equilibrium(&mut self, add_loads: impl Fn(&Self, &mut RingSystem)) -> bool {
        let (count, radius) = (self.count(), self.spec.inner_radius);
        let mut system = RingSystem::new(count);
        let (mut step_limit, mut last_moves) = (1e-3 * radius, vec![[0.0; 2]; count]);
        for _ in 0..MAX_ITERATIONS {
            system.clear();
            (0..count).for_each(|tooth| self.add_springs(tooth, &mut system));
            add_loads(self, &mut system);
            system.solve();
            let moves = || (0..count).map(|tooth| system.movement(tooth));
            let max_move = moves().map(length).fold(0.0, f64::max);
            if !moves().all(|movement| length(movement).is_finite()) {
                return false;
            }
            // Contacts that open and close can make the iteration oscillate: reduce the step limit
            // then.
            let onward: f64 = moves().zip(&last_moves).map(|(a, b)| dot(a, *b)).sum();
            step_limit *= if onward < 0.0 { 0.5 } else { 1.2 };
            step_limit = step_limit.min(1e-3 * radius);
            let fraction = (step_limit / max_move).min(1.0);
            for ((point, last), movement) in
                (self.points.iter_mut().zip(&mut last_moves)).zip(moves())
            {
                (*point, *last) = (difference(*point, scaled(movement, -fraction)), movement);
            }
            if max_move < TOLERANCE * radius {
                return true;
            }
        }
        false
    }
}
