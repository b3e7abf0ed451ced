//! A simulated network between the twin and one controller.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Command, Interface, Nanos, Noise};

use crate::Timestamp;
use crate::output_pool::OutputPool;

/// The maximum number of messages in flight in one direction. Further ones are lost.
const MAX_IN_FLIGHT: usize = 1024;
/// The number of periods by which a reordered message is delayed.
const REORDER_PERIODS: u64 = 2;

/// Delay, jitter, loss and reordering in each direction. They are seeded and act in simulated time.
///
/// Messages keep their order unless they are reordered, and the last to arrive wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Link {
    /// The minimum delay of a message.
    pub delay: Nanos,
    /// The maximum extra delay, which is uniformly distributed.
    pub jitter: Nanos,
    /// The probability that a message is lost, from 0 to 1.
    pub loss: f64,
    /// The probability that a message is delayed by two periods, so that later ones overtake it.
    pub reorder: f64,
}

impl Link {
    pub(crate) fn is_perfect(&self) -> bool {
        *self == Self::default()
    }

    /// Validates this link for a controller with this `period`. The error says how to fix it.
    pub fn check(&self, period: Nanos) -> Result<(), String> {
        for (key, probability) in [("loss", self.loss), ("reorder", self.reorder)] {
            if !(0.0..=1.0).contains(&probability) {
                return Err(format!(
                    "`{key}` is {probability}: give a probability from 0 to 1"
                ));
            }
        }
        let (total, limit) = (self.delay + self.jitter, period * 1000);
        if total > limit {
            return Err(format!(
                "`delay` and `jitter` add up to {total}: keep them within 1000 periods, {limit}"
            ));
        }
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Message<T> {
    sent: Nanos,
    arrival: Nanos,
    /// Whether it was reordered, and so comes after others that arrive at the same time.
    held: bool,
    body: Vec<T>,
}

/// One direction of a link.
#[derive(Clone, Serialize, Deserialize)]
struct DelayLine<T> {
    noise: Noise,
    /// The arrival of the latest message that was not reordered.
    latest: Nanos,
    /// In the order of arrival.
    in_flight: VecDeque<Message<T>>,
    /// Buffers to reuse, so that a running link does not allocate.
    #[serde(skip, default = "Vec::new")]
    spare: Vec<Vec<T>>,
}

impl<T> DelayLine<T> {
    fn new(noise: Noise) -> Self {
        Self {
            noise,
            latest: Nanos::ZERO,
            in_flight: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// Whether a message would arrive at once, and so need not be queued.
    fn is_immediate(&self, link: &Link) -> bool {
        link.is_perfect() && self.in_flight.is_empty()
    }

    fn send(&mut self, link: &Link, period: Nanos, sent: Nanos, items: impl Iterator<Item = T>) {
        // Always draw three numbers, so that changing one setting does not shift the others.
        let [loss, jitter, reorder] = [(); 3].map(|()| self.noise.uniform());
        if loss < link.loss || self.in_flight.len() >= MAX_IN_FLIGHT {
            return;
        }
        let jitter = Nanos((jitter * link.jitter.0 as f64) as u64);
        self.latest = self.latest.max(sent + link.delay + jitter);
        let held = reorder < link.reorder;
        let arrival = self.latest + period * (REORDER_PERIODS * u64::from(held));
        let mut body = self.spare.pop().unwrap_or_default();
        body.clear();
        body.extend(items);
        let index = self
            .in_flight
            .partition_point(|m| (m.arrival, m.held) <= (arrival, held));
        self.in_flight.insert(
            index,
            Message {
                sent,
                arrival,
                held,
                body,
            },
        );
    }

    /// Passes to `take` each message that has arrived by `now`, with the time when it was sent.
    fn deliver(&mut self, now: Nanos, mut take: impl FnMut(Nanos, &mut Vec<T>)) {
        while self
            .in_flight
            .front()
            .is_some_and(|message| message.arrival <= now)
            && let Some(mut message) = self.in_flight.pop_front()
        {
            take(message.sent, &mut message.body);
            self.spare.push(message.body);
        }
    }
}

/// Both directions of a link, with the messages in flight.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LinkState {
    states: DelayLine<f64>,
    /// Inputs and their values. JSON has no NaN, so `None` unsets.
    commands: DelayLine<(u32, Option<f64>)>,
    /// The tick of the latest sample. Restoring a snapshot taken during that tick's exchange
    /// restarts the exchange, which must not draw the sample's random numbers again.
    sampled: Option<u64>,
    /// The outputs that arrived last, and the time when they were sampled.
    seen: (Vec<f64>, Nanos),
    /// Replaces those outputs, if they arrived without being queued.
    #[serde(skip)]
    shared: Option<Arc<Vec<f64>>>,
    /// When the current outage began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cut_since: Option<Nanos>,
}

impl LinkState {
    /// An empty link to the controller called `name`.
    pub fn new(seed: u64, name: &str) -> Self {
        Self {
            states: DelayLine::new(Noise::new(seed, &format!("link.{name}.states"))),
            commands: DelayLine::new(Noise::new(seed, &format!("link.{name}.commands"))),
            sampled: None,
            seen: (Vec::new(), Nanos::ZERO),
            shared: None,
            cut_since: None,
        }
    }

    /// Sends the outputs of a tick at which the controller is due.
    pub fn sample(
        &mut self,
        link: &Link,
        period: Nanos,
        timestamp: Timestamp,
        outputs: &[f64],
        pool: &mut OutputPool,
    ) {
        match self.sampled.replace(timestamp.tick) {
            // The first arrives at once, so that the controller always has outputs to read.
            None => self.seen = (outputs.to_vec(), timestamp.time),
            Some(tick) if tick == timestamp.tick => {}
            Some(_) if self.states.is_immediate(link) => {
                self.shared = Some(pool.share(outputs));
                self.seen.1 = timestamp.time;
            }
            Some(_) => self
                .states
                .send(link, period, timestamp.time, outputs.iter().copied()),
        }
        self.states.deliver(timestamp.time, |sent, body| {
            std::mem::swap(&mut self.seen.0, body);
            (self.seen.1, self.shared) = (sent, None);
        });
    }

    /// What the controller sees at `now`, and how old that is.
    pub fn seen(&self, now: Nanos) -> (&[f64], Nanos) {
        let outputs = self.shared.as_deref().unwrap_or(&self.seen.0);
        (outputs.as_slice(), now - self.seen.1)
    }

    /// A copy that owns its outputs, for a snapshot.
    pub fn saved(&self) -> Self {
        let mut saved = self.clone();
        if let Some(outputs) = saved.shared.take() {
            saved.seen.0 = Arc::unwrap_or_clone(outputs);
        }
        saved
    }

    /// Sends `commands`. Those that arrive at once are appended to `arrived`.
    pub fn command(
        &mut self,
        link: &Link,
        period: Nanos,
        now: Nanos,
        commands: &[Command],
        arrived: &mut Vec<Command>,
    ) {
        if self.commands.is_immediate(link) {
            return arrived.extend(commands);
        }
        let entries = commands
            .iter()
            .map(|c| (c.input, Some(c.value).filter(|v| !v.is_nan())));
        self.commands.send(link, period, now, entries);
    }

    /// Appends the commands that have arrived by `now`.
    pub fn deliver(&mut self, now: Nanos, commands: &mut Vec<Command>) {
        self.commands.deliver(now, |_, body| {
            let entries = body
                .iter()
                .map(|&(input, value)| (input, value.unwrap_or(f64::NAN)));
            commands.extend(entries.map(|(input, value)| Command { input, value }));
        });
    }

    pub fn drop_commands(&mut self) {
        self.commands.in_flight.clear();
    }

    /// Whether a saved state is consistent with this interface.
    pub fn fits(&self, interface: &Interface) -> bool {
        let (states, commands) = (&self.states.in_flight, &self.commands.in_flight);
        let samples = states.iter().map(|message| &message.body);
        let mut samples = samples.chain(self.sampled.map(|_| &self.seen.0));
        let mut entries = commands.iter().flat_map(|message| &message.body);
        states.len().max(commands.len()) <= MAX_IN_FLIGHT
            && samples.all(|sample| sample.len() == interface.outputs.len())
            && entries.all(|entry| (entry.0 as usize) < interface.inputs.len())
    }
}
