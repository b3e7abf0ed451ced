//! Faults: what goes wrong, where and when.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::condition::Condition;
use crate::{FaultSite, Interface, Nanos, suggest};

/// The share of each period that an intermittent fault lasts, unless it says.
const DEFAULT_DUTY: f64 = 0.5;

/// Something that goes wrong for a span of simulated time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    /// What goes wrong, such as `tooth_wear`.
    pub kind: String,
    /// Where it goes wrong, such as `arm.elbow_joint`.
    pub target: String,
    /// How bad it gets, in the unit of its kind. Faults of one kind at one target add up.
    pub severity: f64,
    /// The earliest time at which it sets in. A time that has passed means at once.
    #[serde(default)]
    pub start: Nanos,
    /// A condition that it waits for too, such as `abs(arm.elbow_joint.current) > 2`. Once it has
    /// set in, the condition plays no further part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    /// How long it takes to grow to its full severity.
    #[serde(default)]
    pub ramp: Nanos,
    /// How long after setting in it goes away, if it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<Nanos>,
    /// The time at which it goes away, if it has not by then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Nanos>,
    /// If it comes in bursts, the time from the start of one to that of the next.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<Nanos>,
    /// The share of each period that a burst lasts. The default is half.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duty: Option<f64>,
    /// Whether bursts and gaps have random lengths, with `period` and `duty` as their means.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub random: bool,
}

/// Why a fault is refused.
#[derive(Clone, Debug, PartialEq)]
pub struct FaultError {
    /// The field of [`Fault`] that is at fault.
    pub key: &'static str,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: String,
}

impl fmt::Display for FaultError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.message, self.help)
    }
}

impl std::error::Error for FaultError {}

fn refuse<T>(key: &'static str, message: String, help: impl Into<String>) -> Result<T, FaultError> {
    let help = help.into();
    Err(FaultError { key, message, help })
}

impl FaultSite {
    /// The severities that the site takes, in words, such as `0 to 0.02 rad`.
    pub fn range(&self) -> String {
        let range = format!(
            "{} to {} {}",
            self.min_severity, self.max_severity, self.unit
        );
        range.trim_end().to_owned()
    }

    /// The severity that the site takes for a `sum` of faults.
    pub fn limit(&self, sum: f64) -> f64 {
        sum.min(self.max_severity).max(self.min_severity)
    }
}

impl Fault {
    /// The index of the site that takes this fault.
    pub fn locate(&self, sites: &[FaultSite]) -> Result<usize, FaultError> {
        let Self { kind, target, .. } = self;
        let of_kind = || sites.iter().enumerate().filter(|(_, s)| s.kind == *kind);
        if of_kind().next().is_none() {
            let help = suggest(kind, sites.iter().map(|site| &site.kind));
            return refuse("kind", format!("there is no fault kind `{kind}`"), help);
        }
        let Some((index, site)) = of_kind().find(|(_, site)| site.target == *target) else {
            let help = suggest(target, of_kind().map(|(_, site)| &site.target));
            return refuse("target", format!("`{kind}` has no target `{target}`"), help);
        };
        if !(site.min_severity..=site.max_severity).contains(&self.severity) {
            return refuse(
                "severity",
                format!("severity {} is out of range for `{kind}`", self.severity),
                format!("use {} ({})", site.range(), site.description),
            );
        }
        Ok(index)
    }

    /// Refuses a fault that a world with this `interface` and `step` could not bring on as asked.
    pub fn check(&self, interface: &Interface, step: Nanos) -> Result<(), FaultError> {
        self.locate(&interface.faults)?;
        self.condition(interface)?;
        self.check_times(step)
    }

    pub(crate) fn condition(&self, interface: &Interface) -> Result<Option<Condition>, FaultError> {
        let parsed = self.when.as_ref().map(|t| Condition::parse(t, interface));
        parsed
            .transpose()
            .or_else(|(message, help)| refuse("when", message, help))
    }

    pub(crate) fn check_times(&self, step: Nanos) -> Result<(), FaultError> {
        if let Some(end) = self.end.filter(|&end| end <= self.start) {
            let message = format!("the fault ends at {end} but starts at {}", self.start);
            return refuse("end", message, "give a later end, or a `duration` instead");
        }
        if self.duration == Some(Nanos::ZERO) {
            let message = "the fault lasts no time".to_owned();
            return refuse("duration", message, "give a longer duration, or none");
        }
        let Some((burst, gap)) = self.burst_and_gap() else {
            let key = match (self.duty, self.random) {
                (None, false) => return Ok(()),
                (Some(_), _) => "duty",
                (None, true) => "random",
            };
            let message = format!("`{key}` is for a fault that comes in bursts");
            return refuse(key, message, "give a `period` too");
        };
        if let Some(duty) = self.duty.filter(|&duty| !(duty > 0.0 && duty <= 1.0)) {
            let help = "give the share of each period that the fault lasts: above 0, and up to 1";
            return refuse("duty", format!("`duty` cannot be {duty}"), help);
        }
        if burst < step || (gap < step && gap > Nanos::ZERO) {
            return refuse(
                "period",
                format!("bursts of {burst} with gaps of {gap} are finer than the step of {step}"),
                "give a longer period, or a duty nearer 0.5",
            );
        }
        Ok(())
    }

    /// The share of the time for which it acts, once it has set in.
    pub fn share_of_time(&self) -> f64 {
        self.period
            .map_or(1.0, |_| self.duty.unwrap_or(DEFAULT_DUTY))
    }

    /// How long it acts and how long it rests in each period, if it is intermittent.
    pub(crate) fn burst_and_gap(&self) -> Option<(Nanos, Nanos)> {
        let period = self.period?;
        let burst = Nanos((self.share_of_time() * period.0 as f64).round() as u64);
        Some((burst, period - burst))
    }

    /// Its severity when it is `age` old.
    pub(crate) fn severity_at(&self, age: Nanos) -> f64 {
        if age < self.ramp {
            self.severity * (age.0 as f64 / self.ramp.0 as f64)
        } else {
            self.severity
        }
    }

    /// In words, what it waits for and how it comes on, each after a comma. Empty for a plain step.
    pub fn manner(&self) -> String {
        let bursts = |(burst, gap): (Nanos, Nanos)| match self.random {
            true => format!(", in random bursts of about {burst} in {}", burst + gap),
            false => format!(", in bursts of {burst} every {}", burst + gap),
        };
        let parts = [
            self.when.as_ref().map(|when| format!(", once {when}")),
            (self.ramp > Nanos::ZERO).then(|| format!(", growing over {}", self.ramp)),
            self.burst_and_gap().map(bursts),
        ];
        parts.into_iter().flatten().collect()
    }
}

/// How far a fault has got.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultPhase {
    /// Not yet due.
    #[default]
    Pending,
    /// Acting.
    Active,
    /// Between two bursts.
    Dormant,
    /// Over, or cleared.
    Ended,
}

impl FaultPhase {
    /// Whether the fault has set in and is not over.
    pub fn is_under_way(self) -> bool {
        matches!(self, Self::Active | Self::Dormant)
    }
}

/// A fault in a run's schedule.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FaultStatus {
    /// Counts from 0 in the order of injection, the scenario's faults first.
    pub id: u32,
    /// The fault.
    pub fault: Fault,
    /// How far it has got.
    pub phase: FaultPhase,
    /// The first step taken with it, if it has set in.
    #[serde(default)]
    pub start_step: Option<u64>,
    /// The first step taken after it went away for good.
    #[serde(default)]
    pub end_step: Option<u64>,
    /// How many times it has come on: more than once only if it is intermittent.
    #[serde(default)]
    pub bursts: u64,
}

impl fmt::Display for FaultStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Fault {
            kind,
            target,
            severity,
            start,
            period,
            ..
        } = &self.fault;
        let manner = self.fault.manner();
        write!(f, "{kind} at {target}, severity {severity}{manner}: ")?;
        match (self.phase, self.start_step, self.end_step) {
            (FaultPhase::Pending, ..) if self.fault.when.is_some() => {
                let span = (*start > Nanos::ZERO).then(|| format!(" at or after {start}"));
                let span = span.unwrap_or_default();
                return write!(f, "pending, its condition has not held{span}");
            }
            (FaultPhase::Pending, ..) => return write!(f, "pending, not before {start}"),
            (_, None, _) => return write!(f, "never set in"),
            (_, Some(first), None) => write!(f, "since step {first}")?,
            (_, Some(first), Some(last)) => write!(f, "from step {first} to step {last}")?,
        }
        period.map_or(Ok(()), |_| write!(f, ", {} times", self.bursts))
    }
}

/// The start or the end of a fault, or of one of its bursts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FaultChange {
    /// The fault, in its new phase.
    pub status: FaultStatus,
    /// The first step taken in that phase.
    pub tick: u64,
}
