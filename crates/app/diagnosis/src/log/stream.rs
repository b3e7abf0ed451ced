//! Joint states that arrive live, which cannot be read ahead.

use twinstep_health::Measurement;
use twinstep_input::{Effort, InputError, JointPicker, JointRow};
use twinstep_plants::ArmSpec;

use super::effort::{self, EffortCheck};
use super::joint_names;
use super::motion::MotionCheck;

/// After a longer silence, in s, the source may be another, so its units are judged afresh.
const LONGEST_SILENCE: f64 = 1.0;
/// Between looks at the efforts' unit, in s. Nothing is measured before the first.
const UNIT_PERIOD: f64 = 0.3;
/// A value beyond this is a mark for none.
const LARGEST_VALUE: f64 = 1e9;

/// What a message came to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Arrival<'a> {
    /// It is about other joints, or only some of the arm's.
    Foreign,
    /// It is the arm's, and is passed over for this reason, which is harmless unless it lasts.
    Skipped(&'static str),
    /// It is the arm's, but has this flaw.
    Unusable(&'static str),
    /// The arm's state, in SI units and amperes.
    Measured {
        /// All finite. Its time may have jumped either way.
        measurement: &'a Measurement,
        /// Whether the efforts have turned out to be in the other unit, which voids earlier ones.
        voids_earlier: bool,
    },
}

/// Turns `JointState` messages into measurements of one arm, and watches their units.
pub struct JointStream {
    arm: ArmSpec,
    picker: JointPicker,
    row: JointRow,
    measurement: Measurement,
    stated: Option<Effort>,
    effort: Effort,
    per_ampere: Vec<f64>,
    checks: (MotionCheck, EffortCheck),
    unused_check: EffortCheck,
    /// The times of the latest usable message, and of the latest look at the unit.
    times: Option<(f64, f64)>,
    has_looked: bool,
}

impl JointStream {
    /// For joints with this `prefix`. With no `effort`, its unit is told by its size.
    pub fn new(arm: &ArmSpec, prefix: &str, effort: Option<Effort>) -> Result<Self, InputError> {
        let (in_use, check) = (effort.unwrap_or(Effort::Current), EffortCheck::new(arm)?);
        Ok(Self {
            arm: arm.clone(),
            picker: JointPicker::new(&joint_names(arm), Some(prefix)),
            row: JointRow::default(),
            measurement: Measurement::default(),
            stated: effort,
            effort: in_use,
            per_ampere: effort::per_ampere(arm, in_use),
            checks: (MotionCheck::new(arm), check.clone()),
            unused_check: check,
            times: None,
            has_looked: effort.is_some(),
        })
    }

    /// Takes a message's time in s, its names, and its positions, velocities and efforts.
    pub fn take(&mut self, time: f64, names: &[String], lists: [&[f64]; 3]) -> Arrival<'_> {
        if !self.picker.pick(names, lists, &mut self.row) {
            self.picker.hear(names);
            return Arrival::Foreign;
        }
        let is_whole = |values: &[f64]| values.iter().all(|value| value.abs() < LARGEST_VALUE);
        if !is_whole(&self.row.position) {
            return Arrival::Unusable("a position is missing or not finite");
        } else if !is_whole(&self.row.effort) {
            return Arrival::Unusable("an effort is missing or not finite");
        } else if self.row.is_unset() {
            return Arrival::Unusable("every position and effort is zero");
        } else if self.times.is_some_and(|(last, _)| last == time) {
            return Arrival::Skipped("the stamps stand still");
        }
        if !is_whole(&self.row.velocity) {
            self.row.velocity.clear();
        }
        self.row.time = time;
        let voids_earlier = self.watch_units();
        if !self.has_looked {
            return Arrival::Skipped("too few have come to tell the efforts' unit");
        }
        effort::measure(&self.row, &self.per_ampere, &mut self.measurement);
        Arrival::Measured {
            measurement: &self.measurement,
            voids_earlier,
        }
    }

    /// Returns whether the efforts' unit has changed.
    fn watch_units(&mut self) -> bool {
        let time = self.row.time;
        let times = self
            .times
            .filter(|(last, _)| (time - last).abs() <= LONGEST_SILENCE);
        if times.is_none() {
            self.checks = (MotionCheck::new(&self.arm), self.unused_check.clone());
        }
        self.checks.0.take(&self.row);
        self.checks.1.take(&self.row);
        let looked = times.map_or(time, |(_, looked)| looked);
        let is_due = (time - looked).abs() >= UNIT_PERIOD;
        self.times = Some((time, if is_due { time } else { looked }));
        self.has_looked |= is_due;
        if is_due
            && self.stated.is_none()
            && let Some(told) = self.checks.1.unit().filter(|&told| told != self.effort)
        {
            (self.effort, self.per_ampere) = (told, effort::per_ampere(&self.arm, told));
            return true;
        }
        false
    }

    /// What the efforts are taken to be.
    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// How many of the messages' effort make an ampere, for each joint.
    pub fn per_ampere(&self) -> &[f64] {
        &self.per_ampere
    }

    /// Why the names that have been heard do not make up the arm, if they do not.
    pub fn mismatch(&mut self) -> Option<String> {
        self.picker.settle().err()
    }

    /// Why the values seem to be in the wrong units, if they do.
    pub fn doubt(&self) -> Option<String> {
        let (motion, effort) = &self.checks;
        let doubt = motion.doubt().or_else(|| effort.doubt(self.effort));
        doubt.map(|doubt| doubt.message)
    }
}
