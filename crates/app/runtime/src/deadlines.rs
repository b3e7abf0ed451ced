//! How well a real-time run kept to the wall clock.

use serde::Serialize;

/// A warning needs more than this share of late steps. Any host delays a few.
const TOLERATED_LATE_SHARE: f64 = 0.05;

/// The deadlines of a real-time run. They depend on the host, so they are no part of the trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Deadlines {
    /// The commands that were due from required controllers.
    pub commands: u64,
    /// Those that did not arrive within their physics step.
    pub missed: u64,
    /// `missed` as a share of `commands`, from 0 to 1.
    pub missed_share: f64,
    /// The steps taken in real time.
    pub steps: u64,
    /// Those that the twin began more than one step late.
    pub late: u64,
    /// `late` as a share of `steps`, from 0 to 1.
    pub late_share: f64,
}

/// A share that a check can name as its signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Share {
    Missed,
    Late,
}

impl Share {
    pub const ALL: [Self; 2] = [Self::Missed, Self::Late];

    pub fn signal(self) -> &'static str {
        match self {
            Self::Missed => "realtime.missed_share",
            Self::Late => "realtime.late_share",
        }
    }
}

/// A share as a percentage, which is 0 or 100 only if the share is exactly that.
fn percent(share: f64) -> String {
    match 100.0 * share {
        value if value > 0.0 && value < 0.1 => "under 0.1%".to_owned(),
        value if value > 99.9 && value < 100.0 => "over 99.9%".to_owned(),
        value => format!("{}%", (10.0 * value).round() / 10.0),
    }
}

impl Deadlines {
    /// Counts a step, given the totals of `commands` and of those `missed` up to its end.
    pub(crate) fn add_step(&mut self, is_late: bool, commands: u64, missed: u64) {
        self.steps += 1;
        self.late += u64::from(is_late);
        self.late_share = self.late as f64 / self.steps as f64;
        self.set_commands(commands, missed);
    }

    pub(crate) fn set_commands(&mut self, commands: u64, missed: u64) {
        (self.commands, self.missed) = (commands, missed);
        self.missed_share = missed as f64 / commands.max(1) as f64;
    }

    /// The numerator and the denominator of `share`.
    pub(crate) fn counts(&self, share: Share) -> (u64, u64) {
        match share {
            Share::Missed => (self.missed, self.commands),
            Share::Late => (self.late, self.steps),
        }
    }

    pub(crate) fn describe_missed(&self) -> String {
        let share = percent(self.missed_share);
        format!("{} of {} ({share})", self.missed, self.commands)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.missed > 0 {
            let (missed, all, share) = (self.missed, self.commands, percent(self.missed_share));
            warnings.push(format!(
                "controllers missed {missed} of {all} deadlines ({share})"
            ));
        }
        if self.late_share > TOLERATED_LATE_SHARE {
            let (late, all, share) = (self.late, self.steps, percent(self.late_share));
            warnings.push(format!(
                "the twin fell behind real time: {late} of {all} steps ({share}) began more than one step late"
            ));
        }
        warnings
    }
}
