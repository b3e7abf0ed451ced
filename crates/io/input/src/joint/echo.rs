//! `JointState` messages as `rostopic echo -p` and `ros2 topic echo --csv` print them.
//!
//! Each line has a stamp, a frame, the names and then the lists. Several nodes may publish on one
//! topic, so lines differ in length and are parsed by their contents.

use std::path::Path;

use super::super::log::number;
use super::super::{Dimension, LogReader};
use super::{InputError, JointPicker, JointRow, LogOptions, counted};

/// The names in this many messages decide the prefix.
const MESSAGES_SURVEYED: usize = 4096;

#[derive(Clone, Copy)]
enum Layout {
    /// A header names the first message's fields, and an empty list takes no field.
    Ros1 {
        time: usize,
        first_name: usize,
        /// Whether the second of two lists is the effort.
        skips_velocity: bool,
    },
    /// Seconds, nanoseconds and frame, with no header. An empty list takes one empty field.
    Ros2,
}

pub(super) struct Echo {
    pub reader: LogReader,
    layout: Layout,
    picker: JointPicker,
    /// The message last read.
    names: Vec<String>,
    lists: [Vec<f64>; 3],
    has_effort: bool,
    malformed: u64,
    without_effort: u64,
}

fn is_name(field: &str) -> bool {
    !field.is_empty() && number(field).is_none()
}

/// A reader at the first message, if the file is in either layout.
fn open_reader(path: &Path) -> Result<Option<(LogReader, Layout)>, InputError> {
    let mut reader = match LogReader::open(path) {
        Ok(reader) if reader.is_rostopic() => reader,
        // A warning that the tool prints first may pass for a header.
        Ok(reader)
            if reader
                .columns()
                .iter()
                .filter(|it| !it.contains(' '))
                .count()
                > 3 =>
        {
            return Ok(None);
        }
        _ => return Ok(open_ros2(path).map(|reader| (reader, Layout::Ros2))),
    };
    let Ok(first_name) = reader.column("name0") else {
        return Ok(None);
    };
    let layout = Layout::Ros1 {
        time: reader.require(&["timestamp"], Dimension::Time)?,
        first_name,
        skips_velocity: reader.column("effort0").is_ok() && reader.column("velocity0").is_err(),
    };
    Ok(Some((reader, layout)))
}

fn open_ros2(path: &Path) -> Option<LogReader> {
    let mut probe = LogReader::open_headerless(path).ok()?;
    probe.silence();
    let is_message = probe.next_fields().ok()?
        && (0..2).all(|column| probe.text(column).parse::<u32>().is_ok())
        && number(probe.text(2)).is_none()
        && is_name(probe.text(3));
    is_message.then(|| LogReader::open_headerless(path).ok())?
}

impl Echo {
    /// The log, or None if neither tool wrote it.
    pub fn open(
        path: &Path,
        joints: &[String],
        options: &LogOptions,
    ) -> Result<Option<Self>, InputError> {
        if !options.columns.is_empty() {
            return Ok(None);
        }
        let Some((reader, layout)) = open_reader(path)? else {
            return Ok(None);
        };
        let mut echo = Self {
            reader,
            layout,
            picker: JointPicker::new(joints, options.prefix.as_deref()),
            names: Vec::new(),
            lists: Default::default(),
            has_effort: false,
            malformed: 0,
            without_effort: 0,
        };
        echo.reader.allow_gaps();
        echo.reader.silence();
        let is_of_arm = |name: &String| joints.iter().any(|joint| name.ends_with(joint.as_str()));
        for _ in 0..MESSAGES_SURVEYED {
            if !echo.next_message()? {
                break;
            }
            echo.picker.add_names(&echo.names);
            echo.has_effort |= !echo.lists[2].is_empty() && echo.names.iter().any(is_of_arm);
        }
        let refuse = |message: &str| InputError::new(message).in_file(path.display());
        if let Err(problem) = echo.picker.choose_prefix() {
            let help = "check --robot, and give the prefix of its joint names with --prefix";
            return Err(refuse(&problem).help(help));
        }
        if !echo.has_effort && !options.motion_only {
            let help = "record the driver's own joint states, which hold the currents";
            return Err(refuse("the arm's messages have no efforts").help(help));
        }
        let again = open_reader(path)?;
        (echo.reader, _) = again.ok_or_else(|| refuse("the log changed while it was read"))?;
        echo.reader.allow_gaps();
        echo.malformed = 0;
        Ok(Some(echo))
    }

    /// Parses the next line that is a whole message, or returns false at the end.
    fn next_message(&mut self) -> Result<bool, InputError> {
        while self.reader.next_fields()? {
            // Both tools end every line, so one with no end may lack digits.
            if self.reader.last_row_may_be_cut() {
                return Ok(self.reader.end_at_cut());
            }
            if self.parse()? {
                return Ok(true);
            }
            self.malformed += 1;
        }
        Ok(false)
    }

    /// Fills the names and the lists from the line, or returns false if they do not fit it.
    fn parse(&mut self) -> Result<bool, InputError> {
        let first = match self.layout {
            Layout::Ros1 { first_name, .. } => first_name,
            Layout::Ros2 => 3,
        };
        let reader = &mut self.reader;
        let count = (first..).take_while(|&at| is_name(reader.text(at))).count();
        self.names.resize(count, String::new());
        for (name, at) in self.names.iter_mut().zip(first..) {
            reader.text(at).clone_into(name);
        }
        let (mut at, width) = (first + count, reader.width());
        for list in &mut self.lists {
            list.clear();
            if reader.text(at).is_empty() {
                at += 1;
                continue;
            }
            if at + count > width {
                return Ok(false);
            }
            for column in at..at + count {
                list.push(reader.value(column)?.unwrap_or(f64::NAN));
            }
            at += count;
        }
        if let Layout::Ros1 {
            skips_velocity: true,
            ..
        } = self.layout
            && self.lists[2].is_empty()
        {
            self.lists.swap(1, 2);
        }
        Ok(count > 0 && (at..width).all(|column| reader.text(column).is_empty()))
    }

    /// The stamp of the message last read in s, or NaN if it is not set.
    fn stamp(&mut self) -> Result<f64, InputError> {
        let mut value = |column| (self.reader.value(column)).map(|it| it.unwrap_or(f64::NAN));
        let stamp = match self.layout {
            Layout::Ros1 { time, .. } => value(time)?,
            Layout::Ros2 => value(0)? + value(1)? / 1e9,
        };
        Ok(if stamp == 0.0 { f64::NAN } else { stamp })
    }

    pub fn read(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        while self.next_message()? {
            let lists = self.lists.each_ref().map(Vec::as_slice);
            if !self.picker.pick(&self.names, lists, row) {
                continue;
            }
            if self.has_effort && self.lists[2].is_empty() {
                self.without_effort += 1;
                continue;
            }
            (row.time, row.line) = (self.stamp()?, self.reader.line());
            return Ok(true);
        }
        Ok(false)
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let without_effort = "messages skipped because they have no efforts";
        let notes = [
            counted(
                self.malformed,
                "lines skipped because they are not whole messages",
            ),
            counted(self.without_effort, without_effort),
        ];
        notes.into_iter().flatten()
    }
}
