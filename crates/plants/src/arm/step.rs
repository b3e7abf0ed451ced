//! One step of the arm: supervision, servos, the links and their gears together, then sensors.

use nalgebra::{Isometry3, Vector6};
use twinstep_drives::{DriveStep, Load};
use twinstep_mechanics::{
    Posture, Scratch, Tree, add_wrench_torque, inverse_dynamics, mass_matrix, solve_symmetric,
};

use super::Arm;
use super::safety::Reason;

/// A step seldom needs more than two passes. At this many it goes on with what it has.
const MOST_PASSES: usize = 12;

/// Space for a step to work in. Nothing here lasts from one step to the next but the tool's pose,
/// which follows from the state.
pub(super) struct Work {
    pub world_from_tool: Isometry3<f64>,
    posture: Posture,
    scratch: Scratch,
    position: Vec<f64>,
    velocity: Vec<f64>,
    acceleration: Vec<f64>,
    torque: Vec<f64>,
    mass: Vec<f64>,
    system: Vec<f64>,
    drives: Vec<DriveStep>,
}

impl Work {
    pub fn new(tree: &Tree) -> Self {
        let count = tree.joints().len();
        Self {
            world_from_tool: Isometry3::identity(),
            posture: Posture::new(tree),
            scratch: Scratch::new(tree),
            position: vec![0.0; count],
            velocity: vec![0.0; count],
            acceleration: vec![0.0; count],
            torque: vec![0.0; count],
            mass: vec![0.0; count * count],
            system: vec![0.0; count * count],
            drives: vec![DriveStep::default(); count],
        }
    }

    fn set_motion(&mut self, joint: usize, position: f64, velocity: f64, acceleration: f64) {
        self.position[joint] = position;
        self.velocity[joint] = velocity;
        self.acceleration[joint] = acceleration;
    }

    /// Fills `torque` with what the motion takes.
    fn find_torque(&mut self, tree: &Tree) {
        let Self {
            posture,
            scratch,
            position,
            velocity,
            acceleration,
            torque,
            ..
        } = self;
        posture.update(tree, position);
        inverse_dynamics(tree, posture, velocity, acceleration, scratch, torque);
    }
}

impl Arm {
    /// What each joint carries when the arm stands still in its starting pose.
    pub(super) fn loads_at_start(&mut self) -> Vec<Load> {
        let (work, count) = (&mut self.work, self.joints.len());
        for (index, joint) in self.spec.joints.iter().enumerate() {
            work.set_motion(index, joint.start, 0.0, 0.0);
        }
        work.find_torque(&self.tree);
        mass_matrix(&self.tree, &work.posture, &mut work.scratch, &mut work.mass);
        let load = |i: usize| Load {
            torque: work.torque[i],
            inertia: work.mass[i * count + i],
        };
        (0..count).map(load).collect()
    }

    pub(super) fn supervise(&mut self) {
        let (safety, joints) = (&mut self.state.safety, &mut self.state.joints);
        for (index, (joint, spec)) in joints.iter_mut().zip(&self.spec.joints).enumerate() {
            safety.watch(index, joint, &spec.drive.limits);
        }
        safety.advance(joints, self.step);
    }

    /// Runs the servos, with the links' inverse dynamics along the reference as feed-forward.
    pub(super) fn control(&mut self) {
        let (work, safety) = (&mut self.work, self.state.safety);
        for (index, (joint, model)) in self.state.joints.iter_mut().zip(&self.joints).enumerate() {
            let mode = safety.mode(&joint.servo);
            let middle = model.servo.plan(&mut joint.servo, mode);
            work.set_motion(index, middle.position, middle.velocity, middle.acceleration);
            if model.servo.is_leaving_range(&joint.servo, mode) {
                self.state.safety.stop(Reason::JointLimit, Some(index));
            }
        }
        work.find_torque(&self.tree);
        for (index, (joint, model)) in self.state.joints.iter_mut().zip(&self.joints).enumerate() {
            let mode = safety.mode(&joint.servo);
            let load = Load {
                torque: work.torque[index],
                inertia: joint.inertia,
            };
            let demand = model
                .servo
                .regulate(&mut joint.servo, mode, load, &joint.drive);
            work.drives[index] = model.drive.begin(&joint.drive, demand, joint.velocity);
        }
    }

    /// Solves M·a = gear torque − bias, with M and the bias taken at the middle of the step and each
    /// gear's torque depending on its link's travel h·v + h²·a/2.
    pub(super) fn move_links(&mut self) {
        let (work, joints) = (&mut self.work, &mut self.state.joints);
        let (h, count) = (self.step, joints.len());
        for (index, joint) in joints.iter().enumerate() {
            let position = joint.position + 0.5 * h * joint.velocity;
            work.set_motion(
                index,
                position,
                joint.velocity + 0.5 * h * joint.acceleration,
                0.0,
            );
        }
        work.find_torque(&self.tree);
        if self.state.wrench != [0.0; 6] {
            let resisted = -Vector6::from(self.state.wrench);
            add_wrench_torque(
                &self.tree,
                &work.posture,
                self.tool,
                &resisted,
                &mut work.torque,
            );
        }
        mass_matrix(&self.tree, &work.posture, &mut work.scratch, &mut work.mass);

        let travel = |velocity: f64, acceleration: f64| h * (velocity + 0.5 * h * acceleration);
        for _ in 0..MOST_PASSES {
            work.system.copy_from_slice(&work.mass);
            for (index, (joint, DriveStep { coupling, .. })) in
                joints.iter().zip(&work.drives).enumerate()
            {
                work.system[index * count + index] += 0.5 * h * h * coupling.stiffness;
                let coasting = coupling.torque - coupling.stiffness * h * joint.velocity;
                work.acceleration[index] = coasting - work.torque[index];
            }
            if !solve_symmetric(&mut work.system, &mut work.acceleration) {
                work.acceleration.fill(f64::NAN);
            }
            let mut agreed = true;
            for (index, (joint, model)) in joints.iter().zip(&self.joints).enumerate() {
                let travel = travel(joint.velocity, work.acceleration[index]);
                agreed &= model
                    .drive
                    .refine(&joint.drive, &mut work.drives[index], travel);
            }
            if agreed {
                break;
            }
        }

        for (index, (joint, model)) in joints.iter_mut().zip(&self.joints).enumerate() {
            model.drive.finish(&mut joint.drive, &work.drives[index]);
            joint.acceleration = work.acceleration[index];
            joint.position += travel(joint.velocity, joint.acceleration);
            joint.velocity += h * joint.acceleration;
            joint.inertia = work.mass[index * count + index];
        }
    }

    pub(super) fn sense(&mut self) {
        for (joint, model) in self.state.joints.iter_mut().zip(&self.joints) {
            let lost = joint.dropout > 0.0 && joint.dropout_noise.uniform() < joint.dropout;
            let link = (!lost).then_some(joint.position);
            model.servo.sense(
                &mut joint.servo,
                link,
                &joint.drive,
                joint.current_noise.normal(),
            );
        }
    }

    pub(super) fn locate_tool(&mut self) {
        let work = &mut self.work;
        for (position, joint) in work.position.iter_mut().zip(&self.state.joints) {
            *position = joint.position;
        }
        work.posture.update(&self.tree, &work.position);
        work.world_from_tool = work.posture.world_from_link(&self.tree, self.tool);
    }
}
