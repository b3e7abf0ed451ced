//! The bench's physics: motors, contact, friction and the linkage in one solver.

use serde::{Deserialize, Serialize};
use twinstep_drives::{Energy, TorqueMotor};
use twinstep_sim::Nanos;

use super::contact::{Contact, cushion};
use super::faults::{Health, MOST_FRICTION_RISE};
use super::linkage::dot;
use super::{BenchSpec, Linkage, PerAxis};
use crate::OutOfRange;

/// The most that the fastest motion may turn, or decay, in one sub-step.
const PACE: f64 = 0.5;
const MOST_SUB_STEPS: f64 = 1000.0;
/// The converter has taken back all its torque at this share past the top speed.
const OVERSPEED: f64 = 0.1;
const FRICTION_SWEEPS: usize = 20;

/// What moves. Efforts are in N·m, or for the slide in N, and hold for the latest sub-step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Body {
    pub position: PerAxis,
    pub velocity: PerAxis,
    acceleration: PerAxis,
    pub motors: [TorqueMotor; 4],
    /// Of the motors.
    pub effort: PerAxis,
    /// What the gears carry.
    pub load: PerAxis,
    anchor: f64,
    /// How far the sole has slid under load, in m.
    pub slip: f64,
    pub energy: [Energy; 4],
    /// Lost in the foot and under its sole, in J.
    pub work: f64,
}

/// How far `position` lies beyond the travel of an axis: negative below it.
pub(super) fn overrun(spec: &BenchSpec, axis: usize, position: f64) -> f64 {
    let [least, most] = spec.axes()[axis].travel;
    position - position.clamp(least, most)
}

/// The stiffness and the damping of an axis's buffers.
fn buffer(spec: &BenchSpec, axis: usize) -> (f64, f64) {
    let lever = spec.levers()[axis];
    let stiffness = spec.axes()[axis].stop_stiffness / (lever * lever);
    (stiffness, (stiffness * spec.rotor_inertia(axis)).sqrt())
}

/// Into how many parts a step is cut, so that the stiffest spring and damper stay stable.
pub(super) fn sub_steps(spec: &BenchSpec, start: &PerAxis, step: Nanos) -> Result<u32, OutOfRange> {
    let (contact, mobility) = (&spec.contact, Linkage::new(spec, start).mobility());
    let at_foot = 1.0 / spec.links.masses[2] + 1.0 / spec.links.slide_mass;
    let stiffest = contact.stiffness.max(contact.shear_stiffness);
    let mut rate = (stiffest * at_foot).sqrt().max(contact.damping * at_foot);
    for (axis, row) in mobility.iter().enumerate() {
        let (stiffness, damping) = buffer(spec, axis);
        let drag = (1.0 + MOST_FRICTION_RISE) * spec.friction_terms(axis, 0.0).1;
        rate = rate.max((stiffness * row[axis]).sqrt());
        rate = rate.max((damping + drag) * row[axis]);
    }
    let longest = (MOST_SUB_STEPS * PACE / rate).min(0.01);
    OutOfRange::check([("step", step.seconds(), 0.0, longest, "s")])?;
    Ok((step.seconds() * rate / PACE).ceil().max(1.0) as u32)
}

/// Applies dry friction to `velocity`, and gives its impulses: on each axis what stops it, or else
/// the `most` that there is. Projected Gauss–Seidel.
fn rub(mobility: &[PerAxis; 4], most: &PerAxis, velocity: &mut PerAxis) -> PerAxis {
    let mut impulses = [0.0; 4];
    for _ in 0..FRICTION_SWEEPS {
        let before = impulses;
        for (axis, (impulse, row)) in impulses.iter_mut().zip(mobility).enumerate() {
            let stopping = *impulse - velocity[axis] / row[axis];
            let change = stopping.min(most[axis]).max(-most[axis]) - *impulse;
            *impulse += change;
            for (velocity, response) in velocity.iter_mut().zip(row) {
                *velocity += response * change;
            }
        }
        if impulses == before {
            break;
        }
    }
    for ((velocity, impulse), most) in velocity.iter_mut().zip(impulses).zip(most) {
        if impulse.abs() < (1.0 - 1e-9) * most {
            *velocity = 0.0;
        }
    }
    impulses
}

impl Body {
    pub fn at_rest(spec: &BenchSpec, position: PerAxis) -> Self {
        Self {
            position,
            anchor: Linkage::new(spec, &position).foot()[0],
            ..Self::default()
        }
    }

    /// The foot as it is now.
    pub fn contact(&self, spec: &BenchSpec, health: &Health) -> Contact {
        let (linkage, foot) = (Linkage::new(spec, &self.position), (&spec.contact, health));
        Contact::new(foot, &linkage, &self.velocity, self.anchor)
    }

    /// In the links, the rotors, the windings, the foot and the buffers, in J.
    pub fn stored_energy(&self, spec: &BenchSpec, health: &Health) -> f64 {
        let of_axis = |axis: usize| {
            let (depth, current) = (
                overrun(spec, axis, self.position[axis]),
                self.motors[axis].current(),
            );
            0.5 * buffer(spec, axis).0 * depth * depth
                + spec.axes()[axis].motor.magnetic_energy(current)
        };
        Linkage::new(spec, &self.position).energy(&self.velocity)
            + self.contact(spec, health).strain_energy
            + (0..4).map(of_axis).sum::<f64>()
    }

    /// Advances a motor towards the effort that is demanded, and gives what it makes.
    fn drive(
        &mut self,
        spec: &BenchSpec,
        health: &Health,
        axis: usize,
        demand: f64,
        speed: f64,
        step: f64,
    ) -> f64 {
        let (unit, gearing) = (spec.axes()[axis], spec.gearing(axis));
        let share = speed * demand.signum() / (unit.max_speed * spec.levers()[axis]);
        let allowed = ((1.0 + OVERSPEED - share) / OVERSPEED).clamp(0.0, 1.0);
        let most = allowed * unit.motor.torque_constant * unit.motor.max_current;
        let demand = (demand / gearing).min(most).max(-most);
        let motor = (&unit.motor, &health.axes[axis].drive);
        let shaft = (gearing * self.position[axis], gearing * speed);
        gearing * self.motors[axis].step(motor, demand, shaft, step, &mut self.energy[axis])
    }

    /// Advances by `step` seconds with the forces of its middle, which is of second order. An axis
    /// with no demand is braked.
    pub fn advance(
        &mut self,
        spec: &BenchSpec,
        health: &Health,
        demands: &[Option<f64>; 4],
        step: f64,
    ) {
        let ahead = |from: &PerAxis, rate: &PerAxis| -> PerAxis {
            std::array::from_fn(|axis| from[axis] + 0.5 * step * rate[axis])
        };
        let speed = ahead(&self.velocity, &self.acceleration);
        self.position = ahead(&self.position, &self.velocity);
        let linkage = Linkage::new(spec, &self.position);
        let contact = Contact::new((&spec.contact, health), &linkage, &speed, self.anchor);
        self.anchor = contact.anchor;
        self.slip += contact.slip;
        self.work += contact.slip_loss + contact.damping_loss * step;

        let bias = linkage.inverse_dynamics(&speed, &[0.0; 4], contact.force);
        let (mut net, mut drag, mut most) = ([0.0; 4], [0.0; 4], [0.0; 4]);
        for (axis, demand) in demands.iter().enumerate() {
            let (condition, lever) = (&health.axes[axis].drive, spec.levers()[axis]);
            self.effort[axis] =
                self.drive(spec, health, axis, demand.unwrap_or(0.0), speed[axis], step);
            let (dry, viscous) = spec.friction_terms(axis, self.load[axis]);
            let brake = demand.map_or(1.0 - condition.brake_slip, |_| 0.0);
            let held = (brake * spec.axes()[axis].brake_torque + condition.jam_torque) / lever;
            most[axis] = step * ((1.0 + condition.friction_rise) * dry + held);
            drag[axis] = (1.0 + condition.friction_rise) * viscous * speed[axis];

            let depth = overrun(spec, axis, self.position[axis]);
            let ((stiffness, damping), side) = (buffer(spec, axis), depth.signum());
            let (stop, loss) = cushion(stiffness, damping, depth.abs(), side * speed[axis]);
            self.energy[axis].gear += loss * step;
            net[axis] = self.effort[axis] - bias[axis] - drag[axis] - side * stop;
        }

        let (mobility, before) = (linkage.mobility(), self.velocity);
        self.velocity =
            std::array::from_fn(|axis| before[axis] + step * dot(&mobility[axis], &net));
        let impulses = rub(&mobility, &most, &mut self.velocity);
        self.position = ahead(&self.position, &self.velocity);
        for (axis, impulse) in impulses.into_iter().enumerate() {
            let friction = drag[axis] - impulse / step;
            let travel = 0.5 * step * (before[axis] + self.velocity[axis]);
            self.energy[axis].friction += friction * travel;
            self.acceleration[axis] = (self.velocity[axis] - before[axis]) / step;
            let on_rotor = spec.rotor_inertia(axis) * self.acceleration[axis];
            self.load[axis] = self.effort[axis] - friction - on_rotor;
        }
    }
}
