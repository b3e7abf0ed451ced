//! The links of the arms that step together, and what passes between them and the joints.

use nalgebra::Isometry3;
use twinstep_lanes::{MOST_LANES, Real};
use twinstep_mechanics::{Linkage, Tree};

use super::Arm;
use super::joints::Joints;

/// An inverse dynamics in each lane. The lists have an entry for each joint.
struct Side<L: Real> {
    linkage: Linkage<L>,
    /// Of the tree in each lane: the arm's revision, and whether it is as declared.
    trees: [Option<(u64, bool)>; MOST_LANES],
    position: Vec<L>,
    velocity: Vec<L>,
    acceleration: Vec<L>,
    torque: Vec<L>,
}

/// Space for a step of as many arms as `L` has lanes.
///
/// Each arm has two inverse dynamics. That of its true motion takes its lane of the first side.
/// Those of the servos' references follow, so the second side is needed only if the first is full.
pub(super) struct Links<L: Real> {
    arms: usize,
    sides: [Side<L>; 2],
    diagonal: Vec<L>,
    torque: Vec<L>,
    answer: Vec<L>,
}

/// The number of joints for which the copies below are unrolled.
const USUAL: usize = 6;

/// Copies a value of each joint from `all` into `lane` of its entry in `list`.
#[inline(always)]
fn take<T: Real, L: Real>(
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
        USUAL => copy((&mut list[..USUAL], lane), all, value),
        _ => copy((list, lane), all, value),
    }
}

/// The reverse.
#[inline(always)]
fn give<T: Real, L: Real>(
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
        USUAL => copy((&list[..USUAL], lane), all, value),
        _ => copy((list, lane), all, value),
    }
}

impl<L: Real> Side<L> {
    /// Puts the arm's true tree in `lane`, or the one that it has declared.
    #[inline(always)]
    fn seat<T: Real>(&mut self, lane: usize, arm: &Arm<T>, is_declared: bool) {
        let wanted = Some((arm.revision, is_declared));
        if self.trees[lane] != wanted {
            let tree = [&arm.tree, &arm.declared_tree][usize::from(is_declared)];
            self.linkage.set_tree(lane, tree, arm.tool);
            self.trees[lane] = wanted;
        }
    }
}

impl<L: Real> Links<L> {
    /// For arms that branch as `tree` does.
    pub fn new(tree: &Tree, tool: usize) -> Self {
        let zeros = || vec![L::ZERO; tree.joints().len()];
        let side = || Side {
            linkage: Linkage::new(tree, tool),
            trees: [None; MOST_LANES],
            position: zeros(),
            velocity: zeros(),
            acceleration: zeros(),
            torque: zeros(),
        };
        Self {
            arms: 0,
            sides: [side(), side()],
            diagonal: zeros(),
            torque: zeros(),
            answer: zeros(),
        }
    }

    /// Whether `arm` can take `lane`, as it surely can if it was there in the last step.
    #[inline]
    pub fn fit<T: Real>(&self, lane: usize, arm: &Arm<T>) -> bool {
        let side = &self.sides[0];
        side.trees[lane] == Some((arm.revision, false)) || side.linkage.fits(&arm.tree, arm.tool)
    }

    /// Begins a step of so many `arms`.
    pub fn seat(&mut self, arms: usize) {
        if std::mem::replace(&mut self.arms, arms) != arms {
            // The true motions leave it at zero, and their lanes may have held references.
            self.sides[0].acceleration.fill(L::ZERO);
        }
    }

    /// The side and the lane of the reference of the arm in `lane`.
    fn reference(&self, lane: usize) -> (usize, usize) {
        let place = self.arms + lane;
        (place / L::LANES, place % L::LANES)
    }

    #[inline(always)]
    pub fn take_motions<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let (side, all) = (&mut self.sides[0], &arm.joints[..]);
        side.seat(lane, arm, false);
        take((&mut side.position[..], lane), all, |it| {
            &it.exchange.middle.position
        });
        take((&mut side.velocity[..], lane), all, |it| {
            &it.exchange.middle.velocity
        });

        let (side, lane) = self.reference(lane);
        let side = &mut self.sides[side];
        side.seat(lane, arm, true);
        take((&mut side.position[..], lane), all, |it| {
            &it.exchange.reference.position
        });
        take((&mut side.velocity[..], lane), all, |it| {
            &it.exchange.reference.velocity
        });
        take((&mut side.acceleration[..], lane), all, |it| {
            &it.exchange.reference.acceleration
        });
    }

    /// Finds the torques of all those motions, and the mass matrices.
    pub fn find_dynamics(&mut self) {
        for side in &mut self.sides[..(2 * self.arms).div_ceil(L::LANES)] {
            side.linkage.update(&side.position);
            (side.linkage).inverse_dynamics(&side.velocity, &side.acceleration, &mut side.torque);
        }
        self.sides[0].linkage.find_mass();
    }

    #[inline(always)]
    pub fn give_load<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let (side, lane) = self.reference(lane);
        let torque = (&self.sides[side].torque[..], lane);
        give(torque, &mut arm.joints, |joints| &mut joints.exchange.load);
    }

    /// The torque that gravity, the velocities and the external forces take.
    #[inline(always)]
    pub fn give_bias<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let torque = (&self.sides[0].torque[..], lane);
        give(torque, &mut arm.joints, |joints| &mut joints.exchange.bias);
        if arm.is_pushed {
            arm.add_pushes(&self.sides[0].linkage, lane);
        }
    }

    #[inline(always)]
    pub fn take_velocities<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let list = (&mut self.sides[0].velocity[..], lane);
        take(list, &arm.joints, |joints| &joints.exchange.middle.velocity);
    }

    /// Finds the torques of the true motions again, with those velocities.
    pub fn find_bias(&mut self) {
        let side = &mut self.sides[0];
        (side.linkage).inverse_dynamics(&side.velocity, &side.acceleration, &mut side.torque);
    }

    #[inline(always)]
    pub fn take_system<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let (diagonal, torque) = (&mut self.diagonal[..], &mut self.torque[..]);
        take((diagonal, lane), &arm.joints, |it| &it.exchange.diagonal);
        take((torque, lane), &arm.joints, |it| &it.exchange.torque);
    }

    pub fn solve(&mut self) {
        (self.sides[0].linkage).solve(&self.diagonal, &self.torque, &mut self.answer);
    }

    #[inline(always)]
    pub fn give_accelerations<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let answer = (&self.answer[..], lane);
        give(answer, &mut arm.joints, |it| &mut it.exchange.answer);
    }

    #[inline(always)]
    pub fn give_inertias<T: Real>(&self, lane: usize, arm: &mut Arm<T>) {
        let linkage = &self.sides[0].linkage;
        match arm.state.undeclared_mass {
            0.0 => give((linkage.inertias(), lane), &mut arm.joints, |it| {
                &mut it.inertia
            }),
            _ => arm.find_declared_inertias(linkage, lane),
        }
    }

    #[inline(always)]
    pub fn take_positions<T: Real>(&mut self, lane: usize, arm: &Arm<T>) {
        let list = (&mut self.sides[0].position[..], lane);
        take(list, &arm.joints, |joints| &joints.link.position);
    }

    /// Finds the tools at those positions.
    pub fn locate_tools(&mut self) {
        let side = &mut self.sides[0];
        side.linkage.locate_tools(&side.position);
    }

    #[inline(always)]
    pub fn world_from_tool(&self, lane: usize) -> Isometry3<f64> {
        self.sides[0].linkage.world_from_tool(lane)
    }
}
