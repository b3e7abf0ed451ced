//! Logs of an arm's joints: tables as Universal Robots' tools write them, and ROS bags.

mod clock;
mod columns;
mod echo;
mod motion_clock;
mod names;
mod options;
mod payload;
mod row;
mod source;
mod states;
mod table;
mod unwrap;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::lines::error_at_line;
use super::{BagReader, InputError};
use clock::Clock;
use motion_clock::MotionClock;
pub use names::JointPicker;
pub use options::{Effort, LogOptions};
pub use row::JointRow;
use source::{Contents, Source};
use unwrap::Unwrapper;

/// How many rows are read ahead, to find what the log holds and to place rows between stamps.
const ROWS_AHEAD: usize = 4096;
/// A larger magnitude is a logger's sentinel for a missing value.
const MAX_VALUE: f64 = 1e9;
/// Velocities that stay zero while a joint travels this far, in rad, are not measured.
const TRAVEL_THRESHOLD: f64 = 0.02;
/// In continuous motion, few second differences of position exceed this, in rad.
const JUMP_THRESHOLD: f64 = 0.1;

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Whether each list that the log `has` is finite in this row.
fn is_complete(row: &mut JointRow, has: [bool; 5]) -> bool {
    let mut lists = row.lists().into_iter().zip(has);
    lists.all(|(list, has)| !has || all_finite(list))
}

/// Whether most of these rows are discontinuous with the two before them.
fn are_poses(rows: &[JointRow]) -> bool {
    let jumps = rows.windows(3).filter(|three| {
        let mut joints = (three[0].position.iter().zip(&three[1].position)).zip(&three[2].position);
        joints.any(|((a, b), c)| (a - 2.0 * b + c).abs() > JUMP_THRESHOLD)
    });
    2 * jumps.count() > rows.windows(3).len()
}

/// Whether each of the `joints` is prismatic.
fn prismatic(joints: &[String], options: &LogOptions) -> Vec<bool> {
    let is_listed = |joint| options.prismatic_joints.contains(joint);
    joints.iter().map(is_listed).collect()
}

/// Streams the joints' states from any kind of log, in bounded memory.
///
/// Rows come with finite positions, velocities and efforts, and strictly increasing times. What had
/// to be repaired or skipped is listed in the [`notes`](Self::notes).
pub struct JointLog {
    path: PathBuf,
    joints: Vec<String>,
    options: LogOptions,
    source: Source,
    contents: Contents,
    is_prismatic: Vec<bool>,
    ahead: VecDeque<JointRow>,
    /// Rows whose lists can be filled again.
    spare: Vec<JointRow>,
    /// Which of a row's lists the log has.
    has: [bool; 5],
    clock: Clock,
    /// Takes the place of `clock` for a motion with usable stamps.
    motion_clock: Option<MotionClock>,
    /// The line of the row last returned or skipped.
    line: usize,
    unwrapper: Unwrapper,
    /// How many rows the source has given, and how many it has, once that is known.
    read: u64,
    length: Option<u64>,
    duplicates: u64,
    unset: u64,
    incomplete: u64,
    notes: Vec<String>,
}

impl JointLog {
    /// Opens a table, a bag or a bag's folder, to read these `joints` in this order.
    pub fn open(path: &Path, joints: &[String], options: &LogOptions) -> Result<Self, InputError> {
        Self::open_up_to(path, joints, options, None).map_err(|error| match options.motion_only {
            true => error.with_keys_for_flags(&LogOptions::KEYS),
            false => error,
        })
    }

    /// Starts again. A log that has been read to its end ends there again, even if it has grown.
    pub fn rewind(&mut self) -> Result<(), InputError> {
        *self = Self::open_up_to(&self.path, &self.joints, &self.options, self.length)?;
        Ok(())
    }

    fn open_up_to(
        path: &Path,
        joints: &[String],
        options: &LogOptions,
        length: Option<u64>,
    ) -> Result<Self, InputError> {
        if joints.is_empty() {
            return Err(InputError::new("the robot has no movable joint").help("name an arm"));
        }
        let source = Source::open(path, joints, options)?;
        let mut log = Self {
            path: path.to_owned(),
            joints: joints.to_vec(),
            options: options.clone(),
            contents: source.contents(options),
            is_prismatic: prismatic(joints, options),
            source,
            ahead: VecDeque::new(),
            spare: Vec::new(),
            has: [true; 5],
            clock: Clock::default(),
            motion_clock: None,
            line: 0,
            unwrapper: Unwrapper::new(prismatic(joints, options)),
            read: 0,
            length,
            duplicates: 0,
            unset: 0,
            incomplete: 0,
            notes: Vec::new(),
        };
        log.read_ahead()?;
        log.find_contents();
        log.handle_missing_time()?;
        let (scale, is_table) = (
            log.contents.ticks_per_second,
            !matches!(log.source, Source::Bag(_)),
        );
        if options.motion_only && !log.options.is_timed_by_count() {
            let has = log.has;
            let count = log.ahead.len();
            log.ahead.retain_mut(|row| is_complete(row, has));
            log.incomplete += (count - log.ahead.len()) as u64;
            log.motion_clock = MotionClock::following(&log.ahead, scale);
        }
        log.clock = match log.options.is_timed_by_count() || log.motion_clock.is_some() {
            true => Clock::counting(options.rate),
            false => Clock::following(&log.ahead, scale, is_table)
                .map_err(|error| error.in_file(path.display()))?,
        };
        Ok(log)
    }

    fn read_ahead(&mut self) -> Result<(), InputError> {
        while self.ahead.len() < ROWS_AHEAD && self.length != Some(self.read) {
            let mut row = self.spare.pop().unwrap_or_default();
            if !self.source.read(&mut row)? {
                self.length = Some(self.read);
                break;
            }
            self.read += 1;
            if self.options.is_timed_by_count() {
                row.time = f64::NAN;
            }
            for value in row.lists().into_iter().flatten() {
                if value.abs() > MAX_VALUE {
                    *value = f64::NAN;
                }
            }
            if self.options.degrees {
                for list in [&mut row.position, &mut row.velocity] {
                    let joints = list.iter_mut().zip(&self.is_prismatic);
                    for (angle, _) in joints.filter(|(_, slides)| !**slides) {
                        *angle = angle.to_radians();
                    }
                }
            }
            // Without efforts, all-zero positions are a pose like any other.
            let is_unset = row.is_unset() && !row.effort.is_empty();
            if self.options.motion_only {
                row.effort.clear();
            }
            if is_unset {
                self.unset += 1;
                self.spare.push(row);
            } else if self.ahead.back().is_some_and(|last| row.repeats(last)) {
                self.duplicates += 1;
                self.spare.push(row);
            } else if self.motion_clock.is_some() && !is_complete(&mut row, self.has) {
                self.incomplete += 1;
                self.spare.push(row);
            } else {
                self.ahead.push_back(row);
            }
        }
        Ok(())
    }

    /// A list that is never all finite in the first rows counts as absent. The caller validates
    /// efforts.
    fn find_contents(&mut self) {
        let mut has = [true, false, !self.options.motion_only, false, false];
        for row in &mut self.ahead {
            for (has, list) in has.iter_mut().zip(row.lists()) {
                *has |= !list.is_empty() && all_finite(list);
            }
        }
        let mut speeds = self.ahead.iter().flat_map(|row| &row.velocity);
        let travels = |joint: usize| {
            let positions = || self.ahead.iter().map(|row| row.position[joint]);
            positions().fold(f64::MIN, f64::max) - positions().fold(f64::MAX, f64::min)
                > TRAVEL_THRESHOLD
        };
        if self.options.no_velocity || self.options.at_rest {
            has[1] = false;
        } else if has[1]
            && !self.has_targets()
            && speeds.all(|&v| v == 0.0)
            && (0..self.joints.len()).any(travels)
        {
            has[1] = false;
            let note = "the velocities stay zero while the joints move, so they are ignored";
            self.notes.push(note.to_owned());
        }
        self.has = has;
    }

    /// A table with no time column is accepted only if its rows are clearly separate poses.
    fn handle_missing_time(&mut self) -> Result<(), InputError> {
        if let Source::Table(table) = &mut self.source
            && let Some(error) = table.missing_time.take()
        {
            if self.has[1] || !are_poses(self.ahead.make_contiguous()) {
                return Err(error);
            }
            self.options.at_rest = true;
            let note = "the rows have no time and lie far apart, so each is read as a pose at rest";
            self.notes.push(note.to_owned());
        }
        Ok(())
    }

    /// Replaces `row` with the next, or returns false at the end.
    pub fn next_row(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        loop {
            self.read_ahead()?;
            let Some(mut next) = self.ahead.pop_front() else {
                self.line = self.source.line();
                return Ok(false);
            };
            self.line = next.line;
            let time = self.place(&mut next)?;
            for (list, has) in next.lists().into_iter().zip(self.has) {
                list.resize(if has { self.joints.len() } else { 0 }, f64::NAN);
            }
            if self.options.at_rest {
                next.velocity.resize(self.joints.len(), 0.0);
            }
            let is_usable = next.lists()[..3].iter().all(|list| all_finite(list));
            self.incomplete += u64::from(!is_usable);
            let time = time.filter(|_| is_usable);
            if let Some(time) = time {
                next.time = match self.motion_clock {
                    Some(_) => time,
                    None => self.clock.keep(time),
                };
                if !self.options.at_rest && !self.has_targets() {
                    self.unwrapper.apply(&mut next.position);
                }
                std::mem::swap(row, &mut next);
            }
            self.spare.push(next);
            if time.is_some() {
                return Ok(true);
            }
        }
    }

    /// Sets the row's `stamp`, and gives its time unless it is to be skipped.
    fn place(&mut self, row: &mut JointRow) -> Result<Option<f64>, InputError> {
        let Some(clock) = &mut self.motion_clock else {
            row.stamp = self.clock.seconds(row.time);
            let time = self.clock.place(row.time, &self.ahead);
            return time.map_err(|error| error.in_file(self.path.display()));
        };
        row.stamp = clock.seconds(row.time);
        let time = clock.place(row.time, &self.ahead);
        time.map_err(|(message, help)| self.error_here(message).help(help))
    }

    /// An error in this log. In a table, it is at the row last returned.
    pub fn error_here(&self, message: impl Into<String>) -> InputError {
        error_at_line(&self.path, self.line, message.into())
    }

    /// What the log itself says that its efforts are.
    pub fn effort(&self) -> Option<Effort> {
        self.contents.effort
    }

    /// Whether each row is a pose at rest, as the options say or as the rows show.
    pub fn is_at_rest(&self) -> bool {
        self.options.at_rest
    }

    /// Whether the efforts are link-side torques, and not the motors'.
    pub fn has_link_torque(&self) -> bool {
        self.contents.has_link_torque
    }

    /// Whether the positions and velocities are a controller's targets, and not measured.
    pub fn has_targets(&self) -> bool {
        self.contents.has_targets
    }

    /// The resolution of the timestamps in s, if several rows share each. The rows' times are then
    /// interpolated.
    pub fn coarse_stamps(&self) -> Option<f64> {
        self.clock.coarse
    }

    /// Whether twinstep recorded it, so that its units are known.
    pub fn is_simulated(&self) -> bool {
        matches!(&self.source, Source::Bag(states) if states.is_simulated)
    }

    /// The log's own time of the first row, in s.
    pub fn start(&self) -> f64 {
        let clock = self.motion_clock.as_ref();
        clock.map_or(self.clock.start(), MotionClock::start)
    }

    /// Whether the file ends before its data do. That is known after the last row.
    pub fn was_cut_off(&self) -> bool {
        self.source.was_cut_off()
    }

    /// What has been assumed, repaired or skipped so far, in sentences.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        notes.extend(self.source.notes());
        notes.extend(self.motion_clock.iter().flat_map(MotionClock::notes));
        notes.extend(self.clock.notes().chain(self.unwrapper.note()));
        notes.extend(counted(self.duplicates, "rows skipped as duplicates"));
        let unset = "rows skipped because every position and effort is zero";
        notes.extend(counted(self.unset, unset));
        let incomplete = "rows skipped because a position, a velocity or an effort is missing";
        notes.extend(counted(self.incomplete, incomplete));
        let cut = "the log is cut off, and is read up to that point";
        notes.extend(self.was_cut_off().then(|| cut.to_owned()));
        notes
    }
}

/// A note of how often something happened, if it did.
fn counted(count: u64, what: &str) -> Option<String> {
    (count > 0).then(|| format!("{what}: {count}"))
}
