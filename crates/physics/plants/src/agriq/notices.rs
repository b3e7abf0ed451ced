//! Notices for the operator.

use super::Rover;
use super::harvest::FruitStatus;

/// The events that have already been reported.
#[derive(Default)]
pub(super) struct Reported {
    statuses: Vec<FruitStatus>,
    misses: f64,
    alarms: [bool; 4],
    /// Whether the latest notice was one of the alarms.
    pub is_alarm: bool,
}

const ALARMS: [&str; 4] = [
    "has stopped, and stays stopped until `release`",
    "has a collision of its arm",
    "has a collision of its base with a row",
    "has no tip-over margin left, and would fall over",
];

impl Rover {
    /// Marks the harvest so far as reported, after a reset or a restore.
    pub(super) fn reset_notices(&mut self) {
        self.reported = Reported {
            statuses: self.state.harvest.statuses.clone(),
            misses: self.state.harvest.misses,
            alarms: [false; 4],
            is_alarm: false,
        };
    }

    /// The next unreported event. Any others follow in later steps.
    pub(super) fn next_notice(&mut self) -> Option<String> {
        let (reported, harvest, truth) = (&mut self.reported, &self.state.harvest, &self.truth);
        let alarms = [
            self.state.is_stopped,
            truth.arm_clearance <= 0.0,
            truth.base_clearance <= 0.0,
            truth.tip_over_margin <= 0.0,
        ];
        for ((was_on, is_on), text) in reported.alarms.iter_mut().zip(alarms).zip(ALARMS) {
            if !std::mem::replace(was_on, is_on) && is_on {
                reported.is_alarm = true;
                return Some(text.to_owned());
            }
        }
        reported.is_alarm = false;
        if std::mem::replace(&mut reported.misses, harvest.misses) != harvest.misses {
            return Some("closed its fingers on nothing".to_owned());
        }
        let index =
            (0..reported.statuses.len()).find(|&i| reported.statuses[i] != harvest.statuses[i])?;
        reported.statuses[index] = harvest.statuses[index];
        match harvest.statuses[index] {
            FruitStatus::Hanging => None,
            FruitStatus::Skipped(why) => Some(format!("skipped fruit {index}: {why}")),
            FruitStatus::Picked => Some(format!(
                "picked fruit {index}, with the tool {:.1} mm from it",
                1e3 * harvest.grasp_error
            )),
        }
    }
}
