//! The arm's joints, vectorised with one joint per SIMD lane, and their stages of a step.

use serde::{Deserialize, Serialize};
use twinstep_drives::lanes::{
    Drives, JointMotions, Loads, Modes, SensedLanes, ServoStates, Servos,
};
use twinstep_drives::{Drive, DriveState, Failure, Mode, Servo, ServoState, Target};
use twinstep_lanes::{Lanewise, MAX_LANES, Mask, Maybe, Real};
use twinstep_mechanics::Tree;
use twinstep_sim::Noise;

use super::end_stops::EndStops;
use super::{FittedArm, JointRole};
use crate::sensor_faults::{SensorFault, SensorFaults};

/// Convergence tolerance on the velocities used for the Coriolis torques, in rad/s.
const VELOCITY_TOLERANCE: f64 = 0.005;
/// The inertia of the output stage of a gripper's actuator, as a fraction of the rotor's. With it,
/// a finger may be massless.
const GRIPPER_ARMATURE: f64 = 0.05;

/// The servo targets that a joint's first inputs set.
pub(super) const TARGETS: [Target; 4] = [
    Target::Position,
    Target::Velocity,
    Target::Acceleration,
    Target::Torque,
];

/// The saved state of one joint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct JointState {
    /// The link's position, velocity and acceleration.
    pub position: f64,
    pub velocity: f64,
    pub acceleration: f64,
    /// The inertia of the links about this joint in the servo's model, in the latest step.
    pub inertia: f64,
    /// How long the gear has been overloaded, in s.
    pub overloaded: f64,
    pub servo: ServoState,
    pub drive: DriveState,
    pub current_noise: Noise,
    #[serde(default)]
    pub sensor_faults: SensorFaults,
    /// The force of a collision with the link, in N along the world's axes.
    #[serde(default)]
    pub collision: [f64; 3],
}

/// Values exchanged between the joints and the links within a step. None is kept to the next.
#[derive(Default)]
pub(super) struct Exchange<T: Real> {
    mode: Modes<T>,
    /// At the middle of the step: the servos' references, and the links' true motion with zero
    /// acceleration.
    pub reference: JointMotions<T>,
    pub middle: JointMotions<T>,
    /// The inverse-dynamics torques of those two motions.
    pub load: T,
    pub bias: T,
    /// Each output bearing's friction per unit of its link's travel in the step.
    bearing: T,
    /// What the gears add to the mass matrix's diagonal, the torques, and the accelerations that
    /// solve that system.
    pub diagonal: T,
    pub torque: T,
    pub solution: T,
}

/// A block of up to `T::LANES` consecutive joints. It holds the fields of [`JointState`].
pub(super) struct Joints<T: Real> {
    pub count: usize,
    /// The SIMD lanes that hold a joint. The others stay at rest.
    pub is_used: T::Mask,
    /// The arm's own joints, which alone can stop the robot.
    pub is_arm: T::Mask,
    /// The mimic and locked joints. Their drives are unpowered and disconnected from the links.
    pub is_passive: T::Mask,
    /// Whether all the joints are the arm's own, as in most arms.
    is_uniform: bool,
    /// Inertia that moves with each link, in kg·m² or kg.
    armature: T,
    pub end_stops: Option<EndStops<T>>,
    pub step: T,
    pub link: JointMotions<T>,
    pub inertia: T,
    pub overloaded: T,
    pub servos: Servos<T>,
    pub servo: ServoStates<T>,
    /// For each of [`TARGETS`], the values that the servos receive in the next step.
    commanded: [Maybe<T>; TARGETS.len()],
    pub drives: Drives<T>,
    pub exchange: Exchange<T>,
    /// The standard deviation of each current reading, in A.
    noise: T,
    streams: [Noise; MAX_LANES],
    has_sensor_fault: T::Mask,
    sensor_faults: Vec<SensorFaults>,
    pub collisions: Vec<[f64; 3]>,
}

impl<T: Real> Joints<T> {
    /// The joints of `arm` from the index `first` on. The caller must then set each one's state.
    pub fn new(arm: &FittedArm, tree: &Tree, first: usize, step: f64) -> Self {
        let joints = &arm.joints[first..arm.joints.len().min(first + T::LANES)];
        let (mut is_used, mut is_arm, mut is_passive) =
            (T::Mask::NONE, T::Mask::NONE, T::Mask::NONE);
        let (mut noise, mut armature) = (T::ZERO, T::ZERO);
        for (lane, joint) in joints.iter().enumerate() {
            let role = arm.role(first + lane);
            is_used.set_lane(lane, &true);
            is_arm.set_lane(lane, &(role == JointRole::Arm));
            is_passive.set_lane(lane, &!role.is_driven());
            noise.set_lane(lane, &joint.drive.sensors.current_noise);
            if role == JointRole::Gripper {
                armature.set_lane(lane, &(GRIPPER_ARMATURE * joint.drive.rotor_inertia()));
            }
        }
        let specs = || joints.iter().map(|joint| &joint.drive);
        let servos: Vec<_> = specs().map(|spec| Servo::new(spec, step)).collect();
        let drives = (specs().zip(first..))
            .map(|(spec, index)| Drive::new(spec, step).with_calibration(arm.calibration(index)));
        Self {
            count: joints.len(),
            is_used,
            is_arm,
            is_passive,
            is_uniform: is_arm == is_used,
            armature,
            end_stops: EndStops::new(arm, tree, first),
            step: T::of(&step),
            link: JointMotions::default(),
            inertia: T::ONE,
            overloaded: T::ZERO,
            servos: Servos::new(&servos),
            servo: ServoStates::default(),
            commanded: Default::default(),
            drives: Drives::new(drives.collect()),
            exchange: Exchange::default(),
            noise,
            streams: std::array::from_fn(|_| Noise::new(0, "")),
            has_sensor_fault: T::Mask::NONE,
            sensor_faults: vec![SensorFaults::default(); joints.len()],
            collisions: vec![[0.0; 3]; joints.len()],
        }
    }

    pub fn state(&self, lane: usize) -> JointState {
        let (link, mut servo) = (self.link.lane(lane), self.servo.lane(lane));
        for (target, values) in TARGETS.into_iter().zip(&self.commanded) {
            if let Some(value) = values.lane(lane) {
                servo.command(target, Some(value));
            }
        }
        JointState {
            position: link.position,
            velocity: link.velocity,
            acceleration: link.acceleration,
            inertia: self.inertia.lane(lane),
            overloaded: self.overloaded.lane(lane),
            servo,
            drive: self.drives.state(lane),
            current_noise: self.streams[lane].clone(),
            sensor_faults: self.sensor_faults[lane].clone(),
            collision: self.collisions[lane],
        }
    }

    pub fn set_state(&mut self, lane: usize, state: JointState) {
        self.link.position.set_lane(lane, &state.position);
        self.link.velocity.set_lane(lane, &state.velocity);
        self.link.acceleration.set_lane(lane, &state.acceleration);
        self.inertia.set_lane(lane, &state.inertia);
        self.overloaded.set_lane(lane, &state.overloaded);
        self.servo.set_lane(lane, &state.servo);
        self.commanded.set_lane(lane, &[None; TARGETS.len()]);
        self.drives.set_state(lane, state.drive);
        self.streams[lane] = state.current_noise;
        self.has_sensor_fault
            .set_lane(lane, &state.sensor_faults.any());
        self.sensor_faults[lane] = state.sensor_faults;
        self.collisions[lane] = state.collision;
    }

    /// Sets or unsets the one of [`TARGETS`] at `index`.
    #[inline(always)]
    pub fn command(&mut self, lane: usize, index: usize, value: Option<f64>) {
        if !self.is_uniform && self.is_passive.lane(lane) {
            return;
        }
        self.commanded[index].set_lane(lane, &value);
        if value.is_none() {
            self.servo.unset_target(lane, TARGETS[index]);
        }
    }

    pub fn forget_commands(&mut self) {
        self.commanded = Default::default();
        self.servo.forget_commands();
    }

    /// Passes the targets set since the last step to the servos, in all SIMD lanes at once.
    #[inline(always)]
    pub fn apply_commands(&mut self) {
        for (target, values) in TARGETS.into_iter().zip(&mut self.commanded) {
            if values.is_some.any() {
                self.servo.set_target(target, *values);
                values.is_some = T::Mask::NONE;
            }
        }
    }

    /// Lets `change` set a severity of one sensor.
    pub fn change_sensor(
        &mut self,
        lane: usize,
        sensor: usize,
        change: impl FnOnce(&mut SensorFault),
    ) {
        let faults = &mut self.sensor_faults[lane];
        faults.change(sensor, change);
        self.has_sensor_fault.set_lane(lane, &faults.any());
    }

    /// Computes the references and the links' motion at the middle of the step. Returns the joints
    /// that are commanded beyond their position limits.
    #[inline(always)]
    pub fn plan(&mut self, mut mode: Modes<T>) -> T::Mask {
        if !self.is_uniform {
            mode = self.is_passive.select(Modes::all(Mode::Off), mode);
        }
        if let Some(end_stops) = &mut self.end_stops {
            end_stops.release();
        }
        let (h, link, exchange) = (self.step, &self.link, &mut self.exchange);
        exchange.mode = mode;
        exchange.reference = self.servos.plan(&mut self.servo, &mode);
        exchange.middle.position = link.position + h * 0.5 * link.velocity;
        exchange.middle.velocity = link.velocity + h * 0.5 * link.acceleration;
        exchange.bearing = self.drives.bearing_damping(exchange.middle.velocity) / h;
        if !self.is_uniform {
            exchange.bearing = self.is_passive.select(T::ZERO, exchange.bearing);
        }
        self.servos.is_leaving_range(&self.servo, &mode) & self.is_arm
    }

    /// `value` where a drive is connected to the link, and otherwise zero.
    #[inline(always)]
    fn where_driven(&self, value: T) -> T {
        match self.is_uniform {
            true => value,
            false => self.is_passive.select(T::ZERO, value),
        }
    }

    /// Runs the servos, with the links' inverse dynamics along the reference as feed-forward, and
    /// starts the drives' step.
    #[inline(always)]
    pub fn control(&mut self) {
        let load = Loads {
            torque: self.exchange.load,
            inertia: self.inertia,
        };
        let velocity = self.where_driven(self.link.velocity);
        let (mode, drives) = (&self.exchange.mode, &mut self.drives);
        let demand = (self.servos).regulate(&mut self.servo, mode, load, &drives.now);
        drives.begin(demand, velocity);
    }

    /// Sets up the joints' part of M·a = gear torque − bias, with each gear as a linear spring.
    #[inline(always)]
    pub fn couple(&mut self) {
        let (h, coupling, exchange) = (self.step, self.drives.coupling(), &mut self.exchange);
        let stiffness = coupling.stiffness + exchange.bearing;
        exchange.diagonal = h * 0.5 * h * stiffness;
        let coasting = coupling.torque - stiffness * h * self.link.velocity;
        exchange.torque = coasting - exchange.bias;
        if !self.is_uniform {
            let driven = (exchange.diagonal + self.armature, exchange.torque);
            (exchange.diagonal, exchange.torque) =
                self.is_passive.select((T::ZERO, -exchange.bias), driven);
        }
        if let Some(end_stops) = &self.end_stops {
            end_stops.constrain(self.link.velocity, h, exchange);
        }
    }

    /// The links' displacement over the step, at the latest accelerations.
    #[inline(always)]
    pub fn travel(&self) -> T {
        self.step * (self.link.velocity + self.step * 0.5 * self.exchange.solution)
    }

    /// Applies the latest accelerations, and returns two convergence flags: whether the gears'
    /// linearisation and the contacts with end stops still hold, and whether the bias was computed
    /// with nearly the resulting velocities. The second fails after an impact, or when a gear
    /// oscillates strongly.
    #[inline(always)]
    pub fn refine(&mut self) -> [bool; 2] {
        let travel = self.travel();
        let mut gears_agree = self.drives.refine(self.where_driven(travel));
        if let Some(end_stops) = &mut self.end_stops {
            let velocity = self.link.velocity + self.step * self.exchange.solution;
            gears_agree = gears_agree & end_stops.update(self.link.position + travel, velocity);
        }
        let velocity = self.link.velocity + self.step * 0.5 * self.exchange.solution;
        let before = std::mem::replace(&mut self.exchange.middle.velocity, velocity);
        let velocities_agree = (velocity - before).abs().below(VELOCITY_TOLERANCE);
        [
            (gears_agree | !self.is_used).all(),
            (velocities_agree | !self.is_used).all(),
        ]
    }

    /// Completes the step of the drives and the links, and returns any gear failure in it.
    #[inline(always)]
    pub fn finish(&mut self) -> Option<(usize, Failure)> {
        let (failure, travel) = (self.drives.finish(), self.travel());
        let bearing_torque = self.exchange.bearing * travel;
        self.drives.now.friction_torque += bearing_torque;
        self.drives.now.energy.friction += bearing_torque * travel;
        self.link.acceleration = self.exchange.solution;
        self.link.position += travel;
        self.link.velocity += self.step * self.link.acceleration;
        failure
    }

    /// Reads the sensors.
    #[inline(always)]
    pub fn sense(&mut self) {
        let mut draws = T::ZERO;
        for (draw, stream) in draws.values_mut().iter_mut().zip(&mut self.streams) {
            *draw = stream.normal();
        }
        let (now, all) = (&self.drives.now, !T::Mask::NONE);
        let mut sensed = SensedLanes {
            link: Maybe::new(all, self.link.position),
            rotor: Maybe::new(all, now.rotor_position),
            current: *now.current() + self.noise * draws,
        };
        if !self.is_uniform {
            sensed.rotor.value = (self.is_passive).select(self.link.position, now.rotor_position);
        }
        if self.has_sensor_fault.any() {
            sensed = self
                .has_sensor_fault
                .select(self.apply_sensor_faults(sensed), sensed);
        }
        self.servos.sense(&mut self.servo, sensed);
    }

    #[inline(never)]
    fn apply_sensor_faults(&mut self, mut sensed: SensedLanes<T>) -> SensedLanes<T> {
        for lane in self.has_sensor_fault.lanes() {
            let truth = [&sensed.link.value, &sensed.rotor.value, &sensed.current];
            let truth = truth.map(|value| value.lane(lane));
            let read = self.sensor_faults[lane].read(truth, self.step.lane(lane));
            sensed.set_lane(lane, &read);
        }
        sensed
    }
}
