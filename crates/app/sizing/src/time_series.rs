//! A load cycle from a table, or from a joint of a recorded run.

use std::path::Path;

use nalgebra::{Matrix3, Vector3};
use twinstep_input::{BagReader, Dimension, InputError, LogReader};
use twinstep_sim::{Interface, suggest};

use super::catalogue::unused_columns;
use super::cycle::{Sample, peak, rms};

const MAX_ROWS: usize = 500_000;
/// The local quadratic fit uses at most this many rows on each side of a sample.
const MAX_NEIGHBOURS: usize = 32;
/// Below this fraction of the peak speed, the load is at rest.
const REST_THRESHOLD: f64 = 1e-3;
/// Linear interpolation divides a cycle into at least this many intervals.
const MIN_SUBDIVISIONS: f64 = 2000.0;
/// Maximum gap between positions from which to estimate acceleration, as a fraction of the cycle.
const MAX_POSITION_GAP: f64 = 0.1;
/// A table with fewer rows is assumed to list corner points, free of noise.
const MIN_MEASURED_ROWS: usize = 50;

/// The names of a table's columns.
const SPEED: [&str; 7] = [
    "speed",
    "velocity",
    "angular_speed",
    "angular_velocity",
    "load_speed",
    "omega",
    "ω",
];
const POSITION: [&str; 4] = ["position", "angle", "theta", "θ"];
const ACCELERATION: [&str; 2] = ["acceleration", "angular_acceleration"];
const TORQUE: [&str; 3] = ["torque", "load_torque", "output_torque"];
/// The outputs that give a joint's speed and its load, in the order of preference.
const SPEEDS: [&str; 1] = ["true_velocity"];
const LOADS: [&str; 4] = ["gear_torque", "gear_force", "true_torque", "true_force"];

/// The time, the position or the speed, the acceleration, and the torque.
type Row = [f64; 4];

pub(super) struct TimeSeries {
    rows: Vec<Row>,
    /// The times between which rows are kept.
    span: [f64; 2],
    has_speed: bool,
    has_acceleration: bool,
    /// The width of the differentiation window, in s.
    smoothing: f64,
    /// Whether the load is linear, in metres and newtons.
    pub is_linear: bool,
}

fn choose_joint(interface: &Interface, wanted: Option<&str>) -> Result<[usize; 2], InputError> {
    let first_of = |joint: &str, quantities: &[&str]| {
        let mut names = quantities.iter().map(|it| format!("{joint}.{it}"));
        names.find_map(|name| interface.output(&name))
    };
    let signals = |joint: &str| Some([first_of(joint, &SPEEDS)?, first_of(joint, &LOADS)?]);
    let owners = interface.outputs.iter();
    let owners = owners.filter_map(|signal| Some(signal.name.rsplit_once('.')?.0));
    let mut joints: Vec<_> = owners.filter(|joint| signals(joint).is_some()).collect();
    joints.sort_unstable();
    joints.dedup();
    let matches = |joint: &&str| {
        wanted.is_none_or(|wanted| *joint == wanted || joint.ends_with(&format!(".{wanted}")))
    };
    let found: Vec<_> = joints.iter().copied().filter(matches).collect();
    let (message, help) = match (&found[..], wanted) {
        ([joint], _) => return signals(joint).ok_or_else(|| InputError::new("no such joint")),
        ([], Some(wanted)) if !joints.is_empty() => (
            format!("the run has no joint `{wanted}`"),
            suggest(wanted, &joints),
        ),
        ([], _) => (
            "no joint in the run has both a speed and a load output".to_owned(),
            "name two outputs with --signals SPEED,TORQUE".to_owned(),
        ),
        _ => (
            "the run has several joints".to_owned(),
            format!("choose one with --joint: {}", found.join(", ")),
        ),
    };
    Err(InputError::new(message).help(help))
}

fn named_signals(interface: &Interface, names: &[String; 2]) -> Result<[usize; 2], InputError> {
    let index = |name: &String| {
        interface.output(name).ok_or_else(|| {
            let help = suggest(name, interface.outputs.iter().map(|signal| &signal.name));
            InputError::new(format!("the run has no output `{name}`")).help(help)
        })
    };
    Ok([index(&names[0])?, index(&names[1])?])
}

impl TimeSeries {
    fn new(span: [f64; 2], smoothing: f64) -> Self {
        Self {
            rows: Vec::new(),
            span,
            has_speed: true,
            has_acceleration: false,
            smoothing,
            is_linear: false,
        }
    }

    /// Whether values are interpolated linearly between rows.
    fn is_piecewise_linear(&self) -> bool {
        self.has_speed && self.smoothing == 0.0
    }

    /// Adds a row if it is in the span. An error is a message and a help text.
    fn push(&mut self, row: Row) -> Result<(), (String, &'static str)> {
        if !(self.span[0]..=self.span[1]).contains(&row[0]) {
            return Ok(());
        }
        // Two rows with the same time and speed are a torque step.
        let is_step = |last: &Row| self.is_piecewise_linear() && row[..2] == last[..2];
        if (self.rows.last()).is_some_and(|last| row[0] <= last[0] && !is_step(last)) {
            let help = "sort the rows, and save the time with more digits";
            return Err((
                "the time does not increase from the previous row".into(),
                help,
            ));
        }
        if self.rows.len() == MAX_ROWS {
            let help = "choose one cycle with --from and --until";
            return Err((format!("a cycle has at most {MAX_ROWS} samples"), help));
        }
        self.rows.push(row);
        Ok(())
    }

    fn validated(self, path: &Path) -> Result<Self, InputError> {
        let gaps = || self.rows.windows(2).map(|pair| pair[1][0] - pair[0][0]);
        let times = gaps().filter(|&gap| gap > 0.0).count() + self.rows.len().min(1);
        let fraction = gaps().fold(0.0, f64::max) / gaps().sum::<f64>();
        let (problem, help) = if times < 3 {
            let help = "give at least three, between `from` and `until`";
            (format!("the cycle has {times} samples"), help)
        } else if !self.has_speed && fraction > 1.001 * MAX_POSITION_GAP {
            let percent = 100.0 * fraction;
            (
                format!(
                    "cannot estimate acceleration from positions {percent:.0}% of the cycle apart"
                ),
                "give the `speed` at each corner, or write the moves in a sizing file",
            )
        } else {
            return Ok(self);
        };
        Err(InputError::new(problem).in_file(path.display()).help(help))
    }

    /// The rows of a table within `span`. A torque column is required unless `has_load_terms`.
    pub fn table(
        mut reader: LogReader,
        path: &Path,
        (span, smoothing): ([f64; 2], f64),
        has_load_terms: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        use Dimension::*;
        let mut series = Self::new(span, smoothing);
        let time = reader.require(&["time", "t", "timestamp"], Time)?;
        let force = reader.find(&["force", "load_force"], Force)?;
        let in_metres = |index| reader.unit(index).is_some_and(|it| Length.accepts(it));
        let in_speed = |index| reader.unit(index).is_some_and(|it| Speed.accepts(it));
        let mut all = 0..reader.columns().len();
        series.is_linear = force.is_some() || all.any(|it| in_metres(it) || in_speed(it));
        let torque = match force {
            Some(_) => force,
            None if has_load_terms => reader.find(&TORQUE, Torque)?,
            None => Some(reader.require(&TORQUE, Torque)?),
        };
        series.is_linear &= force.is_some() || torque.is_none();
        let [position, speed, acceleration] = match series.is_linear {
            true => [Length, Speed, Acceleration],
            false => [Angle, AngularSpeed, AngularAcceleration],
        };
        let speed = reader.find(&SPEED, speed)?;
        let acceleration = reader.find(&ACCELERATION, acceleration)?;
        let position = match reader.find(&POSITION, position) {
            Err(_) if speed.is_some() => None,
            found => found?,
        };
        let Some(motion) = speed.or(position) else {
            let error = reader.error_here("the table has no column for the load's motion");
            return Err(
                error.help("name a column `speed` or `position`, with a unit as in `speed [rpm]`")
            );
        };
        (series.has_speed, series.has_acceleration) = (speed.is_some(), acceleration.is_some());

        let given = [Some(time), Some(motion), acceleration, torque];
        let used: Vec<_> = given.into_iter().chain([position]).flatten().collect();
        notes.extend(unused_columns(&reader, path, &used));
        let (columns, mut row) = (given.map(|column| column.unwrap_or(time)), [0.0; 4]);
        // Dates count from the first row, as `from` and `until` then do.
        let mut origin = (!reader.has_dates(time)).then_some(0.0);
        while reader.next_row(&columns, &mut row)? {
            row[0] -= *origin.get_or_insert(row[0]);
            let row = std::array::from_fn(|at| given[at].map_or(0.0, |_| row[at]));
            let pushed = series.push(row);
            pushed.map_err(|(problem, help)| reader.error_here(problem).help(help))?;
        }
        series.validated(path)
    }

    /// The speed and the load of a `joint` in a recording, or else those `signals`, within `span`.
    pub fn run(
        path: &Path,
        joint: Option<&str>,
        signals: Option<&[String; 2]>,
        (span, smoothing): ([f64; 2], f64),
    ) -> Result<Self, InputError> {
        let not_a_recording = || {
            let error = InputError::new("this is not a twinstep recording");
            (error.in_file(path.display())).help("give the run.mcap of `twinstep run`, or a table")
        };
        let mut reader = BagReader::open(path)?.ok_or_else(not_a_recording)?;
        let declared = reader.next_message(|topic| topic.name == "/twin/interface")?;
        let declared: String = reader.decode(&declared.ok_or_else(not_a_recording)?)?;
        let interface: Interface =
            serde_json::from_str(&declared).map_err(|_| not_a_recording())?;
        let outputs = match signals {
            Some(names) => named_signals(&interface, names),
            None => choose_joint(&interface, joint),
        };
        let outputs = outputs.map_err(|error| error.in_file(path.display()))?;
        let mut series = Self::new(span, smoothing);
        series.is_linear = match outputs.map(|output| interface.outputs[output].unit.as_str()) {
            ["rad/s", "N·m"] => false,
            ["m/s", "N"] => true,
            [speed, load] => {
                let error = reader.error(format!("the signals are in `{speed}` and `{load}`"));
                return Err(error.help("name a speed and a torque, or a speed and a force"));
            }
        };
        while let Some(message) = reader.next_message(|topic| topic.name == "/twin/outputs")? {
            // The message's layout is empty: no dimensions, and an offset.
            let (_, values): ([u32; 2], Vec<f64>) = reader.decode(&message)?;
            let [speed, load] = outputs.map(|output| *values.get(output).unwrap_or(&f64::NAN));
            let time = message.log_time as f64 / 1e9;
            if time > span[1] || !(speed + load).is_finite() {
                break;
            }
            // A reset or a restore gives two samples of one instant.
            if series.rows.last().is_none_or(|last| time > last[0]) {
                let pushed = series.push([time, speed, 0.0, load]);
                pushed.map_err(|(problem, help)| reader.error(problem).help(help))?;
            }
        }
        series.validated(path)
    }

    /// The speed and acceleration at a row, from a least-squares quadratic fit to the rows within
    /// `half_width`.
    fn differentiate(&self, index: usize, half_width: usize) -> (f64, f64) {
        let (rows, here) = (&self.rows, &self.rows[index]);
        let first = index
            .saturating_sub(half_width)
            .min(rows.len() - 1 - 2 * half_width);
        let window = &rows[first..=first + 2 * half_width];
        let scale = window[2 * half_width][0] - window[0][0];
        let (mut gram, mut moment) = (Matrix3::<f64>::zeros(), Vector3::<f64>::zeros());
        for row in window.iter().step_by(half_width.div_ceil(MAX_NEIGHBOURS)) {
            let offset = (row[0] - here[0]) / scale;
            let powers = Vector3::new(1.0, offset, offset * offset);
            gram += powers * powers.transpose();
            moment += powers * (row[1] - here[1]);
        }
        let fitted = gram.try_inverse().unwrap_or_default() * moment;
        let (speed, acceleration) = match self.has_speed {
            true => (here[1], fitted[1] / scale),
            false => (fitted[1] / scale, 2.0 * fitted[2] / (scale * scale)),
        };
        match self.has_acceleration {
            true => (speed, here[2]),
            false => (speed, acceleration),
        }
    }

    fn smoothed(&self, half_width: usize) -> Vec<Sample> {
        let (rows, last) = (&self.rows, self.rows.len() - 1);
        let sample = |index: usize| {
            let (speed, acceleration) = self.differentiate(index, half_width.clamp(1, last / 2));
            Sample {
                time: rows[index][0] - rows[0][0],
                weight: 0.5 * (rows[last.min(index + 1)][0] - rows[index.saturating_sub(1)][0]),
                speed,
                direction: 0.0,
                acceleration,
                torque: rows[index][3],
            }
        };
        let mut samples: Vec<_> = (0..=last).map(sample).collect();
        let threshold = REST_THRESHOLD * peak(&samples, |it| it.speed);
        for sample in samples.iter_mut().filter(|it| it.speed.abs() > threshold) {
            sample.direction = sample.speed.signum();
        }
        samples
    }

    /// The cycle with speed and torque interpolated linearly between rows.
    fn interpolated(&self) -> Vec<Sample> {
        let (rows, mut samples) = (&self.rows, Vec::new());
        let (start, length) = (rows[0][0], rows[rows.len() - 1][0] - rows[0][0]);
        let threshold = REST_THRESHOLD * rows.iter().map(|row| row[1].abs()).fold(0.0, f64::max);
        let direction_of = |speed: f64| (speed.abs() > threshold).then(|| speed.signum());
        for pair in rows.windows(2).filter(|pair| pair[1][0] > pair[0][0]) {
            let change: Row = std::array::from_fn(|at| pair[1][at] - pair[0][at]);
            let count = (MIN_SUBDIVISIONS * change[0] / length).ceil().max(1.0) as u32;
            let interval = change[0] / f64::from(count);
            let moving = direction_of(pair[0][1] + 0.5 * change[1]).unwrap_or(0.0);
            samples.extend((0..=count).map(|index| {
                let fraction = f64::from(index) / f64::from(count);
                let [time, speed, given, torque] =
                    std::array::from_fn(|at| pair[0][at] + fraction * change[at]);
                Sample {
                    time: time - start,
                    weight: if index % count == 0 {
                        0.5 * interval
                    } else {
                        interval
                    },
                    speed,
                    direction: direction_of(speed).unwrap_or(moving),
                    acceleration: match self.has_acceleration {
                        true => given,
                        false => change[1] / change[0],
                    },
                    torque,
                }
            }));
        }
        samples
    }

    /// The cycle, and a note if noise dominates its derivatives.
    pub fn samples(&self) -> (Vec<Sample>, Option<String>) {
        let intervals = self.rows.len() - 1;
        let interval = (self.rows[intervals][0] - self.rows[0][0]) / intervals as f64;
        let half_width = ((0.5 * self.smoothing / interval).round() as usize).clamp(1, intervals);
        let samples = match self.is_piecewise_linear() {
            true => self.interpolated(),
            false => self.smoothed(half_width),
        };
        let has_steps = self.rows.windows(2).any(|pair| pair[0][0] == pair[1][0]);
        let is_corner_table =
            self.is_piecewise_linear() && (has_steps || self.rows.len() < MIN_MEASURED_ROWS);
        if self.has_acceleration || is_corner_table {
            return (samples, None);
        }
        let smoother = self.smoothed(2 * half_width);
        let [sharp, smooth] = [&samples, &smoother].map(|all| rms(all, |it| it.acceleration));
        let note = (smooth < 0.9 * sharp).then(|| {
            format!(
                "more smoothing lowers the RMS acceleration by {:.0}%: if that is noise, try \
                 --set load.smoothing={:.4}",
                100.0 * (1.0 - smooth / sharp),
                4.0 * half_width as f64 * interval
            )
        });
        (samples, note)
    }
}
