//! Faults, and the schedule that brings them on.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{FaultSite, Nanos, suggest};

/// The most faults that a run holds at once.
const MOST_FAULTS: usize = 1024;

/// Something that goes wrong in a plant for a span of simulated time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    /// What goes wrong, such as `tooth_wear`.
    pub kind: String,
    /// Where it goes wrong, such as `arm.elbow_joint`.
    pub target: String,
    /// How bad it gets, in the unit of its kind. Faults of one kind at one target add up.
    pub severity: f64,
    /// When it sets in. A time that has passed means at once.
    #[serde(default)]
    pub start: Nanos,
    /// How long it takes to grow to its full severity.
    #[serde(default)]
    pub ramp: Nanos,
    /// When it goes away, if it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Nanos>,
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

impl Fault {
    /// The index of the site that takes this fault.
    pub fn locate(&self, sites: &[FaultSite]) -> Result<usize, FaultError> {
        let refuse = |key, message, help| Err(FaultError { key, message, help });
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
        if !(0.0..=site.max_severity).contains(&self.severity) {
            let range = format!("0 to {} {}", site.max_severity, site.unit);
            return refuse(
                "severity",
                format!("severity {} is out of range for `{kind}`", self.severity),
                format!("use {} ({})", range.trim_end(), site.description),
            );
        }
        match self.end {
            Some(end) if end <= self.start => refuse(
                "end",
                format!("the fault ends at {end} but starts at {}", self.start),
                "give a later end, or none".to_owned(),
            ),
            _ => Ok(index),
        }
    }

    fn severity_at(&self, time: Nanos) -> f64 {
        let age = time - self.start;
        if age < self.ramp {
            self.severity * (age.0 as f64 / self.ramp.0 as f64)
        } else {
            self.severity
        }
    }
}

/// How far a fault has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FaultPhase {
    /// Not yet due.
    Pending,
    /// Acting on the plant.
    Active,
    /// Over, or cleared.
    Ended,
}

/// A fault in a run's schedule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FaultStatus {
    /// Counts from 0 in the order of injection, the scenario's faults first.
    pub id: u32,
    /// The fault.
    pub fault: Fault,
    /// How far it has got.
    pub phase: FaultPhase,
}

/// The start or the end of a fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FaultChange {
    /// The fault, in its new phase.
    pub status: FaultStatus,
    /// The first step taken in that phase.
    pub tick: u64,
}

/// The faults of a run, and the severity that they add up to at each site.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    pub faults: Vec<FaultStatus>,
    pub next_id: u32,
    /// The site of each fault.
    sites: Vec<usize>,
    /// By site, as the latest update summed them.
    severities: Vec<f64>,
    /// Whether the plants have those, and none is growing.
    is_settled: bool,
    /// The faults whose phase the latest update changed.
    pub changed: Vec<usize>,
}

impl Schedule {
    /// Takes in a fault in any phase.
    pub fn push(&mut self, status: FaultStatus, sites: &[FaultSite]) -> Result<(), FaultError> {
        let site = status.fault.locate(sites)?;
        if self.faults.len() == MOST_FAULTS {
            let ended = self
                .faults
                .iter()
                .position(|f| f.phase == FaultPhase::Ended);
            let oldest = ended.ok_or_else(|| FaultError {
                key: "kind",
                message: format!("a run holds at most {MOST_FAULTS} faults at once"),
                help: "clear some first".to_owned(),
            })?;
            self.faults.remove(oldest);
            self.sites.remove(oldest);
            self.changed.clear();
        }
        self.next_id = self.next_id.max(status.id.wrapping_add(1));
        self.faults.push(status);
        self.sites.push(site);
        self.severities.resize(sites.len(), 0.0);
        self.changed.reserve(self.faults.len());
        Ok(())
    }

    /// Moves each fault to its phase at `time`, and reports every site whose severity may differ.
    pub fn update(&mut self, time: Nanos, mut set_severity: impl FnMut(usize, f64)) {
        self.changed.clear();
        for (index, FaultStatus { fault, phase, .. }) in self.faults.iter_mut().enumerate() {
            let next = match *phase {
                FaultPhase::Pending if fault.start <= time => FaultPhase::Active,
                FaultPhase::Active if fault.end.is_some_and(|end| end <= time) => FaultPhase::Ended,
                _ => continue,
            };
            *phase = next;
            self.changed.push(index);
        }
        if self.changed.is_empty() && self.is_settled {
            return;
        }
        self.is_settled = true;
        for &site in &self.sites {
            self.severities[site] = 0.0;
        }
        for (FaultStatus { fault, phase, .. }, &site) in self.faults.iter().zip(&self.sites) {
            if *phase == FaultPhase::Active {
                self.severities[site] += fault.severity_at(time);
                self.is_settled &= time - fault.start >= fault.ramp;
            }
        }
        for &site in &self.sites {
            set_severity(site, self.severities[site]);
        }
    }

    /// Ends the fault `id`, or all, at `time`. One that is pending never starts.
    pub fn clear(&mut self, id: Option<u32>, time: Nanos) -> Result<(), String> {
        if let Some(id) = id.filter(|&id| self.faults.iter().all(|status| status.id != id)) {
            return Err(format!("there is no fault with id {id}"));
        }
        for status in &mut self.faults {
            match status.phase {
                _ if id.is_some_and(|id| id != status.id) => {}
                FaultPhase::Pending => status.phase = FaultPhase::Ended,
                FaultPhase::Active => status.fault.end = Some(time),
                FaultPhase::Ended => {}
            }
        }
        Ok(())
    }
}
