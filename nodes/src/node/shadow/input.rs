//! Monitors the arm's joint states for timeouts, gaps and unusable messages.

use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use twinstep::health::{Arrival, Effort, JointStream};
use twinstep_health::Predictor;

use crate::diagnostics::{ERROR, OK, STALE, WARN, entry};

const NAME: &str = "input";
/// How long a transient problem stays in the diagnostics.
const WARNING_DURATION: Duration = Duration::from_secs(3);
/// A larger jump of the stamps, in s, may mean that the driver has restarted.
const MAX_JUMP: f64 = 2.0;
/// Weight of each interval in the exponential moving average of the period.
const SMOOTHING: f64 = 0.01;

#[derive(Default)]
pub struct InputMonitor {
    timeout: Duration,
    /// The time of the latest measurement, and when it arrived.
    measured: Option<(f64, Instant)>,
    /// When a message about other joints last arrived.
    foreign: Option<Instant>,
    /// The reason, diagnostic level and arrival time of the arm's latest unused message.
    refused: Option<(&'static str, u8, Instant)>,
    /// The latest transient problem.
    problem: Option<(String, Instant)>,
    is_stamped: bool,
    /// The mean interval between measurements, in s.
    period: Option<f64>,
    used: u64,
    unusable: u64,
    gaps: u64,
    jumps: u64,
}

/// The entry of a node that has exited.
pub fn exited(why: &str) -> DiagnosticStatus {
    entry(NAME, [(STALE, why.to_owned())], &[])
}

impl InputMonitor {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            ..Self::default()
        }
    }

    /// Records an arrival. Returns whether its stamp jumped so far that the history is invalid.
    pub fn record(&mut self, arrival: &Arrival, is_stamped: bool) -> bool {
        let now = Instant::now();
        match *arrival {
            Arrival::Measured { measurement, .. } => {
                (self.used, self.is_stamped) = (self.used + 1, is_stamped);
                let last = self.measured.replace((measurement.time, now));
                return last.is_some_and(|(last, _)| self.record_interval(measurement.time - last));
            }
            Arrival::Unusable(why) => {
                self.unusable += 1;
                self.refused = Some((why, ERROR, now));
                self.problem = Some((format!("a message was skipped: {why}"), now));
            }
            Arrival::Skipped(why) => self.refused = Some((why, STALE, now)),
            _ => self.foreign = Some(now),
        }
        false
    }

    fn record_interval(&mut self, step: f64) -> bool {
        let problem = if step < 0.0 {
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
        self.problem = Some((problem, Instant::now()));
        step.abs() > MAX_JUMP
    }

    pub fn has_timed_out(&self) -> bool {
        (self.measured).is_none_or(|(_, arrived)| arrived.elapsed() > self.timeout)
    }

    /// Why there are no measurements.
    fn timeout_status(&self, stream: &mut JointStream) -> (u8, String) {
        let is_recent = |arrived: &Instant| arrived.elapsed() <= self.timeout;
        if let Some((why, level, _)) = self.refused.filter(|(.., arrived)| is_recent(arrived)) {
            return (level, format!("no message can be used: {why}"));
        }
        let is_unmatched = self.measured.is_none() && self.foreign.as_ref().is_some_and(is_recent);
        match is_unmatched.then(|| stream.mismatch()).flatten() {
            Some(why) => (ERROR, format!("{why}; check `robot` and `joint_prefix`")),
            None if self.measured.is_none() => {
                (STALE, "no joint states have been received".to_owned())
            }
            None => (STALE, "the arm's joint states have stopped".to_owned()),
        }
    }

    /// The input's entry, and the reason if the arm cannot be diagnosed.
    pub fn entry(&self, stream: &mut JointStream) -> (DiagnosticStatus, Option<&'static str>) {
        let transient = self
            .problem
            .as_ref()
            .filter(|(_, arrived)| arrived.elapsed() < WARNING_DURATION);
        let (state, stale_reason) = if self.has_timed_out() {
            (self.timeout_status(stream), Some("there is no input"))
        } else if let Some(warning) = stream.unit_warning() {
            let why = format!("{warning}; check the driver, `robot`, `effort` and `use_velocity`");
            ((ERROR, why), Some("the input's units look wrong"))
        } else if let Some((problem, _)) = transient {
            ((WARN, problem.clone()), None)
        } else if !self.is_stamped {
            let why = "the messages have no stamps, so their arrival times are used";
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
        (entry(NAME, [state], &values), stale_reason)
    }
}
