//! Lists of motors and gears, from a sizing file or from a spreadsheet.

use std::f64::consts::TAU;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};
use twinstep_input::config::Node;
use twinstep_input::{Dimension, InputError, LogReader};
use twinstep_sim::OutOfRange;

/// Maximum number of motors, and of gears.
const MAX_ENTRIES: usize = 2000;
/// One rpm in rad/s.
pub(super) const RPM: f64 = TAU / 60.0;

/// A key, whether it must be given, its dimension, and the names of its column in a spreadsheet.
type Column = (&'static str, bool, Dimension, &'static [&'static str]);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Motor {
    pub name: String,
    pub inertia: f64,
    pub rated_torque: f64,
    pub peak_torque: f64,
    pub max_rpm: f64,
    /// Above this speed the limit is constant power instead of constant torque.
    pub corner_rpm: Option<f64>,
    pub price: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Gear {
    #[serde(default)]
    pub name: String,
    /// At most 1.
    #[serde(deserialize_with = "read_ratio")]
    pub ratio: f64,
    /// At its input.
    #[serde(default)]
    pub inertia: f64,
    pub efficiency: Option<f64>,
    pub reverse_efficiency: Option<f64>,
    /// At its output.
    pub rated_torque: Option<f64>,
    pub peak_torque: Option<f64>,
    /// At its input.
    pub rated_rpm: Option<f64>,
    pub max_rpm: Option<f64>,
    pub price: Option<f64>,
}

/// A gear always reduces, so `10`, `0.1`, `1/10` and `10:1` all mean one tenth.
fn parse_ratio(text: &str) -> Option<f64> {
    let number = |text: &str| text.trim().replace(',', ".").parse::<f64>().ok();
    let text = text.trim().trim_start_matches(['i', '=', ' ']);
    let (numerator, denominator) = text.split_once(['/', ':']).unwrap_or((text, "1"));
    // A spreadsheet turns 10:1 into the time of day 10:01.
    let is_time = text.contains(':') && denominator.starts_with('0');
    let (numerator, denominator) = (number(numerator)?, number(denominator)?);
    let is_valid = numerator > 0.0 && denominator > 0.0 && !is_time;
    is_valid.then(|| numerator.min(denominator) / numerator.max(denominator))
}

fn read_ratio<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let value = Value::deserialize(deserializer)?;
    let text = value.as_str().map_or(value.to_string(), str::to_owned);
    let refusal = format!("`{text:.40}` is not a ratio, expected one such as 10 or \"1/10\"");
    parse_ratio(&text).ok_or_else(|| serde::de::Error::custom(refusal))
}

/// A ratio as a fraction, such as `1/10`.
pub(super) fn fraction(ratio: f64) -> String {
    match ratio {
        ..1e-9 => "0".to_owned(),
        ..=1.0 => format!("1/{}", twinstep_report::quantity(1.0 / ratio, "")),
        _ => twinstep_report::quantity(ratio, ""),
    }
}

/// A catalogue entry: a motor or a gear.
pub(super) trait Entry: DeserializeOwned {
    const NOUN: &'static str;
    const COLUMNS: &'static [Column];

    fn check(&self) -> Result<(), OutOfRange>;
}

// Names and symbols as data sheets have them.
#[rustfmt::skip]
const RATED_TORQUE: &[&str] = &[
    "rated_torque", "nominal_torque", "continuous_torque", "rated_output_torque",
    "nominal_output_torque", "Tn", "T_n", "Mn", "M_n", "T2N",
];
#[rustfmt::skip]
const PEAK_TORQUE: &[&str] = &[
    "peak_torque", "max_torque", "maximum_torque", "peak_output_torque", "max_output_torque",
    "maximum_output_torque", "max_acceleration_torque", "Tmax", "T_max", "Mmax", "M_max", "T2B",
];
#[rustfmt::skip]
const INERTIA: &[&str] = &[
    "inertia", "rotor_inertia", "moment_of_inertia", "mass_moment_of_inertia", "motor_inertia",
    "input_inertia", "J", "Jm", "J_m", "J1",
];
#[rustfmt::skip]
const MAX_SPEED: &[&str] = &[
    "max_speed", "maximum_speed", "max_input_speed", "maximum_input_speed", "max_rpm", "nmax",
    "n_max", "n1Max",
];
#[rustfmt::skip]
const RATED_SPEED: &[&str] = &[
    "rated_speed", "nominal_speed", "rated_input_speed", "nominal_input_speed", "rated_rpm", "n1N",
];
#[rustfmt::skip]
const NAME: &[&str] = &[
    "name", "model", "type", "part", "part number", "designation", "motor", "gear", "gearbox",
];
const RATIO: &[&str] = &["ratio", "reduction", "gear ratio", "reduction ratio", "i"];
/// Labels of a summary row, which a spreadsheet may end with.
const SUMMARY_LABELS: [&str; 5] = ["total", "totals", "sum", "average", "mean"];
const CORNER_SPEED: &[&str] = &["corner_speed", "corner_rpm"];

impl Entry for Motor {
    const NOUN: &'static str = "motor";
    const COLUMNS: &'static [Column] = &[
        ("inertia", true, Dimension::Inertia, INERTIA),
        ("rated_torque", true, Dimension::Torque, RATED_TORQUE),
        ("peak_torque", true, Dimension::Torque, PEAK_TORQUE),
        ("max_rpm", true, Dimension::AngularSpeed, MAX_SPEED),
        ("corner_rpm", false, Dimension::AngularSpeed, CORNER_SPEED),
    ];

    fn check(&self) -> Result<(), OutOfRange> {
        let rated = self.rated_torque;
        OutOfRange::check([
            ("inertia", self.inertia, 1e-12, 1e4, "kg·m²"),
            ("rated_torque", rated, 1e-9, 1e7, "N·m"),
            ("peak_torque", self.peak_torque, rated, 1e8, "N·m"),
            ("max_rpm", self.max_rpm, 1.0, 1e6, "rpm"),
            (
                "corner_rpm",
                self.corner_rpm.unwrap_or(1.0),
                1.0,
                1e6,
                "rpm",
            ),
            ("price", self.price.unwrap_or(0.0), 0.0, 1e12, ""),
        ])
    }
}

impl Entry for Gear {
    const NOUN: &'static str = "gear";
    const COLUMNS: &'static [Column] = &[
        ("inertia", false, Dimension::Inertia, INERTIA),
        ("efficiency", false, Dimension::Pure, &["efficiency"]),
        (
            "reverse_efficiency",
            false,
            Dimension::Pure,
            &["reverse_efficiency"],
        ),
        ("rated_torque", false, Dimension::Torque, RATED_TORQUE),
        ("peak_torque", false, Dimension::Torque, PEAK_TORQUE),
        ("rated_rpm", false, Dimension::AngularSpeed, RATED_SPEED),
        ("max_rpm", false, Dimension::AngularSpeed, MAX_SPEED),
    ];

    fn check(&self) -> Result<(), OutOfRange> {
        let (direct, reverse) = self.efficiencies();
        let rating = |key, value: Option<f64>, unit| (key, value.unwrap_or(1.0), 1e-9, 1e8, unit);
        OutOfRange::check([
            ("ratio", self.ratio, 1e-6, 1.0, ""),
            ("inertia", self.inertia, 0.0, 1e4, "kg·m²"),
            ("efficiency", direct, 0.01, 1.0, ""),
            ("reverse_efficiency", reverse, 0.0, 1.0, ""),
            rating("rated_torque", self.rated_torque, "N·m"),
            rating("peak_torque", self.peak_torque, "N·m"),
            rating("rated_rpm", self.rated_rpm, "rpm"),
            rating("max_rpm", self.max_rpm, "rpm"),
            ("price", self.price.unwrap_or(0.0), 0.0, 1e12, ""),
        ])
    }
}

impl Gear {
    /// The forward efficiency (the motor drives the load), and the back-driving efficiency.
    pub fn efficiencies(&self) -> (f64, f64) {
        let direct = self.efficiency.unwrap_or(1.0);
        (direct, self.reverse_efficiency.unwrap_or(direct))
    }
}

fn too_many<T: Entry>() -> String {
    format!("a list has at most {MAX_ENTRIES} {}s", T::NOUN)
}

/// The entries of one kind in a sizing file.
pub(super) fn read_toml_entries<T: Entry>(root: &Node) -> Result<Vec<T>, InputError> {
    let Some(list) = root.get(T::NOUN) else {
        return Ok(Vec::new());
    };
    let items = list.items().ok_or_else(|| {
        let help = format!("put each under a heading [[{}]]", T::NOUN);
        list.error("expected a list").help(help)
    })?;
    if let Some(extra) = items.get(MAX_ENTRIES) {
        return Err(extra.error(too_many::<T>()).help("shorten it"));
    }
    let read = |node: &Node| {
        let entry: T = node.read()?;
        entry.check().map_err(|error| node.refuse(error))?;
        Ok(entry)
    };
    items.iter().map(read).collect()
}

/// A note of the columns of the table at `path` that are not `used`, if there are any.
pub(super) fn unused_columns(reader: &LogReader, path: &Path, used: &[usize]) -> Option<String> {
    let unused = (0..reader.columns().len()).filter(|at| !used.contains(at));
    let unused: Vec<_> = unused.take(16).map(|at| reader.name(at)).collect();
    let (file, names) = (path.display(), unused.join(", "));
    (!unused.is_empty()).then(|| format!("{file}: these columns are not used: {names:.400}"))
}

/// The entries of a spreadsheet. Adds a note that lists any unused columns.
pub(super) fn read_spreadsheet<T: Entry>(
    mut reader: LogReader,
    path: &Path,
    notes: &mut Vec<String>,
) -> Result<Vec<T>, InputError> {
    reader.allow_gaps();
    // Each key, with the divisor that converts its column's values to the key's unit.
    let (mut keys, mut columns) = (Vec::new(), Vec::new());
    for &(key, is_required, dimension, names) in T::COLUMNS {
        let column = match is_required {
            true => Some(reader.require(names, dimension)?),
            false => reader.find(names, dimension)?,
        };
        let Some(column) = column else { continue };
        let name = reader.name(column).to_lowercase();
        let scale = match dimension {
            Dimension::AngularSpeed if reader.has_unit(column) => RPM,
            Dimension::AngularSpeed if !name.ends_with("rpm") => {
                let error = reader.error_here(format!("column `{name}` has no unit"));
                return Err(error.help(format!("write `{name} [rpm]` or `{name} [rad/s]`")));
            }
            _ => 1.0,
        };
        keys.push((key, scale, is_required));
        columns.push(column);
    }
    let name = reader.find_text(NAME);
    let ratio = (T::NOUN == Gear::NOUN)
        .then(|| reader.find_text(RATIO))
        .flatten();
    if ratio.is_none() && T::NOUN == Gear::NOUN {
        let error = reader.error_here("the list has no column `ratio`");
        return Err(error.help("add one, with values such as 10 or 1/10"));
    }
    if let Some(price) = reader.find_text(&["price", "cost"]) {
        keys.push(("price", 1.0, false));
        columns.push(price);
    }
    let used: Vec<_> = columns.iter().copied().chain(name).chain(ratio).collect();
    notes.extend(unused_columns(&reader, path, &used));

    let (mut entries, mut values) = (Vec::new(), vec![0.0; columns.len()]);
    while reader.next_row(&columns, &mut values)? {
        if entries.len() == MAX_ENTRIES {
            return Err(reader.error_here(too_many::<T>()).help("shorten it"));
        }
        let label = reader.text(name.unwrap_or(0)).trim_end_matches(':');
        if SUMMARY_LABELS
            .iter()
            .any(|it| it.eq_ignore_ascii_case(label))
        {
            notes.push(format!("{}: the row `{label}` is left out", path.display()));
            continue;
        }
        ratio.map_or(Ok(()), |at| reader.check_decimal_mark(at))?;
        let mut fields = Map::new();
        for (&(key, scale, is_required), value) in keys.iter().zip(&values) {
            if value.is_finite() {
                fields.insert(key.to_owned(), (value / scale).into());
            } else if is_required {
                let error = reader.error_here(format!("this {} has no `{key}`", T::NOUN));
                return Err(error.help("fill it in, or remove the row"));
            }
        }
        let name = name.map(|at| reader.text(at)).filter(|it| !it.is_empty());
        let number = format!("{} {}", T::NOUN, entries.len() + 1);
        fields.insert("name".into(), name.unwrap_or(&number).into());
        fields.extend(ratio.map(|at| ("ratio".to_owned(), reader.text(at).into())));
        let entry: T = serde_json::from_value(fields.into()).map_err(|error| {
            let help = "a spreadsheet turns 1/10 into a date and 10:1 into a time: write 10";
            reader.error_here(error.to_string()).help(help)
        })?;
        let refuse = |error: OutOfRange| {
            let help = format!("{}, or put the column's unit in its heading", error.help);
            reader.error_here(error.message).help(help)
        };
        entry.check().map_err(refuse)?;
        entries.push(entry);
    }
    Ok(entries)
}
