//! The target motion in a recorded log, streamed so that any length fits in memory.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use twinstep_drives::JointMotion;
use twinstep_health::{Smoothed, Smoother};
use twinstep_input::{InputError, JointLog, JointRow, LogOptions};
use twinstep_plants::{ArmSpec, FittedArm};

use crate::trajectory::quintic;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The [`LogOptions`] that a trajectory may set, in a form that a controller can receive.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Options {
    columns: Vec<String>,
    topic: Option<String>,
    prefix: Option<String>,
    ticks_per_second: Option<f64>,
    rate: Option<f64>,
    at_rest: bool,
    degrees: bool,
    no_velocity: bool,
    prismatic_joints: Vec<String>,
}

/// A log, and how to read it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LogSource {
    pub path: PathBuf,
    /// For each of the robot's joints that the log holds, the suffix of its numbered columns.
    columns: Vec<Option<usize>>,
    #[serde(default, skip_serializing_if = "is_default")]
    options: Options,
}

impl LogSource {
    /// A log whose numbered columns are the `listed` joints, in that order.
    pub fn new(path: &Path, options: &LogOptions, arm: &FittedArm, listed: &[String]) -> Self {
        let names = || arm.joints.iter().map(|joint| &joint.name);
        let prismatic = (names().enumerate())
            .filter(|&(joint, name)| arm.is_prismatic(joint) && listed.contains(name));
        Self {
            path: path.to_owned(),
            columns: (names().map(|name| listed.iter().position(|it| it == name))).collect(),
            options: Options {
                columns: options.columns.clone(),
                topic: options.topic.clone(),
                prefix: options.prefix.clone(),
                ticks_per_second: options.ticks_per_second,
                rate: options.rate,
                at_rest: options.at_rest,
                degrees: options.degrees,
                no_velocity: options.no_velocity,
                prismatic_joints: prismatic.map(|(_, name)| name.clone()).collect(),
            },
        }
    }

    /// The joint of each value in a [`Row`].
    pub fn joints(&self) -> Vec<usize> {
        let joints = 0..self.columns.len();
        joints.filter(|&it| self.columns[it].is_some()).collect()
    }

    fn reader_options(&self) -> LogOptions {
        let (own, mut options) = (self.options.clone(), LogOptions::default());
        (options.columns, options.topic, options.prefix) = (own.columns, own.topic, own.prefix);
        (options.ticks_per_second, options.rate) = (own.ticks_per_second, own.rate);
        (options.at_rest, options.degrees) = (own.at_rest, own.degrees);
        (options.no_velocity, options.prismatic_joints) = (own.no_velocity, own.prismatic_joints);
        options.joint_indices = self.columns.iter().flatten().copied().collect();
        options.motion_only = true;
        options
    }
}

/// One row of a log.
#[derive(Clone)]
pub(crate) struct Row {
    /// Since the first row, in s.
    pub time: f64,
    pub position: Vec<f64>,
    /// Empty if the log has no velocities.
    pub velocity: Vec<f64>,
}

/// The rows of a log, as a trajectory follows them.
pub(crate) struct LogRows {
    log: JointLog,
    /// Used if the log has only measured motion, whose ripple would make the servos shake the arm.
    smoother: Option<Smoother>,
}

impl LogRows {
    pub fn open(source: &LogSource, arm: &ArmSpec) -> Result<Self, InputError> {
        let names = source.joints().into_iter().map(|it| &arm.joints[it].name);
        let names: Vec<String> = names.cloned().collect();
        let log = JointLog::open(&source.path, &names, &source.reader_options())?;
        let is_smoothed = !log.has_targets() && !log.is_at_rest();
        Ok(Self {
            log,
            smoother: is_smoothed.then(|| Smoother::broad(names.len())),
        })
    }

    /// Whether it holds measured positions, as opposed to targets.
    pub fn is_measured(&self) -> bool {
        !self.log.has_targets()
    }

    /// What the reader has assumed, repaired or skipped so far.
    pub fn notes(&self) -> Vec<String> {
        self.log.notes()
    }

    pub fn next_row(&mut self) -> Result<Option<Row>, InputError> {
        let Some(mut smoother) = self.smoother.take() else {
            return self.next_logged();
        };
        let row = self.next_smoothed(&mut smoother);
        self.smoother = Some(smoother);
        row
    }

    fn next_smoothed(&mut self, smoother: &mut Smoother) -> Result<Option<Row>, InputError> {
        let convert = |row: &Smoothed| Row {
            time: row.time,
            position: row.joints.iter().map(|joint| joint.position).collect(),
            velocity: row.joints.iter().map(|joint| joint.velocity).collect(),
        };
        loop {
            if let Some(row) = smoother.pop() {
                return Ok(Some(convert(row)));
            }
            let Some(row) = self.next_logged()? else {
                smoother.finish();
                return Ok(smoother.pop().map(convert));
            };
            smoother.push(row.time, &row.position, &row.velocity);
        }
    }

    fn next_logged(&mut self) -> Result<Option<Row>, InputError> {
        let mut row = JointRow::default();
        Ok(self.log.next_row(&mut row)?.then_some(Row {
            time: row.time,
            position: row.position,
            velocity: row.velocity,
        }))
    }

    /// An error at the row last read.
    pub fn error_here(&self, message: impl Into<String>) -> InputError {
        self.log.error_here(message)
    }
}

/// Interpolates between the rows of a log.
pub(super) struct LogSampler {
    source: LogSource,
    arm: ArmSpec,
    joints: Vec<usize>,
    /// Whether each row is a pose at rest.
    is_at_rest: bool,
    /// `None` once the log has ended.
    rows: Option<LogRows>,
    /// Up to two rows before the latest sample time, and two after.
    window: VecDeque<Row>,
    time: f64,
}

impl LogSampler {
    pub fn open(source: &LogSource, arm: &ArmSpec) -> Result<Self, InputError> {
        let rows = LogRows::open(source, arm)?;
        Ok(Self {
            source: source.clone(),
            arm: arm.clone(),
            joints: source.joints(),
            is_at_rest: rows.log.is_at_rest(),
            rows: Some(rows),
            window: VecDeque::new(),
            time: 0.0,
        })
    }

    /// Moves the window to `time`. Seeking backwards reopens the log.
    fn seek(&mut self, time: f64) -> Result<(), InputError> {
        if time < self.time {
            *self = Self::open(&self.source, &self.arm)?;
        }
        self.time = time;
        while let Some(rows) = &mut self.rows
            && self.window.iter().filter(|row| row.time > time).count() < 2
        {
            match rows.next_row()? {
                Some(row) => self.window.push_back(row),
                None => self.rows = None,
            }
            if self.window.len() > 4 {
                self.window.pop_front();
            }
        }
        Ok(())
    }

    /// The logged velocity at a row of the window, or else a central difference.
    fn velocity(&self, index: usize, joint: usize) -> f64 {
        self.window[index]
            .velocity
            .get(joint)
            .copied()
            .unwrap_or_else(|| {
                let before = &self.window[index.saturating_sub(1)];
                let after = &self.window[(index + 1).min(self.window.len() - 1)];
                (after.position[joint] - before.position[joint]) / (after.time - before.time)
            })
    }

    /// The position is a cubic Hermite spline through the rows. Velocity and acceleration come from
    /// the rows' velocities alone, because differencing rounded positions twice amplifies noise.
    pub fn sample(&mut self, time: f64, motions: &mut [JointMotion]) {
        if let Err(error) = self.seek(time) {
            tracing::error!("the log has changed since the run began, so the arm stops: {error}");
            self.rows = None;
        }
        let next = self.window.partition_point(|row| row.time <= time);
        let Some(from) = next.checked_sub(1).map(|index| &self.window[index]) else {
            return;
        };
        for (joint, &index) in self.joints.iter().enumerate() {
            let motion = &mut motions[index];
            *motion = JointMotion {
                position: from.position[joint],
                ..JointMotion::default()
            };
            let Some(to) = self.window.get(next) else {
                continue;
            };
            let (duration, distance) = (
                to.time - from.time,
                to.position[joint] - from.position[joint],
            );
            if self.is_at_rest {
                let [start, end] = [from, to].map(|row| (row.position[joint], 0.0));
                *motion = quintic(start, end, time - from.time, duration);
                continue;
            }
            let (v0, v1) = (self.velocity(next - 1, joint), self.velocity(next, joint));
            let s = (time - from.time) / duration;
            let deviation = (1.0 - s) * (v0 * duration - distance) - s * (v1 * duration - distance);
            motion.position += s * (distance + (1.0 - s) * deviation);
            motion.velocity = v0 + s * (v1 - v0);
            motion.acceleration = (v1 - v0) / duration;
        }
    }
}
