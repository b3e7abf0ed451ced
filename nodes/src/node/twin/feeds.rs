//! Topics whose messages are made from the samples of the run.

use r2r::builtin_interfaces::msg::Time;
use r2r::std_msgs::msg::Float64;
use r2r::{Node, QosProfile, WrappedTypesupport};
use twinstep::Sample;
use twinstep_sim::{Interface, Nanos};

use super::host::Host;
use super::settings::period;
use crate::endpoints::{LATCHED, readers, send};

/// How often the standing state is repeated for a new reader, who may not be listening at once.
const GREETINGS: u32 = 3;

/// The indices of some outputs.
#[derive(Clone)]
pub struct Column(pub Vec<usize>);

impl Column {
    /// Outputs that every plant of this one's kind has.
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

    /// The first `N`.
    pub fn array<const N: usize>(&self, sample: &Sample) -> [f64; N] {
        std::array::from_fn(|place| sample.outputs[self.0[place]])
    }
}

/// Why a sample is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// It has just come.
    Turn,
    /// Every topic is to be brought up to it, out of its turn.
    CatchUp,
    /// The same, and time stands still, so those who have come late are to see it too.
    Standstill,
}

/// When a topic is next due.
struct Turn {
    period: Nanos,
    /// The epoch and the time of the sample that it last showed.
    shown: Option<(u64, Nanos)>,
    /// How many of its readers have been greeted.
    audience: usize,
    greetings: u32,
}

impl Turn {
    /// Whether to show `sample`: if it begins a period or, out of turn, if it is new at all.
    fn take(&mut self, sample: &Sample, occasion: Occasion, readers: impl Fn() -> usize) -> bool {
        if occasion == Occasion::Standstill {
            let audience = readers();
            if audience > std::mem::replace(&mut self.audience, audience) {
                self.greetings = GREETINGS;
            }
            if self.greetings > 0 {
                (self.greetings, self.shown) = (self.greetings - 1, None);
            }
        }
        let length = match occasion {
            Occasion::Turn => self.period.0,
            _ => 1,
        };
        let slot = |(epoch, time): (u64, Nanos)| (epoch, time.0 / length);
        let now = (sample.epoch, sample.moment.time);
        if self.shown.map(slot) == Some(slot(now)) {
            return false;
        }
        let audience = readers();
        (self.shown, self.audience) = (Some(now), self.audience.min(audience));
        audience > 0
    }
}

type Feed = Box<dyn FnMut(&Sample, &Time, Occasion) + Send>;

#[derive(Default)]
pub struct Feeds(Vec<Feed>);

impl Feeds {
    /// Adds a topic with `rate` messages in a simulated second, made only while anyone reads it.
    pub fn every<T: WrappedTypesupport + 'static>(
        &mut self,
        node: &mut Node,
        topic: &str,
        rate: f64,
        mut make: impl FnMut(&Sample, &Time) -> T + Send + 'static,
    ) -> r2r::Result<()> {
        // Deep enough that a reliable reader can still get what it lost a moment ago.
        let topic = node.create_publisher(topic, QosProfile::default().keep_last(100))?;
        let mut turn = Turn {
            period: period(rate),
            shown: None,
            audience: 0,
            greetings: 0,
        };
        self.0.push(Box::new(move |sample, stamp, occasion| {
            if turn.take(sample, occasion, || readers(&topic)) {
                send(&topic, &make(sample, stamp));
            }
        }));
        Ok(())
    }

    /// Adds an output of the plant that ROS sees, as a topic of the same name.
    pub fn number(&mut self, node: &mut Node, host: &Host, name: &str) -> r2r::Result<()> {
        let output = host.column([name]);
        self.every(node, name, host.settings.state_rate, move |sample, _| {
            let [data] = output.array(sample);
            Float64 { data }
        })
    }

    /// Adds a latched topic with a message whenever what `watch` returns has changed.
    pub fn on_change<T: WrappedTypesupport + 'static, V: PartialEq + Send + 'static>(
        &mut self,
        node: &mut Node,
        topic: &str,
        watch: impl Fn(&Sample) -> V + Send + 'static,
        make: impl Fn(&V, &Time) -> T + Send + 'static,
    ) -> r2r::Result<()> {
        let (topic, mut shown) = (node.create_publisher(topic, LATCHED)?, None);
        self.0.push(Box::new(move |sample, stamp, _| {
            let value = watch(sample);
            if shown.as_ref() != Some(&value) {
                send(&topic, &make(shown.insert(value), stamp));
            }
        }));
        Ok(())
    }

    pub fn show(&mut self, sample: &Sample, stamp: &Time, occasion: Occasion) {
        for feed in &mut self.0 {
            feed(sample, stamp, occasion);
        }
    }
}
