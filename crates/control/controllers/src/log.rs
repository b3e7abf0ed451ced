//! The target motion in a recorded log, streamed so that any length fits in memory.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use twinstep_drives::JointMotion;
use twinstep_health::{Smoothed, Smoother};
use twinstep_input::{Dimension, InputError, LogReader};

/// Maximum gap between rows, in s. A longer one suggests timestamps in the wrong unit.
const MAX_GAP: f64 = 1.5;

/// One row of a log.
pub(crate) struct Row {
    /// Since the first row, in s.
    pub time: f64,
    pub position: Vec<f64>,
    /// Empty if the log has no velocities.
    velocity: Vec<f64>,
}

/// The rows of a log, without those that repeat a timestamp.
pub(crate) struct LogRows {
    reader: LogReader,
    /// The column indices of the timestamp, the positions, and the velocities if there are any.
    columns: Vec<usize>,
    joints: usize,
    /// The first and the latest timestamp.
    span: Option<(f64, f64)>,
    /// Used if the log has only measured motion, whose ripple would make the servos shake the arm.
    smoother: Option<Smoother>,
}

impl LogRows {
    /// `suffixes` holds the numeric suffix of each joint's column names.
    pub fn open(path: &Path, suffixes: &[usize]) -> Result<Self, InputError> {
        let mut reader = LogReader::open(path)?;
        let mut columns = vec![reader.require(&["timestamp"], Dimension::Time)?];
        let mut has = |name: &str| {
            reader
                .find(&[name], Dimension::Angle)
                .map(|it| it.is_some())
        };
        let is_measured = !has("target_q_0")? && has("actual_q_0")?;
        let kind = if is_measured { "actual" } else { "target" };
        let mut velocities = Vec::new();
        for suffix in suffixes {
            let (position, velocity) =
                (format!("{kind}_q_{suffix}"), format!("{kind}_qd_{suffix}"));
            columns.push(reader.require(&[position], Dimension::Angle)?);
            velocities.extend(reader.find(&[velocity], Dimension::AngularSpeed)?);
        }
        if velocities.len() == suffixes.len() {
            columns.append(&mut velocities);
        }
        Ok(Self {
            columns,
            reader,
            joints: suffixes.len(),
            span: None,
            smoother: is_measured.then(|| Smoother::broad(suffixes.len())),
        })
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
        let mut values = vec![0.0; self.columns.len()];
        while self.reader.next_row(&self.columns, &mut values)? {
            let stamp = values[0];
            let (first, gap) = self
                .span
                .map_or((stamp, None), |(first, last)| (first, Some(stamp - last)));
            self.span = Some((first, stamp));
            match gap {
                Some(0.0) => continue,
                Some(gap) if gap < 0.0 => {
                    let error = self.error_here(format!("time goes back by {:.6} s", -gap));
                    return Err(error.help("sort the rows by `timestamp`, or split the log here"));
                }
                Some(gap) if gap > MAX_GAP => {
                    let error = self.error_here(format!(
                        "there is a gap of {gap:.3} s since the previous row"
                    ));
                    let help =
                        format!("give `timestamp` in seconds, with rows at most {MAX_GAP} s apart");
                    return Err(error.help(help));
                }
                _ => {}
            }
            let (position, velocity) = values[1..].split_at(self.joints);
            return Ok(Some(Row {
                time: stamp - first,
                position: position.to_vec(),
                velocity: velocity.to_vec(),
            }));
        }
        Ok(None)
    }

    /// An error at the row last read.
    pub fn error_here(&self, message: impl Into<String>) -> InputError {
        self.reader.error_here(message)
    }
}

/// Interpolates between the rows of a log.
pub(super) struct LogSampler {
    path: PathBuf,
    suffixes: Vec<usize>,
    /// `None` once the log has ended.
    rows: Option<LogRows>,
    /// Up to two rows before the latest sample time, and two after.
    window: VecDeque<Row>,
    time: f64,
}

impl LogSampler {
    pub fn open(path: &Path, suffixes: &[usize]) -> Result<Self, InputError> {
        let rows = Some(LogRows::open(path, suffixes)?);
        Ok(Self {
            path: path.to_owned(),
            suffixes: suffixes.to_vec(),
            rows,
            window: VecDeque::new(),
            time: 0.0,
        })
    }

    /// Moves the window to `time`. Seeking backwards reopens the log.
    fn seek(&mut self, time: f64) -> Result<(), InputError> {
        if time < self.time {
            *self = Self::open(&self.path, &self.suffixes)?;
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
        for (joint, motion) in motions.iter_mut().enumerate() {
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
            let (v0, v1) = (self.velocity(next - 1, joint), self.velocity(next, joint));
            let s = (time - from.time) / duration;
            let deviation = (1.0 - s) * (v0 * duration - distance) - s * (v1 * duration - distance);
            motion.position += s * (distance + (1.0 - s) * deviation);
            motion.velocity = v0 + s * (v1 - v0);
            motion.acceleration = (v1 - v0) / duration;
        }
    }
}
