//! Executes arm commands on the stepping thread, on simulated time.

use tokio::sync::mpsc;
use twinstep_bridge::{BridgeError, Setup, Tick};
use twinstep_mechanics::Tree;
use twinstep_sim::Nanos;

use crate::dispatcher::ClaimedInputs;
use crate::gravity::GravityCompensation;
use crate::signals::ArmSignals;
use crate::{
    ArmCommand, Failure, FailureKind, Goal, JointKinematics, PendingCommands, SafetyInput, Targets,
    spline,
};

/// The simulated time between feedback messages.
const FEEDBACK_PERIOD: Nanos = Nanos::from_millis(20);

/// A measured speed below this, in rad/s, may be encoder noise.
const STANDSTILL_SPEED: f64 = 0.05;

/// The desired and the measured state of the arm.
#[derive(Clone, Debug)]
pub struct ArmFeedback {
    /// The id of the active goal, and the time along its trajectory in s.
    pub goal: Option<(u64, f64)>,
    /// The speed scaling factor.
    pub speed: f64,
    /// The twin's clock.
    pub clock: Nanos,
    /// The setpoint, or the measured state when there is no trajectory.
    pub desired: Vec<JointKinematics>,
    /// The measured state. Its accelerations are zero.
    pub actual: Vec<JointKinematics>,
}

/// The channels on which the arm controller sends feedback and results.
pub struct FeedbackChannels {
    /// Periodic feedback, dropped while the channel is full.
    pub progress: mpsc::Sender<ArmFeedback>,
    /// The id and the result of each goal that was not preempted.
    pub outcomes: mpsc::UnboundedSender<(u64, Result<(), Failure>)>,
}

/// The configuration of the arm controller.
pub struct ArmControllerOptions {
    /// The name of the plant.
    pub plant: String,
    /// The kinematic tree, with its initial mounting and payload.
    pub tree: Tree,
    /// The index of the link that carries the payload.
    pub tool: usize,
    /// The payload's initial centre of mass in that link's frame, in m.
    pub payload_center: [f64; 3],
    /// Whether to command the joints and the payload. If not, another controller does.
    pub drives: bool,
    /// Whether to add the gravity torque to commanded torques, as the real robot does.
    pub gravity_compensation: bool,
}

/// Why the robot has stopped, from its `stop_reason` and `stop_joint` signals.
pub fn describe_stop(reason: f64, joint: f64, joints: &[String]) -> String {
    let cause = match reason as u8 {
        2 => "is at its position limit",
        3 => "is over its speed limit",
        4 => "exceeds its following-error limit",
        5 => "is too hot",
        6 => "has lost its encoder",
        7 => "exceeds its torque limit",
        8 => return "the robot has lost its power".to_owned(),
        _ => return "the robot has stopped on request".to_owned(),
    };
    let joint = joints.get(joint as usize).map_or("", String::as_str);
    format!("the robot has stopped because `{joint}` {cause}")
}

enum Mode {
    Hold,
    /// `time` is the trajectory time at the latest call, or `None` before the first.
    Follow {
        id: u64,
        goal: Goal,
        time: Option<f64>,
    },
    /// The arm holds the last point of a trajectory, which is still in `desired`.
    Succeeded,
    Stream(Targets),
}

/// Executes [`ArmCommand`]s. The latest command preempts any other, whatever its source.
pub(crate) struct ArmController {
    feedback: FeedbackChannels,
    joints: Vec<String>,
    signals: ArmSignals,
    gravity: Option<GravityCompensation>,
    period: Nanos,
    mode: Mode,
    /// The speed slider's scaling factor.
    speed: f64,
    /// The rate of trajectory time: 1 during the start delay, then `speed`.
    time_scale: f64,
    asserted: Option<SafetyInput>,
    /// The state at the start of the trajectory. Derivatives are with respect to trajectory time.
    start: Vec<JointKinematics>,
    desired: Vec<JointKinematics>,
    actual: Vec<JointKinematics>,
}

/// The state on the same path, with time scaled by `speed`.
fn scaled(state: &JointKinematics, speed: f64) -> JointKinematics {
    JointKinematics {
        position: state.position,
        velocity: state.velocity * speed,
        acceleration: state.acceleration * speed * speed,
    }
}

impl ArmController {
    /// Claims the inputs of the arm.
    pub fn new(
        setup: &mut Setup,
        claims: &mut ClaimedInputs,
        options: ArmControllerOptions,
        feedback: FeedbackChannels,
    ) -> Result<Self, BridgeError> {
        let ArmControllerOptions {
            plant,
            tree,
            tool,
            payload_center,
            ..
        } = options;
        let joints: Vec<_> = tree
            .joints()
            .iter()
            .map(|joint| joint.name.clone())
            .collect();
        let states = vec![JointKinematics::default(); joints.len()];
        Ok(Self {
            feedback,
            signals: ArmSignals::new(setup, claims, &plant, &joints, options.drives)?,
            joints,
            gravity: options
                .gravity_compensation
                .then(|| GravityCompensation::new(tree, tool, payload_center)),
            period: setup.period(),
            mode: Mode::Hold,
            speed: 1.0,
            time_scale: 1.0,
            asserted: None,
            start: states.clone(),
            desired: states.clone(),
            actual: states,
        })
    }

    /// Discards all commands, and unsets the inputs that a snapshot may have restored.
    fn reset(&mut self, tick: &mut Tick<'_>) {
        (self.speed, self.asserted) = (1.0, None);
        self.signals
            .safety_inputs
            .iter()
            .chain(&self.signals.wrench)
            .for_each(|&input| tick.unset(input));
        self.gravity
            .iter_mut()
            .for_each(GravityCompensation::reset_center);
        self.begin(ArmCommand::Hold, tick);
    }

    fn apply_commands(&mut self, pending: PendingCommands, tick: &mut Tick<'_>) {
        if let Some(button) = std::mem::replace(&mut self.asserted, pending.button) {
            tick.unset(self.signals.safety_inputs[button as usize]);
        }
        if let Some(button) = pending.button {
            tick.set(self.signals.safety_inputs[button as usize], 1.0);
        }
        let payload = self
            .signals
            .payload
            .iter()
            .zip(pending.payload.into_iter().flatten());
        let wrench = self
            .signals
            .wrench
            .iter()
            .zip(pending.wrench.into_iter().flatten());
        payload
            .chain(wrench)
            .for_each(|(&input, value)| tick.set(input, value));
        if let (Some(gravity), Some([_, center @ ..])) = (&mut self.gravity, pending.payload) {
            gravity.center = center;
        }
        self.speed = pending.speed.unwrap_or(self.speed);
        if let Some(order) = pending.order {
            self.begin(order, tick);
        }
    }

    fn begin(&mut self, order: ArmCommand, tick: &mut Tick<'_>) {
        self.mode = match order {
            ArmCommand::Hold => {
                self.signals.command(tick, |_| [None; 4]);
                Mode::Hold
            }
            ArmCommand::Follow(id, goal) => {
                for ((start, desired), actual) in
                    self.start.iter_mut().zip(&self.desired).zip(&self.actual)
                {
                    *start = match self.mode {
                        Mode::Follow { .. } | Mode::Succeeded => *desired,
                        Mode::Stream(_) if actual.velocity.abs() > STANDSTILL_SPEED => *actual,
                        Mode::Stream(_) | Mode::Hold => scaled(actual, 0.0),
                    };
                }
                Mode::Follow {
                    id,
                    goal,
                    time: None,
                }
            }
            ArmCommand::Keep(targets) => {
                self.signals.command(tick, |joint| {
                    let [position, velocity, torque] = targets.0[joint];
                    [position, velocity, None, torque]
                });
                Mode::Stream(targets)
            }
        };
    }

    /// Ends the current mode, and sends the result if a goal was active.
    fn finish(&mut self, outcome: Result<(), Failure>, tick: &mut Tick<'_>) {
        let succeeded = outcome.is_ok();
        if let Mode::Follow { id, .. } = self.mode {
            // The receiver is gone once the front end has shut down.
            let _ = self.feedback.outcomes.send((id, outcome));
        }
        if succeeded {
            self.mode = Mode::Succeeded;
        } else {
            self.begin(ArmCommand::Hold, tick);
        }
    }

    fn follow(&mut self, tick: &mut Tick<'_>) {
        let Mode::Follow { goal, time, .. } = &mut self.mode else {
            return;
        };
        let before = *time;
        let now = before.map_or(0.0, |before| {
            before + self.period.seconds() * self.time_scale
        });
        *time = Some(now);
        self.time_scale = if now < goal.delay { 1.0 } else { self.speed };
        spline::sample(&self.start, &goal.points, now, &mut self.desired);
        for &joint in &goal.held {
            self.desired[joint] = scaled(&self.start[joint], 0.0);
        }
        self.signals.command(tick, |joint| {
            let JointKinematics {
                position,
                velocity,
                acceleration,
            } = scaled(&self.desired[joint], self.time_scale);
            [Some(position), Some(velocity), Some(acceleration), None]
        });
        let desired = self
            .desired
            .iter()
            .map(|state| scaled(state, self.time_scale));
        if let Some(outcome) =
            goal.check_tolerances(before, now, &self.joints, desired, &self.actual)
        {
            self.finish(outcome, tick);
        }
    }

    /// Adds the gravity torque to each joint that is under torque control.
    fn compensate_gravity(&mut self, tick: &mut Tick<'_>) {
        let (Mode::Stream(targets), Some(gravity)) = (&self.mode, &mut self.gravity) else {
            return;
        };
        let commanded = targets.0.iter().map(|targets| match *targets {
            [None, None, torque] => torque,
            _ => None,
        });
        if commanded.clone().any(|torque| torque.is_some()) {
            let holding = gravity.torque(&self.actual, tick.get(self.signals.status[3]));
            for ((torque, holding), inputs) in commanded.zip(holding).zip(&self.signals.targets) {
                torque
                    .into_iter()
                    .for_each(|torque| tick.set(inputs[3], torque + holding));
            }
        }
    }

    fn send_feedback(&self, tick: &Tick<'_>) {
        if tick.time().0 % FEEDBACK_PERIOD.0 >= self.period.0 {
            return;
        }
        let Ok(slot) = self.feedback.progress.try_reserve() else {
            return;
        };
        let (goal, desired) = match self.mode {
            Mode::Follow { id, time, .. } => (time.map(|time| (id, time)), true),
            Mode::Succeeded => (None, true),
            Mode::Hold | Mode::Stream(_) => (None, false),
        };
        let desired = match desired {
            true => self
                .desired
                .iter()
                .map(|state| scaled(state, self.time_scale))
                .collect(),
            false => self.actual.clone(),
        };
        slot.send(ArmFeedback {
            goal,
            speed: self.speed,
            clock: tick.clock(),
            desired,
            actual: self.actual.clone(),
        });
    }

    /// Runs one control period. `is_new_epoch` is true on the first call of an epoch.
    pub fn control(&mut self, tick: &mut Tick<'_>, pending: PendingCommands, is_new_epoch: bool) {
        for (actual, sensors) in self.actual.iter_mut().zip(&self.signals.sensors) {
            (actual.position, actual.velocity) = (tick.get(sensors[0]), tick.get(sensors[1]));
        }
        if is_new_epoch {
            self.reset(tick);
        }
        self.apply_commands(pending, tick);
        let [state, reason, joint] = [0, 1, 2].map(|index| tick.get(self.signals.status[index]));
        if state != 0.0 && !matches!(self.mode, Mode::Hold) {
            let reason = describe_stop(reason, joint, &self.joints);
            self.finish(
                Err(Failure {
                    kind: FailureKind::PathToleranceViolated,
                    reason,
                }),
                tick,
            );
        }
        self.follow(tick);
        self.compensate_gravity(tick);
        self.send_feedback(tick);
    }
}
