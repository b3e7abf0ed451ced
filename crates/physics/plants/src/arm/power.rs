//! The arm's energy accounting: stored energy, and work done on its surroundings.
//!
//! Everything is computed from the state after a step, so it costs nothing unless energy is
//! metered.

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

/// The latest sample of the links, and the work that they have done.
pub(super) struct EnergyMeter {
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

/// The correction from a joint's `energy_supplied` to the energy at its terminals.
#[derive(Clone, Copy, Default)]
struct Supply {
    current: f64,
    /// The predicted rotor position after the next step.
    expected: f64,
    total: f64,
}

impl Supply {
    /// The running total after a step of `h` seconds, from the rotor's motion and torque.
    ///
    /// It corrects two integration errors. Backward Euler dissipates the magnetic energy of the
    /// change in current, which the winding never stores. And the back-EMF uses the predicted rotor
    /// displacement, while the torque does work over the true one.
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

impl EnergyMeter {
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

    fn add_wrench(&mut self, link: usize, wrench: [f64; 6]) {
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
        let joints = self.spec.joints.iter().zip(&mut self.meter.supplies);
        for (index, (reading, (spec, supply))) in motors.iter_mut().zip(joints).enumerate() {
            let (drives, lane) = (&self.joints[index / T::LANES].drives, index % T::LANES);
            let drive = &drives.now;
            let speed = spec.drive.gear.ratio() * drive.rotor_velocity.lane(lane);
            let (energy, current) = (drive.energy.lane(lane), drive.current().lane(lane));
            power::read(reading, &energy, current, speed);
            reading.transmission += drives.released_energy(lane);
            let rotor = [
                drive.rotor_position,
                drive.rotor_velocity,
                drive.rotor_acceleration,
                drive.motor_torque,
            ];
            let rotor = rotor.map(|all| all.lane(lane));
            reading.supplied += supply.correction(&spec.drive.motor, current, rotor, self.step);
        }
        self.add_payload_change_work();
        self.add_external_work();
        self.meter.work
    }

    /// Releasing a payload removes its energy, and picking one up adds it.
    fn add_payload_change_work(&mut self) {
        let (meter, now) = (&mut self.meter, carried(&self.state));
        if meter.carried != now {
            meter.rewind(&self.joints, self.step);
            let before = meter.energy_of(None);
            meter.tree.set_payload(self.tool, &now.payload());
            meter.work += before - meter.energy_of(None);
            meter.carried = now;
        }
    }

    /// Adds the work done against external forces.
    fn add_external_work(&mut self) {
        if !self.has_external_force {
            return;
        }
        let (meter, wrench) = (&mut self.meter, self.state.wrench_on_tool());
        meter.rewind(&self.joints, 0.5 * self.step);
        meter.torque.fill(0.0);
        meter.add_wrench(self.tool, wrench);
        let collisions = self.joints.iter().flat_map(|joints| &joints.collisions);
        for (&[x, y, z], &link) in collisions.zip(&self.distal_links) {
            meter.add_wrench(link, [x, y, z, 0.0, 0.0, 0.0]);
        }
        let powers = meter.torque.iter().zip(&meter.velocity);
        meter.work -= self.step * powers.map(|(torque, speed)| torque * speed).sum::<f64>();
    }

    pub(super) fn total_stored_energy(&mut self) -> f64 {
        self.meter.rewind(&self.joints, 0.0);
        let drives: f64 = (self.each_joint().zip(&self.spec.joints))
            .map(|((joints, lane), spec)| stored_energy(&spec.drive, &joints.drives.state(lane)))
            .sum();
        drives + self.meter.energy_of(Some(&self.tree))
    }
}
