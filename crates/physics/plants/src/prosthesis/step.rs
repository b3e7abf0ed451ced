//! The bench's physics: motors, contact, friction and the linkage in one solver.

use serde::{Deserialize, Serialize};
use twinstep_drives::{Energy, TorqueMotor};
use twinstep_sim::Nanos;

use super::contact::{Contact, spring_damper};
use super::faults::{Health, MAX_FRICTION_RISE};
use super::linkage::dot;
use super::{BenchSpec, Linkage, PerAxis};
use crate::OutOfRange;

/// Stability bound on the fastest natural frequency or decay rate, multiplied by the sub-step.
const MAX_RATE_TIMES_STEP: f64 = 0.5;
const MAX_SUB_STEPS: f64 = 1000.0;
/// The converter's torque falls to zero at this fraction above the maximum speed.
const OVERSPEED: f64 = 0.1;
const FRICTION_SWEEPS: usize = 20;

/// The dynamic state. Efforts are in N·m, or for the slide in N, and apply to the latest sub-step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Body {
    pub position: PerAxis,
    pub velocity: PerAxis,
    acceleration: PerAxis,
    pub motors: [TorqueMotor; 4],
    /// The motor efforts.
    pub effort: PerAxis,
    /// The efforts that the gears transmit.
    pub load: PerAxis,
    anchor: f64,
    /// How far the sole has slid under load, in m.
    pub slip: f64,
    pub energy: [Energy; 4],
    /// The energy lost to the foot's damping and slip, in J.
    pub work: f64,
}

/// How far `position` lies beyond the travel of an axis: negative below it.
pub(super) fn overrun(spec: &BenchSpec, axis: usize, position: f64) -> f64 {
    let [min, max] = spec.axes()[axis].travel;
    position - position.clamp(min, max)
}

/// The stiffness and the damping of an axis's end stops.
fn end_stop(spec: &BenchSpec, axis: usize) -> (f64, f64) {
    let lever = spec.levers()[axis];
    let stiffness = spec.axes()[axis].stop_stiffness / (lever * lever);
    (stiffness, (stiffness * spec.rotor_inertia(axis)).sqrt())
}

/// The number of sub-steps that keeps the stiffest spring and damper stable.
pub(super) fn sub_steps(spec: &BenchSpec, start: &PerAxis, step: Nanos) -> Result<u32, OutOfRange> {
    let (contact, inverse_mass) = (&spec.contact, Linkage::new(spec, start).inverse_mass());
    let at_foot = 1.0 / spec.links.masses[2] + 1.0 / spec.links.slide_mass;
    let stiffest = contact.stiffness.max(contact.shear_stiffness);
    let mut rate = (stiffest * at_foot).sqrt().max(contact.damping * at_foot);
    for (axis, row) in inverse_mass.iter().enumerate() {
        let (stiffness, damping) = end_stop(spec, axis);
        let drag = (1.0 + MAX_FRICTION_RISE) * spec.friction_terms(axis, 0.0).1;
        rate = rate.max((stiffness * row[axis]).sqrt());
        rate = rate.max((damping + drag) * row[axis]);
    }
    let max_step = (MAX_SUB_STEPS * MAX_RATE_TIMES_STEP / rate).min(0.01);
    OutOfRange::check([("step", step.seconds(), 0.0, max_step, "s")])?;
    Ok((step.seconds() * rate / MAX_RATE_TIMES_STEP)
        .ceil()
        .max(1.0) as u32)
}

/// Applies Coulomb friction to `velocity` by projected Gauss–Seidel, and returns the impulses: on
/// each axis the impulse that stops it, limited to `max`.
fn apply_dry_friction(
    inverse_mass: &[PerAxis; 4],
    max: &PerAxis,
    velocity: &mut PerAxis,
) -> PerAxis {
    let mut impulses = [0.0; 4];
    for _ in 0..FRICTION_SWEEPS {
        let before = impulses;
        for (axis, (impulse, row)) in impulses.iter_mut().zip(inverse_mass).enumerate() {
            let stopping = *impulse - velocity[axis] / row[axis];
            let change = stopping.min(max[axis]).max(-max[axis]) - *impulse;
            *impulse += change;
            for (velocity, response) in velocity.iter_mut().zip(row) {
                *velocity += response * change;
            }
        }
        if impulses == before {
            break;
        }
    }
    for ((velocity, impulse), max) in velocity.iter_mut().zip(impulses).zip(max) {
        if impulse.abs() < (1.0 - 1e-9) * max {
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

    /// The current foot-plate contact.
    pub fn contact(&self, spec: &BenchSpec, health: &Health) -> Contact {
        let (linkage, foot) = (Linkage::new(spec, &self.position), (&spec.contact, health));
        Contact::new(foot, &linkage, &self.velocity, self.anchor)
    }

    /// The energy in the links, the rotors, the windings, the foot and the end stops, in J.
    pub fn stored_energy(&self, spec: &BenchSpec, health: &Health) -> f64 {
        let of_axis = |axis: usize| {
            let (depth, current) = (
                overrun(spec, axis, self.position[axis]),
                self.motors[axis].current(),
            );
            0.5 * end_stop(spec, axis).0 * depth * depth
                + spec.axes()[axis].motor.magnetic_energy(current)
        };
        Linkage::new(spec, &self.position).energy(&self.velocity)
            + self.contact(spec, health).strain_energy
            + (0..4).map(of_axis).sum::<f64>()
    }

    /// Advances a motor towards the demanded effort, and returns the effort that it produces.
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
        let max = allowed * unit.motor.torque_constant * unit.motor.max_current;
        let demand = (demand / gearing).min(max).max(-max);
        let motor = (&unit.motor, &health.axes[axis].drive);
        let shaft = (gearing * self.position[axis], gearing * speed);
        gearing * self.motors[axis].step(motor, demand, shaft, step, &mut self.energy[axis])
    }

    /// Advances by `step` seconds with the forces at the midpoint, which is second-order accurate.
    /// An axis with no demand is braked.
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
        let (mut net, mut drag, mut max) = ([0.0; 4], [0.0; 4], [0.0; 4]);
        for (axis, demand) in demands.iter().enumerate() {
            let (condition, lever) = (&health.axes[axis].drive, spec.levers()[axis]);
            self.effort[axis] =
                self.drive(spec, health, axis, demand.unwrap_or(0.0), speed[axis], step);
            let (dry, viscous) = spec.friction_terms(axis, self.load[axis]);
            let brake = demand.map_or(1.0 - condition.brake_slip, |_| 0.0);
            let held = (brake * spec.axes()[axis].brake_torque + condition.jam_torque) / lever;
            max[axis] = step * ((1.0 + condition.friction_rise) * dry + held);
            drag[axis] = (1.0 + condition.friction_rise) * viscous * speed[axis];

            let depth = overrun(spec, axis, self.position[axis]);
            let ((stiffness, damping), side) = (end_stop(spec, axis), depth.signum());
            let (stop, loss) = spring_damper(stiffness, damping, depth.abs(), side * speed[axis]);
            self.energy[axis].gear += loss * step;
            net[axis] = self.effort[axis] - bias[axis] - drag[axis] - side * stop;
        }

        let (inverse_mass, before) = (linkage.inverse_mass(), self.velocity);
        self.velocity =
            std::array::from_fn(|axis| before[axis] + step * dot(&inverse_mass[axis], &net));
        let impulses = apply_dry_friction(&inverse_mass, &max, &mut self.velocity);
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
