//! A real arm's log or stream, as measurements in SI units and amperes.

mod corrupt;
mod effort;
mod motion;
mod payload;
mod source;
mod stream;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde::Serialize;
use twinstep_health::Measurement;
pub use twinstep_input::{Effort, LogOptions};
use twinstep_input::{InputError, JointRow};
use twinstep_plants::{ArmSpec, FittedArm, PayloadSpec};

use corrupt::CorruptRowFilter;
use effort::EffortCheck;
pub(crate) use effort::sensor_signs;
use motion::MotionCheck;
pub(crate) use payload::DeclaredPayload;
use source::Source;
pub use stream::{Arrival, JointStream};

/// The maximum number of rows that are buffered to infer the effort unit.
const MAX_BUFFERED_ROWS: usize = 16_384;
/// The units are checked at this interval in rows, and at the end.
const UNIT_CHECK_INTERVAL: u64 = 8192;
/// A logged centre of mass beyond this along any axis, in m, is ignored.
const MAX_PAYLOAD_OFFSET: f64 = 10.0;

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
    /// The payload that the robot's controller was told of, in kg, if the log has it.
    pub payload: Option<f64>,
    /// Its centre of mass in the tool frame, in m.
    pub payload_center: Option<[f64; 3]>,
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
    source: Source,
    filter: CorruptRowFilter,
    /// The number of rows in which every link-side torque is zero.
    unread: u64,
    /// Rows that were read to infer the effort unit.
    buffered: VecDeque<JointRow>,
    raw: JointRow,
    row: LogRow,
    effort: Effort,
    /// The log's effort units per ampere, for each joint. For link-side torques, their signs.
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
        Self::of_arm(path, &arm.clone().into(), &[], options)
    }

    /// The same for the joints of `arm`. A table may also have a column for each joint in one of
    /// `lists`.
    pub(crate) fn of_arm(
        path: &Path,
        arm: &FittedArm,
        lists: &[Vec<String>],
        options: &LogOptions,
    ) -> Result<Self, InputError> {
        let source = Source::open(path, arm, lists, options)?;
        let (log, is_link_side) = (&source.log, source.log.has_link_torque());
        let stated = match is_link_side {
            true => Some(Effort::Torque),
            false => options.effort.or(log.effort()),
        };
        let is_sure = log.is_simulated() && options.effort != Some(Effort::Torque);
        let checks = (MotionCheck::new(arm), EffortCheck::new(arm, is_link_side)?);
        let filter = match is_sure || options.trust_units {
            true => CorruptRowFilter::default(),
            false => CorruptRowFilter::new(arm, stated),
        };
        let mut this = Self {
            path: path.to_owned(),
            source,
            filter,
            unread: 0,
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
        this.per_ampere = match is_link_side {
            true => this.infer_signs(arm)?,
            false => effort::per_ampere(arm, this.effort),
        };
        if options.trust_units {
            this.checks = None;
        }
        Ok(this)
    }

    fn read_ahead(&mut self) -> Result<(), InputError> {
        while self.buffered.len() < MAX_BUFFERED_ROWS && self.read()? {
            self.buffered.push_back(std::mem::take(&mut self.raw));
        }
        Ok(())
    }

    /// The signs of link-side torques: those of `arm`, unless gravity shows the opposite.
    fn infer_signs(&mut self, arm: &FittedArm) -> Result<Vec<f64>, InputError> {
        self.read_ahead()?;
        let known = sensor_signs(arm);
        let mut signs = known.clone().unwrap_or(vec![1.0; arm.joints.len()]);
        let note = match self.checks.as_ref().and_then(|(_, check)| check.sign()) {
            Some((joint, sign)) if sign != signs[joint] => {
                signs.iter_mut().for_each(|sign| *sign = -*sign);
                match sign < 0.0 {
                    true => {
                        "from gravity, the torques are read as the links' reactions, with sign -1"
                    }
                    false => "from gravity, the torques have the opposite sign to the robot file's",
                }
            }
            None if known.is_none() => {
                "gravity does not show the sign of the torques, so they are assumed to drive the \
                 links; `prediction.torque_sensor.sign` sets it"
            }
            _ => return Ok(signs),
        };
        self.summary.notes.push(note.to_owned());
        Ok(signs)
    }

    fn infer_effort_unit(&mut self) -> Result<(), InputError> {
        self.read_ahead()?;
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
        let mut has_more = true;
        self.raw = loop {
            if let Some(row) = self.filter.pop() {
                break row;
            } else if !has_more {
                return Ok(false);
            }
            has_more = self.source.next_row(&mut self.raw)?;
            // A motor with its brake on takes no current, but a sensor still carries the link.
            let is_unread = self.source.log.has_link_torque()
                && self.raw.effort.iter().all(|&torque| torque == 0.0);
            match has_more {
                true if is_unread => self.unread += 1,
                true => self.filter.push(std::mem::take(&mut self.raw)),
                false => self.filter.finish(),
            }
        };
        if let Some((motion, effort)) = &mut self.checks {
            motion.take(&self.raw);
            effort.take(&self.raw);
        }
        Ok(true)
    }

    /// Whether the efforts, as they are read, oppose the torque that gravity needs.
    fn opposes_gravity(&self) -> bool {
        let sign = self.checks.as_ref().and_then(|(_, check)| check.sign());
        sign.is_some_and(|(joint, sign)| sign * self.per_ampere[joint] < 0.0)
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
        let mut notes = self.source.log.notes();
        notes.extend((self.filter.dropped > 0).then(|| {
            let what = "corrupt rows skipped, which the arm cannot have reached from the others";
            format!("{what}: {}", self.filter.dropped)
        }));
        let unread = "rows skipped because every torque sensor reads exactly zero";
        notes.extend((self.unread > 0).then(|| format!("{unread}: {}", self.unread)));
        if self.summary.rows == 0 {
            let message = format!("the log has no complete row. {}", notes.join("; "));
            let error = InputError::new(message.trim_end_matches(['.', ' ']));
            let help = "it needs each joint's position and current";
            return Err(error.in_file(self.path.display()).help(help));
        }
        self.check_units(true)?;
        if self.opposes_gravity() && self.torque_signs().is_some() {
            let error = InputError::new("the torques oppose gravity later in the log");
            let help = "reverse `prediction.torque_sensor.sign` for every joint in the robot file";
            return Err(error.in_file(self.path.display()).help(help));
        } else if self.opposes_gravity() && self.has_motor_torques() {
            let note = "the torques oppose gravity: check the robot's mounting, or add --effort \
                        sensor if they come from link-side sensors";
            notes.push(note.to_owned());
        }
        self.summary.start = self.filter.start.unwrap_or(self.source.log.start());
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
            payload,
            payload_center,
        } = &mut self.row;
        effort::measure(&self.raw, &self.per_ampere, measurement);
        controller_current.clone_from(&self.raw.target_current);
        if self.source.log.has_link_torque() {
            controller_current.clear();
        }
        temperature.clone_from(&self.raw.temperature);
        let is_possible = |mass: &f64| (0.0..=PayloadSpec::MAX_MASS).contains(mass);
        *payload = self.raw.payload.filter(is_possible).or(*payload);
        let is_near = |center: &[f64; 3]| center.iter().all(|it| it.abs() <= MAX_PAYLOAD_OFFSET);
        *payload_center = self.raw.payload_cog.filter(is_near).or(*payload_center);
        Ok(Some(&self.row))
    }

    /// Starts again, for another pass over the same rows. No warning is given twice.
    pub fn rewind(&mut self) -> Result<(), InputError> {
        while !self.has_ended && self.next_row()?.is_some() {}
        self.filter.reset();
        self.row = LogRow::default();
        self.source.log.rewind()
    }

    /// The sign of each joint's readings, if the efforts are link-side torques. Rows then hold
    /// them in N·m, with that sign removed.
    pub(crate) fn torque_signs(&self) -> Option<&[f64]> {
        (self.source.log.has_link_torque()).then_some(&self.per_ampere)
    }

    /// Whether the efforts are torques, which are taken for the motors'.
    pub(crate) fn has_motor_torques(&self) -> bool {
        self.effort == Effort::Torque && self.torque_signs().is_none()
    }

    /// The resolution of the timestamps in s, if several rows share each.
    pub(crate) fn coarse_stamps(&self) -> Option<f64> {
        self.source.log.coarse_stamps()
    }

    /// The log's summary, which is complete after the last row.
    pub fn summary(&self) -> &LogSummary {
        &self.summary
    }
}
