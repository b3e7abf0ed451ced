//! Dynamics vectorised across trees of the same topology, one per SIMD lane.

use nalgebra::Isometry3;
use twinstep_lanes::{Lanewise, Real};

use crate::dynamics::{BodyState, composite_bodies, newton_euler};
use crate::inertia::Inertia;
use crate::kinematics::{BodyPose, forward_kinematics};
use crate::solve::solve_with_diagonal;
use crate::space::Frame;
use crate::tree::Body;
use crate::{Posture, Tree};

/// The number of joints for which the algorithms are unrolled.
const UNROLLED_JOINTS: usize = 6;

/// A [`Tree`] in each SIMD lane, with its posture and scratch space.
///
/// Each SIMD lane's results are bit-identical to those of the scalar functions. A list of joint
/// values has one `T` for each joint.
#[derive(Clone, Debug)]
pub struct SimdTree<T: Real> {
    bodies: Vec<Body<T>>,
    gravity: T,
    /// The body that the tool is part of.
    tool: usize,
    body_from_tool: Frame<T>,
    world_from_tool: Frame<T>,
    poses: Vec<BodyPose<T>>,
    states: Vec<BodyState<T>>,
    composites: Vec<Inertia<T>>,
    mass: Vec<T>,
    inertias: Vec<T>,
    factors: Vec<T>,
    /// The system of [`solve_coupled`](Self::solve_coupled).
    reduced: Vec<T>,
    zeros: Vec<T>,
}

impl<T: Real> SimdTree<T> {
    /// `tree` in every SIMD lane, with the link `tool` as its tool.
    pub fn new(tree: &Tree, tool: usize) -> Self {
        let (count, joints) = (tree.bodies.len(), tree.joints().len());
        let blank = |body: &Body| Body {
            parent: body.parent,
            is_prismatic: body.is_prismatic,
            parent_from_body: Frame::default(),
            inertia: Inertia::default(),
        };
        let mut trees = Self {
            bodies: tree.bodies.iter().map(blank).collect(),
            gravity: T::ZERO,
            tool: tree.links()[tool].body,
            body_from_tool: Frame::default(),
            world_from_tool: Frame::default(),
            poses: vec![BodyPose::default(); count],
            states: vec![BodyState::default(); count],
            composites: vec![Inertia::default(); count],
            mass: vec![T::ZERO; joints * joints],
            inertias: vec![T::ZERO; joints],
            factors: vec![T::ZERO; joints * joints],
            reduced: vec![T::ZERO; joints * joints],
            zeros: vec![T::ZERO; joints],
        };
        (0..T::LANES).for_each(|lane| trees.set_tree(lane, tree, tool));
        trees
    }

    /// Whether `tree` has the same topology and joint types as these trees, and its `tool` on the
    /// same body.
    pub fn fits(&self, tree: &Tree, tool: usize) -> bool {
        let own = self
            .bodies
            .iter()
            .map(|body| (body.parent, body.is_prismatic));
        own.eq(tree
            .bodies
            .iter()
            .map(|body| (body.parent, body.is_prismatic)))
            && self.tool == tree.links()[tool].body
    }

    /// Puts a tree that [`fits`](Self::fits) in `lane`.
    pub fn set_tree(&mut self, lane: usize, tree: &Tree, tool: usize) {
        for (own, body) in self.bodies.iter_mut().zip(&tree.bodies) {
            own.parent_from_body.set_lane(lane, &body.parent_from_body);
            own.inertia.set_lane(lane, &body.inertia);
        }
        self.gravity.set_lane(lane, &tree.gravity);
        (self.poses[0].world_from_body).set_lane(lane, &tree.world_from_root);
        (self.body_from_tool).set_lane(lane, &tree.links()[tool].body_from_link);
    }

    /// Computes the forward kinematics at the joint positions `q`.
    #[inline(never)]
    pub fn update(&mut self, q: &[T]) {
        T::run(
            #[inline(always)]
            || forward_kinematics(&self.bodies, q, &mut self.poses),
        );
    }

    /// Copies out the posture in `lane`, for algorithms that have only a scalar version.
    pub fn write_posture(&self, lane: usize, posture: &mut Posture) {
        for (pose, own) in posture.poses.iter_mut().zip(&self.poses) {
            *pose = own.lane(lane);
        }
    }

    /// Computes the forward kinematics at `q`, including the tool poses.
    pub fn locate_tools(&mut self, q: &[T]) {
        self.update(q);
        let world_from_body = &self.poses[self.tool].world_from_body;
        T::run(
            #[inline(always)]
            || self.world_from_tool = world_from_body.then(&self.body_from_tool),
        );
    }

    /// The pose of the tool in `lane`, as of the last [`locate_tools`](Self::locate_tools).
    #[inline]
    pub fn world_from_tool(&self, lane: usize) -> Isometry3<f64> {
        self.world_from_tool.lane(lane).into()
    }

    /// As [`inverse_dynamics`](crate::inverse_dynamics).
    #[inline(never)]
    pub fn inverse_dynamics(&mut self, qd: &[T], qdd: &[T], torque: &mut [T]) {
        let links = (&self.bodies[..], &self.poses[..]);
        T::run(
            #[inline(always)]
            || newton_euler(links, self.gravity, (qd, qdd), &mut self.states, torque),
        );
    }

    /// Computes and stores the [`mass_matrix`](crate::mass_matrix).
    #[inline(never)]
    pub fn update_mass_matrix(&mut self) {
        let links = (&self.bodies[..], &self.poses[..]);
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

    /// The diagonal of the stored mass matrix.
    #[inline]
    pub fn inertias(&self) -> &[T] {
        &self.inertias
    }

    /// As [`solve`](Self::solve), subject to x\[joint\] = multiplier × x\[leader\] for each joint,
    /// leader and multiplier of `couplings`. A joint that leads itself with a multiplier of zero is
    /// locked. No other leader may itself be coupled.
    ///
    /// With x = G·y for the independent joints y, it solves Gᵀ·A·G·y = Gᵀ·`rhs`.
    #[inline(never)]
    pub fn solve_coupled(
        &mut self,
        couplings: impl Iterator<Item = (usize, usize, f64)> + Clone,
        (diagonal, rhs): (&[T], &[T]),
        x: &mut [T],
    ) {
        let (n, matrix) = (x.len(), &mut self.reduced[..]);
        T::run(
            #[inline(always)]
            || {
                matrix.copy_from_slice(&self.mass);
                x.copy_from_slice(rhs);
                for (joint, &added) in diagonal.iter().enumerate() {
                    matrix[joint * (n + 1)] += added;
                }
                for (joint, leader, multiplier) in couplings.clone() {
                    // The row, and then the column.
                    for (along, across) in [(1, n), (n, 1)] {
                        for other in 0..n {
                            let at = |index: usize| index * across + other * along;
                            let entry = std::mem::replace(&mut matrix[at(joint)], T::ZERO);
                            matrix[at(leader)] += entry * multiplier;
                        }
                    }
                    matrix[joint * (n + 1)] = T::ONE;
                    let force = std::mem::replace(&mut x[joint], T::ZERO);
                    x[leader] += force * multiplier;
                }
                solve_with_diagonal((&matrix[..], &self.zeros[..]), &mut self.factors, x);
                for (joint, leader, multiplier) in couplings {
                    x[joint] = x[leader] * multiplier;
                }
            },
        );
    }

    /// Solves (mass matrix + `diagonal`)·`x` = `rhs`. The result is NaN in a SIMD lane whose system
    /// is not positive definite.
    #[inline(never)]
    pub fn solve(&mut self, diagonal: &[T], rhs: &[T], x: &mut [T]) {
        let system = (&self.mass[..], diagonal);
        T::run(
            #[inline(always)]
            || match <[T; UNROLLED_JOINTS]>::try_from(rhs) {
                Ok(mut unrolled) => {
                    solve_with_diagonal(
                        system,
                        &mut [T::ZERO; UNROLLED_JOINTS * UNROLLED_JOINTS],
                        &mut unrolled,
                    );
                    x.copy_from_slice(&unrolled);
                }
                Err(_) => {
                    x.copy_from_slice(rhs);
                    solve_with_diagonal(system, &mut self.factors, x);
                }
            },
        );
    }
}
