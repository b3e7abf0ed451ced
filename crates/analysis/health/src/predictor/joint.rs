//! The inverse model of one joint: the motor torque for a given motion and load.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Complex;
use twinstep_drives::{
    Calibration, FrictionTorque, Harmonic, JointFriction, JointSpec, PredictionSpec,
};
use twinstep_plants::FittedArm;

use super::{JointPrediction, Smoothed, SmoothedJoint};

/// Speeds below these, in rad/s, are mostly noise and are attenuated. The first is for logged
/// speeds, and the second for speeds estimated from positions.
const NOISE_SPEEDS: [f64; 2] = [2e-4, 3e-3];
/// The current follows ripple up to about this frequency, in rad/s. Faster ripple shakes the rotor,
/// and comes back as the servo's reaction.
const RIPPLE_BANDWIDTH: f64 = 60.0;
/// A joint moves when it is faster than this, in rad/s.
pub(crate) const MOVING_SPEED: f64 = 0.005;
/// The time scale over which friction relaxation ends during a stop, in s, so that
/// exp(−`forgetting`·this) of the friction state remains. A real UR10e loses a tenth in the first
/// second, and keeps 0.7 after a long stop.
const SETTLING_TIME: f64 = 4.0;

/// The model of one joint, from its link torque to its current.
#[derive(Clone, Debug)]
pub(crate) struct JointModel {
    pub friction: JointFriction,
    rotor_inertia: f64,
    torque_per_ampere: f64,
    load_factor: f64,
    ratio: f64,
    ripple: Vec<Harmonic>,
    servo: PredictionSpec,
    /// How long the joint has been at rest, in s.
    rest_time: f64,
}

/// The prediction for a link-side torque sensor, which the rotor and the friction do not load.
fn sensor_reading(motion: &SmoothedJoint, load: f64, offset: f64) -> JointPrediction {
    let is_moving = motion.velocity.abs() > MOVING_SPEED;
    JointPrediction {
        position: motion.position,
        velocity: motion.velocity,
        acceleration: motion.acceleration,
        current: load + offset,
        torque_per_ampere: 1.0,
        links: load,
        sliding: f64::from(u8::from(is_moving)).copysign(motion.velocity),
        load_slope: 1.0,
        ..JointPrediction::default()
    }
}

impl JointModel {
    pub fn all_of(arm: &FittedArm) -> Vec<Self> {
        let joints = arm.joints.iter().enumerate();
        (joints.map(|(at, joint)| Self::new(&joint.drive, arm.calibration(at)))).collect()
    }

    pub fn new(spec: &JointSpec, calibration: &Calibration) -> Self {
        Self {
            friction: JointFriction::new(spec),
            rotor_inertia: spec.rotor_inertia(),
            torque_per_ampere: spec.torque_per_ampere(),
            load_factor: spec.friction.load_factor,
            ratio: spec.gear.ratio(),
            ripple: calibration.ripple.clone(),
            rest_time: 0.0,
            servo: calibration.prediction,
        }
    }

    /// Advances the friction state to `row`.
    pub fn advance_friction(&mut self, row: &Smoothed, joint: usize, load: f64) -> FrictionTorque {
        let SmoothedJoint {
            velocity, travel, ..
        } = row.joints[joint];
        let standing = row.step.filter(|_| velocity.abs() <= MOVING_SPEED);
        self.rest_time = standing.map_or(0.0, |step| self.rest_time + step);
        let rate = self.servo.forgetting / (1.0 + self.rest_time / SETTLING_TIME).powi(2);
        let kept = row.step.map(|step| 1.0 / (1.0 + step * rate));
        self.friction.fade(kept.unwrap_or(0.0));
        let noise = NOISE_SPEEDS[usize::from(!row.has_velocity)];
        let speed = velocity.powi(3) / (velocity * velocity + noise * noise);
        self.friction.advance(travel, speed, load)
    }

    /// The torque that accelerates the rotor.
    pub fn rotor(&self, motion: &SmoothedJoint) -> f64 {
        self.rotor_inertia * motion.acceleration
    }

    /// The fraction of ripple of this `order` that the current follows.
    fn ripple_gain(&self, order: u32, motion: &SmoothedJoint) -> f64 {
        let frequency = f64::from(order) * self.ratio * motion.velocity;
        1.0 / (1.0 + (frequency / RIPPLE_BANDWIDTH).powi(4))
    }

    /// The part of the ripple that shows in the current.
    fn ripple(&self, motion: &SmoothedJoint, load: f64) -> f64 {
        let angle = self.friction.motor_angle(motion.position, load);
        let shown = |term: &Harmonic| {
            JointFriction::ripple(std::slice::from_ref(term), angle, motion.velocity)
                * self.ripple_gain(term.order, motion)
        };
        self.ripple.iter().map(shown).sum()
    }

    /// The ripple regressors: a unit sine and a unit cosine for each of `orders`.
    pub fn waves(
        &self,
        orders: &[u32],
        motion: &SmoothedJoint,
        load: f64,
    ) -> impl Iterator<Item = f64> {
        let (sin, cos) = libm::sincos(self.friction.motor_angle(motion.position, load));
        let crest = Harmonic {
            order: 1,
            amplitude: 1.0,
            phase: 0.0,
        };
        let onset = JointFriction::ripple(&[crest], FRAC_PI_2, motion.velocity);
        orders.iter().flat_map(move |&order| {
            let wave =
                Complex::new(cos, sin).powu(order) * (onset * self.ripple_gain(order, motion));
            [wave.im, wave.re]
        })
    }

    /// Advances to `row`, at which the link torque is `load`.
    pub fn predict(&mut self, row: &Smoothed, joint: usize, load: f64) -> JointPrediction {
        if let Some(sensor) = self.servo.torque_sensor {
            return sensor_reading(&row.joints[joint], load, sensor.offset);
        }
        let (friction, motion) = (self.advance_friction(row, joint, load), &row.joints[joint]);
        let rotor = self.rotor(motion);
        let ripple = self.ripple(motion, load);
        let taps = self.servo.reaction.iter().zip(motion.speed_ripple);
        let reaction: f64 = taps.map(|(gain, speed_ripple)| gain * speed_ripple).sum();
        let torque = load + rotor + friction.dry + friction.drag + ripple + reaction;
        JointPrediction {
            position: motion.position,
            velocity: motion.velocity,
            acceleration: motion.acceleration,
            current: torque / self.torque_per_ampere,
            torque_per_ampere: self.torque_per_ampere,
            links: load,
            rotor,
            dry: friction.dry,
            drag: friction.drag,
            ripple,
            reaction,
            sliding: friction.sliding,
            stiction: friction.limit,
            load_slope: 1.0 + self.load_factor * load.signum() * friction.sliding,
            payload: [0.0; 4],
        }
    }
}
