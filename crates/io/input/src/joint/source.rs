//! The kinds of file that hold a joint log.

use std::path::Path;

use super::echo::Echo;
use super::states::States;
use super::table::Table;
use super::{BagReader, Effort, InputError, JointRow, LogOptions};

/// What a log, or the options, say about its values.
#[derive(Clone, Copy, Default)]
pub(super) struct Contents {
    pub effort: Option<Effort>,
    pub ticks_per_second: Option<f64>,
    pub has_link_torque: bool,
    pub has_targets: bool,
}

pub(super) enum Source {
    Table(Box<Table>),
    Echo(Box<Echo>),
    Bag(Box<States>),
}

impl Source {
    pub fn open(path: &Path, joints: &[String], options: &LogOptions) -> Result<Self, InputError> {
        if let Some(bag) = BagReader::open(path)? {
            return Ok(Self::Bag(Box::new(States::open(
                path, bag, joints, options,
            )?)));
        }
        let source = match Echo::open(path, joints, options)? {
            Some(echo) => Self::Echo(Box::new(echo)),
            None => Self::Table(Box::new(Table::open(path, joints, options)?)),
        };
        if options.topic.is_some() {
            let error = InputError::new("this is a table, which has no topics");
            return Err(error.in_file(path.display()).help("leave out --topic"));
        }
        Ok(source)
    }

    pub fn contents(&self, options: &LogOptions) -> Contents {
        let in_seconds = Contents {
            ticks_per_second: Some(1.0),
            ..Contents::default()
        };
        let mut contents = match self {
            Self::Table(table) => table.contents,
            Self::Echo(_) => in_seconds,
            Self::Bag(states) => Contents {
                effort: states.is_simulated.then_some(Effort::Current),
                ..in_seconds
            },
        };
        // twinstep's own recordings hold currents, whatever the options say.
        if options.link_torque && contents.effort != Some(Effort::Current) {
            (contents.effort, contents.has_link_torque) = (Some(Effort::Torque), true);
        }
        contents
    }

    /// Reads the next row as it was logged, or returns false at the end.
    pub fn read(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        match self {
            Self::Table(table) => table.read(row),
            Self::Echo(echo) => echo.read(row),
            Self::Bag(states) => states.read(row),
        }
    }

    /// The line last read, or 0 in a bag.
    pub fn line(&self) -> usize {
        match self {
            Self::Table(table) => table.reader.line(),
            Self::Echo(echo) => echo.reader.line(),
            Self::Bag(_) => 0,
        }
    }

    pub fn was_cut_off(&self) -> bool {
        match self {
            Self::Table(table) => table.was_cut_off(),
            Self::Echo(echo) => echo.reader.was_cut_off(),
            Self::Bag(states) => states.was_cut_off(),
        }
    }

    pub fn notes(&self) -> Vec<String> {
        match self {
            Self::Table(_) => Vec::new(),
            Self::Echo(echo) => echo.notes().collect(),
            Self::Bag(states) => states.notes().collect(),
        }
    }
}
