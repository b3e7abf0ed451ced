//! Protective stops and the brakes.

use serde::{Deserialize, Serialize};
use twinstep_drives::Mode;
use twinstep_drives::lanes::{Modes, ServoStates};
use twinstep_lanes::{Lanewise, Mask, Real, lanewise};

use super::ArmJoint;
use super::joints::Joints;

/// The measured speed may pass its limit by this factor before the robot stops.
const OVERSPEED: f64 = 1.15;
/// It stops when a gear carries its joint's torque limit times this,
const OVERLOAD: f64 = 1.25;
/// for this long, in s.
const OVERLOAD_PATIENCE: f64 = 0.05;
/// The robot stops when an encoder has been silent for this long, in s.
const ENCODER_PATIENCE: f64 = 0.1;
/// The brakes go on when every joint is slower than this, in rad/s,
const STANDSTILL: f64 = 0.02;
/// or this long after the motors began to slow the arm, in s.
const BRAKING_PATIENCE: f64 = 0.5;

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

/// Whether the robot obeys its commands, and if not, why.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Safety {
    stage: Stage,
    /// Why the robot stopped, or went on to brake, and the joint that gave the reason.
    cause: Option<(Reason, Option<usize>)>,
}

lanewise! {
    /// What may be wrong with a joint.
    #[derive(Clone, Copy, Default)]
    struct Alarms<T> {
        lacks_power: T::Mask,
        lacks_motor_encoder: T::Mask,
        lags: T::Mask,
        is_too_fast: T::Mask,
        is_overloaded: T::Mask,
        lacks_encoder: T::Mask,
        is_too_hot: T::Mask,
    }
}

impl<T: Real> Joints<T> {
    /// What the joints measure, after another step of any overload.
    #[inline(always)]
    fn alarms(&mut self) -> Alarms<T> {
        let (limits, readings) = (&self.servos.limits, &self.servo.readings);
        let (drives, error) = (&self.drives.now, self.servo.following_error);
        let carries_too_much = drives.gear_torque.abs().above(limits.torque * OVERLOAD);
        self.overloaded = carries_too_much.select(self.overloaded + self.step, T::ZERO);
        Alarms {
            lacks_power: self.drives.is_blacked_out(),
            lacks_motor_encoder: readings.motor_position_age.above(ENCODER_PATIENCE),
            lags: error.abs().above(limits.following_error),
            is_too_fast: readings.velocity.abs().above(limits.velocity * OVERSPEED),
            is_overloaded: self.overloaded.above(OVERLOAD_PATIENCE),
            lacks_encoder: readings.position_age.above(ENCODER_PATIENCE),
            is_too_hot: (drives.winding_temperature()).above(limits.winding_temperature),
        }
    }

    #[inline(always)]
    pub(super) fn are_still(&self) -> bool {
        let (wanted, measured) = (self.servo.reference.velocity, self.servo.readings.velocity);
        (wanted.abs().max(measured.abs()).below(STANDSTILL) | !self.is_used).all()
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

    /// What the robot does and why, to follow its name in a sentence.
    pub fn describe(&self, joints: &[ArmJoint]) -> String {
        let Some((reason, joint)) = self.cause else {
            return "obeys its commands again".to_owned();
        };
        let action = match self.stage {
            Stage::Holding => "makes a protective stop",
            _ => "brakes",
        };
        let joint = joint
            .and_then(|index| joints.get(index))
            .map_or("", |joint| &joint.name);
        let trouble = match reason {
            Reason::Requested => return format!("{action} on request"),
            Reason::PowerLost => return format!("{action}: it has lost its power"),
            Reason::JointLimit => "is at the end of its range",
            Reason::SpeedLimit => "is over its speed limit",
            Reason::FollowingError => "cannot follow its reference",
            Reason::Overheating => "is too hot",
            Reason::Overload => "carries more than its torque limit",
            Reason::EncoderLost => "has lost its encoder",
        };
        format!("{action}: `{joint}` {trouble}")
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

    /// Slows the arm and then puts the brakes on.
    pub fn brake(&mut self, reason: Reason, joint: Option<usize>) {
        if matches!(self.stage, Stage::Running | Stage::Holding) {
            *self = Self {
                stage: Stage::Slowing(0.0),
                cause: Some((reason, joint)),
            };
        }
    }

    /// Puts the brakes on at once.
    fn cut_power(&mut self, reason: Reason, joint: Option<usize>) {
        self.brake(reason, joint);
        self.stage = Stage::Braked;
    }

    /// Stops the robot if what these joints measure calls for it. `first` is the first one's index.
    #[inline(always)]
    pub(super) fn watch<T: Real>(&mut self, first: usize, joints: &mut Joints<T>) {
        let alarms = joints.alarms();
        let of_drive = alarms.lacks_power | alarms.is_overloaded | alarms.is_too_hot;
        let of_motion = alarms.lags | alarms.is_too_fast;
        let of_sensors = alarms.lacks_motor_encoder | alarms.lacks_encoder;
        let alarmed = (of_drive | of_motion | of_sensors) & joints.is_used;
        if alarmed.any() {
            for lane in alarmed.lanes() {
                self.respond(Some(first + lane), alarms.lane(lane));
            }
            joints.servo.yield_to_load(alarms.lags);
        }
    }

    #[cold]
    fn respond(&mut self, at: Option<usize>, alarms: Alarms) {
        if alarms.lacks_power {
            self.cut_power(Reason::PowerLost, None);
        }
        if alarms.lacks_motor_encoder {
            // Without its speed a servo cannot slow the joint.
            self.cut_power(Reason::EncoderLost, at);
        }
        if alarms.lags {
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
        if alarms.lacks_encoder {
            self.stop(Reason::EncoderLost, at);
        }
        if alarms.is_too_hot {
            self.brake(Reason::Overheating, at);
        }
    }

    /// Whether the brakes wait for the arm to stand still.
    pub fn is_slowing(&self) -> bool {
        matches!(self.stage, Stage::Slowing(_))
    }

    /// Lets `step` seconds pass.
    pub fn advance(&mut self, is_still: bool, step: f64) {
        if let Stage::Slowing(elapsed) = self.stage {
            self.stage = if elapsed >= BRAKING_PATIENCE || is_still {
                Stage::Braked
            } else {
                Stage::Slowing(elapsed + step)
            };
        }
    }
}
