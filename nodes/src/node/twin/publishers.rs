//! Publishers whose messages are built from the run's samples.

use r2r::builtin_interfaces::msg::Time;
use r2r::std_msgs::msg::Float64;
use r2r::{Node, QosProfile, WrappedTypesupport};
use twinstep::Sample;
use twinstep_sim::{Interface, Nanos};

use super::context::TwinContext;
use super::settings::period;
use crate::endpoints::{LATCHED, send, subscriber_count};

/// How many times an idle state is resent for a new subscriber, which may miss the first message.
const RESEND_COUNT: u32 = 3;

/// The indices of some outputs.
#[derive(Clone)]
pub struct OutputIndices(pub Vec<usize>);

impl OutputIndices {
    /// Looks up outputs that every plant of this kind declares. Panics if one is missing.
    pub fn of(
        interface: &Interface,
        plant: &str,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let index = |name: &str| interface.output(&format!("{plant}.{name}"));
        let indices = names
            .into_iter()
            .map(|name| index(name.as_ref()).expect("the plant declares it"));
        Self(indices.collect())
    }

    pub fn read(&self, sample: &Sample) -> Vec<f64> {
        self.0.iter().map(|&index| sample.outputs[index]).collect()
    }

    /// The values of the first `N` outputs.
    pub fn array<const N: usize>(&self, sample: &Sample) -> [f64; N] {
        std::array::from_fn(|index| sample.outputs[self.0[index]])
    }
}

/// Why a sample is published.
#[derive(Clone, Copy, PartialEq)]
pub enum PublishReason {
    /// The sample has just arrived.
    NewSample,
    /// Every topic must publish the sample now, whatever its rate.
    Flush,
    /// As `Flush`, but the simulation is idle, so the sample is also resent for new subscribers.
    Idle,
}

/// Limits a topic to its rate.
struct Throttle {
    period: Nanos,
    /// The epoch and the time of the last published sample.
    last_published: Option<(u64, Nanos)>,
    /// The number of subscribers that are already known.
    known_subscribers: usize,
    resends_left: u32,
}

impl Throttle {
    /// Whether `sample` begins a period or, on a flush or when idle, has not been published yet.
    fn is_due(
        &mut self,
        sample: &Sample,
        reason: PublishReason,
        subscriber_count: impl Fn() -> usize,
    ) -> bool {
        if reason == PublishReason::Idle {
            let count = subscriber_count();
            if count > std::mem::replace(&mut self.known_subscribers, count) {
                self.resends_left = RESEND_COUNT;
            }
            if self.resends_left > 0 {
                (self.resends_left, self.last_published) = (self.resends_left - 1, None);
            }
        }
        let length = match reason {
            PublishReason::NewSample => self.period.0,
            _ => 1,
        };
        let slot = |(epoch, time): (u64, Nanos)| (epoch, time.0 / length);
        let now = (sample.epoch, sample.moment.time);
        if self.last_published.map(slot) == Some(slot(now)) {
            return false;
        }
        let count = subscriber_count();
        (self.last_published, self.known_subscribers) =
            (Some(now), self.known_subscribers.min(count));
        count > 0
    }
}

type PublishFn = Box<dyn FnMut(&Sample, &Time, PublishReason) + Send>;

#[derive(Default)]
pub struct Publishers(Vec<PublishFn>);

impl Publishers {
    /// Adds a topic at `rate` Hz of simulated time. Messages are built only if it has subscribers.
    pub fn add_periodic<T: WrappedTypesupport + 'static>(
        &mut self,
        node: &mut Node,
        topic: &str,
        rate: f64,
        mut make: impl FnMut(&Sample, &Time) -> T + Send + 'static,
    ) -> r2r::Result<()> {
        // Deep enough that a reliable subscriber can recover recently lost messages.
        let topic = node.create_publisher(topic, QosProfile::default().keep_last(100))?;
        let mut throttle = Throttle {
            period: period(rate),
            last_published: None,
            known_subscribers: 0,
            resends_left: 0,
        };
        self.0.push(Box::new(move |sample, stamp, reason| {
            if throttle.is_due(sample, reason, || subscriber_count(&topic)) {
                send(&topic, &make(sample, stamp));
            }
        }));
        Ok(())
    }

    /// Adds an output of the main plant, as a topic of the same name.
    pub fn add_scalar(
        &mut self,
        node: &mut Node,
        context: &TwinContext,
        name: &str,
    ) -> r2r::Result<()> {
        let output = context.output_indices([name]);
        self.add_periodic(node, name, context.settings.state_rate, move |sample, _| {
            let [data] = output.array(sample);
            Float64 { data }
        })
    }

    /// Adds a latched topic that publishes whenever the result of `watch` changes.
    pub fn add_on_change<T: WrappedTypesupport + 'static, V: PartialEq + Send + 'static>(
        &mut self,
        node: &mut Node,
        topic: &str,
        watch: impl Fn(&Sample) -> V + Send + 'static,
        make: impl Fn(&V, &Time) -> T + Send + 'static,
    ) -> r2r::Result<()> {
        let (topic, mut last_published) = (node.create_publisher(topic, LATCHED)?, None);
        self.0.push(Box::new(move |sample, stamp, _| {
            let value = watch(sample);
            if last_published.as_ref() != Some(&value) {
                send(&topic, &make(last_published.insert(value), stamp));
            }
        }));
        Ok(())
    }

    pub fn publish(&mut self, sample: &Sample, stamp: &Time, reason: PublishReason) {
        for publish in &mut self.0 {
            publish(sample, stamp, reason);
        }
    }
}
