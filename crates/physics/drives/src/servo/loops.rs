//! The servo's loops, for a joint in each SIMD lane.

use twinstep_lanes::{Lanewise, Mask, Maybe, Real, lanewise};

use super::{Loads, Modes, Servo, ServoStates};
use crate::drive::DriveStates;
use crate::friction::Friction;
use crate::gear::Spring;
use crate::motor::Winding;
use crate::reference::{JointMotions, Limits, tracking_acceleration};
use crate::sensors::{SensedLanes, Sensors};
use crate::{JointSpec, Target, flush, saturate};

/// The fraction of the motor's torque that the reference may spend on acceleration.
const ACCELERATION_FRACTION: f64 = 0.5;
/// The fraction of the joint's torque limit that it may spend on acceleration. The rest is for
/// gravity.
const LINK_ACCELERATION_FRACTION: f64 = 0.35;
/// The gains apply unscaled while the total inertia is at most this many times the rotor's.
const TUNED_INERTIA_RATIO: f64 = 6.0;

lanewise! {
    /// A [`Servo`] in each SIMD lane, with the same methods.
    #[derive(Clone, Debug, Default)]
    pub struct Servos<T> {
        /// The limits of each joint's controller.
        pub limits: Limits<T>,
        sensors: Sensors<T>,
        spring: Spring<T>,
        friction: Friction<T>,
        position_gain: T,
        /// The velocity gain, in N·m·s/rad.
        velocity_gain: T,
        integral_rate: T,
        encoder_crossover: T,
        friction_compensation: T,
        handover: T,
        rotor_inertia: T,
        torque_per_ampere: T,
        max_torque: T,
        step: T,
    }
}

impl Servos {
    pub(super) fn single(spec: &JointSpec, step: f64) -> Self {
        let gains = &spec.servo;
        Self {
            limits: Limits::new(&spec.limits),
            sensors: Sensors::new(&spec.sensors, spec.gear.ratio(), step),
            spring: Spring::new(&spec.gear),
            friction: spec.friction.law(),
            position_gain: gains.position_gain,
            velocity_gain: gains.velocity_bandwidth * spec.rotor_inertia(),
            integral_rate: gains.integral_rate,
            encoder_crossover: gains.encoder_crossover,
            friction_compensation: gains.friction_compensation,
            handover: gains.handover,
            rotor_inertia: spec.rotor_inertia(),
            torque_per_ampere: spec.torque_per_ampere(),
            max_torque: spec.torque_per_ampere() * spec.motor.max_current,
            step,
        }
    }
}

impl<T: Real> Servos<T> {
    /// These `servos` in the first lanes, and the last of them in any that are left.
    pub fn new(servos: &[Servo]) -> Self {
        let mut all = Self::default();
        let padded = servos.iter().chain(servos.last().into_iter().cycle());
        for (lane, servo) in padded.take(T::LANES).enumerate() {
            all.set_lane(lane, &servo.0);
        }
        all
    }

    /// As [`Servo::sense`].
    #[inline(always)]
    pub fn sense(&self, state: &mut ServoStates<T>, sensed: SensedLanes<T>) {
        state.readings = self.sensors.read(&state.readings, sensed);
    }

    /// The position error by the motor's encoder, allowing for the wind-up that the load causes.
    #[inline(always)]
    pub(super) fn motor_error(&self, state: &ServoStates<T>) -> T {
        // While readings are lost, the motor is assumed to keep its speed.
        let readings = &state.readings;
        state.reference.position + self.spring.torsion(state.load.torque)
            - (readings.motor_position + readings.motor_position_age * readings.velocity)
    }

    #[inline(always)]
    fn max_acceleration(&self, state: &ServoStates<T>) -> T {
        let inertia = self.rotor_inertia + state.load.inertia;
        (self.max_torque * ACCELERATION_FRACTION / inertia)
            .min(self.limits.torque * LINK_ACCELERATION_FRACTION / state.load.inertia)
            .min(self.limits.acceleration)
    }

    /// Gain scheduling: the factor on the outer loops' rates. A heavy link slows the velocity loop,
    /// and the outer loops must slow with it or they would oscillate.
    #[inline(always)]
    fn gain_scale(&self, state: &ServoStates<T>) -> T {
        (self.rotor_inertia * TUNED_INERTIA_RATIO / (self.rotor_inertia + state.load.inertia))
            .min(1.0)
    }

    /// As [`Servo::plan`].
    #[inline(always)]
    pub fn plan(&self, state: &mut ServoStates<T>, mode: &Modes<T>) -> JointMotions<T> {
        let max = self.max_acceleration(state);
        (state.goal).take_commands(state.chosen_mode.velocity | state.chosen_mode.hold);
        let (commanded_goal, is_following) = (state.goal.motion, mode.is_following());
        let goal = JointMotions {
            position: (mode.position).select(commanded_goal.position, state.reference.position),
            velocity: is_following.select(commanded_goal.velocity, T::ZERO),
            acceleration: is_following.select(commanded_goal.acceleration, T::ZERO),
        };
        let acceleration =
            tracking_acceleration(&state.reference, &goal, &self.limits, max, self.step);
        let is_free = mode.is_free();
        state.reference.acceleration = is_free.select(T::ZERO, acceleration);
        let middle = state.reference.after(self.step * 0.5);
        if !is_free.any() {
            return middle;
        }
        let error = self.motor_error(state) + state.trim;
        state.following_error = is_free.select(error, state.following_error);
        state.follow_joint(is_free);
        is_free.select(state.reference, middle)
    }

    /// As [`Servo::is_leaving_range`].
    #[inline(always)]
    pub fn is_leaving_range(&self, state: &ServoStates<T>, mode: &Modes<T>) -> T::Mask {
        const MARGIN: f64 = 1e-3;
        let (limits, target) = (&self.limits, state.goal.get(Target::Position));
        let (aims, speed) = (mode.position & target.is_some, state.goal.motion.velocity);
        let mut position = state.reference.position;
        let mut past_upper =
            (aims & target.value.above(limits.upper + MARGIN)) | (mode.velocity & speed.above(0.0));
        let mut past_lower =
            (aims & target.value.below(limits.lower - MARGIN)) | (mode.velocity & speed.below(0.0));
        if mode.torque.any() {
            let speed = state.reference.velocity;
            let to_stop = speed * (speed.abs() / self.max_acceleration(state) + self.handover);
            position = mode.torque.select(position + to_stop, position);
            past_upper = past_upper | (mode.torque & speed.above(0.02));
            past_lower = past_lower | (mode.torque & speed.below(-0.02));
        }
        (past_upper & position.above(limits.upper - MARGIN))
            | (past_lower & position.below(limits.lower + MARGIN))
    }

    /// As [`Servo::regulate`].
    #[inline(always)]
    pub fn regulate(
        &self,
        state: &mut ServoStates<T>,
        mode: &Modes<T>,
        load: Loads<T>,
        drive: &DriveStates<T>,
    ) -> Maybe<T> {
        self.demand(state, mode, load, &drive.winding)
    }

    #[inline(always)]
    pub(super) fn demand(
        &self,
        state: &mut ServoStates<T>,
        mode: &Modes<T>,
        load: Loads<T>,
        winding: &Winding<T>,
    ) -> Maybe<T> {
        let (h, goal) = (self.step, &state.goal);
        let mut commanded = T::ZERO;
        if goal.get(Target::Torque).is_some.any() {
            let commanded_goal =
                (mode.torque).select(goal.get(Target::Torque), goal.feed_forward(Target::Torque));
            commanded = saturate(commanded_goal.unwrap_or(T::ZERO), self.limits.torque);
        }
        state.load = load;
        let gain_scale = self.gain_scale(state);
        let velocity_error = self.velocity_error(state, mode, gain_scale);
        let closed_loop =
            self.feed_forward(state) + self.velocity_gain * velocity_error + state.integral;
        let torque = mode.is_free().select(
            mode.torque.select(commanded, T::ZERO),
            mode.hold.select(closed_loop, closed_loop + commanded),
        );
        let torque = self.hand_over(state, mode, torque);
        state.torque = saturate(torque, self.max_torque);

        // Anti-windup: the integrator is frozen while it would push further into a limit.
        let shortfall = (winding.saturated).select(winding.voltage, torque - state.torque);
        let integrates = (shortfall * velocity_error).at_most(0.0) & !state.is_yielding;
        let gained = h * gain_scale * self.integral_rate * self.velocity_gain * velocity_error;
        state.integral = integrates.select(state.integral + gained, state.integral);

        let mean_velocity = state.reference.velocity + h * 0.5 * state.reference.acceleration;
        let smoothed = self.sensors.smoothing * (mean_velocity - state.filtered_velocity);
        state.filtered_velocity = flush(state.filtered_velocity + smoothed);
        state.reference = state.reference.after(h);
        state.goal.advance(h);
        // The current loop regulates the measured current, so the sensor's error ends up in the
        // winding.
        let sensor_error = state.readings.current - winding.current;
        let current = state.torque / self.torque_per_ampere - sensor_error;
        Maybe::new(!mode.off, current)
    }

    /// Bumpless transfer: the `torque` of `mode`, plus the fading difference from the previous
    /// mode's torque.
    #[inline(always)]
    fn hand_over(&self, state: &mut ServoStates<T>, mode: &Modes<T>, torque: T) -> T {
        let begins = state.mode.hands_over_to(mode) & self.handover.above(0.0);
        state.mode = *mode;
        if !(begins | state.handover.1.above(0.0)).any() {
            return torque;
        }
        let fresh = (state.torque - torque, self.step * 0.5 / self.handover + 1.0);
        let (jump, fraction) = begins.select(fresh, state.handover);
        let (fades, left) = (fraction.above(0.0), fraction - self.step / self.handover);
        state.handover = (jump, fades.select(left.max(0.0), fraction));
        fades.select(torque + jump * state.handover.1, torque)
    }

    /// The position loop: its speed demand, less the measured speed.
    #[inline(always)]
    fn velocity_error(&self, state: &mut ServoStates<T>, mode: &Modes<T>, gain_scale: T) -> T {
        let motor_error = self.motor_error(state);
        let difference = state.reference.position - state.readings.position - motor_error;
        let trim = mode.is_free().select(difference, state.trim);
        let weight = self.step * gain_scale * self.encoder_crossover;
        let is_fresh = state.readings.position_age.equals(0.0);
        state.trim = is_fresh.select(trim + weight * (difference - trim), trim);
        state.following_error = motor_error + state.trim;
        gain_scale * self.position_gain * state.following_error + state.filtered_velocity
            - state.readings.velocity
    }

    /// The torque that the reference needs according to the controller's nominal model, which
    /// ignores wear, temperature and load-dependent friction.
    #[inline(always)]
    fn feed_forward(&self, state: &ServoStates<T>) -> T {
        let middle = state.reference.after(self.step * 0.5);
        let friction = self.friction.feed_forward(middle.velocity, T::ZERO);
        state.load.torque
            + self.rotor_inertia * middle.acceleration
            + self.friction_compensation * friction
    }
}
