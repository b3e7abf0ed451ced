//! The link dynamics of a batch of arms, with one arm per SIMD lane, and the transfers to and from
//! the joints.

use nalgebra::Isometry3;
use twinstep_lanes::{MAX_LANES, Real};
use twinstep_mechanics::{SimdTree, Tree};

use super::Arm;
use super::coupling::Coupling;
use super::joints::Joints;

/// One inverse-dynamics pass, with a problem in each SIMD lane. The lists have an entry for each
/// joint.
struct Pass<L: Real> {
    simd_tree: SimdTree<L>,
    /// Identifies the tree in each lane: the arm's revision, and whether it is the declared tree.
    trees: [Option<(u64, bool)>; MAX_LANES],
    position: Vec<L>,
    velocity: Vec<L>,
    acceleration: Vec<L>,
    torque: Vec<L>,
}

/// Scratch space for a step of up to `L::LANES` arms.
///
/// Each arm needs inverse dynamics twice. Its true motion uses its lane of the first pass. The
/// servos' references fill the lanes after those, so the second pass runs only if the first is
/// full.
pub(super) struct Links<L: Real> {
    arms: usize,
    couplings: Vec<Coupling>,
    passes: [Pass<L>; 2],
    diagonal: Vec<L>,
    torque: Vec<L>,
    solution: Vec<L>,
}

/// The number of joints for which the copies below are unrolled.
const UNROLLED_JOINTS: usize = 6;

/// Copies a value of each joint from `all` into `lane` of its entry in `list`.
#[inline(always)]
fn gather<T: Real, L: Real>(
    (list, lane): (&mut [L], usize),
    all: &[Joints<T>],
    value: impl Fn(&Joints<T>) -> &T,
) {
    #[inline(always)]
    fn copy<T: Real, L: Real>(
        (list, lane): (&mut [L], usize),
        all: &[Joints<T>],
        value: impl Fn(&Joints<T>) -> &T,
    ) {
        for (joint, entry) in list.iter_mut().enumerate() {
            entry.set_lane(lane, &value(&all[joint / T::LANES]).lane(joint % T::LANES));
        }
    }

    match list.len() {
        UNROLLED_JOINTS => copy((&mut list[..UNROLLED_JOINTS], lane), all, value),
        _ => copy((list, lane), all, value),
    }
}

/// The inverse of [`gather`].
#[inline(always)]
fn scatter<T: Real, L: Real>(
    (list, lane): (&[L], usize),
    all: &mut [Joints<T>],
    value: impl Fn(&mut Joints<T>) -> &mut T,
) {
    #[inline(always)]
    fn copy<T: Real, L: Real>(
        (list, lane): (&[L], usize),
        all: &mut [Joints<T>],
        value: impl Fn(&mut Joints<T>) -> &mut T,
    ) {
        for (joint, entry) in list.iter().enumerate() {
            value(&mut all[joint / T::LANES]).set_lane(joint % T::LANES, &entry.lane(lane));
        }
    }

    match list.len() {
        UNROLLED_JOINTS => copy((&list[..UNROLLED_JOINTS], lane), all, value),
        _ => copy((list, lane), all, value),
    }
}

impl<L: Real> Pass<L> {
    /// Loads the arm's true or declared tree into `lane`.
    #[inline(always)]
    fn load_tree<T: Real>(&mut self, lane: usize, arm: &Arm<T>, is_declared: bool) {
        let wanted = Some((arm.revision, is_declared));
        if self.trees[lane] != wanted {
            let tree = [&arm.tree, &arm.declared_tree][usize::from(is_declared)];
            self.simd_tree.set_tree(lane, tree, arm.tool);
            self.trees[lane] = wanted;
        }
    }
}

impl<L: Real> Links<L> {
    /// For arms with the topology of `tree`, and these `couplings`.
    pub fn new(tree: &Tree, tool: usize, couplings: &[Coupling]) -> Self {
        let zeros = || vec![L::ZERO; tree.joints().len()];
        let pass = || Pass {
            simd_tree: SimdTree::new(tree, tool),
            trees: [None; MAX_LANES],
            position: zeros(),
            velocity: zeros(),
            acceleration: zeros(),
            torque: zeros(),
        };
        Self {
            arms: 0,
            couplings: couplings.to_vec(),
            passes: [pass(), pass()],
            diagonal: zeros(),
            torque: zeros(),
            solution: zeros(),
        }
    }

    /// Whether `arm` can use `lane` of a batch. It always can if it used that lane in the last step.
    #[inline]
    pub fn accepts<T: Real>(&self, lane: usize, arm: &Arm<T>) -> bool {
        let pass = &self.passes[0];
        pass.trees[lane] == Some((arm.revision, false))
            || (arm.couplings.is_empty() && pass.simd_tree.fits(&arm.tree, arm.tool))
    }

    /// Begins a step of this number of `arms`.
    pub fn begin(&mut self, arms: usize) {
        if std::mem::replace(&mut self.arms, arms) != arms {
            // True motions need zero acceleration, and their lanes may have held references.
            self.passes[0].acceleration.fill(L::ZERO);
        }
    }

    /// The pass and the lane that hold the reference of the arm in `lane`.
    fn reference(&self, lane: usize) -> (usize, usize) {
        let place = self.arms + lane;
        (place / L::LANES, place % L::LANES)
    }

    #[inline(always)]
    pub fn gather_motions<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let (pass, all) = (&mut self.passes[0], &arm.joints[..]);
        pass.load_tree(lane, arm, false);
        gather((&mut pass.position[..], lane), all, |it| {
            &it.exchange.middle.position
        });
        gather((&mut pass.velocity[..], lane), all, |it| {
            &it.exchange.middle.velocity
        });

        let (pass, lane) = self.reference(lane);
        let pass = &mut self.passes[pass];
        pass.load_tree(lane, arm, true);
        gather((&mut pass.position[..], lane), all, |it| {
            &it.exchange.reference.position
        });
        gather((&mut pass.velocity[..], lane), all, |it| {
            &it.exchange.reference.velocity
        });
        gather((&mut pass.acceleration[..], lane), all, |it| {
            &it.exchange.reference.acceleration
        });
    }

    /// Computes the inverse dynamics of the gathered motions, and the mass matrices.
    pub fn compute_dynamics(&mut self) {
        for pass in &mut self.passes[..(2 * self.arms).div_ceil(L::LANES)] {
            pass.simd_tree.update(&pass.position);
            (pass.simd_tree).inverse_dynamics(&pass.velocity, &pass.acceleration, &mut pass.torque);
        }
        self.passes[0].simd_tree.update_mass_matrix();
    }

    #[inline(always)]
    pub fn scatter_load<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let (pass, lane) = self.reference(lane);
        let torque = (&self.passes[pass].torque[..], lane);
        scatter(torque, &mut arm.joints, |joints| &mut joints.exchange.load);
        if !arm.couplings.is_empty() {
            arm.reflect_loads();
        }
    }

    /// The bias torque: gravity, Coriolis and centrifugal terms, and external forces.
    #[inline(always)]
    pub fn scatter_bias<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let torque = (&self.passes[0].torque[..], lane);
        scatter(torque, &mut arm.joints, |joints| &mut joints.exchange.bias);
        if arm.has_external_force {
            arm.add_external_forces(&self.passes[0].simd_tree, lane);
        }
    }

    #[inline(always)]
    pub fn gather_velocities<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let list = (&mut self.passes[0].velocity[..], lane);
        gather(list, &arm.joints, |joints| &joints.exchange.middle.velocity);
    }

    /// Recomputes the bias torques with the gathered velocities.
    pub fn compute_bias(&mut self) {
        let pass = &mut self.passes[0];
        (pass.simd_tree).inverse_dynamics(&pass.velocity, &pass.acceleration, &mut pass.torque);
    }

    #[inline(always)]
    pub fn gather_system<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let (diagonal, torque) = (&mut self.diagonal[..], &mut self.torque[..]);
        gather((diagonal, lane), &arm.joints, |it| &it.exchange.diagonal);
        gather((torque, lane), &arm.joints, |it| &it.exchange.torque);
    }

    pub fn solve(&mut self) {
        let simd_tree = &mut self.passes[0].simd_tree;
        if self.couplings.is_empty() {
            return simd_tree.solve(&self.diagonal, &self.torque, &mut self.solution);
        }
        let couplings = (self.couplings.iter()).map(|it| (it.joint, it.leader, it.multiplier));
        simd_tree.solve_coupled(
            couplings,
            (&self.diagonal[..], &self.torque[..]),
            &mut self.solution,
        );
    }

    #[inline(always)]
    pub fn scatter_accelerations<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let solution = (&self.solution[..], lane);
        scatter(solution, &mut arm.joints, |it| &mut it.exchange.solution);
    }

    #[inline(always)]
    pub fn scatter_inertias<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let simd_tree = &self.passes[0].simd_tree;
        match arm.state.undeclared_mass {
            0.0 => scatter((simd_tree.inertias(), lane), &mut arm.joints, |it| {
                &mut it.inertia
            }),
            _ => arm.compute_declared_inertias(simd_tree, lane),
        }
        if !arm.couplings.is_empty() {
            arm.reflect_inertias();
        }
    }

    #[inline(always)]
    pub fn gather_positions<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let list = (&mut self.passes[0].position[..], lane);
        gather(list, &arm.joints, |joints| &joints.link.position);
    }

    /// Computes the tools' forward kinematics at the gathered positions.
    pub fn locate_tools(&mut self) {
        let pass = &mut self.passes[0];
        pass.simd_tree.locate_tools(&pass.position);
    }

    #[inline(always)]
    pub fn world_from_tool(&self, lane: usize) -> Isometry3<f64> {
        self.passes[0].simd_tree.world_from_tool(lane)
    }
}
