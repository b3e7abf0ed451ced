//! The joints' states in a table of text.

use std::io::Read;
use std::path::Path;

use super::super::{Dimension, LogReader, open_file};
use super::columns::{
    self, CURRENT, EFFORT, Finder, LINK_TORQUE, POSITION, TARGET_POSITION, TARGET_VELOCITY, TIME,
    TORQUE, VELOCITY,
};
use super::payload::Payload;
use super::{Contents, Effort, InputError, JointRow, LogOptions};

const EXAMPLE: &str = "--columns timestamp,actual_q,actual_qd,actual_current";
const MIN_ROWS_FOR_FORMAT: u64 = 100;
/// Further columns of joint names are ignored.
const MAX_NAMES: usize = 1024;

pub(super) struct Table {
    pub reader: LogReader,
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
    payload: Payload,
    pub contents: Contents,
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

fn open_reader(path: &Path, joints: usize, options: &LogOptions) -> Result<LogReader, InputError> {
    if is_binary_recording(path) {
        let error = InputError::new("this is the binary format of Universal Robots' recorder");
        return Err(error
            .in_file(path.display())
            .help("record without --binary"));
    }
    let vector_length = |name: &str| columns::vector_length(name, joints, options.motion_only);
    let opened = LogReader::open_with_vectors(path, &options.columns, Some(&vector_length));
    let min_width = if options.motion_only {
        joints
    } else {
        2 * joints + 1
    };
    let mut reader = opened.map_err(|error| match LogReader::open_headerless(path) {
        Ok(bare)
            if options.columns.is_empty()
                && bare.columns().len() >= min_width
                && LogReader::open(path).is_err() =>
        {
            let width = bare.columns().len();
            let message = format!("the log has {width} columns of numbers, but no header");
            let help = format!("name the columns, as in {EXAMPLE}");
            InputError::new(message).in_file(path.display()).help(help)
        }
        _ => error,
    })?;
    // One mapping serves every command, whichever of these quantities it reads.
    reader.accept_pairs(|name| vector_length(name).is_some() || TIME.contains(&name));
    reader.allow_gaps();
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
         --columns {usual}=HEADER or {EXAMPLE}"
    ))
}

/// The columns of the efforts. It notes in `contents` what their names or units say that they are.
fn find_efforts(
    finder: &mut Finder,
    options: &LogOptions,
    contents: &mut Contents,
) -> Result<Vec<usize>, InputError> {
    use Dimension::{Current, Torque};
    let mut kinds: Vec<(&[&str], _)> = match options.link_torque {
        true => vec![
            (&LINK_TORQUE, Torque),
            (&TORQUE[1..], Torque),
            (&EFFORT, Torque),
        ],
        false => vec![
            (&CURRENT, Current),
            (&TORQUE, Torque),
            (&EFFORT, Current),
            (&EFFORT, Torque),
            (&LINK_TORQUE, Torque),
        ],
    };
    kinds.sort_by_key(|(stems, _)| !finder.is_mapped(stems));
    let mut nearest = None;
    for (stems, dimension) in kinds {
        let may_be_either = stems == EFFORT && dimension == Current;
        match finder.find(stems, dimension) {
            Ok(Ok(columns)) => {
                let is_stated = !may_be_either || finder.reader.has_unit(columns[0]);
                let effort = if dimension == Current {
                    Effort::Current
                } else {
                    Effort::Torque
                };
                contents.effort = is_stated.then_some(effort);
                contents.has_link_torque = stems == LINK_TORQUE;
                return Ok(columns);
            }
            Ok(Err(other)) => nearest = nearest.or(other),
            Err(_) if may_be_either => {}
            Err(error) => return Err(error),
        }
    }
    Err(match options.link_torque {
        true => missing_column(finder.reader, nearest, LINK_TORQUE[0], "link-side torque"),
        false => missing_column(finder.reader, nearest, CURRENT[0], "current"),
    })
}

/// The columns of each of a row's lists.
fn find_lists(
    finder: &mut Finder,
    options: &LogOptions,
    contents: &mut Contents,
) -> Result<[Vec<usize>; 5], InputError> {
    let optional = |finder: &mut Finder, stems: &[&str], dimension| {
        let found = finder.find(stems, dimension);
        found.map(Result::unwrap_or_default)
    };
    let mut lists: [Vec<usize>; 5] = Default::default();
    if options.motion_only && (finder.is_mapped(&TARGET_POSITION) || !finder.is_mapped(&POSITION)) {
        match finder.find(&TARGET_POSITION, Dimension::Angle)? {
            Ok(columns) => {
                lists[0] = columns;
                lists[1] = optional(finder, &TARGET_VELOCITY, Dimension::AngularSpeed)?;
                contents.has_targets = true;
                return Ok(lists);
            }
            Err(None) => {}
            Err(near) => {
                return Err(missing_column(
                    finder.reader,
                    near,
                    TARGET_POSITION[0],
                    "position",
                ));
            }
        }
    }
    let position = finder.find(&POSITION, Dimension::Angle)?;
    lists[0] =
        position.map_err(|near| missing_column(finder.reader, near, POSITION[0], "position"))?;
    lists[2] = match find_efforts(finder, options, contents) {
        Err(_) if options.motion_only => Vec::new(),
        found => found?,
    };
    lists[1] = optional(finder, &VELOCITY, Dimension::AngularSpeed)?;
    if !options.motion_only {
        lists[3] = optional(finder, &columns::TARGET_CURRENT, Dimension::Current)?;
        lists[4] = optional(finder, &columns::TEMPERATURE, Dimension::Temperature)?;
    }
    Ok(lists)
}

/// The columns `name_0`, `name_1` and so on, if there is one for each joint at least.
fn find_names(finder: &mut Finder) -> Result<Vec<usize>, InputError> {
    let mut names = Vec::new();
    for number in 0..MAX_NAMES {
        let spellings = [format!("name_{number}"), format!("name{number}")];
        match finder.reader.find(&spellings, Dimension::Pure)? {
            Some(column) => names.push(column),
            None if number == 0 => {}
            None => break,
        }
    }
    if names.len() < finder.joints.len() {
        return Ok(Vec::new());
    }
    finder.indices = (0..names.len()).collect();
    finder.is_prismatic = vec![false; names.len()];
    Ok(names)
}

impl Table {
    pub fn open(path: &Path, joints: &[String], options: &LogOptions) -> Result<Self, InputError> {
        let mut reader = open_reader(path, joints.len(), options)?;
        let mut finder = Finder {
            reader: &mut reader,
            joints,
            prefix: options.prefix.as_deref().unwrap_or_default(),
            indices: match options.joint_indices.len() == joints.len() {
                true => options.joint_indices.clone(),
                false => (0..joints.len()).collect(),
            },
            is_prismatic: super::prismatic(joints, options),
        };
        let names = find_names(&mut finder)?;
        let mut contents = Contents::default();
        let lists = find_lists(&mut finder, options, &mut contents)?;
        let places = joints
            .iter()
            .map(|joint| format!("{}{joint}", finder.prefix));
        let places = places.zip(0..).collect();
        let revolute = finder.is_prismatic.iter().position(|&slides| !slides);
        let payload = Payload::find(&mut reader);
        if options.degrees && revolute.is_some_and(|joint| reader.has_unit(lists[0][joint])) {
            let error = reader.error_here("the header already gives the positions' unit");
            return Err(error.help("leave out --degrees"));
        }
        let mut columns = lists.concat();
        contents.ticks_per_second = options.ticks_per_second;
        let mut missing_time = None;
        if !options.is_timed_by_count() {
            let time = reader.find(&TIME, Dimension::Time)?;
            if time.is_some_and(|time| reader.has_unit(time)) {
                contents.ticks_per_second = Some(1.0);
            }
            columns.extend(time);
            missing_time = time.is_none().then(|| {
                reader.error_here("the log has no column `timestamp`").help(
                    "name it with --columns timestamp=HEADER, give the sample rate with --rate, \
                     or add --at-rest if each row is a pose",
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
            payload,
            contents,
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
            list.extend(
                self.places
                    .iter()
                    .filter_map(|&(_, at)| values[..length].get(at)),
            );
            values = &values[length..];
        }
        row.time = values.first().copied().unwrap_or(f64::NAN);
        row.line = self.reader.line();
        self.payload.read(&mut self.reader, row);
        Ok(true)
    }

    fn find_places(&mut self) -> Result<(), InputError> {
        for (joint, place) in &mut self.places {
            let is_match = |&column: &usize| self.reader.text(column).ends_with(joint.as_str());
            *place = self.names.iter().position(is_match).ok_or_else(|| {
                let message = format!("the row's names do not include `{joint}`");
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
