//! Reduces a power log to weighted means over overlapping time windows.
//!
//! Every term of the model is computed sample by sample and then averaged with the same Hann
//! window. The equations therefore stay exact, there is no phase lag, and derivative noise is
//! suppressed.

use std::f64::consts::PI;
use std::path::Path;

use twinstep_input::{Dimension, InputError, LogReader};

/// Maximum number of windows in one fit.
const MAX_WINDOWS: usize = 500_000;
/// Minimum number of samples in a window.
const MIN_SAMPLES: u32 = 4;
/// Maximum plausible magnitude of any signal, in SI units.
const MAX_MAGNITUDE: f64 = 1e12;

/// Accepted column names and the dimension of each signal. The first three signals and one of the
/// two powers are required.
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

/// Names of the position column, which is differentiated if the log has no speed.
const POSITION: [&str; 4] = ["position", "motor_position", "angle", "theta"];

/// A regressor or target that is averaged over each window.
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
    CurrentTimesSpeed,
    CurrentSquared,
    AbsoluteSpeed,
    /// Current times its derivative, proportional to the power into the winding's inductance.
    Magnetising,
    /// Supply power minus motor power. A missing power counts as zero.
    ConverterPower,
    AbsoluteCurrent,
    /// Bus voltage times its derivative.
    Charging,
}

const TERMS: usize = Term::Charging as usize + 1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    /// Centre of the window, in s from the start of the first log.
    pub time: f64,
    sums: [f64; TERMS],
    samples: u32,
    /// Minimum absolute speed in the window.
    pub min_speed: f64,
    pub max_voltage: f64,
    pub min_voltage: f64,
}

impl Window {
    const EMPTY: Self = Self {
        time: 0.0,
        sums: [0.0; TERMS],
        samples: 0,
        min_speed: f64::INFINITY,
        max_voltage: 0.0,
        min_voltage: f64::INFINITY,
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
        let (squared, current_times_speed) = (current * current, current * speed);
        let [abs_speed, abs_current] = [speed.abs(), current.abs()];
        let converter = supply - motor;
        [
            current,
            speed,
            load,
            payload,
            motor,
            current_times_speed,
            squared,
            abs_speed,
            converter,
            abs_current,
        ]
    };
    let (first, second) = (static_terms(before), static_terms(after));
    let [
        current,
        speed,
        load,
        payload,
        motor,
        current_times_speed,
        squared,
        abs_speed,
        converter,
        abs_current,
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
        current_times_speed,
        squared,
        abs_speed,
        current * rate(2),
        converter,
        abs_current,
        0.5 * (before[5] + after[5]) * rate(5),
    ]
}

/// Converts shaft angle to speed by central differences, with a delay of one row.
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
    pub fn read(&mut self, path: &Path, mapping: &[String], length: f64) -> Result<(), InputError> {
        let mut reader = LogReader::open_with(path, mapping)?;
        let (mut slots, mut columns) = (Vec::new(), Vec::new());
        let position = match reader.find(SIGNALS[1].0, SIGNALS[1].1)? {
            None => reader.find(&POSITION, Dimension::Angle)?,
            Some(_) => None,
        };
        let mut differentiator = position.map(|_| Differentiator::default());
        for (slot, (names, dimension)) in SIGNALS.into_iter().enumerate() {
            let column = match slot {
                1 if position.is_some() => position,
                0..3 => Some(reader.require(names, dimension)?),
                _ => reader.find(names, dimension)?,
            };
            slots.extend(column.map(|_| slot));
            columns.extend(column);
        }
        let has = [3, 4, 5].map(|slot| slots.contains(&slot));
        if !has[0] && !has[1] {
            let error = reader.error_here("the log has no power column");
            return Err(error.help(
                "name the motor's input power `motor_power`, and the converter's input power \
                 `supply_power`",
            ));
        }
        if self.rows > 0 && has != [self.has_motor_power, self.has_supply, self.has_voltage] {
            let error = reader.error_here("this log has different signals from the previous one");
            return Err(error.help("give each power and `bus_voltage` in all logs or in none"));
        }
        [self.has_motor_power, self.has_supply, self.has_voltage] = has;
        self.has_load |= slots.iter().any(|&slot| slot >= 6);

        let (mut values, mut row) = ([0.0; 8], [0.0; 8]);
        let (mut before, mut origin) = (None::<[f64; 8]>, None);
        let mut latest = f64::MIN;
        // Each half of a window is the falling side of one and the rising side of the next.
        let (mut half, mut open) = (0.0, [None, Some(Window::EMPTY)]);
        while reader.next_row(&columns, &mut values)? {
            for (&slot, value) in slots.iter().zip(values) {
                row[slot] = value;
            }
            row[0] -= *origin.get_or_insert(row[0]);
            if row.iter().any(|value| value.abs() > MAX_MAGNITUDE) {
                let error = reader.error_here("a value in this row is too large to be a reading");
                return Err(error.help("remove the row"));
            }
            self.rows += 1;
            if row[0] <= std::mem::replace(&mut latest, row[0]) {
                let error = reader.error_here("the time does not increase from the previous row");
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
                // No window spans a gap.
                (half, open) = ((2.0 * row[0] / length).floor(), [None, None]);
                continue;
            }
            if phase.floor() > half {
                half = phase.floor();
                let [ended, rising] = open;
                open = [rising, Some(Window::EMPTY)];
                if let Some(ended) = ended.filter(|it: &Window| it.samples >= MIN_SAMPLES) {
                    let time = self.seconds + 0.5 * length * (half - 1.0);
                    self.all.push(Window { time, ..ended });
                }
                if self.all.len() > MAX_WINDOWS {
                    let problem = format!("a fit takes at most {MAX_WINDOWS} windows");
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
                window.min_speed = window.min_speed.min(row[1].abs());
                window.max_voltage = window.max_voltage.max(row[5]);
                window.min_voltage = window.min_voltage.min(row[5]);
            }
        }
        self.seconds += row[0];
        Ok(())
    }
}
