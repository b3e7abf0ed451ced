//! A real arm's log or stream, as measurements in SI units and amperes.

mod effort;
mod motion;
mod stream;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde::Serialize;
use twinstep_health::Measurement;
pub use twinstep_input::{Effort, LogOptions};
use twinstep_input::{InputError, JointLog, JointRow};
use twinstep_plants::ArmSpec;

use effort::EffortCheck;
use motion::MotionCheck;
pub use stream::{Arrival, JointStream};

/// The maximum number of rows that are buffered to infer the effort unit.
const MAX_BUFFERED_ROWS: usize = 16_384;
/// The units are checked at this interval in rows, and at the end.
const UNIT_CHECK_INTERVAL: u64 = 8192;

/// Why values seem to be in the wrong units.
struct UnitWarning {
    message: String,
    /// What to do, in terms of the command line.
    help: &'static str,
}

/// One instant of a log. Each list follows the robot's joints.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogRow {
    /// All values are finite. Time counts from the first row and is strictly increasing.
    pub measurement: Measurement,
    /// The current that the robot's controller expected, in A. It may be empty or hold NaN.
    pub controller_current: Vec<f64>,
    /// In °C. It may be empty or hold NaN.
    pub temperature: Vec<f64>,
}

/// A summary of a log's contents.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct LogSummary {
    /// How many rows were used.
    pub rows: u64,
    /// The time from the first row to the last, in s.
    pub duration: f64,
    /// The log's own timestamp of the first row, in s.
    pub start: f64,
    /// What was assumed, repaired or dropped, as sentences.
    pub notes: Vec<String>,
}

/// Streams a log of one robot in bounded memory, and refuses it if its units seem wrong.
pub struct RobotLog {
    path: PathBuf,
    log: JointLog,
    /// Rows that were read to infer the effort unit.
    buffered: VecDeque<JointRow>,
    raw: JointRow,
    row: LogRow,
    effort: Effort,
    /// The log's effort units per ampere, for each joint.
    per_ampere: Vec<f64>,
    checks: Option<(MotionCheck, EffortCheck)>,
    summary: LogSummary,
    has_ended: bool,
}

fn joint_names(arm: &ArmSpec) -> Vec<String> {
    arm.joints.iter().map(|joint| joint.name.clone()).collect()
}

impl RobotLog {
    /// Opens a table, a ROS 2 bag or its folder, or a recording of twinstep's.
    pub fn open(path: &Path, arm: &ArmSpec, options: &LogOptions) -> Result<Self, InputError> {
        let log = JointLog::open(path, &joint_names(arm), options)?;
        let stated = options.effort.or(log.effort());
        let is_sure = log.is_simulated() && options.effort != Some(Effort::Torque);
        let checks = (MotionCheck::new(arm), EffortCheck::new(arm)?);
        let mut this = Self {
            path: path.to_owned(),
            log,
            buffered: VecDeque::new(),
            raw: JointRow::default(),
            row: LogRow::default(),
            effort: stated.unwrap_or(Effort::Current),
            per_ampere: Vec::new(),
            checks: (!is_sure).then_some(checks),
            summary: LogSummary::default(),
            has_ended: false,
        };
        if stated.is_none() {
            this.infer_effort_unit()?;
        }
        if options.trust_units {
            this.checks = None;
        }
        this.per_ampere = effort::per_ampere(arm, this.effort);
        Ok(this)
    }

    fn infer_effort_unit(&mut self) -> Result<(), InputError> {
        while self.buffered.len() < MAX_BUFFERED_ROWS && self.read()? {
            self.buffered.push_back(std::mem::take(&mut self.raw));
        }
        let inferred = self.checks.as_ref().and_then(|(_, check)| check.unit());
        self.effort = inferred.unwrap_or(Effort::Current);
        let note = match inferred {
            Some(Effort::Current) => return Ok(()),
            Some(Effort::Torque) => {
                "from their magnitude, the efforts are assumed to be torques in N·m"
            }
            None => "the effort unit cannot be inferred from the magnitudes, so A is assumed",
        };
        self.summary
            .notes
            .push(format!("{note}; use --effort to override this"));
        Ok(())
    }

    /// Reads a row into `raw`, for the checks to see.
    fn read(&mut self) -> Result<bool, InputError> {
        let has_more = self.log.next_row(&mut self.raw)?;
        if let Some((motion, effort)) = self.checks.as_mut().filter(|_| has_more) {
            motion.take(&self.raw);
            effort.take(&self.raw);
        }
        Ok(has_more)
    }

    fn check_units(&self, is_final: bool) -> Result<(), InputError> {
        let unit_warning = self.checks.as_ref().and_then(|(motion, effort)| {
            let of_effort = || effort.unit_warning(self.effort).filter(|_| is_final);
            motion.unit_warning().or_else(of_effort)
        });
        unit_warning.map_or(Ok(()), |UnitWarning { message, help }| {
            let help = format!("{help}; if the log is right as it is, add --trust-units");
            Err(InputError::new(message)
                .in_file(self.path.display())
                .help(help))
        })
    }

    fn end(&mut self) -> Result<(), InputError> {
        if self.has_ended {
            return Ok(());
        }
        let notes = self.log.notes();
        if self.summary.rows == 0 {
            let message = format!("the log has no complete row. {}", notes.join("; "));
            let error = InputError::new(message.trim_end_matches(['.', ' ']));
            let help = "it needs each joint's position and current";
            return Err(error.in_file(self.path.display()).help(help));
        }
        self.check_units(true)?;
        self.summary.start = self.log.start();
        self.summary.notes.extend(notes);
        for note in &self.summary.notes {
            tracing::warn!("{}: {note}", self.path.display());
        }
        (self.has_ended, self.checks) = (true, None);
        Ok(())
    }

    /// The next row, or `None` at the end. An error about the units may come at any row, or at the
    /// end.
    pub fn next_row(&mut self) -> Result<Option<&LogRow>, InputError> {
        if let Some(buffered) = self.buffered.pop_front() {
            self.raw = buffered;
        } else if !self.read()? {
            return self.end().map(|()| None);
        }
        if !self.has_ended {
            self.summary.rows += 1;
            self.summary.duration = self.raw.time;
            if self.summary.rows.is_multiple_of(UNIT_CHECK_INTERVAL) {
                self.check_units(false)?;
            }
        }
        let LogRow {
            measurement,
            controller_current,
            temperature,
        } = &mut self.row;
        effort::measure(&self.raw, &self.per_ampere, measurement);
        controller_current.clone_from(&self.raw.target_current);
        temperature.clone_from(&self.raw.temperature);
        Ok(Some(&self.row))
    }

    /// Starts again, for another pass over the same rows. No warning is given twice.
    pub fn rewind(&mut self) -> Result<(), InputError> {
        while !self.has_ended && self.next_row()?.is_some() {}
        self.log.rewind()
    }

    /// The log's summary, which is complete after the last row.
    pub fn summary(&self) -> &LogSummary {
        &self.summary
    }
}
