//! The columns that a vehicle's log may have, by their names and units.

use std::f64::consts::PI;

use twinstep_records::{InputError, LogReader};
use twinstep_vehicle::{GRAVITY, WHEELS};

/// Ways to write a unit, and its size in SI units.
type Units = &'static [(&'static [&'static str], f64)];

const DEGREE: f64 = PI / 180.0;
const TIME: Units = &[
    (&["s", "sec"], 1.0),
    (&["ms"], 1e-3),
    (&["us", "µs"], 1e-6),
    (&["ns"], 1e-9),
];
const SPEED: Units = &[
    (&["m_s", "mps"], 1.0),
    (&["km_h", "kmh", "kph"], 1.0 / 3.6),
    (&["mph"], 0.44704),
];
const ANGLE: Units = &[(&["rad"], 1.0), (&["deg", "degrees", "°"], DEGREE)];
const RATE: Units = &[(&["rad_s"], 1.0), (&["deg_s", "dps", "deg", "°_s"], DEGREE)];
const ACCELERATION: Units = &[(&["m_s2", "m_s_2", "m_s²", "mps2"], 1.0), (&["g"], GRAVITY)];

/// `name` in lower case, with its words joined by underscores.
fn plain(name: &str) -> String {
    let name = name.to_lowercase();
    let words = name.split(|c: char| !(c.is_alphanumeric() || c == '°'));
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// A column's place among those that are read.
#[derive(Clone, Copy)]
pub(super) struct Column(usize);

/// The columns that are read from a log, and their values in the latest row.
pub(super) struct Columns {
    pub reader: LogReader,
    indices: Vec<usize>,
    scales: Vec<f64>,
    values: Vec<f64>,
}

/// The names and the units of `quantity`, which is the first of its names.
fn spellings(quantity: &str) -> (Vec<String>, Units) {
    let (stem, axis) = quantity.rsplit_once('_').unwrap_or_default();
    let (others, units): (&[&str], Units) = match (quantity, stem) {
        ("time", _) => (&["timestamp", "stamp", "t"], TIME),
        ("speed", _) => (&["velocity"], SPEED),
        ("steer", _) => (&["steering", "steering_angle", "steer_angle"], ANGLE),
        ("roll", _) => (&["roll_angle"], ANGLE),
        ("bank", _) => (&["bank_angle"], ANGLE),
        ("true_ltr", _) => (&[], &[]),
        (_, "acceleration") => (
            &[
                "linear_acceleration_",
                "imu_acceleration_",
                "accel_",
                "acc_",
                "a",
            ],
            ACCELERATION,
        ),
        (_, "angular_velocity") => (&["imu_angular_velocity_", "gyro_", "g", "w"], RATE),
        _ if axis == "rate" => (&[], RATE),
        _ => (&[], ACCELERATION),
    };
    let axis = if axis.len() == 1 { axis } else { "" };
    let others = others.iter().map(|name| format!("{name}{axis}"));
    (
        [quantity.to_owned()].into_iter().chain(others).collect(),
        units,
    )
}

impl Columns {
    pub fn new(mut reader: LogReader) -> Self {
        reader.allow_gaps();
        Self {
            reader,
            indices: Vec::new(),
            scales: Vec::new(),
            values: Vec::new(),
        }
    }

    /// The index and the unit of the column of `quantity`, under the first of its names to occur.
    fn locate(&self, quantity: &str) -> Result<Option<(usize, f64)>, InputError> {
        let (names, units) = spellings(quantity);
        let spelled = || {
            units
                .iter()
                .flat_map(|&(ways, size)| ways.iter().map(move |&way| (way, size)))
        };
        for name in names {
            let mut found = None;
            for (index, header) in self.reader.columns().iter().enumerate() {
                let whole = plain(header);
                let unit = whole
                    .strip_prefix(&name)
                    .and_then(|rest| rest.strip_prefix('_'));
                let before_brackets = header.split_once(['(', '[']).map(|(name, _)| plain(name));
                let scale = match spelled().find(|&(way, _)| Some(way) == unit) {
                    Some((_, size)) => size,
                    None if whole == name => 1.0,
                    None if before_brackets.as_ref() == Some(&name) => {
                        let known: Vec<_> = units
                            .iter()
                            .map(|unit| unit.0[0].replace('_', "/"))
                            .collect();
                        let error = self
                            .reader
                            .error_here(format!("`{header}` has an unknown unit"));
                        return Err(error.help(match known.is_empty() {
                            true => "remove it".to_owned(),
                            false => format!("use {}", known.join(" or ")),
                        }));
                    }
                    None => continue,
                };
                if let Some((other, _)) = found.replace((index, scale)) {
                    let message =
                        format!("columns {} and {} are both `{name}`", other + 1, index + 1);
                    return Err(self
                        .reader
                        .error_here(message)
                        .help("rename or remove one of them"));
                }
            }
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    pub fn has(&self, quantity: &str) -> Result<bool, InputError> {
        Ok(self.locate(quantity)?.is_some())
    }

    /// Has the column of `quantity` read from now on, if there is one.
    pub fn optional(&mut self, quantity: &str) -> Result<Option<Column>, InputError> {
        Ok(self.locate(quantity)?.map(|found| self.select(found)))
    }

    pub fn required(&mut self, quantity: &str) -> Result<Column, InputError> {
        let found = match self.locate(quantity)? {
            Some(found) => found,
            None => (self.reader.column(quantity)?, 1.0),
        };
        Ok(self.select(found))
    }

    /// Each wheel's lateral and vertical acceleration.
    pub fn wheels(&mut self) -> Result<[[Option<Column>; 2]; 4], InputError> {
        let mut columns = [[None; 2]; 4];
        for (wheel, [lateral, vertical]) in WHEELS.iter().zip(&mut columns) {
            *lateral = self.optional(&format!("{wheel}_lateral_acceleration"))?;
            *vertical = self.optional(&format!("{wheel}_vertical_acceleration"))?;
        }
        Ok(columns)
    }

    fn select(&mut self, (index, scale): (usize, f64)) -> Column {
        self.indices.push(index);
        self.scales.push(scale);
        self.values.push(f64::NAN);
        Column(self.indices.len() - 1)
    }

    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let headers = self.reader.columns().iter().enumerate();
        let unused =
            headers.filter(|(index, name)| !self.indices.contains(index) && !name.is_empty());
        unused.map(|(_, name)| name.as_str())
    }

    /// Moves to the next row, or returns false at the end.
    pub fn advance(&mut self) -> Result<bool, InputError> {
        self.reader.next_row(&self.indices, &mut self.values)
    }

    /// In SI units, or NaN for a gap.
    pub fn get(&self, Column(place): Column) -> f64 {
        self.values[place] * self.scales[place]
    }
}
