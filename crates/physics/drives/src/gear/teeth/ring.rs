//! The full ring: each tooth a point, joined by links and hinges, on an ellipse that only pushes.
//!
//! The ring is the one of Costantino (2021), with its geometry kept exact. It is solved at rest, in
//! the frame of the wave generator, whose major axis is x.

use std::f64::consts::{PI, TAU};

use super::band::{RingSystem, Vector};
use super::spec::TeethSpec;

/// The thesis's stiffness of a link against rotation, in N·m/rad.
const THESIS_STIFFNESS: f64 = 400.0;
/// The stiffness that steadies each point during the search, over that of a link.
const STEADYING: f64 = 1e-7;
const MOST_ITERATIONS: usize = 2000;
/// The ring is at rest when no point moves by more than this share of its radius.
const TOLERANCE: f64 = 1e-10;

/// What the flexspline's rim resists when it bends.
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
    /// Of the link from each tooth to the next, in N/m.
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

fn less(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1]]
}

/// `vector` turned a quarter turn anticlockwise.
pub fn across([x, y]: Vector) -> Vector {
    [-y, x]
}

fn angle_between(from: Vector, to: Vector) -> f64 {
    libm::atan2(dot(across(from), to), dot(from, to))
}

fn direction(angle: f64) -> Vector {
    let (sin, cos) = libm::sincos(angle);
    [cos, sin]
}

impl<'a> Ring<'a> {
    /// A ring of `count` teeth near its rest on a wave generator that stands at `wave_angle`.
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

    /// Gives each link the stiffness that its flaw leaves it. Until then the ring is sound.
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

    /// Stands for the cup of an unloaded ring, which would otherwise creep round the ellipse until
    /// its softest link lay where the tension suits it.
    pub fn hold_mean_turn(&self, system: &mut RingSystem) {
        let radius = self.spec.inner_radius;
        let force = STEADYING * self.spec.link_stiffness * radius * self.mean_turn();
        for (tooth, &point) in self.points.iter().enumerate() {
            system.add(force, 0.0, &[(tooth, scaled(across(point), 1.0 / radius))]);
        }
    }

    fn count(&self) -> usize {
        self.points.len()
    }

    /// The angle from the major axis that `tooth` would have in the round ring.
    pub fn round_angle(&self, tooth: usize) -> f64 {
        self.first_angle + TAU * tooth as f64 / self.count() as f64
    }

    /// How far `tooth` has moved from there: round the ring in rad, and outward in m.
    pub fn displacement(&self, tooth: usize) -> (f64, f64) {
        let point = self.points[tooth];
        let turn = angle_between(direction(self.round_angle(tooth)), point);
        (turn, length(point) - self.spec.inner_radius)
    }

    fn radial_intersection(&self, unit: Vector) -> Vector {
        let [a, b] = self.semi_axes;
        scaled(unit, a * b / length([b * unit[0], a * unit[1]]))
    }

    /// The wave generator's push on `tooth` in N, and its direction.
    pub fn contact(&self, tooth: usize) -> (f64, Vector) {
        let ([a, b], point) = (self.semi_axes, self.points[tooth]);
        let unit = scaled(point, 1.0 / length(point));
        let surface = match self.bending {
            Bending::Thesis => [a * unit[0], b * unit[1]],
            Bending::Curvature => self.radial_intersection(unit),
        };
        let normal = [b * b * point[0], a * a * point[1]];
        let normal = scaled(normal, 1.0 / length(normal));
        let depth = dot(less(surface, point), normal).max(0.0);
        (self.spec.contact_stiffness * depth, normal)
    }

    /// The wave generator's pushes on all teeth added up, in N.
    pub fn preload(&self) -> f64 {
        (0..self.count()).map(|tooth| self.contact(tooth).0).sum()
    }

    fn link(&self, tooth: usize) -> Vector {
        less(self.points[(tooth + 1) % self.count()], self.points[tooth])
    }

    /// In the link from `tooth` to the next, in N.
    pub fn tension(&self, tooth: usize) -> f64 {
        let at_rest = 2.0 * self.spec.inner_radius * libm::sin(PI / self.count() as f64);
        self.link_stiffness[tooth] * (length(self.link(tooth)) - at_rest)
    }

    fn add_springs(&self, tooth: usize, system: &mut RingSystem) {
        let count = self.count();
        let (previous, next) = ((tooth + count - 1) % count, (tooth + 1) % count);
        let ends = |gradient: Vector| [(tooth, scaled(gradient, -1.0)), (next, gradient)];
        let rotation = |link: Vector| scaled(across(link), 1.0 / dot(link, link));

        let (link, tension) = (self.link(tooth), self.tension(tooth));
        let along = scaled(link, 1.0 / length(link));
        system.add(tension, self.link_stiffness[tooth], &ends(along));
        system.add(0.0, tension.max(0.0) / length(link), &ends(across(along)));

        let pitch = TAU / count as f64;
        match self.bending {
            Bending::Thesis => {
                let round = across(direction(self.round_angle(tooth) + 0.5 * pitch));
                let torque = THESIS_STIFFNESS * angle_between(round, link);
                system.add(torque, THESIS_STIFFNESS, &ends(rotation(link)));
            }
            Bending::Curvature => {
                let (before, hinge) = (self.link(previous), self.spec.hinge_stiffness(count));
                let (first, second) = (rotation(before), rotation(link));
                let middle = less(scaled(first, -1.0), second);
                let gradient = [(previous, first), (tooth, middle), (next, second)];
                let torque = hinge * (angle_between(before, link) - pitch);
                system.add(torque, hinge, &gradient);
            }
        }

        let (push, normal) = self.contact(tooth);
        if push > 0.0 {
            system.add(-push, self.spec.contact_stiffness, &[(tooth, normal)]);
        }
        // Nothing else holds an unloaded ring from sliding round the ellipse. These springs steady
        // the search and carry no force, so they leave the answer as it is.
        for axis in [[1.0, 0.0], [0.0, 1.0]] {
            system.add(0.0, STEADYING * self.spec.link_stiffness, &[(tooth, axis)]);
        }
    }

    /// Moves the ring to rest by Newton's method, with whatever else `add_loads` puts on it. Says
    /// whether it came to rest.
    pub fn settle(&mut self, add_loads: impl Fn(&Self, &mut RingSystem)) -> bool {
        let (count, radius) = (self.count(), self.spec.inner_radius);
        let mut system = RingSystem::new(count);
        let (mut longest_move, mut last_moves) = (1e-3 * radius, vec![[0.0; 2]; count]);
        for _ in 0..MOST_ITERATIONS {
            system.clear();
            (0..count).for_each(|tooth| self.add_springs(tooth, &mut system));
            add_loads(self, &mut system);
            system.solve();
            let moves = || (0..count).map(|tooth| system.movement(tooth));
            let longest = moves().map(length).fold(0.0, f64::max);
            if !moves().all(|movement| length(movement).is_finite()) {
                return false;
            }
            // Contacts that open and close can swing the search to and fro: shorten its reach then.
            let onward: f64 = moves().zip(&last_moves).map(|(a, b)| dot(a, *b)).sum();
            longest_move *= if onward < 0.0 { 0.5 } else { 1.2 };
            longest_move = longest_move.min(1e-3 * radius);
            let share = (longest_move / longest).min(1.0);
            for ((point, last), movement) in
                (self.points.iter_mut().zip(&mut last_moves)).zip(moves())
            {
                (*point, *last) = (less(*point, scaled(movement, -share)), movement);
            }
            if longest < TOLERANCE * radius {
                return true;
            }
        }
        false
    }
}
