//! What an operator would want to be told.

use super::Rover;
use super::harvest::Fate;

/// What has been told already.
#[derive(Default)]
pub(super) struct Told {
    fates: Vec<Fate>,
    misses: f64,
    alarms: [bool; 4],
}

const ALARMS: [&str; 4] = [
    "has stopped, and stays so until `release`",
    "touches something with its arm",
    "touches a row with its base",
    "has no tip-over margin left, and would fall over",
];

impl Rover {
    /// Takes the harvest so far as known, after a reset or a restore.
    pub(super) fn start_telling(&mut self) {
        self.told = Told {
            fates: self.state.harvest.fates.clone(),
            misses: self.state.harvest.misses,
            alarms: [false; 4],
        };
    }

    /// One thing that has not been told yet. Any others follow in the next steps.
    pub(super) fn news(&mut self) -> Option<String> {
        let (told, harvest, truth) = (&mut self.told, &self.state.harvest, &self.truth);
        let alarms = [
            self.state.is_stopped,
            truth.arm_clearance <= 0.0,
            truth.base_clearance <= 0.0,
            truth.tip_over_margin <= 0.0,
        ];
        for ((was_on, is_on), words) in told.alarms.iter_mut().zip(alarms).zip(ALARMS) {
            if !std::mem::replace(was_on, is_on) && is_on {
                return Some(words.to_owned());
            }
        }
        if std::mem::replace(&mut told.misses, harvest.misses) != harvest.misses {
            return Some("closed its fingers on nothing".to_owned());
        }
        let index = (0..told.fates.len()).find(|&i| told.fates[i] != harvest.fates[i])?;
        told.fates[index] = harvest.fates[index];
        match harvest.fates[index] {
            Fate::Hanging => None,
            Fate::Skipped(why) => Some(format!("skipped fruit {index}: {why}")),
            Fate::Picked => Some(format!(
                "picked fruit {index}, with the tool {:.1} mm from it",
                1e3 * harvest.grasp_error
            )),
        }
    }
}
