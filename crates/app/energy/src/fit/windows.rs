//! A log of power, boiled down to weighted means over overlapping windows of time.
//!
//! Every term of the model is formed sample by sample and then averaged with the same bell-shaped
//! weight. So the equations stay exact, nothing is delayed, and derivatives hardly see the noise.

use std::f64::consts::PI;
use std::path::Path;

use twinstep_input::{Dimension, InputError, LogReader};

/// The most windows in one fit.
const MOST_WINDOWS: usize = 500_000;
/// A window needs this many samples.
const LEAST_SAMPLES: u32 = 4;
/// No signal of a drive is as large as this, in SI units.
const LARGEST: f64 = 1e12;

/// The names that each signal goes by, and its dimension. The first three must be there, and
/// one of the two powers.
#[rustfmt::skip]
const SIGNALS: [(&[&str], Dimension); 8] = [
    (&["time", "t", "timestamp"], Dimension::Time),
    (&["speed", "motor_speed", "velocity", "angular_velocity", "omega", "ω"], Dimension::AngularSpeed),
    (&["current", "motor_current", "iq", "i_q"], Dimension::Current),
    (&["motor_power", "p_out", "pout", "output_power", "power_out", "p_motor"], Dimension::Power),
    (&["supply_power", "mains_power", "p_in", "pin", "input_power", "power_in", "power"], Dimension::Power),
    (&["bus_voltage", "dc_voltage", "dc_bus_voltage", "v_bus", "vbus", "v_dc", "vdc"], Dimension::Voltage),
    (&["load_torque"], Dimension::Torque),
    (&["payload_inertia"], Dimension::Inertia),
];

/// What stands for the speed in a log that has none.
const POSITION: [&str; 4] = ["position", "motor_position", "angle", "theta"];

/// What is averaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term {
    One,
    Current,
    Acceleration,
    Direction,
    Speed,
    /// The known torque: of the load, and of the payload's inertia.
    Load,
    MotorPower,
    /// Current times speed.
    Driving,
    CurrentSquared,
    AbsoluteSpeed,
    /// Current times its rate: what the winding's field takes.
    Magnetising,
    /// The supply's power less the motor's, which is zero if the log lacks it.
    ConverterPower,
    AbsoluteCurrent,
    /// Bus voltage times its rate.
    Charging,
}

const TERMS: usize = Term::Charging as usize + 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    /// Its middle, in s from the start of the first log.
    pub time: f64,
    sums: [f64; TERMS],
    samples: u32,
    /// The least speed in it, either way, and the highest bus voltage.
    pub slowest: f64,
    pub highest_voltage: f64,
    pub lowest_voltage: f64,
}

impl Window {
    const EMPTY: Self = Self {
        time: 0.0,
        sums: [0.0; TERMS],
        samples: 0,
        slowest: f64::INFINITY,
        highest_voltage: 0.0,
        lowest_voltage: f64::INFINITY,
    };

    pub fn mean(&self, term: Term) -> f64 {
        self.sums[term as usize] / self.sums[Term::One as usize]
    }
}

/// The windows of all logs, and which of the optional signals they have.
#[derive(Default)]
pub(super) struct Windows {
    pub all: Vec<Window>,
    pub rows: u64,
    pub seconds: f64,
    pub has_motor_power: bool,
    pub has_supply: bool,
    pub has_voltage: bool,
    pub has_load: bool,
}

/// Each term between two rows, in the order of [`Term`].
fn terms(before: &[f64; 8], after: &[f64; 8]) -> [f64; TERMS] {
    let static_terms = |&[_, speed, current, motor, supply, _, load, payload]: &[f64; 8]| {
        let (squared, driving) = (current * current, current * speed);
        let [speed_size, current_size] = [speed.abs(), current.abs()];
        let converter = supply - motor;
        [
            current,
            speed,
            load,
            payload,
            motor,
            driving,
            squared,
            speed_size,
            converter,
            current_size,
        ]
    };
    let (first, second) = (static_terms(before), static_terms(after));
    let [
        current,
        speed,
        load,
        payload,
        motor,
        driving,
        squared,
        speed_size,
        converter,
        current_size,
    ] = std::array::from_fn(|index| 0.5 * (first[index] + second[index]));
    let rate = |signal: usize| (after[signal] - before[signal]) / (after[0] - before[0]);
    [
        1.0,
        current,
        rate(1),
        speed.signum(),
        speed,
        load + payload * rate(1),
        motor,
        driving,
        squared,
        speed_size,
        current * rate(2),
        converter,
        current_size,
        0.5 * (before[5] + after[5]) * rate(5),
    ]
}

/// Turns rows that hold the shaft's angle into rows that hold its speed, one row late.
#[derive(Default)]
struct Differentiator([Option<[f64; 8]>; 2]);

impl Differentiator {
    fn next(&mut self, after: [f64; 8]) -> Option<[f64; 8]> {
        let [before, middle] = self.0;
        self.0 = [middle, Some(after)];
        let (before, mut middle) = (before?, middle?);
        middle[1] = (after[1] - before[1]) / (after[0] - before[0]);
        Some(middle)
    }
}

impl Windows {
    /// Adds the log at `path`, in windows of `length` seconds.
    pub fn read(&mut self, path: &Path, length: f64) -> Result<(), InputError> {
        let mut reader = LogReader::open(path)?;
        let (mut places, mut columns) = (Vec::new(), Vec::new());
        let position = match reader.find(SIGNALS[1].0, SIGNALS[1].1)? {
            None => reader.find(&POSITION, Dimension::Angle)?,
            Some(_) => None,
        };
        let mut differentiator = position.map(|_| Differentiator::default());
        for (place, (names, dimension)) in SIGNALS.into_iter().enumerate() {
            let column = match place {
                1 if position.is_some() => position,
                0..3 => Some(reader.require(names, dimension)?),
                _ => reader.find(names, dimension)?,
            };
            places.extend(column.map(|_| place));
            columns.extend(column);
        }
        let has = [3, 4, 5].map(|place| places.contains(&place));
        if !has[0] && !has[1] {
            let error = reader.error_here("the log has no column of power");
            return Err(error.help(
                "call what goes into the motor `motor_power`, and what goes into its converter \
                 `supply_power`",
            ));
        }
        if self.rows > 0 && has != [self.has_motor_power, self.has_supply, self.has_voltage] {
            let error = reader.error_here("this log has other signals than the one before it");
            return Err(error.help("give each power and `bus_voltage` in all logs or in none"));
        }
        [self.has_motor_power, self.has_supply, self.has_voltage] = has;
        self.has_load |= places.iter().any(|&place| place >= 6);

        let (mut values, mut row) = ([0.0; 8], [0.0; 8]);
        let (mut before, mut origin) = (None::<[f64; 8]>, None);
        let mut latest = f64::MIN;
        // Each half of a window is the falling side of one and the rising side of the next.
        let (mut half, mut open) = (0.0, [None, Some(Window::EMPTY)]);
        while reader.next_row(&columns, &mut values)? {
            for (&place, value) in places.iter().zip(values) {
                row[place] = value;
            }
            row[0] -= *origin.get_or_insert(row[0]);
            if row.iter().any(|value| value.abs() > LARGEST) {
                let error = reader.error_here("a value in this row is too large to be a reading");
                return Err(error.help("remove the row"));
            }
            self.rows += 1;
            if row[0] <= std::mem::replace(&mut latest, row[0]) {
                let error = reader.error_here("the time does not rise from the row before");
                return Err(error.help("sort the rows, and save the time with more digits"));
            }
            let Some(row) = differentiator.as_mut().map_or(Some(row), |it| it.next(row)) else {
                continue;
            };
            let Some(before) = before.replace(row) else {
                continue;
            };
            let (interval, phase) = (row[0] - before[0], (row[0] + before[0]) / length);
            if interval > 0.5 * length {
                // No window reaches across a gap.
                (half, open) = ((2.0 * row[0] / length).floor(), [None, None]);
                continue;
            }
            if phase.floor() > half {
                half = phase.floor();
                let [ended, rising] = open;
                open = [rising, Some(Window::EMPTY)];
                if let Some(ended) = ended.filter(|it: &Window| it.samples >= LEAST_SAMPLES) {
                    let time = self.seconds + 0.5 * length * (half - 1.0);
                    self.all.push(Window { time, ..ended });
                }
                if self.all.len() > MOST_WINDOWS {
                    let problem = format!("a fit takes at most {MOST_WINDOWS} windows");
                    let help = "use a part of the log, or a longer --window";
                    return Err(reader.error_here(problem).help(help));
                }
            }
            let rising = libm::sin(0.5 * PI * (phase - half)).powi(2);
            let terms = terms(&before, &row);
            for (window, weight) in open.iter_mut().zip([1.0 - rising, rising]) {
                let Some(window) = window else { continue };
                for (sum, term) in window.sums.iter_mut().zip(terms) {
                    *sum += weight * interval * term;
                }
                window.samples += 1;
                window.slowest = window.slowest.min(row[1].abs());
                window.highest_voltage = window.highest_voltage.max(row[5]);
                window.lowest_voltage = window.lowest_voltage.min(row[5]);
            }
        }
        self.seconds += row[0];
        Ok(())
    }
}
