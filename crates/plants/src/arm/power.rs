//! The arm's energy: what it holds, and what it gives to its surroundings.
//!
//! All is worked out from the state after a step, so an arm that is not metered pays nothing.

use nalgebra::Vector6;
use twinstep_drives::stored_energy;
use twinstep_mechanics::{
    Posture, Scratch, Tree, add_wrench_torque, kinetic_energy, potential_energy,
};
use twinstep_sim::{Motor, MotorReading};

use super::{Arm, ArmJoint, PayloadSpec, State};
use crate::power;

/// The links as they were last seen, and the work that they have done.
pub(super) struct Audit {
    tree: Tree,
    carried: PayloadSpec,
    posture: Posture,
    scratch: Scratch,
    position: Vec<f64>,
    velocity: Vec<f64>,
    torque: Vec<f64>,
    work: f64,
}

fn carried(state: &State) -> PayloadSpec {
    PayloadSpec {
        mass: state.payload.mass + state.undeclared_mass,
        ..state.payload
    }
}

impl Audit {
    /// For `tree`, which carries this payload.
    pub fn new(tree: &Tree, carried: PayloadSpec) -> Self {
        let zeros = vec![0.0; tree.joints().len()];
        Self {
            tree: tree.clone(),
            carried,
            posture: Posture::new(tree),
            scratch: Scratch::new(tree),
            position: zeros.clone(),
            velocity: zeros.clone(),
            torque: zeros,
            work: 0.0,
        }
    }

    /// Moves the links to where they were `ago` seconds before the end of the latest step.
    fn rewind(&mut self, state: &State, ago: f64) {
        let motion = self.position.iter_mut().zip(&mut self.velocity);
        for ((position, velocity), joint) in motion.zip(&state.joints) {
            *velocity = joint.velocity - ago * joint.acceleration;
            *position = joint.position - 0.5 * ago * (joint.velocity + *velocity);
        }
        self.posture.update(&self.tree, &self.position);
    }

    fn energy_of(&mut self, tree: Option<&Tree>) -> f64 {
        let tree = tree.unwrap_or(&self.tree);
        kinetic_energy(tree, &self.posture, &self.velocity, &mut self.scratch)
            + potential_energy(tree, &self.posture)
    }

    fn push(&mut self, link: usize, wrench: [f64; 6]) {
        let wrench = Vector6::from(wrench);
        add_wrench_torque(&self.tree, &self.posture, link, &wrench, &mut self.torque);
    }
}

impl Arm {
    pub(super) fn declare_motors(&self) -> Vec<Motor> {
        let declare = |ArmJoint { name, drive, .. }: &ArmJoint| {
            let mut motor = power::motor(format!("{}.{name}", self.name), &drive.motor);
            motor.standby_power = Some(drive.thermal.idle_power);
            motor
        };
        self.spec.joints.iter().map(declare).collect()
    }

    pub(super) fn read_motors(&mut self, motors: &mut [MotorReading]) -> f64 {
        let joints = self.state.joints.iter().zip(&self.spec.joints);
        for (reading, (joint, spec)) in motors.iter_mut().zip(joints) {
            let drive = &joint.drive;
            let speed = spec.drive.gear.ratio() * drive.rotor_velocity;
            power::read(reading, &drive.energy, drive.current(), speed);
        }
        self.count_handover();
        self.count_pushes();
        self.audit.work
    }

    /// A payload that is put down takes its energy with it, and one that is picked up brings its own.
    fn count_handover(&mut self) {
        let (audit, now) = (&mut self.audit, carried(&self.state));
        if audit.carried != now {
            audit.rewind(&self.state, self.step);
            let before = audit.energy_of(None);
            audit.tree.set_payload(self.tool, &now.payload());
            audit.work += before - audit.energy_of(None);
            audit.carried = now;
        }
    }

    /// The work done against the forces from outside.
    fn count_pushes(&mut self) {
        let (audit, state) = (&mut self.audit, &self.state);
        let wrench = state.wrench_on_tool();
        if wrench == [0.0; 6] && state.joints.iter().all(|joint| joint.collision == [0.0; 3]) {
            return;
        }
        audit.rewind(state, 0.5 * self.step);
        audit.torque.fill(0.0);
        audit.push(self.tool, wrench);
        for (joint, model) in state.joints.iter().zip(&self.joints) {
            let [x, y, z] = joint.collision;
            audit.push(model.far_link, [x, y, z, 0.0, 0.0, 0.0]);
        }
        let powers = audit.torque.iter().zip(&audit.velocity);
        audit.work -= self.step * powers.map(|(torque, speed)| torque * speed).sum::<f64>();
    }

    pub(super) fn energy_held(&mut self) -> f64 {
        self.audit.rewind(&self.state, 0.0);
        let joints = self.state.joints.iter().zip(&self.spec.joints);
        let drives = joints.map(|(joint, spec)| stored_energy(&spec.drive, &joint.drive));
        drives.sum::<f64>() + self.audit.energy_of(Some(&self.tree))
    }
}
