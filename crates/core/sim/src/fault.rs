//! Faults: what goes wrong, where and when.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::condition::Condition;
use crate::{FaultSite, Interface, Nanos, suggest};

/// The default duty cycle of an intermittent fault.
const DEFAULT_DUTY: f64 = 0.5;

/// Something that goes wrong for a span of simulated time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    /// The kind of fault, such as `tooth_wear`.
    pub kind: String,
    /// The affected part, such as `arm.elbow_joint`.
    pub target: String,
    /// The full severity, in the unit of its kind. Faults of one kind at one target add up.
    pub severity: f64,
    /// The earliest onset time. A time in the past means immediately.
    #[serde(default)]
    pub start: Nanos,
    /// A trigger condition that must also be true, such as `abs(arm.elbow_joint.current) > 2`. It
    /// is ignored after the onset.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub when: Option<String>,
    /// The time that it takes to ramp up to its full severity.
    #[serde(default)]
    pub ramp: Nanos,
    /// The time from its onset to its end, if that is limited.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<Nanos>,
    /// The time at which it ends, unless it has ended earlier.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Nanos>,
    /// For an intermittent fault, the time from the start of one burst to the start of the next.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<Nanos>,
    /// The duty cycle: the fraction of each period that a burst lasts. The default is 0.5.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duty: Option<f64>,
    /// Whether bursts and gaps have random lengths, with `period` and `duty` as their means.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub random: bool,
}

/// Why a fault is rejected.
#[derive(Clone, Debug, PartialEq)]
pub struct FaultError {
    /// The field of [`Fault`] that is invalid.
    pub key: &'static str,
    /// What is wrong.
    pub message: String,
    /// How to fix it.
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
    /// The site's severity range as text, such as `0 to 0.02 rad`.
    pub fn range(&self) -> String {
        let range = format!(
            "{} to {} {}",
            self.min_severity, self.max_severity, self.unit
        );
        range.trim_end().to_owned()
    }

    /// The `sum` of the faults' severities, clamped to the site's range.
    pub fn limit(&self, sum: f64) -> f64 {
        sum.min(self.max_severity).max(self.min_severity)
    }
}

impl Fault {
    /// The index of the site that accepts this fault.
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

    /// Rejects a fault that a world with this `interface` and `step` could not inject as specified.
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
            let message = "the fault has zero duration".to_owned();
            return refuse("duration", message, "give a longer duration, or none");
        }
        let Some((burst, gap)) = self.burst_and_gap() else {
            let key = match (self.duty, self.random) {
                (None, false) => return Ok(()),
                (Some(_), _) => "duty",
                (None, true) => "random",
            };
            let message = format!("`{key}` applies only to an intermittent fault");
            return refuse(key, message, "give a `period` too");
        };
        if let Some(duty) = self.duty.filter(|&duty| !(duty > 0.0 && duty <= 1.0)) {
            let help =
                "give the fraction of each period that the fault is active: above 0, and up to 1";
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

    /// The fraction of the time for which the fault is active after its onset.
    pub fn duty_cycle(&self) -> f64 {
        self.period
            .map_or(1.0, |_| self.duty.unwrap_or(DEFAULT_DUTY))
    }

    /// The lengths of the burst and of the gap in each period, if the fault is intermittent.
    pub(crate) fn burst_and_gap(&self) -> Option<(Nanos, Nanos)> {
        let period = self.period?;
        let burst = Nanos((self.duty_cycle() * period.0 as f64).round() as u64);
        Some((burst, period - burst))
    }

    /// Its severity at `age` after its onset.
    pub(crate) fn severity_at(&self, age: Nanos) -> f64 {
        if age < self.ramp {
            self.severity * (age.0 as f64 / self.ramp.0 as f64)
        } else {
            self.severity
        }
    }

    /// Describes its trigger condition, ramp and bursts, each after a comma. Empty for a plain step
    /// change.
    pub fn describe_timing(&self) -> String {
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

/// The stage that a fault has reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultPhase {
    /// Not yet due.
    #[default]
    Pending,
    /// In effect.
    Active,
    /// Between two bursts.
    Dormant,
    /// Expired or cleared.
    Ended,
}

impl FaultPhase {
    /// Whether the fault has started and not ended.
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
    /// Its current phase.
    pub phase: FaultPhase,
    /// The first step in which it was active, if it has started.
    #[serde(default)]
    pub start_step: Option<u64>,
    /// The first step after it ended.
    #[serde(default)]
    pub end_step: Option<u64>,
    /// The number of activations: more than once only if it is intermittent.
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
        let timing = self.fault.describe_timing();
        write!(f, "{kind} at {target}, severity {severity}{timing}: ")?;
        match (self.phase, self.start_step, self.end_step) {
            (FaultPhase::Pending, ..) if self.fault.when.is_some() => {
                let span = (*start > Nanos::ZERO).then(|| format!(" at or after {start}"));
                let span = span.unwrap_or_default();
                return write!(f, "pending, its condition has not held{span}");
            }
            (FaultPhase::Pending, ..) => return write!(f, "pending, not before {start}"),
            (_, None, _) => return write!(f, "never started"),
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
