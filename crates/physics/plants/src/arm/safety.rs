//! Protective stops and the brakes.

use serde::{Deserialize, Serialize};
use twinstep_drives::Mode;
use twinstep_drives::lanes::{Modes, ServoStates};
use twinstep_lanes::{Lanewise, Mask, Real, lanewise};

use super::ArmJoint;
use super::joints::Joints;

/// The robot stops when a measured speed exceeds its limit by this factor.
const OVERSPEED: f64 = 1.15;
/// A gear is overloaded above this multiple of its joint's torque limit.
const OVERLOAD: f64 = 1.25;
/// The robot stops when an overload lasts this long, in s.
const OVERLOAD_DURATION: f64 = 0.05;
/// The robot stops when an encoder has given no reading for this long, in s.
const ENCODER_TIMEOUT: f64 = 0.1;
/// The brakes engage when every joint is slower than this, in rad/s,
const STANDSTILL: f64 = 0.02;
/// or this long after the motors began to slow the arm, in s.
const BRAKING_TIMEOUT: f64 = 0.5;

/// Why the robot stopped. The numbers are those of the `stop_reason` signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Requested = 1,
    JointLimit = 2,
    SpeedLimit = 3,
    FollowingError = 4,
    Overheating = 5,
    EncoderLost = 6,
    Overload = 7,
    PowerLost = 8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    #[default]
    Running,
    /// The motors stop the arm and hold it (stop category 2).
    Holding,
    /// The motors have been slowing the arm for this long, and the brakes follow (category 1).
    Slowing(f64),
    Braked,
}

/// Whether the robot accepts commands, and if not, why.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Safety {
    stage: Stage,
    /// Why the robot stopped or braked, and the joint that caused it.
    cause: Option<(Reason, Option<usize>)>,
}

lanewise! {
    /// The safety conditions that a joint violates.
    #[derive(Clone, Copy, Default)]
    struct Alarms<T> {
        power_lost: T::Mask,
        motor_encoder_lost: T::Mask,
        has_following_error: T::Mask,
        is_too_fast: T::Mask,
        is_overloaded: T::Mask,
        encoder_lost: T::Mask,
        is_too_hot: T::Mask,
    }
}

impl<T: Real> Joints<T> {
    /// Advances the overload timers by a step, and evaluates the alarms.
    #[inline(always)]
    fn alarms(&mut self) -> Alarms<T> {
        let (limits, readings) = (&self.servos.limits, &self.servo.readings);
        let (drives, error) = (&self.drives.now, self.servo.following_error);
        let exceeds_limit = drives.gear_torque.abs().above(limits.torque * OVERLOAD);
        self.overloaded = exceeds_limit.select(self.overloaded + self.step, T::ZERO);
        Alarms {
            power_lost: self.drives.is_blacked_out(),
            motor_encoder_lost: readings.motor_position_age.above(ENCODER_TIMEOUT),
            has_following_error: error.abs().above(limits.following_error),
            is_too_fast: readings.velocity.abs().above(limits.velocity * OVERSPEED),
            is_overloaded: self.overloaded.above(OVERLOAD_DURATION),
            encoder_lost: readings.position_age.above(ENCODER_TIMEOUT),
            is_too_hot: (drives.winding_temperature()).above(limits.winding_temperature),
        }
    }

    #[inline(always)]
    pub(super) fn are_at_standstill(&self) -> bool {
        let (wanted, measured) = (self.servo.reference.velocity, self.servo.readings.velocity);
        (wanted.abs().max(measured.abs()).below(STANDSTILL) | !self.is_arm).all()
    }
}

impl Safety {
    /// The mode in which each joint runs.
    #[inline(always)]
    pub fn mode<T: Real>(&self, servo: &ServoStates<T>) -> Modes<T> {
        match self.stage {
            Stage::Running => servo.commanded_mode(),
            Stage::Holding | Stage::Slowing(_) => Modes::all(Mode::Hold),
            Stage::Braked => Modes::all(Mode::Off),
        }
    }

    /// The signals `safety_state`, `stop_reason` and `stop_joint`.
    pub fn signals(&self) -> [f64; 3] {
        let state = match self.stage {
            Stage::Running => 0.0,
            Stage::Holding => 1.0,
            Stage::Slowing(_) | Stage::Braked => 2.0,
        };
        let (reason, joint) = self
            .cause
            .map_or((0, None), |(why, joint)| (why as u8, joint));
        [
            state,
            f64::from(reason),
            joint.map_or(-1.0, |joint| joint as f64),
        ]
    }

    /// The action and its cause, as text that follows the robot's name.
    pub fn describe(&self, joints: &[ArmJoint]) -> String {
        let Some((reason, joint)) = self.cause else {
            return "accepts commands again".to_owned();
        };
        let action = match self.stage {
            Stage::Holding => "makes a protective stop",
            _ => "brakes",
        };
        let joint = joint
            .and_then(|index| joints.get(index))
            .map_or("", |joint| &joint.name);
        let problem = match reason {
            Reason::Requested => return format!("{action} on request"),
            Reason::PowerLost => return format!("{action}: it has lost its power"),
            Reason::JointLimit => "is at its position limit",
            Reason::SpeedLimit => "is over its speed limit",
            Reason::FollowingError => "exceeds its following-error limit",
            Reason::Overheating => "is too hot",
            Reason::Overload => "exceeds its torque limit",
            Reason::EncoderLost => "has lost its encoder",
        };
        format!("{action}: `{joint}` {problem}")
    }

    pub fn is_stopped(&self) -> bool {
        self.stage != Stage::Running
    }

    /// Starts a protective stop, unless the robot has stopped already.
    pub fn stop(&mut self, reason: Reason, joint: Option<usize>) {
        if self.stage == Stage::Running {
            *self = Self {
                stage: Stage::Holding,
                cause: Some((reason, joint)),
            };
        }
    }

    /// Decelerates the arm, and then engages the brakes.
    pub fn brake(&mut self, reason: Reason, joint: Option<usize>) {
        if matches!(self.stage, Stage::Running | Stage::Holding) {
            *self = Self {
                stage: Stage::Slowing(0.0),
                cause: Some((reason, joint)),
            };
        }
    }

    /// Engages the brakes at once.
    fn cut_power(&mut self, reason: Reason, joint: Option<usize>) {
        self.brake(reason, joint);
        self.stage = Stage::Braked;
    }

    /// Stops the robot if any of these joints raises an alarm. `first` is the first one's index.
    #[inline(always)]
    pub(super) fn supervise<T: Real>(&mut self, first: usize, joints: &mut Joints<T>) {
        let alarms = joints.alarms();
        let of_drive = alarms.power_lost | alarms.is_overloaded | alarms.is_too_hot;
        let of_motion = alarms.has_following_error | alarms.is_too_fast;
        let of_sensors = alarms.motor_encoder_lost | alarms.encoder_lost;
        let alarmed = (of_drive | of_motion | of_sensors) & joints.is_arm;
        if alarmed.any() {
            for lane in alarmed.lanes() {
                self.respond(Some(first + lane), alarms.lane(lane));
            }
            joints
                .servo
                .yield_to_load(alarms.has_following_error & joints.is_arm);
        }
    }

    #[cold]
    fn respond(&mut self, at: Option<usize>, alarms: Alarms) {
        if alarms.power_lost {
            self.cut_power(Reason::PowerLost, None);
        }
        if alarms.motor_encoder_lost {
            // A servo cannot decelerate the joint without velocity feedback.
            self.cut_power(Reason::EncoderLost, at);
        }
        if alarms.has_following_error {
            if self.is_stopped() {
                // The motors cannot even hold the arm.
                self.cut_power(Reason::FollowingError, at);
            }
            self.stop(Reason::FollowingError, at);
        }
        if alarms.is_too_fast {
            self.stop(Reason::SpeedLimit, at);
        }
        if alarms.is_overloaded {
            self.stop(Reason::Overload, at);
        }
        if alarms.encoder_lost {
            self.stop(Reason::EncoderLost, at);
        }
        if alarms.is_too_hot {
            self.brake(Reason::Overheating, at);
        }
    }

    /// Whether the arm is decelerating before the brakes engage.
    pub fn is_slowing(&self) -> bool {
        matches!(self.stage, Stage::Slowing(_))
    }

    /// Advances the braking sequence by `step` seconds.
    pub fn advance(&mut self, is_still: bool, step: f64) {
        if let Stage::Slowing(elapsed) = self.stage {
            self.stage = if elapsed >= BRAKING_TIMEOUT || is_still {
                Stage::Braked
            } else {
                Stage::Slowing(elapsed + step)
            };
        }
    }
}
