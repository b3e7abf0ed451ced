//! The thread that publishes what the stepping thread hands over. Only it can fall behind.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, never, select_biased};
use r2r::builtin_interfaces::msg::Time;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::std_msgs::msg::{Bool, Header};
use r2r::twinstep_msgs::msg::FaultEvent;
use r2r::ur_dashboard_msgs::msg::{RobotMode, SafetyMode};
use r2r::{Node, Publisher, QosProfile};
use tokio::sync::{oneshot, watch};
use twinstep::{Builder, Sample};
use twinstep_sim::{FaultChange, FaultPhase, Nanos};

use crate::arm::{Arm, Safety};
use crate::endpoints::{LATCHED, send, to_stamp};
use crate::host::CONTROL_PERIOD;
use crate::safety::{robot_mode, safety_mode};
use crate::settings::{Settings, period};
use crate::states::States;

/// How many samples may wait to be published before the oldest gives way.
const BACKLOG: usize = 256;
/// After this long without a sample, time counts as standing still.
const QUIET: Duration = Duration::from_millis(100);
/// How often the standing state is repeated for a new reader, who may not be listening at once.
const GREETINGS: u32 = 3;

/// The stamp for an instant of the twin's clock, or for now on the wall's.
pub fn stamp(simulated: bool, clock: Nanos) -> Time {
    to_stamp(match simulated {
        true => clock.duration(),
        false => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
    })
}

/// What the node has told ROS so far, of the things that change seldom.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Condition {
    pub epoch: u64,
    pub safety: Safety,
}

/// What the main thread asks of the broadcaster.
pub enum Chore {
    /// Publish all that has been handed over, then say so.
    Flush(oneshot::Sender<()>),
    /// Show this pace of trajectories until the end of the epoch.
    ShowSpeed(f64),
    ZeroWrench,
}

/// When some topics are next due.
struct Turn {
    period: Nanos,
    /// The epoch and the time of the sample that they last showed.
    shown: Option<(u64, Nanos)>,
}

impl Turn {
    fn new(rate: f64) -> Self {
        Self {
            period: period(rate),
            shown: None,
        }
    }

    /// Whether to show `sample`: if it begins a period or, when `urgent`, if it is new at all.
    fn take(&mut self, sample: &Sample, urgent: bool) -> bool {
        let length = if urgent { 1 } else { self.period.0 };
        let slot = |(epoch, time): (u64, Nanos)| (epoch, time.0 / length);
        let now = (sample.epoch, sample.moment.time);
        let is_due = self.shown.map(slot) != Some(slot(now));
        if is_due {
            self.shown = Some(now);
        }
        is_due
    }
}

/// How often to look at the arm. The node's time and the safety state must stay fresh, however
/// seldom the states are published.
fn sample_period(state_period: Nanos, step: Nanos) -> Nanos {
    if state_period <= CONTROL_PERIOD {
        state_period
    } else if state_period.is_multiple_of(CONTROL_PERIOD) {
        CONTROL_PERIOD
    } else {
        step
    }
}

pub struct Broadcaster {
    arm: Arc<Arm>,
    states: States,
    samples: Receiver<Sample>,
    ticks: Receiver<Sample>,
    faults: Receiver<FaultChange>,
    simulated_stamps: bool,
    step: Nanos,
    state_turn: Turn,
    frame_turn: Turn,
    speed: f64,
    clock: Option<Clock>,
    audience: Vec<usize>,
    greetings: u32,
    pub latest: watch::Sender<Option<Sample>>,
    pub condition: watch::Sender<Condition>,
    clock_topic: Option<Publisher<Clock>>,
    fault_topic: Publisher<FaultEvent>,
    safety_topic: Publisher<SafetyMode>,
    mode_topic: Publisher<RobotMode>,
    running_topic: Publisher<Bool>,
}

impl Broadcaster {
    pub fn new(
        node: &mut Node,
        builder: &mut Builder,
        arm: Arc<Arm>,
        step: Nanos,
        settings: &Settings,
    ) -> r2r::Result<Self> {
        let (mut ticks, mut clock_topic) = (never(), None);
        if settings.publish_clock {
            ticks = builder.observe(period(settings.clock_rate), BACKLOG);
            // Reliable, so that readers of either kind are served.
            clock_topic =
                Some(node.create_publisher("/clock", QosProfile::default().keep_last(1))?);
        }
        let status = |name| format!("io_and_status_controller/{name}");
        Ok(Self {
            states: States::new(
                node,
                arm.clone(),
                settings,
                &stamp(settings.simulated_stamps, Nanos::ZERO),
            )?,
            samples: builder.observe(sample_period(period(settings.state_rate), step), BACKLOG),
            faults: builder.observe_faults(),
            simulated_stamps: settings.simulated_stamps,
            state_turn: Turn::new(settings.state_rate),
            frame_turn: Turn::new(settings.tf_rate),
            speed: 1.0,
            clock: None,
            audience: Vec::new(),
            greetings: 0,
            latest: watch::Sender::default(),
            condition: watch::Sender::default(),
            fault_topic: node.create_publisher("fault_events", LATCHED.keep_last(100))?,
            safety_topic: node.create_publisher(&status("safety_mode"), LATCHED)?,
            mode_topic: node.create_publisher(&status("robot_mode"), LATCHED)?,
            running_topic: node.create_publisher(&status("robot_program_running"), LATCHED)?,
            arm,
            step,
            ticks,
            clock_topic,
        })
    }

    /// Publishes until the sender of `chores` has gone.
    pub fn run(mut self, chores: &Receiver<Chore>) {
        self.publish_safety(&Safety::default());
        loop {
            // A channel closes when the run ends, and would then always be ready.
            select_biased! {
                recv(chores) -> chore => match chore {
                    Ok(chore) => self.do_chore(chore),
                    Err(_) => return,
                },
                recv(self.faults) -> change => match change {
                    Ok(change) => self.publish_fault(change),
                    Err(_) => self.faults = never(),
                },
                recv(self.ticks) -> tick => match tick {
                    Ok(tick) => {
                        self.publish_clock(&tick);
                        self.drain();
                    }
                    Err(_) => self.ticks = never(),
                },
                recv(self.samples) -> sample => match sample {
                    Ok(sample) => self.publish_sample(sample),
                    Err(_) => self.samples = never(),
                },
                default(QUIET) => self.stand_by(),
            }
        }
    }

    /// Publishes what is waiting now, but not what comes meanwhile.
    fn drain(&mut self) {
        let (faults, ticks, samples) = (
            self.faults.clone(),
            self.ticks.clone(),
            self.samples.clone(),
        );
        faults
            .try_iter()
            .take(faults.len())
            .for_each(|change| self.publish_fault(change));
        ticks
            .try_iter()
            .take(ticks.len())
            .for_each(|tick| self.publish_clock(&tick));
        samples
            .try_iter()
            .take(samples.len())
            .for_each(|sample| self.publish_sample(sample));
    }

    fn do_chore(&mut self, chore: Chore) {
        self.drain();
        match chore {
            Chore::Flush(done) => {
                self.catch_up();
                // Whoever asked may have stopped waiting.
                let _ = done.send(());
            }
            Chore::ShowSpeed(speed) => self.speed = speed,
            Chore::ZeroWrench => self.states.tare(self.latest.borrow().as_ref()),
        }
    }

    fn publish_clock(&mut self, tick: &Sample) {
        self.clock = Some(Clock {
            clock: stamp(true, tick.moment.clock),
        });
        self.repeat_clock();
    }

    fn repeat_clock(&self) {
        if let (Some(topic), Some(clock)) = (&self.clock_topic, &self.clock) {
            send(topic, clock);
        }
    }

    fn publish_sample(&mut self, sample: Sample) {
        let epoch = sample.epoch;
        let (condition, before) = (
            Condition {
                epoch,
                safety: self.arm.safety(&sample),
            },
            self.condition.borrow().clone(),
        );
        if epoch != before.epoch {
            self.speed = 1.0;
            self.states.tare(None);
        }
        self.show(&sample, false);
        self.latest.send_replace(Some(sample));
        if condition.safety != before.safety {
            self.publish_safety(&condition.safety);
        }
        if condition != before {
            self.condition.send_replace(condition);
        }
    }

    fn show(&mut self, sample: &Sample, urgent: bool) {
        let stamp = stamp(self.simulated_stamps, sample.moment.clock);
        if self.state_turn.take(sample, urgent) {
            self.states.publish_states(sample, &stamp);
        }
        if self.frame_turn.take(sample, urgent) {
            let is_stopped = self.arm.safety(sample).stop.is_some();
            self.states
                .publish_frames(sample, &stamp, if is_stopped { 0.0 } else { self.speed });
        }
    }

    /// Brings every topic up to the latest sample, out of its turn.
    fn catch_up(&mut self) {
        let latest = self.latest.borrow().clone();
        latest.iter().for_each(|sample| self.show(sample, true));
    }

    /// While time stands still, shows it and the standing state to those who come late.
    fn stand_by(&mut self) {
        self.repeat_clock();
        let audience = self.states.audience();
        if self.audience.is_empty()
            || audience
                .iter()
                .zip(&self.audience)
                .any(|(now, before)| now > before)
        {
            self.greetings = GREETINGS;
        }
        self.audience = audience;
        if self.greetings > 0 {
            self.greetings -= 1;
            (self.state_turn.shown, self.frame_turn.shown) = (None, None);
        }
        self.catch_up();
    }

    fn publish_safety(&self, safety: &Safety) {
        send(&self.safety_topic, &safety_mode(safety));
        send(&self.mode_topic, &robot_mode(safety));
        send(
            &self.running_topic,
            &Bool {
                data: safety.stop.is_none(),
            },
        );
    }

    fn publish_fault(&self, FaultChange { status, tick }: FaultChange) {
        let lead = self
            .latest
            .borrow()
            .as_ref()
            .map(|sample| sample.moment.clock - sample.moment.time);
        let clock = self.step * tick + lead.unwrap_or_default();
        let event = FaultEvent {
            header: Header {
                stamp: stamp(self.simulated_stamps, clock),
                frame_id: String::new(),
            },
            id: status.id,
            kind: status.fault.kind,
            target: status.fault.target,
            severity: status.fault.severity,
            active: status.phase == FaultPhase::Active,
            tick,
        };
        send(&self.fault_topic, &event);
    }
}
