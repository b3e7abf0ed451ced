//! Joint states that arrive live, which cannot be read ahead.

use twinstep_health::Measurement;
use twinstep_input::{Effort, InputError, JointPicker, JointRow};
use twinstep_plants::{ArmSpec, FittedArm};

use super::effort::{self, EffortCheck};
use super::joint_names;
use super::motion::MotionCheck;

/// After a longer gap, in s, the source may have changed, so its units are checked again.
const TIMEOUT: f64 = 1.0;
/// The interval between checks of the effort unit, in s. Nothing is measured before the first.
const UNIT_CHECK_INTERVAL: f64 = 0.3;
/// A larger magnitude marks a missing value.
const MAX_VALUE: f64 = 1e9;

/// The outcome of one message.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Arrival<'a> {
    /// The message is about other joints, or only some of the arm's.
    Foreign,
    /// The message is skipped for this reason, which is harmless unless it persists.
    Skipped(&'static str),
    /// The message is for this arm, but has this defect.
    Unusable(&'static str),
    /// The arm's state, in SI units and amperes.
    Measured {
        /// All finite. Its time may have jumped either way.
        measurement: &'a Measurement,
        /// Whether the inferred effort unit has changed, which invalidates earlier measurements.
        voids_earlier: bool,
    },
}

/// Turns `JointState` messages into measurements of one arm, and checks their units.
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
    /// The times of the latest usable message, and of the latest unit check.
    times: Option<(f64, f64)>,
    has_checked: bool,
}

impl JointStream {
    /// For joints with this `prefix`. With no `effort`, its unit is inferred from the magnitudes.
    pub fn new(arm: &ArmSpec, prefix: &str, effort: Option<Effort>) -> Result<Self, InputError> {
        let (in_use, check) = (
            effort.unwrap_or(Effort::Current),
            EffortCheck::new(arm, false)?,
        );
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
            has_checked: effort.is_some(),
        })
    }

    /// As [`new`](Self::new). If `arm` has link-side torque sensors, the efforts are their readings.
    pub fn of_fitted(
        arm: &FittedArm,
        prefix: &str,
        effort: Option<Effort>,
    ) -> Result<Self, InputError> {
        let Some(signs) = effort::sensor_signs(arm) else {
            return Self::new(arm, prefix, effort);
        };
        if effort == Some(Effort::Current) {
            let error = InputError::new("the robot is fitted to link-side torques, not currents");
            return Err(error.help("fit it to logs of its currents, or stream its torque sensors"));
        }
        let check = EffortCheck::new(arm, true)?;
        Ok(Self {
            per_ampere: signs,
            checks: (MotionCheck::new(arm), check.clone()),
            unused_check: check,
            ..Self::new(arm, prefix, Some(Effort::Torque))?
        })
    }

    /// Takes a message's time in s, its names, and its positions, velocities and efforts.
    pub fn take(&mut self, time: f64, names: &[String], lists: [&[f64]; 3]) -> Arrival<'_> {
        if !self.picker.pick(names, lists, &mut self.row) {
            self.picker.add_names(names);
            return Arrival::Foreign;
        }
        let is_valid = |values: &[f64]| values.iter().all(|value| value.abs() < MAX_VALUE);
        if !is_valid(&self.row.position) {
            return Arrival::Unusable("a position is missing or not finite");
        } else if !is_valid(&self.row.effort) {
            return Arrival::Unusable("an effort is missing or not finite");
        } else if self.row.is_unset() {
            return Arrival::Unusable("every position and effort is zero");
        } else if self.times.is_some_and(|(last, _)| last == time) {
            return Arrival::Skipped("the timestamps do not advance");
        }
        if !is_valid(&self.row.velocity) {
            self.row.velocity.clear();
        }
        self.row.time = time;
        let voids_earlier = self.check_units();
        if !self.has_checked {
            return Arrival::Skipped("too few have arrived to infer the effort unit");
        }
        effort::measure(&self.row, &self.per_ampere, &mut self.measurement);
        Arrival::Measured {
            measurement: &self.measurement,
            voids_earlier,
        }
    }

    /// Returns whether the efforts' unit has changed.
    fn check_units(&mut self) -> bool {
        let time = self.row.time;
        let times = self
            .times
            .filter(|(last, _)| (time - last).abs() <= TIMEOUT);
        if times.is_none() {
            self.checks = (MotionCheck::new(&self.arm), self.unused_check.clone());
        }
        self.checks.0.take(&self.row);
        self.checks.1.take(&self.row);
        let checked = times.map_or(time, |(_, checked)| checked);
        let is_due = (time - checked).abs() >= UNIT_CHECK_INTERVAL;
        self.times = Some((time, if is_due { time } else { checked }));
        self.has_checked |= is_due;
        if is_due
            && self.stated.is_none()
            && let Some(inferred) = self
                .checks
                .1
                .unit()
                .filter(|&inferred| inferred != self.effort)
        {
            (self.effort, self.per_ampere) = (inferred, effort::per_ampere(&self.arm, inferred));
            return true;
        }
        false
    }

    /// The effort unit in use.
    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// The messages' effort units per ampere, for each joint.
    pub fn per_ampere(&self) -> &[f64] {
        &self.per_ampere
    }

    /// Why the joint names received so far do not match the arm, if they do not.
    pub fn mismatch(&mut self) -> Option<String> {
        self.picker.choose_prefix().err()
    }

    /// Why the values seem to be in the wrong units, if they do.
    pub fn unit_warning(&self) -> Option<String> {
        let (motion, effort) = &self.checks;
        let unit_warning = motion
            .unit_warning()
            .or_else(|| effort.unit_warning(self.effort));
        unit_warning.map(|unit_warning| unit_warning.message)
    }
}
