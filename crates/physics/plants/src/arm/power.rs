//! The arm's energy: what it holds, and what it gives to its surroundings.
//!
//! All is worked out from the state after a step, so an arm that is not metered pays nothing.

use nalgebra::Vector6;
use twinstep_drives::{MotorSpec, stored_energy};
use twinstep_lanes::{Lanewise, Real};
use twinstep_mechanics::{
    Posture, Scratch, Tree, add_wrench_torque, kinetic_energy, potential_energy,
};
use twinstep_sim::{Motor, MotorReading};

use super::joints::Joints;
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
    supplies: Vec<Supply>,
}

/// What a joint's `energy_supplied` leaves out of the energy that its terminals take.
#[derive(Clone, Copy, Default)]
struct Supply {
    current: f64,
    /// Where the rotor is expected to be after the coming step.
    expected: f64,
    total: f64,
}

impl Supply {
    /// The running total after a step of `h` seconds, from the rotor's motion and torque.
    ///
    /// Backward Euler charges the winding for a field of the current's change, which it never
    /// holds. And it gives it the back-EMF of the expected travel, where the torque works through
    /// the true one.
    fn correction(&mut self, motor: &MotorSpec, current: f64, rotor: [f64; 4], h: f64) -> f64 {
        let [position, velocity, acceleration, torque] = rotor;
        self.total += torque * (position - self.expected);
        self.total -= motor.magnetic_energy(current - self.current);
        self.current = current;
        self.expected = position + h * (velocity + 0.5 * h * acceleration);
        self.total
    }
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
            supplies: vec![Supply::default(); tree.joints().len()],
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
        let joints = self.spec.joints.iter().zip(&mut self.audit.supplies);
        for (index, (reading, (spec, supply))) in motors.iter_mut().zip(joints).enumerate() {
            let (drive, lane) = (&self.joints[index / T::LANES].drives.now, index % T::LANES);
            let speed = spec.drive.gear.ratio() * drive.rotor_velocity.lane(lane);
            let (energy, current) = (drive.energy.lane(lane), drive.current().lane(lane));
            power::read(reading, &energy, current, speed);
            let rotor = [
                drive.rotor_position,
                drive.rotor_velocity,
                drive.rotor_acceleration,
                drive.motor_torque,
            ];
            let rotor = rotor.map(|all| all.lane(lane));
            reading.supplied += supply.correction(&spec.drive.motor, current, rotor, self.step);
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
