//! Protective stops and the brakes.

use serde::{Deserialize, Serialize};
use twinstep_drives::{LimitSpec, Mode, ServoState};

use super::{ArmJoint, JointState};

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

impl Safety {
    /// The mode in which a joint runs.
    pub fn mode(&self, servo: &ServoState) -> Mode {
        match self.stage {
            Stage::Running => servo.commanded_mode(),
            Stage::Holding | Stage::Slowing(_) => Mode::Hold,
            Stage::Braked => Mode::Off,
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

    /// Stops the robot if what this joint measures calls for it.
    pub fn watch(&mut self, index: usize, joint: &mut JointState, limits: &LimitSpec, step: f64) {
        let (at, readings) = (Some(index), joint.servo.readings);
        if joint.drive.condition.current_loss >= 1.0 {
            self.cut_power(Reason::PowerLost, None);
        }
        if readings.motor_position_age > ENCODER_PATIENCE {
            // Without its speed a servo cannot slow the joint.
            self.cut_power(Reason::EncoderLost, at);
        }
        if joint.servo.following_error.abs() > limits.following_error {
            if self.is_stopped() {
                // The motors cannot even hold the arm.
                self.cut_power(Reason::FollowingError, at);
            }
            self.stop(Reason::FollowingError, at);
            joint.servo.yield_to_load();
        }
        if readings.velocity.abs() > OVERSPEED * limits.velocity {
            self.stop(Reason::SpeedLimit, at);
        }
        let is_overloaded = joint.drive.gear_torque.abs() > OVERLOAD * limits.torque;
        joint.overloaded = if is_overloaded {
            joint.overloaded + step
        } else {
            0.0
        };
        if joint.overloaded > OVERLOAD_PATIENCE {
            self.stop(Reason::Overload, at);
        }
        if readings.position_age > ENCODER_PATIENCE {
            self.stop(Reason::EncoderLost, at);
        }
        if joint.drive.winding_temperature() > limits.winding_temperature {
            self.brake(Reason::Overheating, at);
        }
    }

    /// Lets `step` seconds pass.
    pub fn advance(&mut self, joints: &[JointState], step: f64) {
        if let Stage::Slowing(elapsed) = self.stage {
            let still = |joint: &JointState| {
                let ServoState {
                    reference,
                    readings,
                    ..
                } = &joint.servo;
                reference.velocity.abs().max(readings.velocity.abs()) < STANDSTILL
            };
            let done = elapsed >= BRAKING_PATIENCE || joints.iter().all(still);
            self.stage = if done {
                Stage::Braked
            } else {
                Stage::Slowing(elapsed + step)
            };
        }
    }
}
