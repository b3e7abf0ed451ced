//! The arm's energy: what it holds, and what it gives to its surroundings.
//!
//! All is worked out from the state after a step, so an arm that is not metered pays nothing.

use nalgebra::Vector6;
use twinstep_drives::stored_energy;
use twinstep_lanes::{Lanewise, Real};
use twinstep_mechanics::{
    Posture, Scratch, Tree, add_wrench_torque, kinetic_energy, potential_energy,
};
use twinstep_sim::{Motor, MotorReading};

use super::joints::Joints;
use super::{Arm, ArmJoint, PayloadSpec, State};
use crate::power::{self, Overcharge};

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
    overcharges: Vec<Overcharge>,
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
            overcharges: vec![Overcharge::default(); tree.joints().len()],
        }
    }

    /// Moves the links to where they were `ago` seconds before the end of the latest step.
    fn rewind<T: Real>(&mut self, joints: &[Joints<T>], ago: f64) {
        let motion = self.position.iter_mut().zip(&mut self.velocity);
        for (index, (position, velocity)) in motion.enumerate() {
            let joint = joints[index / T::LANES].link.lane(index % T::LANES);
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

impl<T: Real> Arm<T> {
    pub(super) fn declare_motors(&self) -> Vec<Motor> {
        let declare = |ArmJoint { name, drive, .. }: &ArmJoint| {
            let mut motor = power::motor(format!("{}.{name}", self.name), &drive.motor);
            motor.standby_power = Some(drive.thermal.idle_power);
            motor
        };
        self.spec.joints.iter().map(declare).collect()
    }

    pub(super) fn read_motors(&mut self, motors: &mut [MotorReading]) -> f64 {
        let joints = self.each_joint().zip(&self.spec.joints);
        for (reading, ((joints, lane), spec)) in motors.iter_mut().zip(joints) {
            let drive = &joints.drives.now;
            let speed = spec.drive.gear.ratio() * drive.rotor_velocity.lane(lane);
            let (energy, current) = (drive.energy.lane(lane), drive.current().lane(lane));
            power::read(reading, &energy, current, speed);
        }
        let windings = self.audit.overcharges.iter_mut().zip(&self.spec.joints);
        for (reading, (overcharge, spec)) in motors.iter_mut().zip(windings) {
            overcharge.refund(&spec.drive.motor, reading);
        }
        self.count_handover();
        self.count_pushes();
        self.audit.work
    }

    /// A payload that is put down takes its energy with it, and one that is picked up brings its own.
    fn count_handover(&mut self) {
        let (audit, now) = (&mut self.audit, carried(&self.state));
        if audit.carried != now {
            audit.rewind(&self.joints, self.step);
            let before = audit.energy_of(None);
            audit.tree.set_payload(self.tool, &now.payload());
            audit.work += before - audit.energy_of(None);
            audit.carried = now;
        }
    }

    /// The work done against the forces from outside.
    fn count_pushes(&mut self) {
        if !self.is_pushed {
            return;
        }
        let (audit, wrench) = (&mut self.audit, self.state.wrench_on_tool());
        audit.rewind(&self.joints, 0.5 * self.step);
        audit.torque.fill(0.0);
        audit.push(self.tool, wrench);
        let collisions = self.joints.iter().flat_map(|joints| &joints.collisions);
        for (&[x, y, z], &link) in collisions.zip(&self.far_links) {
            audit.push(link, [x, y, z, 0.0, 0.0, 0.0]);
        }
        let powers = audit.torque.iter().zip(&audit.velocity);
        audit.work -= self.step * powers.map(|(torque, speed)| torque * speed).sum::<f64>();
    }

    pub(super) fn energy_held(&mut self) -> f64 {
        self.audit.rewind(&self.joints, 0.0);
        let drives: f64 = (self.each_joint().zip(&self.spec.joints))
            .map(|((joints, lane), spec)| stored_energy(&spec.drive, &joints.drives.state(lane)))
            .sum();
        drives + self.audit.energy_of(Some(&self.tree))
    }
}
