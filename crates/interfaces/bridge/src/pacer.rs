//! Ties simulated time to the wall clock.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use twinstep_sim::Nanos;

/// The longest that one call waits, so that its caller can handle requests.
pub(crate) const MAX_WAIT: Duration = Duration::from_millis(20);
/// How far scaled pacing may fall behind and still catch up: enough to absorb late wake-ups.
const MAX_CATCH_UP: Duration = Duration::from_millis(2);
/// The upper edge of each bin of lateness but the last, in µs.
const EDGES: [u64; 9] = [10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000];

/// What sets the speed of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pacing {
    /// As fast as the slowest participant.
    #[default]
    Lockstep,
    /// Lock-step, but no faster than a multiple of the wall clock.
    Scaled,
    /// Steps follow the wall clock, and a late command counts as a missed deadline.
    Realtime,
}

/// How late the steps of a real-time run began.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Lateness {
    /// The steps measured.
    pub steps: u64,
    /// The mean, in µs.
    pub mean_us: f64,
    /// The maximum, in µs.
    pub max_us: f64,
    /// The upper edge of each bin but the last, in µs.
    pub edges_us: [u64; EDGES.len()],
    /// The steps in each bin.
    pub counts: [u64; EDGES.len() + 1],
}

impl Lateness {
    /// A label and a count for each bin, up to the last that is not empty.
    pub fn rows(&self) -> Vec<(String, u64)> {
        let span = |micros: u64| match micros {
            ..1000 => format!("{micros} µs"),
            _ => format!("{} ms", micros / 1000),
        };
        let between = EDGES
            .windows(2)
            .map(|bin| format!("{} to {}", span(bin[0]), span(bin[1])));
        let labels = std::iter::once(format!("under {}", span(EDGES[0]))).chain(between);
        let labels = labels.chain([format!("{} or more", span(EDGES[EDGES.len() - 1]))]);
        let used = self
            .counts
            .iter()
            .rposition(|&count| count > 0)
            .map_or(0, |last| last + 1);
        labels.zip(self.counts).take(used).collect()
    }

    fn record(&mut self, late: Duration) {
        let micros = late.as_secs_f64() * 1e6;
        self.steps += 1;
        self.mean_us += (micros - self.mean_us) / self.steps as f64;
        self.max_us = self.max_us.max(micros);
        self.counts[EDGES.partition_point(|&edge| edge as f64 <= micros)] += 1;
    }
}

/// Delays each step until its wall-clock time. Deadlines are absolute, so there is no drift.
#[derive(Debug)]
pub struct Pacer {
    pacing: Pacing,
    speed: f64,
    /// Whether lock-step is limited to real-time speed.
    is_capped: bool,
    /// A wall time and the simulated time that corresponds to it.
    origin: (Instant, Nanos),
    lateness: Lateness,
}

impl Pacer {
    /// A pacer with the real-time factor `speed`, which must be above 0.
    pub fn new(pacing: Pacing, speed: f64) -> Self {
        let lateness = Lateness {
            edges_us: EDGES,
            ..Lateness::default()
        };
        Self {
            pacing,
            speed,
            is_capped: false,
            origin: (Instant::now(), Nanos::ZERO),
            lateness,
        }
    }

    /// Aligns `elapsed` with the current wall time. Call it at the start, and after a pause.
    pub fn restart(&mut self, elapsed: Nanos) {
        if self.pacing == Pacing::Realtime {
            crate::cpu::minimise_timer_slack();
        }
        self.origin = (Instant::now(), elapsed);
    }

    /// From `elapsed` on, limits lock-step and scaled pacing to real-time speed, or removes
    /// that limit.
    pub fn cap(&mut self, is_capped: bool, elapsed: Nanos) {
        if self.pacing != Pacing::Realtime && is_capped != self.is_capped {
            self.is_capped = is_capped;
            self.restart(elapsed);
        }
    }

    fn wall_time(&self, elapsed: Nanos) -> Instant {
        let speed = match (self.is_capped, self.pacing) {
            (false, _) => self.speed,
            (true, Pacing::Lockstep) => 1.0,
            (true, _) => self.speed.min(1.0),
        };
        let seconds = (elapsed - self.origin.1).seconds() / speed;
        self.origin.0
            + Nanos::from_seconds(seconds)
                .unwrap_or(Nanos::LIMIT)
                .duration()
    }

    /// Sleeps until the wall time of `elapsed`, but at most 20 ms. On false, call it again.
    pub fn wait(&mut self, elapsed: Nanos) -> bool {
        if self.pacing == Pacing::Lockstep && !self.is_capped {
            return true;
        }
        let due = self.wall_time(elapsed);
        let ahead = due.saturating_duration_since(Instant::now());
        std::thread::sleep(ahead.min(MAX_WAIT));
        let Some(late) = Instant::now().checked_duration_since(due) else {
            return false;
        };
        match self.pacing {
            Pacing::Realtime => self.lateness.record(late),
            _ => self.origin.0 += late.saturating_sub(MAX_CATCH_UP),
        }
        true
    }

    /// The wall time of `elapsed`, in real-time pacing only.
    pub fn deadline(&self, elapsed: Nanos) -> Option<Instant> {
        (self.pacing == Pacing::Realtime).then(|| self.wall_time(elapsed))
    }

    /// How late the steps so far began, in real-time pacing only.
    pub fn lateness(&self) -> Option<Lateness> {
        (self.pacing == Pacing::Realtime).then(|| self.lateness.clone())
    }
}
