//! One step of an arm, or of several: supervision, servos, the links and their gears together,
//! then sensors.
//!
//! Each arm keeps its joints side by side in lanes of `T`. For the links, which wait for each other
//! from the base to the tool, it is the arms that lie side by side, in lanes of `L`.

use nalgebra::Vector6;
use twinstep_drives::Load;
use twinstep_lanes::{MOST_LANES, Mask, Real};
use twinstep_mechanics::{
    Linkage, Posture, Scratch, Tree, add_wrench_torque, inverse_dynamics, mass_matrix,
};

use super::Arm;
use super::links::Links;
use super::safety::Reason;

/// A step seldom needs more than two passes. At this many it goes on with what it has.
const MOST_PASSES: usize = 12;

/// What the next pass must find anew for an arm.
#[derive(Clone, Copy, PartialEq)]
enum Lacks {
    Nothing,
    Accelerations,
    /// And then the accelerations.
    Bias,
}

/// Advances `arms`, for each of which `links` has a lane.
pub(super) fn step<T: Real, L: Real>(arms: &mut [Option<&mut Arm<T>>], links: &mut Links<L>) {
    links.seat(arms.len());
    for (lane, arm) in each(arms) {
        arm.obey_stop_inputs();
        arm.plan();
        links.take_motions(lane, arm);
    }
    // M and the bias are taken at the middle of the step.
    links.find_dynamics();
    for (lane, arm) in each(arms) {
        links.give_load(lane, arm);
        links.give_bias(lane, arm);
        arm.control();
        links.take_system(lane, arm);
    }

    let mut lacks = [Lacks::Accelerations; MOST_LANES];
    for _ in 0..MOST_PASSES {
        links.solve();
        let lacks = &mut lacks[..arms.len()];
        for (lane, arm) in each(arms) {
            if lacks[lane] != Lacks::Nothing {
                links.give_accelerations(lane, arm);
                lacks[lane] = arm.refine();
            }
            match lacks[lane] {
                Lacks::Nothing => {}
                Lacks::Accelerations => links.take_system(lane, arm),
                Lacks::Bias => links.take_velocities(lane, arm),
            }
        }
        if lacks.iter().all(|lacks| *lacks == Lacks::Nothing) {
            break;
        }
        if lacks.contains(&Lacks::Bias) {
            links.find_bias();
            for (lane, arm) in each(arms).filter(|(lane, _)| lacks[*lane] == Lacks::Bias) {
                links.give_bias(lane, arm);
                arm.couple();
                links.take_system(lane, arm);
            }
        }
    }

    for (lane, arm) in each(arms) {
        links.give_inertias(lane, arm);
        arm.finish();
        links.take_positions(lane, arm);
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

/// Space for what an arm works out by itself. Nothing here lasts.
pub(super) struct Work {
    pub posture: Posture,
    scratch: Scratch,
    torque: Vec<f64>,
    mass: Vec<f64>,
}

impl Work {
    pub fn new(tree: &Tree) -> Self {
        let count = tree.joints().len();
        Self {
            posture: Posture::new(tree),
            scratch: Scratch::new(tree),
            torque: vec![0.0; count],
            mass: vec![0.0; count * count],
        }
    }

    /// What each joint carries when `tree` stands still at `position`.
    pub fn loads_at_rest(&mut self, tree: &Tree, position: &[f64]) -> Vec<Load> {
        let (rest, scratch) = (vec![0.0; position.len()], &mut self.scratch);
        self.posture.update(tree, position);
        inverse_dynamics(tree, &self.posture, &rest, &rest, scratch, &mut self.torque);
        mass_matrix(tree, &self.posture, scratch, &mut self.mass);
        let inertias = self.mass.iter().step_by(position.len() + 1);
        let load = |(&torque, &inertia)| Load { torque, inertia };
        self.torque.iter().zip(inertias).map(load).collect()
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
                    joints.take_commands();
                    safety.watch(block * T::LANES, joints);
                    is_still &= safety.is_slowing() && joints.are_still();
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
    fn refine(&mut self) -> Lacks {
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
                    (true, true) => Lacks::Nothing,
                    (true, false) => Lacks::Accelerations,
                    (false, _) => Lacks::Bias,
                }
            },
        )
    }

    #[inline(never)]
    fn finish(&mut self) {
        T::run(
            #[inline(always)]
            || {
                for (block, joints) in self.joints.iter_mut().enumerate() {
                    if let Some((lane, failure)) = joints.finish() {
                        self.failure = Some((block * T::LANES + lane, failure));
                    }
                    joints.sense();
                }
            },
        );
    }

    /// Adds what the forces from outside take to the bias. The links are in `lane` of `linkage`.
    #[cold]
    pub(super) fn add_pushes<L: Real>(&mut self, linkage: &Linkage<L>, lane: usize) {
        let Work {
            posture, torque, ..
        } = &mut self.work;
        linkage.write_posture(lane, posture);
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
        for (&[x, y, z], &link) in collisions.zip(&self.far_links) {
            push(link, [x, y, z, 0.0, 0.0, 0.0]);
        }
        for (torque, joints) in torque.chunks(T::LANES).zip(&mut self.joints) {
            joints.exchange.bias.values_mut()[..torque.len()].copy_from_slice(torque);
        }
    }

    /// The servos pace themselves by the inertia that they know of.
    #[cold]
    pub(super) fn find_declared_inertias<L: Real>(&mut self, linkage: &Linkage<L>, lane: usize) {
        let work = &mut self.work;
        linkage.write_posture(lane, &mut work.posture);
        let (posture, scratch) = (&work.posture, &mut work.scratch);
        mass_matrix(&self.declared_tree, posture, scratch, &mut work.mass);
        let diagonal = work.mass.iter().step_by(self.far_links.len() + 1);
        for (index, inertia) in diagonal.enumerate() {
            (self.joints[index / T::LANES].inertia).set_lane(index % T::LANES, inertia);
        }
    }
}
