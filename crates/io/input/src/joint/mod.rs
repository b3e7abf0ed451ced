//! Logs of an arm's joints: tables as Universal Robots' tools write them, and ROS 2 bags.

mod clock;
mod columns;
mod names;
mod options;
mod states;
mod table;
mod unwrap;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::{BagReader, InputError};
use clock::Clock;
pub use names::JointPicker;
pub use options::{Effort, LogOptions};
use states::States;
use table::Table;
use unwrap::Unwrapper;

/// How many rows are read ahead, to find what the log holds and to place rows between stamps.
const ROWS_AHEAD: usize = 4096;
/// A larger magnitude is a logger's sentinel for a missing value.
const MAX_VALUE: f64 = 1e9;
/// Velocities that stay zero while a joint travels this far, in rad, are not measured.
const TRAVEL_THRESHOLD: f64 = 0.02;
/// In continuous motion, few second differences of position exceed this, in rad.
const JUMP_THRESHOLD: f64 = 0.1;

/// One instant of a log. Each list follows the robot's joints, or is empty if the log has none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JointRow {
    /// In s since the first row.
    pub time: f64,
    /// In rad.
    pub position: Vec<f64>,
    /// In rad/s.
    pub velocity: Vec<f64>,
    /// In A or N·m.
    pub effort: Vec<f64>,
    /// The current that the robot's controller expected, in A. It may hold NaN.
    pub target_current: Vec<f64>,
    /// In °C. It may hold NaN.
    pub temperature: Vec<f64>,
}

impl JointRow {
    fn lists(&mut self) -> [&mut Vec<f64>; 5] {
        [
            &mut self.position,
            &mut self.velocity,
            &mut self.effort,
            &mut self.target_current,
            &mut self.temperature,
        ]
    }

    /// Whether every position and effort is zero, as a driver publishes them before the robot
    /// connects.
    pub fn is_unset(&self) -> bool {
        self.position.iter().chain(&self.effort).all(|&x| x == 0.0)
    }

    fn repeats(&self, other: &Self) -> bool {
        self.time == other.time && self.position == other.position && self.effort == other.effort
    }
}

fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Whether most of these rows are discontinuous with the two before them.
fn are_poses(rows: &[JointRow]) -> bool {
    let jumps = rows.windows(3).filter(|three| {
        let mut joints = (three[0].position.iter().zip(&three[1].position)).zip(&three[2].position);
        joints.any(|((a, b), c)| (a - 2.0 * b + c).abs() > JUMP_THRESHOLD)
    });
    2 * jumps.count() > rows.len()
}

enum Source {
    Table(Box<Table>),
    Bag(Box<States>),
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
    ahead: VecDeque<JointRow>,
    /// Rows whose lists can be filled again.
    spare: Vec<JointRow>,
    /// Which of a row's lists the log has.
    has: [bool; 5],
    clock: Clock,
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
        Self::open_up_to(path, joints, options, None)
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
        let source = match BagReader::open(path)? {
            Some(bag) => Source::Bag(Box::new(States::open(path, bag, joints, options)?)),
            None => Source::Table(Box::new(Table::open(path, joints, options)?)),
        };
        let mut log = Self {
            path: path.to_owned(),
            joints: joints.to_vec(),
            options: options.clone(),
            source,
            ahead: VecDeque::new(),
            spare: Vec::new(),
            has: [true; 5],
            clock: Clock::default(),
            unwrapper: Unwrapper::default(),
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
        let (scale, is_table) = match &log.source {
            Source::Table(table) => (table.ticks_per_second, true),
            Source::Bag(_) => (Some(1.0), false),
        };
        log.clock = match log.options.at_rest || options.rate.is_some() {
            true => Clock::counting(options.rate),
            false => Clock::following(&log.ahead, scale, is_table)
                .map_err(|error| error.in_file(path.display()))?,
        };
        Ok(log)
    }

    fn read_ahead(&mut self) -> Result<(), InputError> {
        while self.ahead.len() < ROWS_AHEAD && self.length != Some(self.read) {
            let mut row = self.spare.pop().unwrap_or_default();
            let has_more = match &mut self.source {
                Source::Table(table) => table.read(&mut row)?,
                Source::Bag(states) => states.read(&mut row)?,
            };
            if !has_more {
                self.length = Some(self.read);
                break;
            }
            self.read += 1;
            if self.options.at_rest || self.options.rate.is_some() {
                row.time = f64::NAN;
            }
            for value in row.lists().into_iter().flatten() {
                if value.abs() > MAX_VALUE {
                    *value = f64::NAN;
                }
            }
            if self.options.degrees {
                for angle in row.position.iter_mut().chain(&mut row.velocity) {
                    *angle = angle.to_radians();
                }
            }
            if row.is_unset() {
                self.unset += 1;
                self.spare.push(row);
            } else if self.ahead.back().is_some_and(|last| row.repeats(last)) {
                self.duplicates += 1;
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
        let mut has = [true, false, true, false, false];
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
        } else if has[1] && speeds.all(|&v| v == 0.0) && (0..self.joints.len()).any(travels) {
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
                return Ok(false);
            };
            let time = self.clock.place(next.time, &self.ahead);
            let time = time.map_err(|error| error.in_file(self.path.display()))?;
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
                next.time = self.clock.keep(time);
                if !self.options.at_rest {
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

    /// What the log itself says that its efforts are.
    pub fn effort(&self) -> Option<Effort> {
        match &self.source {
            Source::Table(table) => table.effort,
            Source::Bag(_) => self.is_simulated().then_some(Effort::Current),
        }
    }

    /// Whether twinstep recorded it, so that its units are known.
    pub fn is_simulated(&self) -> bool {
        matches!(&self.source, Source::Bag(states) if states.is_simulated)
    }

    /// The log's own time of the first row, in s.
    pub fn start(&self) -> f64 {
        self.clock.start()
    }

    /// Whether the file ends before its data do. That is known after the last row.
    pub fn was_cut_off(&self) -> bool {
        match &self.source {
            Source::Table(table) => table.was_cut_off(),
            Source::Bag(states) => states.was_cut_off(),
        }
    }

    /// What has been assumed, repaired or skipped so far, in sentences.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = self.notes.clone();
        if let Source::Bag(states) = &self.source {
            notes.extend(states.notes());
        }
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
