//! A load cycle from a table, or from a joint of a recorded run.

use std::path::Path;

use nalgebra::{Matrix3, Vector3};
use twinstep_records::{BagReader, Dimension, InputError, LogReader};
use twinstep_sim::{Interface, suggest};

use super::cycle::{Sample, rms};

const MOST_ROWS: usize = 500_000;
/// A parabola is fitted to at most this many rows on each side of an instant.
const MOST_NEIGHBOURS: usize = 32;
/// Below this share of the highest speed, the load is at rest.
const AT_REST: f64 = 1e-3;
/// The outputs that give a joint's speed and its load, in the order of preference.
const SPEEDS: [&str; 1] = ["true_velocity"];
const LOADS: [&str; 4] = ["gear_torque", "gear_force", "true_torque", "true_force"];

/// The time, the position or the speed, the acceleration, and the torque.
type Row = [f64; 4];

pub(super) struct Trace {
    rows: Vec<Row>,
    /// The times between which rows are kept.
    span: [f64; 2],
    has_speed: bool,
    has_acceleration: bool,
    /// Whether it is in metres and newtons.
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
    let is_it = |joint: &&str| {
        wanted.is_none_or(|wanted| *joint == wanted || joint.ends_with(&format!(".{wanted}")))
    };
    let found: Vec<_> = joints.iter().copied().filter(is_it).collect();
    let (message, help) = match (&found[..], wanted) {
        ([joint], _) => return signals(joint).ok_or_else(|| InputError::new("no such joint")),
        ([], Some(wanted)) if !joints.is_empty() => (
            format!("the run has no joint `{wanted}`"),
            suggest(wanted, &joints),
        ),
        ([], _) => (
            "no joint of the run gives its speed and its load".to_owned(),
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

impl Trace {
    fn new(span: [f64; 2]) -> Self {
        Self {
            rows: Vec::new(),
            span,
            has_speed: true,
            has_acceleration: false,
            is_linear: false,
        }
    }

    /// Keeps a row that lies in the span. On failure it says why, and what to do.
    fn push(&mut self, row: Row) -> Result<(), (String, &'static str)> {
        if !(self.span[0]..=self.span[1]).contains(&row[0]) {
            return Ok(());
        }
        if self.rows.last().is_some_and(|last| row[0] <= last[0]) {
            let help = "sort the rows, and save the time with more digits";
            return Err(("the time does not rise from the row before".into(), help));
        }
        if self.rows.len() == MOST_ROWS {
            let help = "choose one cycle with --from and --until";
            return Err((format!("a cycle has at most {MOST_ROWS} samples"), help));
        }
        self.rows.push(row);
        Ok(())
    }

    fn finished(self, path: &Path) -> Result<Self, InputError> {
        match self.rows.len() {
            count @ 0..3 => Err(InputError::new(format!("the cycle has {count} samples"))
                .in_file(path.display())
                .help("give at least three, between `from` and `until`")),
            _ => Ok(self),
        }
    }

    /// The rows of a table within `span`. It needs a torque unless the load `has_own`.
    pub fn table(path: &Path, span: [f64; 2], has_own: bool) -> Result<Self, InputError> {
        use Dimension::*;
        let (mut reader, mut trace) = (LogReader::open(path)?, Self::new(span));
        let time = reader.require(&["time", "t"], Time)?;
        let force = reader.find(&["force", "load_force"], Force)?;
        let in_metres = |index| reader.unit(index).is_some_and(|it| Length.accepts(it));
        let in_speed = |index| reader.unit(index).is_some_and(|it| Speed.accepts(it));
        let mut all = 0..reader.columns().len();
        trace.is_linear = force.is_some() || all.any(|it| in_metres(it) || in_speed(it));
        let torque = match force {
            Some(_) => force,
            None if has_own => reader.find(&["torque", "load_torque"], Torque)?,
            None => Some(reader.require(&["torque", "load_torque"], Torque)?),
        };
        trace.is_linear &= force.is_some() || torque.is_none();
        let [position, speed, acceleration] = match trace.is_linear {
            true => [Length, Speed, Acceleration],
            false => [Angle, AngularSpeed, AngularAcceleration],
        };
        let speed = reader.find(&["speed", "velocity"], speed)?;
        let acceleration = reader.find(&["acceleration"], acceleration)?;
        let motion = match speed {
            Some(speed) => speed,
            None => reader.require(&["position", "angle"], position)?,
        };
        (trace.has_speed, trace.has_acceleration) = (speed.is_some(), acceleration.is_some());

        let given = [Some(time), Some(motion), acceleration, torque];
        let (columns, mut row) = (given.map(|column| column.unwrap_or(time)), [0.0; 4]);
        while reader.next_row(&columns, &mut row)? {
            let row = std::array::from_fn(|at| given[at].map_or(0.0, |_| row[at]));
            let pushed = trace.push(row);
            pushed.map_err(|(problem, help)| reader.error_here(problem).help(help))?;
        }
        trace.finished(path)
    }

    /// The speed and the load of a `joint` in a recording, or else those `signals`, within `span`.
    pub fn run(
        path: &Path,
        joint: Option<&str>,
        signals: Option<&[String; 2]>,
        span: [f64; 2],
    ) -> Result<Self, InputError> {
        let not_ours = || {
            let error = InputError::new("this is not a recording of twinstep");
            (error.in_file(path.display())).help("give the run.mcap of `twinstep run`, or a table")
        };
        let mut reader = BagReader::open(path)?.ok_or_else(not_ours)?;
        let declared = reader.next_message(|topic| topic.name == "/twin/interface")?;
        let declared: String = reader.decode(&declared.ok_or_else(not_ours)?)?;
        let interface: Interface = serde_json::from_str(&declared).map_err(|_| not_ours())?;
        let outputs = match signals {
            Some(names) => named_signals(&interface, names),
            None => choose_joint(&interface, joint),
        };
        let outputs = outputs.map_err(|error| error.in_file(path.display()))?;
        let mut trace = Self::new(span);
        trace.is_linear = match outputs.map(|output| interface.outputs[output].unit.as_str()) {
            ["rad/s", "N·m"] => false,
            ["m/s", "N"] => true,
            [speed, load] => {
                let error = reader.error(format!("the signals are in `{speed}` and `{load}`"));
                return Err(error.help("name a speed and a torque, or a speed and a force"));
            }
        };
        while let Some(message) = reader.next_message(|topic| topic.name == "/twin/outputs")? {
            // Its layout is empty: no dimensions, and an offset.
            let (_, values): ([u32; 2], Vec<f64>) = reader.decode(&message)?;
            let [speed, load] = outputs.map(|output| *values.get(output).unwrap_or(&f64::NAN));
            let time = message.log_time as f64 / 1e9;
            if time > span[1] || !(speed + load).is_finite() {
                break;
            }
            // A reset or a restore gives two samples of one instant.
            if trace.rows.last().is_none_or(|last| time > last[0]) {
                let pushed = trace.push([time, speed, 0.0, load]);
                pushed.map_err(|(problem, help)| reader.error(problem).help(help))?;
            }
        }
        trace.finished(path)
    }

    /// The speed and the acceleration at a row, from a parabola through the rows within `reach`.
    fn derive(&self, index: usize, reach: usize) -> (f64, f64) {
        let (rows, here) = (&self.rows, &self.rows[index]);
        let first = index.saturating_sub(reach).min(rows.len() - 1 - 2 * reach);
        let near = &rows[first..=first + 2 * reach];
        let scale = near[2 * reach][0] - near[0][0];
        let (mut gram, mut moment) = (Matrix3::<f64>::zeros(), Vector3::<f64>::zeros());
        for row in near.iter().step_by(reach.div_ceil(MOST_NEIGHBOURS)) {
            let since = (row[0] - here[0]) / scale;
            let powers = Vector3::new(1.0, since, since * since);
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

    fn sampled(&self, reach: usize) -> Vec<Sample> {
        let (rows, last) = (&self.rows, self.rows.len() - 1);
        let sample = |index: usize| {
            let (speed, acceleration) = self.derive(index, reach.clamp(1, last / 2));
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
        let least = AT_REST * super::cycle::peak(&samples, |it| it.speed);
        for sample in samples.iter_mut().filter(|it| it.speed.abs() > least) {
            sample.direction = sample.speed.signum();
        }
        samples
    }

    /// The cycle, with derivatives over `smoothing` seconds, and a note if noise rules them.
    pub fn samples(&self, smoothing: f64) -> (Vec<Sample>, Option<String>) {
        let intervals = self.rows.len() - 1;
        let interval = (self.rows[intervals][0] - self.rows[0][0]) / intervals as f64;
        let reach = ((0.5 * smoothing / interval).round() as usize).clamp(1, intervals);
        let samples = self.sampled(reach);
        if self.has_acceleration {
            return (samples, None);
        }
        let smoother = self.sampled(2 * reach);
        let [sharp, smooth] = [&samples, &smoother].map(|all| rms(all, |it| it.acceleration));
        let note = (smooth < 0.9 * sharp).then(|| {
            format!(
                "twice the smoothing lowers the RMS acceleration by {:.0}%: if that is noise, try \
                 --set load.smoothing={:.4}",
                100.0 * (1.0 - smooth / sharp),
                4.0 * reach as f64 * interval
            )
        });
        (samples, note)
    }
}
