//! One step of an arm, or of several: supervision, servos, the links and their gears together,
//! then sensors.
//!
//! Each arm's joints are vectorised in the SIMD lanes of `T`. The link recursion is serial from
//! base to tool, so it is vectorised across arms, in the SIMD lanes of `L`.

use nalgebra::Vector6;
use twinstep_drives::Load;
use twinstep_lanes::{MAX_LANES, Mask, Real};
use twinstep_mechanics::{
    Posture, Scratch, SimdTree, Tree, add_wrench_torque, inverse_dynamics, mass_matrix,
};

use super::Arm;
use super::coupling::{self, Coupling};
use super::links::Links;
use super::safety::Reason;

/// A step seldom needs more than two iterations. At this limit it accepts the current result.
const MAX_ITERATIONS: usize = 12;
/// The integration has diverged when a link would travel this far in a step, in rad or m,
const MAX_TRAVEL: f64 = 0.5;
/// or this far while the iteration on the Coriolis torques barely contracts,
const MAX_UNSETTLED_TRAVEL: f64 = 0.05;
/// so that it takes this many passes.
const UNSETTLED_PASSES: usize = 5;

/// What the next iteration must recompute for an arm.
#[derive(Clone, Copy, PartialEq)]
enum Pending {
    Nothing,
    Accelerations,
    /// The bias torques, and then the accelerations.
    Bias,
}

/// Advances `arms`, for each of which `links` has a lane.
pub(super) fn step<T: Real, L: Real>(arms: &mut [Option<&mut Arm<T>>], links: &mut Links<L>) {
    links.begin(arms.len());
    for (lane, arm) in each(arms) {
        arm.apply_stop_inputs();
        arm.plan();
        if !arm.couplings.is_empty() {
            arm.couple_references();
        }
        links.gather_motions(lane, arm);
    }
    // M and the bias are taken at the middle of the step.
    links.compute_dynamics();
    for (lane, arm) in each(arms) {
        links.scatter_load(lane, arm);
        links.scatter_bias(lane, arm);
        arm.control();
        links.gather_system(lane, arm);
    }

    let mut pending = [Pending::Accelerations; MAX_LANES];
    let mut bias_passes = [0; MAX_LANES];
    for _ in 0..MAX_ITERATIONS {
        links.solve();
        let pending = &mut pending[..arms.len()];
        for (lane, arm) in each(arms) {
            if pending[lane] != Pending::Nothing {
                links.scatter_accelerations(lane, arm);
                pending[lane] = arm.refine();
            }
            match pending[lane] {
                Pending::Nothing => {}
                Pending::Accelerations => links.gather_system(lane, arm),
                Pending::Bias => links.gather_velocities(lane, arm),
            }
        }
        if pending.iter().all(|pending| *pending == Pending::Nothing) {
            break;
        }
        if pending.contains(&Pending::Bias) {
            links.compute_bias();
            for (lane, arm) in each(arms).filter(|(lane, _)| pending[*lane] == Pending::Bias) {
                bias_passes[lane] += 1;
                links.scatter_bias(lane, arm);
                arm.couple();
                links.gather_system(lane, arm);
            }
        }
    }

    for (lane, arm) in each(arms) {
        links.scatter_inertias(lane, arm);
        arm.finish(match bias_passes[lane] < UNSETTLED_PASSES {
            true => MAX_TRAVEL,
            false => MAX_UNSETTLED_TRAVEL,
        });
        links.gather_positions(lane, arm);
    }
    links.locate_tools();
    for (lane, arm) in each(arms) {
        arm.world_from_tool = links.world_from_tool(lane);
    }
}

#[inline(always)]
fn each<'a, A>(arms: &'a mut [Option<&mut A>]) -> impl Iterator<Item = (usize, &'a mut A)> {
    let arms = arms.iter_mut().enumerate();
    arms.filter_map(|(lane, arm)| Some((lane, arm.as_deref_mut()?)))
}

/// Scratch space for an arm's scalar computations. It holds no state.
pub(super) struct Workspace {
    pub posture: Posture,
    scratch: Scratch,
    torque: Vec<f64>,
    mass: Vec<f64>,
    couplings: Vec<Coupling>,
}

impl Workspace {
    pub fn new(tree: &Tree, couplings: &[Coupling]) -> Self {
        let count = tree.joints().len();
        Self {
            posture: Posture::new(tree),
            scratch: Scratch::new(tree),
            torque: vec![0.0; count],
            mass: vec![0.0; count * count],
            couplings: couplings.to_vec(),
        }
    }

    /// The load on each drive when `tree` is at rest at `position`.
    pub fn loads_at_rest(&mut self, tree: &Tree, position: &[f64]) -> Vec<Load> {
        let (rest, scratch) = (vec![0.0; position.len()], &mut self.scratch);
        self.posture.update(tree, position);
        inverse_dynamics(tree, &self.posture, &rest, &rest, scratch, &mut self.torque);
        mass_matrix(tree, &self.posture, scratch, &mut self.mass);
        let inertias = self.mass.iter().step_by(position.len() + 1);
        let load = |(&torque, &inertia)| Load { torque, inertia };
        let mut loads: Vec<_> = self.torque.iter().zip(inertias).map(load).collect();
        coupling::reflect(&self.couplings, &mut loads);
        loads
    }
}

impl<T: Real> Arm<T> {
    #[inline(never)]
    fn plan(&mut self) {
        T::run(
            #[inline(always)]
            || {
                let (safety, mut is_still) = (&mut self.state.safety, true);
                for (block, joints) in self.joints.iter_mut().enumerate() {
                    joints.apply_commands();
                    safety.supervise(block * T::LANES, joints);
                    is_still &= safety.is_slowing() && joints.are_at_standstill();
                }
                safety.advance(is_still, self.step);
                let before = *safety;
                for (block, joints) in self.joints.iter_mut().enumerate() {
                    let mode = before.mode(&joints.servo);
                    if let Some(lane) = joints.plan(mode).lanes().next() {
                        safety.stop(Reason::JointLimit, Some(block * T::LANES + lane));
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn control(&mut self) {
        T::run(
            #[inline(always)]
            || {
                for joints in &mut self.joints {
                    joints.control();
                    joints.couple();
                }
            },
        );
    }

    #[inline(never)]
    fn couple(&mut self) {
        T::run(
            #[inline(always)]
            || {
                for joints in &mut self.joints {
                    joints.couple();
                }
            },
        );
    }

    #[inline(never)]
    fn refine(&mut self) -> Pending {
        T::run(
            #[inline(always)]
            || {
                let (mut gears_agree, mut velocities_agree) = (true, true);
                for joints in &mut self.joints {
                    let [gears, velocities] = joints.refine();
                    gears_agree &= gears;
                    velocities_agree &= velocities;
                    joints.couple();
                }
                match (velocities_agree, gears_agree) {
                    (true, true) => Pending::Nothing,
                    (true, false) => Pending::Accelerations,
                    (false, _) => Pending::Bias,
                }
            },
        )
    }

    #[inline(never)]
    fn finish(&mut self, max_travel: f64) {
        self.diverged = None;
        T::run(
            #[inline(always)]
            || {
                for (block, joints) in self.joints.iter_mut().enumerate() {
                    let index = |lane: usize| block * T::LANES + lane;
                    if let Some(lane) = joints.absorb_impacts().lanes().next() {
                        self.impact = Some(index(lane));
                    }
                    if let Some((lane, failure)) = joints.finish() {
                        self.failure = Some((index(lane), failure));
                    }
                    let travel = joints.link.velocity.abs() * joints.step;
                    if let Some(lane) = travel.above(max_travel).lanes().next() {
                        self.diverged = self.diverged.or(Some(index(lane)));
                    }
                    joints.sense();
                }
            },
        );
        if self.diverged.is_some() && self.is_flung_by_fault() {
            self.diverged = None;
        }
    }

    /// Whether a ruptured gear or a collision acts. The links may then reach any speed, which is no
    /// sign of divergence.
    #[cold]
    fn is_flung_by_fault(&self) -> bool {
        let mut collisions = self.joints.iter().flat_map(|joints| &joints.collisions);
        self.state.collision != [0.0; 3]
            || collisions.any(|force| *force != [0.0; 3])
            || self.joints.iter().any(|it| it.drives.is_broken().any())
    }

    /// Adds the torques of the external forces to the bias. The links are in `lane` of `linkage`.
    #[cold]
    pub(super) fn add_external_forces<L: Real>(&mut self, simd_tree: &SimdTree<L>, lane: usize) {
        let Workspace {
            posture, torque, ..
        } = &mut self.workspace;
        simd_tree.write_posture(lane, posture);
        for (torque, joints) in torque.chunks_mut(T::LANES).zip(&self.joints) {
            torque.copy_from_slice(&joints.exchange.bias.values()[..joints.count]);
        }
        let mut push = |link: usize, wrench: [f64; 6]| {
            if wrench != [0.0; 6] {
                add_wrench_torque(&self.tree, posture, link, &-Vector6::from(wrench), torque);
            }
        };
        push(self.tool, self.state.wrench_on_tool());
        let collisions = self.joints.iter().flat_map(|joints| &joints.collisions);
        for (&[x, y, z], &link) in collisions.zip(&self.distal_links) {
            push(link, [x, y, z, 0.0, 0.0, 0.0]);
        }
        for (torque, joints) in torque.chunks(T::LANES).zip(&mut self.joints) {
            joints.exchange.bias.values_mut()[..torque.len()].copy_from_slice(torque);
        }
    }

    /// The servos use the inertias of the declared model, without the undeclared payload.
    #[cold]
    pub(super) fn compute_declared_inertias<L: Real>(
        &mut self,
        simd_tree: &SimdTree<L>,
        lane: usize,
    ) {
        let workspace = &mut self.workspace;
        simd_tree.write_posture(lane, &mut workspace.posture);
        let (posture, scratch) = (&workspace.posture, &mut workspace.scratch);
        mass_matrix(&self.declared_tree, posture, scratch, &mut workspace.mass);
        let diagonal = workspace.mass.iter().step_by(self.distal_links.len() + 1);
        for (index, inertia) in diagonal.enumerate() {
            (self.joints[index / T::LANES].inertia).set_lane(index % T::LANES, inertia);
        }
    }
}
