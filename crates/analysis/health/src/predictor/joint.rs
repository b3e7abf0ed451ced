//! What one joint's motor must give for a motion and a load.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Complex;
use twinstep_drives::{Harmonic, JointFriction, JointSpec, PredictionSpec, Quirks, Resistance};
use twinstep_plants::FittedArm;

use super::{JointMotion, JointPrediction, Smoothed};

/// Slower speeds, in rad/s, are mostly noise and count for less: as logged, and as found from positions.
const NOISE_SPEEDS: [f64; 2] = [2e-4, 3e-3];
/// The current follows ripple up to about this frequency, in rad/s. Faster ripple shakes the rotor,
/// and comes back as the servo's reaction.
const RIPPLE_BANDWIDTH: f64 = 60.0;
/// A joint moves when it is faster than this, in rad/s.
pub(crate) const MOVING_SPEED: f64 = 0.005;
/// Forgetting dies away over about this much of a stop, in s, so that exp(−`forgetting`·this) of the
/// memory lasts. A real UR10e loses a tenth in the first second, and has 0.7 left after a long wait.
const SETTLING_TIME: f64 = 4.0;

/// One joint between its current and its link.
#[derive(Clone, Debug)]
pub(crate) struct JointModel {
    pub friction: JointFriction,
    rotor_inertia: f64,
    torque_per_ampere: f64,
    load_factor: f64,
    ratio: f64,
    ripple: Vec<Harmonic>,
    servo: PredictionSpec,
    /// How long the joint has stood, in s.
    rested: f64,
}

impl JointModel {
    pub fn all_of(arm: &FittedArm) -> Vec<Self> {
        let joints = arm.joints.iter().enumerate();
        (joints.map(|(at, joint)| Self::new(&joint.drive, arm.quirks(at)))).collect()
    }

    pub fn new(spec: &JointSpec, quirks: &Quirks) -> Self {
        Self {
            friction: JointFriction::new(spec),
            rotor_inertia: spec.rotor_inertia(),
            torque_per_ampere: spec.torque_per_ampere(),
            load_factor: spec.friction.load_factor,
            ratio: spec.gear.ratio(),
            ripple: quirks.ripple.clone(),
            rested: 0.0,
            servo: quirks.prediction,
        }
    }

    /// Moves the friction on to this `row`.
    pub fn resist(&mut self, row: &Smoothed, joint: usize, load: f64) -> Resistance {
        let JointMotion {
            velocity, travel, ..
        } = row.joints[joint];
        let standing = row.step.filter(|_| velocity.abs() <= MOVING_SPEED);
        self.rested = standing.map_or(0.0, |step| self.rested + step);
        let rate = self.servo.forgetting / (1.0 + self.rested / SETTLING_TIME).powi(2);
        let kept = row.step.map(|step| 1.0 / (1.0 + step * rate));
        self.friction.fade(kept.unwrap_or(0.0));
        let noise = NOISE_SPEEDS[usize::from(!row.has_velocity)];
        let speed = velocity.powi(3) / (velocity * velocity + noise * noise);
        self.friction.advance(travel, speed, load)
    }

    /// What the rotor's inertia takes.
    pub fn rotor(&self, motion: &JointMotion) -> f64 {
        self.rotor_inertia * motion.acceleration
    }

    /// The share of ripple of this `order` that the current follows.
    fn followed(&self, order: u32, motion: &JointMotion) -> f64 {
        let frequency = f64::from(order) * self.ratio * motion.velocity;
        1.0 / (1.0 + (frequency / RIPPLE_BANDWIDTH).powi(4))
    }

    /// The part of the ripple that shows in the current.
    fn ripple(&self, motion: &JointMotion, load: f64) -> f64 {
        let angle = self.friction.motor_angle(motion.position, load);
        let shown = |term: &Harmonic| {
            JointFriction::ripple(std::slice::from_ref(term), angle, motion.velocity)
                * self.followed(term.order, motion)
        };
        self.ripple.iter().map(shown).sum()
    }

    /// The same for a unit sine and a unit cosine of each of `orders`.
    pub fn waves(
        &self,
        orders: &[u32],
        motion: &JointMotion,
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
            let wave = Complex::new(cos, sin).powu(order) * (onset * self.followed(order, motion));
            [wave.im, wave.re]
        })
    }

    /// Moves on to this `row`, at which the links take `load`.
    pub fn predict(&mut self, row: &Smoothed, joint: usize, load: f64) -> JointPrediction {
        let (friction, motion) = (self.resist(row, joint, load), &row.joints[joint]);
        let rotor = self.rotor(motion);
        let ripple = self.ripple(motion, load);
        let taps = self.servo.reaction.iter().zip(motion.flutter);
        let reaction: f64 = taps.map(|(gain, flutter)| gain * flutter).sum();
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
