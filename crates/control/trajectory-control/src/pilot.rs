//! What carries out orders, on the stepping thread and on simulated time.

use tokio::sync::mpsc;
use twinstep_bridge::{BridgeError, Setup, Tick};
use twinstep_mechanics::Tree;
use twinstep_sim::Nanos;

use crate::gravity::Gravity;
use crate::relay::Claims;
use crate::wiring::Wiring;
use crate::{Button, Failure, FailureKind, Goal, Mail, Motion, Order, Targets, spline};

/// The simulated time between reports of progress.
const PROGRESS_PERIOD: Nanos = Nanos::from_millis(20);

/// A measured speed below this may be the encoder's noise, in rad/s.
const STANDSTILL: f64 = 0.05;

/// Where the arm should be, and where it is.
#[derive(Clone, Debug)]
pub struct Progress {
    /// The number of the trajectory under way, and how far it has got in s.
    pub goal: Option<(u64, f64)>,
    /// The pace of trajectories, as a fraction of their own.
    pub speed: f64,
    /// The twin's clock.
    pub clock: Nanos,
    /// The measured motion, when there is no trajectory to keep to.
    pub desired: Vec<Motion>,
    /// As measured, so without accelerations.
    pub actual: Vec<Motion>,
}

/// Where a pilot says how it fares.
pub struct Reports {
    /// Skipped while the channel is full.
    pub progress: mpsc::Sender<Progress>,
    /// The end of each trajectory that no other order has displaced, with its number.
    pub outcomes: mpsc::UnboundedSender<(u64, Result<(), Failure>)>,
}

/// What a pilot needs to know of its arm.
pub struct PilotOptions {
    /// The name of the plant.
    pub plant: String,
    /// Its links, as mounted and loaded at the start.
    pub tree: Tree,
    /// The index of the link that carries the payload.
    pub tool: usize,
    /// The centre of that payload at the start, in the link's frame, in m.
    pub payload_center: [f64; 3],
    /// Whether to command the joints and the payload. If not, another controller does.
    pub drives: bool,
    /// Whether to add the torque that gravity takes to a commanded torque, as the robot does.
    pub gravity_compensation: bool,
}

/// Why the robot has stopped, from its `stop_reason` and `stop_joint` signals.
pub fn describe_stop(reason: f64, joint: f64, joints: &[String]) -> String {
    let trouble = match reason as u8 {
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
    format!("the robot has stopped because `{joint}` {trouble}")
}

enum Task {
    Hold,
    /// `time` is how far the trajectory had got at the latest call, if there has been one.
    Follow {
        number: u64,
        goal: Goal,
        time: Option<f64>,
    },
    /// The arm stands at the end of a trajectory, which is still in `desired`.
    Arrived,
    Keep(Targets),
}

/// Carries out the [`Order`]s for an arm. The latest one rules, whoever gave it.
pub(crate) struct Pilot {
    reports: Reports,
    joints: Vec<String>,
    wiring: Wiring,
    gravity: Option<Gravity>,
    period: Nanos,
    task: Task,
    /// Of the slider.
    speed: f64,
    /// At which the trajectory's time runs: the slider's once it has started.
    pace: f64,
    pressed: Option<Button>,
    /// Where the arm was when its trajectory began. Rates here are on the trajectory's own time.
    start: Vec<Motion>,
    desired: Vec<Motion>,
    actual: Vec<Motion>,
}

/// The same path at `speed` times the pace.
fn scaled(motion: &Motion, speed: f64) -> Motion {
    Motion {
        position: motion.position,
        velocity: motion.velocity * speed,
        acceleration: motion.acceleration * speed * speed,
    }
}

impl Pilot {
    /// Claims the inputs of the arm.
    pub fn new(
        setup: &mut Setup,
        claims: &mut Claims,
        options: PilotOptions,
        reports: Reports,
    ) -> Result<Self, BridgeError> {
        let PilotOptions {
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
        let motions = vec![Motion::default(); joints.len()];
        Ok(Self {
            reports,
            wiring: Wiring::new(setup, claims, &plant, &joints, options.drives)?,
            joints,
            gravity: options
                .gravity_compensation
                .then(|| Gravity::new(tree, tool, payload_center)),
            period: setup.period(),
            task: Task::Hold,
            speed: 1.0,
            pace: 1.0,
            pressed: None,
            start: motions.clone(),
            desired: motions.clone(),
            actual: motions,
        })
    }

    /// Forgets every command, and withdraws those that a snapshot may have brought back.
    fn start_afresh(&mut self, tick: &mut Tick<'_>) {
        (self.speed, self.pressed) = (1.0, None);
        self.wiring
            .buttons
            .iter()
            .chain(&self.wiring.wrench)
            .for_each(|&input| tick.unset(input));
        self.gravity.iter_mut().for_each(Gravity::forget_center);
        self.begin(Order::Hold, tick);
    }

    fn read_mail(&mut self, mail: Mail, tick: &mut Tick<'_>) {
        if let Some(button) = std::mem::replace(&mut self.pressed, mail.button) {
            tick.unset(self.wiring.buttons[button as usize]);
        }
        if let Some(button) = mail.button {
            tick.set(self.wiring.buttons[button as usize], 1.0);
        }
        let payload = self
            .wiring
            .payload
            .iter()
            .zip(mail.payload.into_iter().flatten());
        let wrench = self
            .wiring
            .wrench
            .iter()
            .zip(mail.wrench.into_iter().flatten());
        payload
            .chain(wrench)
            .for_each(|(&input, value)| tick.set(input, value));
        if let (Some(gravity), Some([_, center @ ..])) = (&mut self.gravity, mail.payload) {
            gravity.center = center;
        }
        self.speed = mail.speed.unwrap_or(self.speed);
        if let Some(order) = mail.order {
            self.begin(order, tick);
        }
    }

    fn begin(&mut self, order: Order, tick: &mut Tick<'_>) {
        self.task = match order {
            Order::Hold => {
                self.wiring.command(tick, |_| [None; 4]);
                Task::Hold
            }
            Order::Follow(number, goal) => {
                for ((start, desired), actual) in
                    self.start.iter_mut().zip(&self.desired).zip(&self.actual)
                {
                    *start = match self.task {
                        Task::Follow { .. } | Task::Arrived => *desired,
                        Task::Keep(_) if actual.velocity.abs() > STANDSTILL => *actual,
                        Task::Keep(_) | Task::Hold => scaled(actual, 0.0),
                    };
                }
                Task::Follow {
                    number,
                    goal,
                    time: None,
                }
            }
            Order::Keep(targets) => {
                self.wiring.command(tick, |joint| {
                    let [position, velocity, torque] = targets.0[joint];
                    [position, velocity, None, torque]
                });
                Task::Keep(targets)
            }
        };
    }

    /// Ends the present task, and says so if it is a trajectory.
    fn finish(&mut self, outcome: Result<(), Failure>, tick: &mut Tick<'_>) {
        let arrived = outcome.is_ok();
        if let Task::Follow { number, .. } = self.task {
            // No one listens once the node has gone.
            let _ = self.reports.outcomes.send((number, outcome));
        }
        if arrived {
            self.task = Task::Arrived;
        } else {
            self.begin(Order::Hold, tick);
        }
    }

    fn follow(&mut self, tick: &mut Tick<'_>) {
        let Task::Follow { goal, time, .. } = &mut self.task else {
            return;
        };
        let before = *time;
        let now = before.map_or(0.0, |before| before + self.period.seconds() * self.pace);
        *time = Some(now);
        self.pace = if now < goal.delay { 1.0 } else { self.speed };
        spline::sample(&self.start, &goal.points, now, &mut self.desired);
        self.wiring.command(tick, |joint| {
            let Motion {
                position,
                velocity,
                acceleration,
            } = scaled(&self.desired[joint], self.pace);
            [Some(position), Some(velocity), Some(acceleration), None]
        });
        let desired = self.desired.iter().map(|motion| scaled(motion, self.pace));
        if let Some(outcome) = goal.judge(before, now, &self.joints, desired, &self.actual) {
            self.finish(outcome, tick);
        }
    }

    /// Adds gravity's share to the torque of each joint that is under torque control.
    fn compensate(&mut self, tick: &mut Tick<'_>) {
        let (Task::Keep(targets), Some(gravity)) = (&self.task, &mut self.gravity) else {
            return;
        };
        let commanded = targets.0.iter().map(|targets| match *targets {
            [None, None, torque] => torque,
            _ => None,
        });
        if commanded.clone().any(|torque| torque.is_some()) {
            let holding = gravity.torque(&self.actual, tick.get(self.wiring.status[3]));
            for ((torque, holding), inputs) in commanded.zip(holding).zip(&self.wiring.targets) {
                torque
                    .into_iter()
                    .for_each(|torque| tick.set(inputs[3], torque + holding));
            }
        }
    }

    fn report_progress(&self, tick: &Tick<'_>) {
        if tick.time().0 % PROGRESS_PERIOD.0 >= self.period.0 {
            return;
        }
        let Ok(slot) = self.reports.progress.try_reserve() else {
            return;
        };
        let (goal, desired) = match self.task {
            Task::Follow { number, time, .. } => (time.map(|time| (number, time)), true),
            Task::Arrived => (None, true),
            Task::Hold | Task::Keep(_) => (None, false),
        };
        let desired = match desired {
            true => self
                .desired
                .iter()
                .map(|motion| scaled(motion, self.pace))
                .collect(),
            false => self.actual.clone(),
        };
        slot.send(Progress {
            goal,
            speed: self.speed,
            clock: tick.clock(),
            desired,
            actual: self.actual.clone(),
        });
    }

    /// `is_fresh` is whether this is the first call of an epoch.
    pub fn control(&mut self, tick: &mut Tick<'_>, mail: Mail, is_fresh: bool) {
        for (actual, sensors) in self.actual.iter_mut().zip(&self.wiring.sensors) {
            (actual.position, actual.velocity) = (tick.get(sensors[0]), tick.get(sensors[1]));
        }
        if is_fresh {
            self.start_afresh(tick);
        }
        self.read_mail(mail, tick);
        let [state, reason, joint] = [0, 1, 2].map(|index| tick.get(self.wiring.status[index]));
        if state != 0.0 && !matches!(self.task, Task::Hold) {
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
        self.compensate(tick);
        self.report_progress(tick);
    }
}
