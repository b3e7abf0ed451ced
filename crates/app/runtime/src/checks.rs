//! Checks on signals, evaluated at every physics step.

use serde::{Deserialize, Serialize};
use twinstep_input::InputError;
use twinstep_input::config::Node;
use twinstep_report::Verdict;
use twinstep_sim::{Interface, Nanos, suggest};

use crate::deadlines::{Deadlines, Share};

/// The statistic that a check compares with its bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Statistic {
    /// Every value.
    #[default]
    Each,
    /// The largest magnitude.
    Peak,
    Rms,
    Mean,
    Final,
}

/// Bounds on a statistic of each signal that matches a pattern.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    name: Option<String>,
    signal: String,
    #[serde(default)]
    statistic: Statistic,
    min: Option<f64>,
    max: Option<f64>,
    #[serde(default)]
    from: Nanos,
    until: Option<Nanos>,
}

/// A value, and the time at which a signal had it.
type TimedValue = (f64, Nanos);

/// The running sums and extremes of one signal, from which every statistic follows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Accumulator {
    count: u64,
    sum: f64,
    sum_of_squares: f64,
    #[serde(rename = "least")]
    min: TimedValue,
    #[serde(rename = "most")]
    max: TimedValue,
    last: TimedValue,
    /// Set if a restored snapshot lacked this accumulator: samples before this time are missing.
    unseen_until: Option<Nanos>,
}

impl Accumulator {
    const EMPTY: Self = Self {
        count: 0,
        sum: 0.0,
        sum_of_squares: 0.0,
        min: (f64::MAX, Nanos::ZERO),
        max: (f64::MIN, Nanos::ZERO),
        last: (0.0, Nanos::ZERO),
        unseen_until: None,
    };

    fn add(&mut self, value: f64, time: Nanos) {
        self.count = self.count.saturating_add(1);
        self.sum += value;
        self.sum_of_squares += value * value;
        self.last = (value, time);
        if value < self.min.0 {
            self.min = self.last;
        }
        if value > self.max.0 {
            self.max = self.last;
        }
    }

    /// The values to compare with the bounds, each with its time if it has one.
    fn values(&self, statistic: Statistic) -> Vec<(f64, Option<Nanos>)> {
        let timed = |(value, time): TimedValue| (value, Some(time));
        match statistic {
            _ if self.count == 0 => vec![],
            Statistic::Each => vec![timed(self.min), timed(self.max)],
            Statistic::Peak if -self.min.0 > self.max.0 => {
                vec![timed((-self.min.0, self.min.1))]
            }
            Statistic::Peak => vec![timed(self.max)],
            Statistic::Rms => vec![((self.sum_of_squares / self.count as f64).sqrt(), None)],
            Statistic::Mean => vec![(self.sum / self.count as f64, None)],
            Statistic::Final => vec![timed(self.last)],
        }
    }
}

impl Check {
    /// Refuses a check that could never be evaluated. `node` is where it was written.
    pub fn validate(&self, interface: &Interface, node: &Node) -> Result<(), InputError> {
        let refuse =
            |key, message: &str, help: &str| Err(node.nearest(key).error(message).help(help));
        if interface.outputs_matching(&self.signal).is_empty() && self.share(interface).is_none() {
            // For a pattern, suggest patterns: the names with a wildcard for their part.
            let starred = |name: &String| match (name.split_once('.'), name.rsplit_once('.')) {
                (Some((plant, rest)), Some((_, quantity)))
                    if self.signal.contains('*') && rest != quantity =>
                {
                    format!("{plant}.*.{quantity}")
                }
                _ => name.clone(),
            };
            let outputs = interface.outputs.iter().map(|signal| starred(&signal.name));
            let shares = Share::ALL.map(|share| share.signal().to_owned());
            let advice = suggest(&self.signal, outputs.chain(shares));
            let help = format!("{advice} (`twinstep signals` lists them all)");
            return refuse(
                "signal",
                &format!("no output matches `{}`", self.signal),
                &help,
            );
        }
        match (self.min, self.max) {
            (None, None) => refuse(
                "signal",
                "the check has no bound",
                "add `min`, `max` or both",
            ),
            (Some(min), Some(max)) if min > max => {
                refuse("min", "`min` is above `max`", "swap them")
            }
            _ if self.until.is_some_and(|until| until < self.from) => {
                refuse("until", "`until` is before `from`", "swap them")
            }
            _ => Ok(()),
        }
    }

    /// The real-time share that this check is on, if it is not on outputs.
    fn share(&self, interface: &Interface) -> Option<Share> {
        let named = Share::ALL
            .into_iter()
            .find(|share| share.signal() == self.signal);
        named.filter(|_| interface.output(&self.signal).is_none())
    }

    fn covers(&self, time: Nanos) -> bool {
        time >= self.from && self.until.is_none_or(|until| time <= until)
    }

    /// The part of the interval that has passed by `now`, if any has.
    fn interval_until(&self, now: Nanos) -> Option<(Nanos, Nanos)> {
        let until = self.until.map_or(now, |until| until.min(now));
        (now > Nanos::ZERO && self.from <= now).then_some((self.from, until))
    }

    /// How far `value` lies outside the bounds; negative inside them.
    fn excess(&self, value: f64) -> f64 {
        let below = self.min.map_or(f64::NEG_INFINITY, |min| min - value);
        below.max(self.max.map_or(f64::NEG_INFINITY, |max| value - max))
    }

    fn requirement(&self, unit: &str, is_share: bool) -> String {
        let statistic = match self.statistic {
            _ if is_share => "share",
            Statistic::Each => "always",
            Statistic::Peak => "peak",
            Statistic::Rms => "rms",
            Statistic::Mean => "mean",
            Statistic::Final => "final value",
        };
        let bounds = match (self.min, self.max) {
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (Some(min), None) => format!("≥ {min}"),
            (None, max) => format!("≤ {}", max.unwrap_or(f64::INFINITY)),
        };
        let mut words = vec![statistic.to_owned(), bounds];
        words.extend((!unit.is_empty()).then(|| unit.to_owned()));
        words.extend((self.from > Nanos::ZERO).then(|| format!("from {}", self.from)));
        words.extend(self.until.map(|until| format!("until {until}")));
        words.join(" ")
    }
}

/// A real-time share over the interval of a check.
#[derive(Clone, Copy, Debug, PartialEq)]
struct ShareCount {
    share: Share,
    /// Its numerator and denominator, once the interval has had a step.
    counts: Option<(u64, u64)>,
}

/// A check, and an accumulator for each output that it covers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CheckEvaluator {
    check: Check,
    #[serde(rename = "tallies")]
    accumulators: Vec<(usize, Accumulator)>,
    /// Instead of those, for a check on real time. It describes this host, so no snapshot holds it.
    #[serde(skip)]
    share: Option<ShareCount>,
}

impl CheckEvaluator {
    /// Starts to evaluate `check` on the outputs that it matches.
    pub fn new(check: &Check, interface: &Interface) -> Self {
        let outputs = interface.outputs_matching(&check.signal).into_iter();
        Self {
            check: check.clone(),
            accumulators: outputs.map(|index| (index, Accumulator::EMPTY)).collect(),
            share: check.share(interface).map(|share| ShareCount {
                share,
                counts: None,
            }),
        }
    }

    /// Restarts at `now`, reusing the accumulators in `saved` of the same output and interval.
    /// Names, statistics and bounds are ignored, since an accumulator serves them all.
    pub(crate) fn restart(&mut self, now: Nanos, saved: &[Self]) {
        if let Some(share) = &mut self.share {
            share.counts = None;
        }
        let interval = self.check.interval_until(now);
        let same_interval = saved
            .iter()
            .filter(|other| other.check.interval_until(now) == interval);
        for (index, accumulator) in &mut self.accumulators {
            let candidates = same_interval.clone().flat_map(|other| &other.accumulators);
            let old = candidates
                .filter(|old| old.0 == *index)
                .min_by_key(|old| old.1.unseen_until);
            let fresh = Accumulator {
                unseen_until: interval.map(|_| now),
                ..Accumulator::EMPTY
            };
            *accumulator = old.map_or(fresh, |old| old.1.clone());
        }
    }

    /// Adds the outputs of one step.
    pub fn observe(&mut self, time: Nanos, outputs: &[f64]) {
        if self.check.covers(time) {
            for (index, accumulator) in &mut self.accumulators {
                accumulator.add(outputs[*index], time);
            }
        }
    }

    /// Adds the deadlines of one step: those that `after` has and `before` lacks.
    pub(crate) fn observe_deadlines(&mut self, time: Nanos, before: &Deadlines, after: &Deadlines) {
        if let Some(ShareCount { share, counts }) = &mut self.share
            && self.check.covers(time)
        {
            let (before, after) = (before.counts(*share), after.counts(*share));
            let (part, whole) = counts.get_or_insert_default();
            *part += after.0 - before.0;
            *whole += after.1 - before.1;
        }
    }

    fn share_verdict(&self, counts: Option<(u64, u64)>) -> Verdict {
        let check = &self.check;
        let value = counts.map(|(part, whole)| part as f64 / whole.max(1) as f64);
        let mut requirement = check.requirement("", true);
        if let Some((_, 0)) = counts {
            requirement += ", but there were no real-time deadlines";
        }
        Verdict {
            name: check.name.clone().unwrap_or_else(|| check.signal.clone()),
            signal: check.signal.clone(),
            requirement,
            passed: value.is_some_and(|value| check.excess(value) <= 0.0),
            value,
            unit: String::new(),
            time: None,
        }
    }

    /// The verdict, with the signal that is furthest outside its bounds, or nearest to them. A check that saw no step fails.
    pub fn verdict(&self, interface: &Interface) -> Verdict {
        if let Some(share) = self.share {
            return self.share_verdict(share.counts);
        }
        let check = &self.check;
        let values = self.accumulators.iter().flat_map(|(index, accumulator)| {
            accumulator
                .values(check.statistic)
                .into_iter()
                .map(move |(value, time)| (*index, value, time))
        });
        let worst = values.max_by(|a, b| check.excess(a.1).total_cmp(&check.excess(b.1)));
        let signal = worst.map(|worst| &interface.outputs[worst.0]);
        let unit = self
            .accumulators
            .first()
            .map_or("", |first| &interface.outputs[first.0].unit);
        let unit = signal.map_or(unit, |signal| &signal.unit);
        let mut requirement = check.requirement(unit, false);
        if let Some(time) = self
            .accumulators
            .iter()
            .filter_map(|each| each.1.unseen_until)
            .max()
        {
            requirement += &format!(", but evaluated only after the snapshot at {time}");
        }
        Verdict {
            name: check.name.clone().unwrap_or_else(|| check.signal.clone()),
            signal: signal.map_or(&check.signal, |signal| &signal.name).clone(),
            requirement,
            passed: worst.is_some_and(|worst| check.excess(worst.1) <= 0.0),
            value: worst.map(|worst| worst.1),
            unit: unit.to_owned(),
            time: worst.and_then(|worst| worst.2).map(Nanos::seconds),
        }
    }
}
