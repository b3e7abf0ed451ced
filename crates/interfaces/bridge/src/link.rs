//! A simulated network between the twin and one controller.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twinstep_sim::{Command, Interface, Nanos, Noise};

use crate::Moment;
use crate::copies::Copies;

/// The most messages in flight in one direction. More are lost.
const MOST_IN_FLIGHT: usize = 1024;
/// The periods by which a reordered message is held back.
const HELD_PERIODS: u64 = 2;

/// What befalls each message, in each direction. It is seeded and acts in simulated time.
///
/// Messages keep their order unless they are reordered, and the last to arrive wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Link {
    /// The least time that a message takes.
    pub delay: Nanos,
    /// The most that it takes on top of that, drawn uniformly.
    pub jitter: Nanos,
    /// The chance that it is lost, from 0 to 1.
    pub loss: f64,
    /// The chance that it is held back for two periods, so that later ones overtake it.
    pub reorder: f64,
}

impl Link {
    pub(crate) fn is_perfect(&self) -> bool {
        *self == Self::default()
    }

    /// Says what is wrong with this link for a controller with this `period`, and how to mend it.
    pub fn check(&self, period: Nanos) -> Result<(), String> {
        for (key, chance) in [("loss", self.loss), ("reorder", self.reorder)] {
            if !(0.0..=1.0).contains(&chance) {
                return Err(format!("`{key}` is {chance}: give a chance from 0 to 1"));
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
    /// Whether it was held back, and so comes after others that arrive at the same time.
    held: bool,
    body: Vec<T>,
}

/// One direction of a link.
#[derive(Clone, Serialize, Deserialize)]
struct Line<T> {
    noise: Noise,
    /// The arrival of the latest message that keeps its place in the order.
    latest: Nanos,
    /// In the order of arrival.
    in_flight: VecDeque<Message<T>>,
    /// Bodies to use again, so that a running link does not allocate.
    #[serde(skip, default = "Vec::new")]
    spare: Vec<Vec<T>>,
}

impl<T> Line<T> {
    fn new(noise: Noise) -> Self {
        Self {
            noise,
            latest: Nanos::ZERO,
            in_flight: VecDeque::new(),
            spare: Vec::new(),
        }
    }

    /// Whether a message would arrive at once, and so need not be queued.
    fn is_clear(&self, link: &Link) -> bool {
        link.is_perfect() && self.in_flight.is_empty()
    }

    fn send(&mut self, link: &Link, period: Nanos, sent: Nanos, items: impl Iterator<Item = T>) {
        // Three draws whatever happens, so that changing one setting does not shift the others.
        let [loss, jitter, reorder] = [(); 3].map(|()| self.noise.uniform());
        if loss < link.loss || self.in_flight.len() >= MOST_IN_FLIGHT {
            return;
        }
        let jitter = Nanos((jitter * link.jitter.0 as f64) as u64);
        self.latest = self.latest.max(sent + link.delay + jitter);
        let held = reorder < link.reorder;
        let arrival = self.latest + period * (HELD_PERIODS * u64::from(held));
        let mut body = self.spare.pop().unwrap_or_default();
        body.clear();
        body.extend(items);
        let place = self
            .in_flight
            .partition_point(|m| (m.arrival, m.held) <= (arrival, held));
        self.in_flight.insert(
            place,
            Message {
                sent,
                arrival,
                held,
                body,
            },
        );
    }

    /// Hands over each message that has arrived by `now`, with the time when it was sent.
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

/// Both directions of a link, with all that is in flight.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Lines {
    states: Line<f64>,
    /// Inputs and their values. JSON has no NaN, so `None` unsets.
    commands: Line<(u32, Option<f64>)>,
    /// The tick of the latest sample. A snapshot taken while that tick's exchange was under way
    /// begins the exchange again, and must not draw the sample's fate a second time.
    sampled: Option<u64>,
    /// The outputs that arrived last, and the time when they were sampled.
    seen: (Vec<f64>, Nanos),
    /// Stands in for those outputs, if they came over a clear link.
    #[serde(skip)]
    shared: Option<Arc<Vec<f64>>>,
    /// When the present outage began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cut_since: Option<Nanos>,
}

impl Lines {
    /// The empty lines of the controller called `name`.
    pub fn new(seed: u64, name: &str) -> Self {
        Self {
            states: Line::new(Noise::new(seed, &format!("link.{name}.states"))),
            commands: Line::new(Noise::new(seed, &format!("link.{name}.commands"))),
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
        moment: Moment,
        outputs: &[f64],
        copies: &mut Copies,
    ) {
        match self.sampled.replace(moment.tick) {
            // The first arrives at once, so that the controller always has something to go by.
            None => self.seen = (outputs.to_vec(), moment.time),
            Some(tick) if tick == moment.tick => {}
            Some(_) if self.states.is_clear(link) => {
                self.shared = Some(copies.share(outputs));
                self.seen.1 = moment.time;
            }
            Some(_) => self
                .states
                .send(link, period, moment.time, outputs.iter().copied()),
        }
        self.states.deliver(moment.time, |sent, body| {
            std::mem::swap(&mut self.seen.0, body);
            (self.seen.1, self.shared) = (sent, None);
        });
    }

    /// What the controller sees at `now`, and how old that is.
    pub fn seen(&self, now: Nanos) -> (&[f64], Nanos) {
        let outputs = self.shared.as_deref().unwrap_or(&self.seen.0);
        (outputs.as_slice(), now - self.seen.1)
    }

    /// These lines with outputs of their own, as a snapshot holds them.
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
        if self.commands.is_clear(link) {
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

    /// Whether saved lines could have come from a twin with this interface.
    pub fn fits(&self, interface: &Interface) -> bool {
        let (states, commands) = (&self.states.in_flight, &self.commands.in_flight);
        let samples = states.iter().map(|message| &message.body);
        let mut samples = samples.chain(self.sampled.map(|_| &self.seen.0));
        let mut entries = commands.iter().flat_map(|message| &message.body);
        states.len().max(commands.len()) <= MOST_IN_FLIGHT
            && samples.all(|sample| sample.len() == interface.outputs.len())
            && entries.all(|entry| (entry.0 as usize) < interface.inputs.len())
    }
}
