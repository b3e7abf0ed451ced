//! The joints' states in a table of text.

use std::io::Read;
use std::path::Path;

use super::super::{Dimension, LogReader, open_file};
use super::columns::{self, CURRENT, EFFORT, Finder, POSITION, TIME, TORQUE, VELOCITY};
use super::{Effort, InputError, JointRow, LogOptions};

const EXAMPLE: &str = "--columns timestamp,actual_q,actual_qd,actual_current";
const MIN_ROWS_FOR_FORMAT: u64 = 100;

pub(super) struct Table {
    reader: LogReader,
    /// The columns of a row's lists, one after the other, and then the time's if there is one.
    columns: Vec<usize>,
    lengths: [usize; 5],
    values: Vec<f64>,
    /// The columns that say which joint each place in the lists is, as in a `JointState`.
    names: Vec<usize>,
    /// Each joint's name with its prefix, and its place in the lists of the row last read.
    places: Vec<(String, usize)>,
    /// How many rows have been read, and the fewest decimals in the last field of any.
    rows: u64,
    decimals: usize,
    ends_inside_number: bool,
    /// Known only if the table or the options state them.
    pub effort: Option<Effort>,
    pub ticks_per_second: Option<f64>,
    /// The error to report if it has no time column and the options give no rate.
    pub missing_time: Option<InputError>,
}

/// Whether Universal Robots' recorder wrote it with `--binary`: its second line then lists types.
fn is_binary_recording(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = open_file(path).map(|file| file.take(1 << 16).read_to_end(&mut start));
    let second = start.split(|&byte| byte == b'\n').nth(1);
    read.is_ok() && second.is_some_and(|line| line.starts_with(b"DOUBLE DOUBLE"))
}

fn open_reader(path: &Path, joints: usize, list: &[String]) -> Result<LogReader, InputError> {
    if is_binary_recording(path) {
        let error = InputError::new("this is the binary format of Universal Robots' recorder");
        return Err(error
            .in_file(path.display())
            .help("record without --binary"));
    }
    if list.is_empty() {
        let reader =
            LogReader::open(path).map_err(|error| match LogReader::open_headerless(path) {
                Ok(bare) if bare.columns().len() > 2 * joints => {
                    let width = bare.columns().len();
                    InputError::new(format!(
                        "the log has {width} columns of numbers, but no header"
                    ))
                    .in_file(path.display())
                    .help(format!("name the columns, as in {EXAMPLE}"))
                }
                _ => error,
            });
        return reader.and_then(|mut reader| reader.expand_lists().map(|()| reader));
    }
    let mut reader = LogReader::open_headerless(path)?;
    let names = columns::expand(list, joints, reader.columns().len());
    reader.rename_columns(names.map_err(|error| error.in_file(path.display()))?);
    Ok(reader)
}

fn missing_column(
    reader: &LogReader,
    nearest: Option<String>,
    usual: &str,
    what: &str,
) -> InputError {
    let is_a_log = TIME.iter().any(|time| reader.column(time).is_ok());
    let name = nearest.unwrap_or_else(|| format!("{usual}_0"));
    // The reader gives the best error for a header that has none of the usual names.
    if let (false, Err(error)) = (is_a_log, reader.column(&name)) {
        return error;
    }
    reader.error_here(format!("the log has no column `{name}`")).help(format!(
        "it needs each joint's {what}: record {usual}, check --robot, or name the columns, as in \
         {EXAMPLE}"
    ))
}

/// The columns of the efforts, and what their names or their units say that they are.
fn find_efforts(finder: &mut Finder) -> Result<(Vec<usize>, Option<Effort>), InputError> {
    let nearest = match finder.find(&CURRENT, Dimension::Current)? {
        Ok(columns) => return Ok((columns, Some(Effort::Current))),
        Err(nearest) => nearest,
    };
    if let Ok(columns) = finder.find(&TORQUE, Dimension::Torque)? {
        return Ok((columns, Some(Effort::Torque)));
    }
    if let Ok(Ok(columns)) = finder.find(&EFFORT, Dimension::Current) {
        let is_stated = finder.reader.has_unit(columns[0]);
        return Ok((columns, is_stated.then_some(Effort::Current)));
    }
    match finder.find(&EFFORT, Dimension::Torque)? {
        Ok(columns) => Ok((columns, Some(Effort::Torque))),
        Err(other) => Err(missing_column(
            finder.reader,
            nearest.or(other),
            CURRENT[0],
            "current",
        )),
    }
}

impl Table {
    pub fn open(path: &Path, joints: &[String], options: &LogOptions) -> Result<Self, InputError> {
        let mut reader = open_reader(path, joints.len(), &options.columns)?;
        if options.topic.is_some() {
            let error = InputError::new("this is a table, which has no topics");
            return Err(error.in_file(path.display()).help("leave out --topic"));
        }
        reader.allow_gaps();
        let mut finder = Finder {
            reader: &mut reader,
            joints,
            prefix: options.prefix.as_deref().unwrap_or_default(),
        };
        let position = finder.find(&POSITION, Dimension::Angle)?;
        let position = position
            .map_err(|near| missing_column(finder.reader, near, POSITION[0], "position"))?;
        let (efforts, effort) = find_efforts(&mut finder)?;
        let mut optional = |stems: &[&str], dimension| {
            let found = finder.find(stems, dimension);
            found.map(Result::unwrap_or_default)
        };
        let lists = [
            position,
            optional(&VELOCITY, Dimension::AngularSpeed)?,
            efforts,
            optional(&columns::TARGET_CURRENT, Dimension::Current)?,
            optional(&columns::TEMPERATURE, Dimension::Temperature)?,
        ];
        let names = optional(&columns::NAME, Dimension::Pure)?;
        let places = joints
            .iter()
            .map(|joint| format!("{}{joint}", finder.prefix));
        let places = places.zip(0..).collect();
        if options.degrees && reader.has_unit(lists[0][0]) {
            let error = reader.error_here("the header already gives the positions' unit");
            return Err(error.help("leave out --degrees"));
        }
        let (mut columns, mut ticks_per_second) = (lists.concat(), options.ticks_per_second);
        let mut missing_time = None;
        if options.rate.is_none() && !options.at_rest {
            let time = reader.find(&TIME, Dimension::Time)?;
            if time.is_some_and(|time| reader.has_unit(time)) {
                ticks_per_second = Some(1.0);
            }
            columns.extend(time);
            missing_time = time.is_none().then(|| {
                reader.error_here("the log has no column `timestamp`").help(
                    "give the sample rate with --rate, or add --at-rest if each row is a pose",
                )
            });
        }
        Ok(Self {
            reader,
            rows: 0,
            decimals: usize::MAX,
            ends_inside_number: false,
            lengths: lists.map(|list| list.len()),
            values: vec![f64::NAN; columns.len()],
            columns,
            names,
            places,
            effort,
            ticks_per_second,
            missing_time,
        })
    }

    pub fn read(&mut self, row: &mut JointRow) -> Result<bool, InputError> {
        if !self.reader.next_row(&self.columns, &mut self.values)? {
            return Ok(false);
        }
        if self.is_cut_inside_number() {
            return Ok(false);
        }
        if !self.names.is_empty() {
            self.find_places()?;
        }
        let mut values = &self.values[..];
        for (list, length) in row.lists().into_iter().zip(self.lengths) {
            list.clear();
            list.extend(self.places[..length].iter().map(|&(_, at)| values[at]));
            values = &values[length..];
        }
        row.time = values.first().copied().unwrap_or(f64::NAN);
        Ok(true)
    }

    fn find_places(&mut self) -> Result<(), InputError> {
        for (joint, place) in &mut self.places {
            let is_match = |&column: &usize| self.reader.text(column).ends_with(joint.as_str());
            *place = self.names.iter().position(is_match).ok_or_else(|| {
                let message = format!("the row's first names do not include `{joint}`");
                let help = "check --robot and --prefix, keep only the arm's rows, or read the bag";
                self.reader.error_here(message).help(help)
            })?;
        }
        Ok(())
    }

    /// A last row with no line end may be whole, unless its last number is the shortest of all.
    fn is_cut_inside_number(&mut self) -> bool {
        let last = self.reader.text(self.reader.columns().len() - 1);
        let decimals = last.rfind(['.', ',']).map_or(0, |mark| last.len() - mark);
        self.ends_inside_number = self.reader.last_row_may_be_cut()
            && self.rows >= MIN_ROWS_FOR_FORMAT
            && decimals < self.decimals;
        (self.rows, self.decimals) = (self.rows + 1, self.decimals.min(decimals));
        self.ends_inside_number
    }

    pub fn was_cut_off(&self) -> bool {
        self.ends_inside_number || self.reader.was_cut_off()
    }
}
