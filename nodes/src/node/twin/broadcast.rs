//! The thread that publishes the stepping thread's samples, so that the physics never waits.

use std::time::Duration;

use crossbeam_channel::{Receiver, never, select_biased};
use r2r::builtin_interfaces::msg::Time;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::twinstep_msgs::msg::FaultEvent;
use r2r::{Node, Publisher, QosProfile};
use tokio::sync::{oneshot, watch};
use twinstep::{Builder, Sample};
use twinstep_sim::{FaultChange, FaultPhase, Nanos};

use super::context::CONTROL_PERIOD;
use super::publishers::{PublishReason, Publishers};
use super::settings::{Settings, period};
use crate::endpoints::{LATCHED, header, send, to_stamp, wall_time};

/// Maximum number of queued samples. Beyond it, the oldest is dropped.
const QUEUE_DEPTH: usize = 256;
/// After this long without a sample, the simulation counts as idle.
const IDLE_TIMEOUT: Duration = Duration::from_millis(100);

/// The stamp for a time on the twin's clock if `simulated`, or else the current wall time.
pub fn stamp(simulated: bool, clock: Nanos) -> Time {
    match simulated {
        true => to_stamp(clock.duration()),
        false => wall_time(),
    }
}

/// A request to publish everything that is queued, and then to acknowledge.
pub type Flush = oneshot::Sender<()>;

/// The sampling period. The node's time and the safety state must stay current, even at a low
/// `state_rate`.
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
    publishers: Publishers,
    flushes: Receiver<Flush>,
    samples: Receiver<Sample>,
    ticks: Receiver<Sample>,
    faults: Receiver<FaultChange>,
    simulated_stamps: bool,
    step: Nanos,
    clock: Option<Clock>,
    pub latest: watch::Sender<Option<Sample>>,
    pub epoch: watch::Sender<u64>,
    clock_topic: Option<Publisher<Clock>>,
    fault_topic: Publisher<FaultEvent>,
}

impl Broadcaster {
    pub fn new(
        node: &mut Node,
        builder: &mut Builder,
        step: Nanos,
        settings: &Settings,
        flushes: Receiver<Flush>,
    ) -> r2r::Result<Self> {
        let (mut ticks, mut clock_topic) = (never(), None);
        if settings.publish_clock {
            ticks = builder.observe(period(settings.clock_rate), QUEUE_DEPTH);
            // Reliable, which serves both reliable and best-effort subscribers.
            clock_topic =
                Some(node.create_publisher("/clock", QosProfile::default().keep_last(1))?);
        }
        Ok(Self {
            publishers: Publishers::default(),
            samples: builder.observe(
                sample_period(period(settings.state_rate), step),
                QUEUE_DEPTH,
            ),
            faults: builder.observe_faults(),
            simulated_stamps: settings.simulated_stamps,
            clock: None,
            latest: watch::Sender::default(),
            epoch: watch::Sender::default(),
            fault_topic: node.create_publisher("fault_events", LATCHED.keep_last(100))?,
            flushes,
            step,
            ticks,
            clock_topic,
        })
    }

    /// Publishes until the flush channel closes.
    pub fn run(mut self, publishers: Publishers) {
        self.publishers = publishers;
        loop {
            // A channel closes when the run ends, and would then always be ready.
            select_biased! {
                recv(self.flushes) -> flush => match flush {
                    Ok(done) => {
                        self.drain();
                        self.publish_latest(PublishReason::Flush);
                        // The requester may have stopped waiting.
                        let _ = done.send(());
                    }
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
                default(IDLE_TIMEOUT) => {
                    self.repeat_clock();
                    self.publish_latest(PublishReason::Idle);
                }
            }
        }
    }

    /// Publishes what is queued now, but not what arrives meanwhile.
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
        self.publish(&sample, PublishReason::NewSample);
        self.latest.send_replace(Some(sample));
        self.epoch
            .send_if_modified(|published| std::mem::replace(published, epoch) != epoch);
    }

    fn publish(&mut self, sample: &Sample, reason: PublishReason) {
        let stamp = stamp(self.simulated_stamps, sample.moment.clock);
        self.publishers.publish(sample, &stamp, reason);
    }

    fn publish_latest(&mut self, reason: PublishReason) {
        let latest = self.latest.borrow().clone();
        latest
            .iter()
            .for_each(|sample| self.publish(sample, reason));
    }

    fn publish_fault(&self, FaultChange { status, tick }: FaultChange) {
        let clock_offset = self
            .latest
            .borrow()
            .as_ref()
            .map(|sample| sample.moment.clock - sample.moment.time);
        let clock = self.step * tick + clock_offset.unwrap_or_default();
        let event = FaultEvent {
            header: header(&stamp(self.simulated_stamps, clock), ""),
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
