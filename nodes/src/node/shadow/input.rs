//! How well the arm's joint states are arriving.

use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use twinstep::health::{Arrival, Effort, JointStream};
use twinstep_health::Predictor;

use crate::diagnostics::{ERROR, OK, STALE, WARN, entry};

const NAME: &str = "input";
/// How long a passing trouble is shown.
const SHOWN_FOR: Duration = Duration::from_secs(3);
/// After a jump of the stamps by more than this, in s, the driver may have been started again.
const LONGEST_JUMP: f64 = 2.0;
/// The share of each step that goes into their running mean.
const SMOOTHING: f64 = 0.01;

#[derive(Default)]
pub struct Input {
    timeout: Duration,
    /// The time of the latest measurement, and when it came.
    measured: Option<(f64, Instant)>,
    /// When a message about other joints last came.
    foreign: Option<Instant>,
    /// Why a message of the arm's was last not used, the level of that, and when.
    refused: Option<(&'static str, u8, Instant)>,
    /// The latest passing trouble.
    trouble: Option<(String, Instant)>,
    is_stamped: bool,
    /// The usual time between measurements, in s.
    period: Option<f64>,
    used: u64,
    unusable: u64,
    gaps: u64,
    jumps: u64,
}

/// The entry of a node that no longer listens.
pub fn ended(why: &str) -> DiagnosticStatus {
    entry(NAME, [(STALE, why.to_owned())], &[])
}

impl Input {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            ..Self::default()
        }
    }

    /// Returns whether what came before has no bearing on it.
    pub fn note(&mut self, arrival: &Arrival, is_stamped: bool) -> bool {
        let now = Instant::now();
        match *arrival {
            Arrival::Measured { measurement, .. } => {
                (self.used, self.is_stamped) = (self.used + 1, is_stamped);
                let last = self.measured.replace((measurement.time, now));
                return last.is_some_and(|(last, _)| self.note_step(measurement.time - last));
            }
            Arrival::Unusable(why) => {
                self.unusable += 1;
                self.refused = Some((why, ERROR, now));
                self.trouble = Some((format!("a message was left out: {why}"), now));
            }
            Arrival::Skipped(why) => self.refused = Some((why, STALE, now)),
            _ => self.foreign = Some(now),
        }
        false
    }

    fn note_step(&mut self, step: f64) -> bool {
        let trouble = if step < 0.0 {
            self.jumps += 1;
            format!("time jumped back by {:.3} s", -step)
        } else if step > Predictor::LONGEST_GAP {
            self.gaps += 1;
            format!("there was a gap of {step:.3} s in the stamps")
        } else {
            let period = self.period.get_or_insert(step);
            *period += SMOOTHING * (step - *period);
            return false;
        };
        self.trouble = Some((trouble, Instant::now()));
        step.abs() > LONGEST_JUMP
    }

    pub fn is_silent(&self) -> bool {
        (self.measured).is_none_or(|(_, came)| came.elapsed() > self.timeout)
    }

    /// Why there are no measurements.
    fn silence(&self, stream: &mut JointStream) -> (u8, String) {
        let is_recent = |came: &Instant| came.elapsed() <= self.timeout;
        if let Some((why, level, _)) = self.refused.filter(|(.., came)| is_recent(came)) {
            return (level, format!("no message can be used: {why}"));
        }
        let is_unheard = self.measured.is_none() && self.foreign.as_ref().is_some_and(is_recent);
        match is_unheard.then(|| stream.mismatch()).flatten() {
            Some(why) => (ERROR, format!("{why}; check `robot` and `joint_prefix`")),
            None if self.measured.is_none() => (STALE, "no joint states have come".to_owned()),
            None => (STALE, "the arm's joint states have stopped".to_owned()),
        }
    }

    /// The input's entry, and why nothing can be said of the arm, if that is so.
    pub fn entry(&self, stream: &mut JointStream) -> (DiagnosticStatus, Option<&'static str>) {
        let passing = self
            .trouble
            .as_ref()
            .filter(|(_, came)| came.elapsed() < SHOWN_FOR);
        let (state, blind) = if self.is_silent() {
            (self.silence(stream), Some("there is no input"))
        } else if let Some(doubt) = stream.doubt() {
            let why = format!("{doubt}; check the driver, `robot`, `effort` and `use_velocity`");
            ((ERROR, why), Some("the input's units are in doubt"))
        } else if let Some((trouble, _)) = passing {
            ((WARN, trouble.clone()), None)
        } else if !self.is_stamped {
            let why = "the messages have no stamps, so they are timed as they arrive";
            ((WARN, why.to_owned()), None)
        } else {
            ((OK, "OK".to_owned()), None)
        };
        let unit = match stream.effort() {
            Effort::Current => "A",
            Effort::Torque => "N·m",
        };
        let values = [
            (
                "rate (Hz)",
                format!("{:.0}", self.period.map_or(0.0, f64::recip)),
            ),
            ("effort unit", unit.to_owned()),
            ("messages used", self.used.to_string()),
            ("messages unusable", self.unusable.to_string()),
            ("gaps", self.gaps.to_string()),
            ("jumps back", self.jumps.to_string()),
        ];
        (entry(NAME, [state], &values), blind)
    }
}
