//! Several trees of one shape, each in a lane of its own.

use nalgebra::Isometry3;
use twinstep_lanes::{Lanewise, Real};

use crate::dynamics::{Motion, composite_bodies, newton_euler};
use crate::inertia::Inertia;
use crate::kinematics::{Place, place};
use crate::solve::solve_stiffened;
use crate::space::Frame;
use crate::tree::Body;
use crate::{Posture, Tree};

/// The number of joints for which the algorithms are unrolled.
const USUAL: usize = 6;

/// A [`Tree`] in each lane, with its posture and the space for its dynamics.
///
/// Each lane gets the bits that the plain functions give for its tree. A list of joint values has
/// one `T` for each joint.
#[derive(Clone, Debug)]
pub struct Linkage<T: Real> {
    bodies: Vec<Body<T>>,
    gravity: T,
    /// The body that the tool is part of.
    tool: usize,
    body_from_tool: Frame<T>,
    world_from_tool: Frame<T>,
    places: Vec<Place<T>>,
    motions: Vec<Motion<T>>,
    composites: Vec<Inertia<T>>,
    mass: Vec<T>,
    inertias: Vec<T>,
    factors: Vec<T>,
}

impl<T: Real> Linkage<T> {
    /// `tree` in every lane, with the link `tool` as its tool.
    pub fn new(tree: &Tree, tool: usize) -> Self {
        let (count, joints) = (tree.bodies.len(), tree.joints().len());
        let blank = |body: &Body| Body {
            parent: body.parent,
            slides: body.slides,
            parent_from_body: Frame::default(),
            inertia: Inertia::default(),
        };
        let mut linkage = Self {
            bodies: tree.bodies.iter().map(blank).collect(),
            gravity: T::ZERO,
            tool: tree.links()[tool].body,
            body_from_tool: Frame::default(),
            world_from_tool: Frame::default(),
            places: vec![Place::default(); count],
            motions: vec![Motion::default(); count],
            composites: vec![Inertia::default(); count],
            mass: vec![T::ZERO; joints * joints],
            inertias: vec![T::ZERO; joints],
            factors: vec![T::ZERO; joints * joints],
        };
        (0..T::LANES).for_each(|lane| linkage.set_tree(lane, tree, tool));
        linkage
    }

    /// Whether `tree` branches as these do, and has its `tool` behind the same joint.
    pub fn fits(&self, tree: &Tree, tool: usize) -> bool {
        let own = self.bodies.iter().map(|body| (body.parent, body.slides));
        own.eq(tree.bodies.iter().map(|body| (body.parent, body.slides)))
            && self.tool == tree.links()[tool].body
    }

    /// Puts a tree that [`fits`](Self::fits) in `lane`.
    pub fn set_tree(&mut self, lane: usize, tree: &Tree, tool: usize) {
        for (own, body) in self.bodies.iter_mut().zip(&tree.bodies) {
            own.parent_from_body.set_lane(lane, &body.parent_from_body);
            own.inertia.set_lane(lane, &body.inertia);
        }
        self.gravity.set_lane(lane, &tree.gravity);
        (self.places[0].world_from_body).set_lane(lane, &tree.world_from_root);
        (self.body_from_tool).set_lane(lane, &tree.links()[tool].body_from_link);
    }

    /// Moves to the joint positions `q`.
    #[inline(never)]
    pub fn update(&mut self, q: &[T]) {
        T::run(
            #[inline(always)]
            || place(&self.bodies, q, &mut self.places),
        );
    }

    /// Copies the posture in `lane`, for what only the plain functions do.
    pub fn write_posture(&self, lane: usize, posture: &mut Posture) {
        for (place, own) in posture.places.iter_mut().zip(&self.places) {
            *place = own.lane(lane);
        }
    }

    /// Moves to `q`, and finds the tools there.
    pub fn locate_tools(&mut self, q: &[T]) {
        self.update(q);
        let world_from_body = &self.places[self.tool].world_from_body;
        T::run(
            #[inline(always)]
            || self.world_from_tool = world_from_body.then(&self.body_from_tool),
        );
    }

    /// Where the tool in `lane` was last [found](Self::locate_tools).
    #[inline]
    pub fn world_from_tool(&self, lane: usize) -> Isometry3<f64> {
        self.world_from_tool.lane(lane).into()
    }

    /// As [`inverse_dynamics`](crate::inverse_dynamics).
    #[inline(never)]
    pub fn inverse_dynamics(&mut self, qd: &[T], qdd: &[T], torque: &mut [T]) {
        let links = (&self.bodies[..], &self.places[..]);
        T::run(
            #[inline(always)]
            || newton_euler(links, self.gravity, (qd, qdd), &mut self.motions, torque),
        );
    }

    /// Finds the [`mass_matrix`](crate::mass_matrix), and keeps it.
    #[inline(never)]
    pub fn find_mass(&mut self) {
        let links = (&self.bodies[..], &self.places[..]);
        T::run(
            #[inline(always)]
            || {
                composite_bodies(links, &mut self.composites, &mut self.mass);
                for (joint, inertia) in self.inertias.iter_mut().enumerate() {
                    *inertia = self.mass[joint * links.0.len()];
                }
            },
        );
    }

    /// The diagonal of that matrix.
    #[inline]
    pub fn inertias(&self) -> &[T] {
        &self.inertias
    }

    /// Solves (that matrix + `diagonal`)·`x` = `rhs`. The answer is NaN in a lane whose system is
    /// not positive definite.
    #[inline(never)]
    pub fn solve(&mut self, diagonal: &[T], rhs: &[T], x: &mut [T]) {
        let system = (&self.mass[..], diagonal);
        T::run(
            #[inline(always)]
            || match <[T; USUAL]>::try_from(rhs) {
                Ok(mut usual) => {
                    solve_stiffened(system, &mut [T::ZERO; USUAL * USUAL], &mut usual);
                    x.copy_from_slice(&usual);
                }
                Err(_) => {
                    x.copy_from_slice(rhs);
                    solve_stiffened(system, &mut self.factors, x);
                }
            },
        );
    }
}
