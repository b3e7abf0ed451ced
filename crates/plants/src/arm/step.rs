//! One step of the arm: supervision, servos, the links and their gears together, then sensors.

use nalgebra::{Isometry3, Vector6};
use twinstep_drives::{DriveStep, Load};
use twinstep_mechanics::{
    Posture, Scratch, Tree, add_wrench_torque, inverse_dynamics, mass_matrix, solve_symmetric,
};

use super::safety::Reason;
use super::{Arm, JointModel};

/// A step seldom needs more than two passes. At this many it goes on with what it has.
const MOST_PASSES: usize = 12;
/// How far the velocities behind the Coriolis torques may be from the step's own, in rad/s.
const VELOCITY_TOLERANCE: f64 = 0.005;

fn travel(velocity: f64, acceleration: f64, step: f64) -> f64 {
    step * (velocity + 0.5 * step * acceleration)
}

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
    /// The linear system of a pass, and the accelerations that solve it.
    system: Vec<f64>,
    answer: Vec<f64>,
    /// Each output bearing's friction per unit of its link's travel in the step.
    bearings: Vec<f64>,
    drives: Vec<DriveStep>,
}

impl Work {
    pub fn new(tree: &Tree, joints: &[JointModel]) -> Self {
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
            bearings: vec![0.0; count],
            answer: vec![0.0; count],
            drives: joints.iter().map(|joint| joint.drive.workspace()).collect(),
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
            safety.watch(index, joint, &spec.drive.limits, self.step);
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
        work.find_torque(match self.state.undeclared_mass {
            0.0 => &self.tree,
            _ => &self.declared_tree,
        });
        for (index, (joint, model)) in self.state.joints.iter_mut().zip(&self.joints).enumerate() {
            let mode = safety.mode(&joint.servo);
            let load = Load {
                torque: work.torque[index],
                inertia: joint.inertia,
            };
            let demand = model
                .servo
                .regulate(&mut joint.servo, mode, load, &joint.drive);
            model.drive.begin(
                &joint.drive,
                demand,
                joint.velocity,
                &mut work.drives[index],
            );
        }
    }

    /// Solves M·a = gear torque − bias, with M and the bias taken at the middle of the step.
    pub(super) fn move_links(&mut self) {
        let (h, count) = (self.step, self.joints.len());
        for (index, joint) in self.state.joints.iter().enumerate() {
            let position = joint.position + 0.5 * h * joint.velocity;
            let velocity = joint.velocity + 0.5 * h * joint.acceleration;
            self.work.set_motion(index, position, velocity, 0.0);
            let friction = &self.spec.joints[index].drive.friction;
            self.work.bearings[index] = friction.bearing_damping(velocity) / h;
        }
        let work = &mut self.work;
        work.posture.update(&self.tree, &work.position);
        mass_matrix(&self.tree, &work.posture, &mut work.scratch, &mut work.mass);
        self.find_bias();
        for _ in 0..MOST_PASSES {
            let gears_agree = self.solve_with_gears();
            if !self.velocities_agree() {
                self.find_bias();
            } else if gears_agree {
                break;
            }
        }

        let work = &mut self.work;
        if self.state.undeclared_mass != 0.0 {
            // The servos pace themselves by the inertia that they know of.
            mass_matrix(
                &self.declared_tree,
                &work.posture,
                &mut work.scratch,
                &mut work.mass,
            );
        }
        for (index, (joint, model)) in self.state.joints.iter_mut().zip(&self.joints).enumerate() {
            if let Some(failure) = model.drive.finish(&mut joint.drive, &work.drives[index]) {
                self.failure = Some((index, failure));
            }
            joint.acceleration = work.answer[index];
            let travel = travel(joint.velocity, joint.acceleration, h);
            let bearing_torque = work.bearings[index] * travel;
            joint.drive.friction_torque += bearing_torque;
            joint.drive.energy.friction += bearing_torque * travel;
            joint.position += travel;
            joint.velocity += h * joint.acceleration;
            joint.inertia = work.mass[index * count + index];
        }
    }

    /// The torque that gravity, the velocities and the external forces take.
    fn find_bias(&mut self) {
        let Work {
            posture,
            scratch,
            velocity,
            acceleration,
            torque,
            ..
        } = &mut self.work;
        inverse_dynamics(&self.tree, posture, velocity, acceleration, scratch, torque);
        let mut push = |link: usize, wrench: [f64; 6]| {
            add_wrench_torque(&self.tree, posture, link, &-Vector6::from(wrench), torque);
        };
        let wrench = self.state.wrench_on_tool();
        if wrench != [0.0; 6] {
            push(self.tool, wrench);
        }
        for (joint, model) in self.state.joints.iter().zip(&self.joints) {
            if joint.collision != [0.0; 3] {
                let [x, y, z] = joint.collision;
                push(model.far_link, [x, y, z, 0.0, 0.0, 0.0]);
            }
        }
    }

    /// Finds the accelerations with each gear as a linear spring, and says whether they all were.
    fn solve_with_gears(&mut self) -> bool {
        let (work, joints) = (&mut self.work, &self.state.joints);
        let (h, count) = (self.step, joints.len());
        work.system.copy_from_slice(&work.mass);
        for (index, (joint, DriveStep { coupling, .. })) in
            joints.iter().zip(&work.drives).enumerate()
        {
            let stiffness = coupling.stiffness + work.bearings[index];
            work.system[index * count + index] += 0.5 * h * h * stiffness;
            let coasting = coupling.torque - stiffness * h * joint.velocity;
            work.answer[index] = coasting - work.torque[index];
        }
        if !solve_symmetric(&mut work.system, &mut work.answer) {
            work.answer.fill(f64::NAN);
        }
        let mut agreed = true;
        for (index, (joint, model)) in joints.iter().zip(&self.joints).enumerate() {
            let travel = travel(joint.velocity, work.answer[index], h);
            agreed &= model
                .drive
                .refine(&joint.drive, &mut work.drives[index], travel);
        }
        agreed
    }

    /// Takes up the velocities at mid-step that the accelerations give, and says whether the bias
    /// was found with nearly these. It was not after an impact, or when a gear rings hard.
    fn velocities_agree(&mut self) -> bool {
        let (work, mut agreed) = (&mut self.work, true);
        for (index, joint) in self.state.joints.iter().enumerate() {
            let velocity = joint.velocity + 0.5 * self.step * work.answer[index];
            agreed &= (velocity - work.velocity[index]).abs() < VELOCITY_TOLERANCE;
            work.velocity[index] = velocity;
        }
        agreed
    }

    pub(super) fn sense(&mut self) {
        let joints = self.state.joints.iter_mut().zip(&self.joints);
        for ((joint, model), spec) in joints.zip(&self.spec.joints) {
            let noise = spec.drive.sensors.current_noise * joint.current_noise.normal();
            let current = joint.drive.current() + noise;
            let truth = [joint.position, joint.drive.rotor_position, current];
            let sensed = joint.sensor_faults.read(truth, self.step);
            model.servo.sense(&mut joint.servo, sensed);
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
