//! Reads a gait table, accepting the common column names and units.

use std::path::Path;

use twinstep_input::{Dimension, InputError, LogReader};

const MAX_ROWS: usize = 200_000;
/// Maximum limb angle, in rad. A larger value is probably in degrees.
const MAX_ANGLE: f64 = 3.2;
/// Maximum plausible force on a foot, in N.
const MAX_FORCE: f64 = 1e5;

const TIME: [&str; 3] = ["time", "t", "timestamp"];
const PERCENT: [&str; 6] = ["percent", "pct", "phase", "cycle", "gait_cycle", "stride"];
const THIGH: [&str; 7] = [
    "thigh",
    "thigh_angle",
    "alpha",
    "α",
    "hip",
    "hip_angle",
    "hip_flexion",
];
const SHANK: [&str; 5] = ["shank", "shank_angle", "beta", "β", "tibia"];
const KNEE: [&str; 3] = ["knee", "knee_angle", "knee_flexion"];
#[rustfmt::skip]
const VERTICAL: [&str; 7] = [
    "vertical_force", "vertical", "grf_vertical", "vertical_grf", "force_vertical", "vGRF", "Fv",
];
/// Laboratories differ in which of these two axes points up.
const UPWARD_AXES: [[&str; 4]; 2] = [
    ["Fz", "F_z", "grf_z", "force_z"],
    ["Fy", "F_y", "grf_y", "force_y"],
];
#[rustfmt::skip]
const HORIZONTAL: [&str; 14] = [
    "horizontal_force", "horizontal", "grf_horizontal", "horizontal_grf", "force_horizontal",
    "AP_GRF", "GRF_AP", "AP_force", "anterior_posterior_force", "fore_aft_force", "Fx", "F_x",
    "grf_x", "force_x",
];
/// Units of force normalised by body weight or mass, which `gait.load` then scales.
const RELATIVE: [(&str, f64); 3] = [("BW", 1.0), ("%BW", 0.01), ("N/kg", 1.0)];

/// One instant of a gait, in SI units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    /// In s, or in cycles.
    pub at: f64,
    /// Thigh and shank angles.
    pub angles: [f64; 2],
    pub vertical: f64,
    pub horizontal: f64,
}

pub(super) struct Table {
    /// Sorted by `at`.
    pub rows: Vec<Row>,
    /// Whether `at` is in seconds.
    pub is_timed: bool,
}

/// Finds the column of gait phase, in percent or as a fraction.
fn percent_column(reader: &LogReader) -> Option<usize> {
    reader
        .columns()
        .iter()
        .enumerate()
        .position(|(index, title)| {
            let name = reader
                .name(index)
                .trim()
                .to_lowercase()
                .replace([' ', '-'], "_");
            let is_marked =
                title.contains('%') || name.split('_').any(|w| PERCENT[..2].contains(&w));
            let is_of_cycle = ["cycle", "gait", "stride", "time"]
                .iter()
                .any(|w| name.contains(w));
            PERCENT.contains(&&name[..]) || is_marked && (is_of_cycle || index == 0)
        })
}

/// Finds the column of a force, and its scale factor.
fn force_column(
    reader: &mut LogReader,
    names: &[&str],
) -> Result<Option<(usize, f64)>, InputError> {
    let relative = (0..reader.columns().len()).find_map(|index| {
        let name = reader.name(index).trim().replace([' ', '-'], "_");
        let unit = reader.unit(index)?.replace(' ', "");
        let (_, scale) = RELATIVE
            .iter()
            .find(|it| it.0.eq_ignore_ascii_case(&unit))?;
        let is_match = names.iter().any(|it| it.eq_ignore_ascii_case(&name));
        is_match.then_some((index, *scale))
    });
    match relative {
        None => Ok(reader.find(names, Dimension::Force)?.map(|it| (it, 1.0))),
        found => Ok(found),
    }
}

fn vertical_column(reader: &mut LogReader) -> Result<Option<(usize, f64)>, InputError> {
    if let Some(named) = force_column(reader, &VERTICAL)? {
        return Ok(Some(named));
    }
    let [z, y] = UPWARD_AXES.map(|names| force_column(reader, &names));
    match (z?, y?) {
        (Some((z, _)), Some((y, _))) => {
            let (y, z) = (reader.name(y), reader.name(z));
            let error =
                reader.error_here(format!("either `{y}` or `{z}` may be the vertical force"));
            Err(error.help("call it `vertical_force`, and the forward one `horizontal_force`"))
        }
        (z, y) => Ok(z.or(y)),
    }
}

/// The columns of the time or phase, the thigh, the shank or the knee, and the forces.
struct Columns {
    indices: Vec<usize>,
    /// Scale factors of the vertical and the horizontal force.
    scales: [f64; 2],
    is_timed: bool,
    has_knee: bool,
}

impl Columns {
    fn find(reader: &mut LogReader) -> Result<Self, InputError> {
        let percent = percent_column(reader);
        let time = match reader.find(&TIME, Dimension::Time) {
            // Such as `time (%)`.
            Err(_) if percent.is_some() => None,
            found => found?,
        };
        let missing = |reader: &LogReader, what: &str, names: &[&str]| {
            let error = reader.error_here(format!("the table has no column for {what}"));
            error.help(format!("call one of them {}", names.join(", ")))
        };
        let clock = time.or(percent);
        let clock = clock.ok_or_else(|| missing(reader, "the time", &["time", "or percent"]))?;
        let thigh = reader.find(&THIGH, Dimension::Angle)?;
        let thigh = thigh.ok_or_else(|| missing(reader, "the thigh's angle", &THIGH))?;
        let shank = reader.find(&SHANK, Dimension::Angle)?;
        let lower = match shank {
            None => reader.find(&KNEE, Dimension::Angle)?,
            shank => shank,
        };
        let names = [&SHANK[..], &KNEE[..]].concat();
        let lower =
            lower.ok_or_else(|| missing(reader, "the shank's or the knee's angle", &names))?;
        let names = [VERTICAL[0], "Fy", "or Fz"];
        let vertical = vertical_column(reader)?;
        let vertical = vertical.ok_or_else(|| missing(reader, "the vertical force", &names))?;
        let horizontal = force_column(reader, &HORIZONTAL)?;
        let mut indices = vec![clock, thigh, lower, vertical.0];
        indices.extend(horizontal.map(|it| it.0));
        Ok(Self {
            indices,
            scales: [vertical.1, horizontal.map_or(1.0, |it| it.1)],
            is_timed: time.is_some(),
            has_knee: shank.is_none(),
        })
    }
}

pub(super) fn read(path: &Path, mapping: &[String]) -> Result<Table, InputError> {
    let mut reader = LogReader::open_with(path, mapping)?;
    let columns = Columns::find(&mut reader)?;
    let (mut rows, mut values) = (Vec::<Row>::new(), [0.0; 5]);
    while reader.next_row(&columns.indices, &mut values)? {
        let [at, thigh, lower, vertical, horizontal] = values;
        let is_over = |limit: f64, place: &usize| values[*place].abs() > limit;
        let name = |place: usize| reader.name(columns.indices[place]);
        let (message, help) = if let Some(place) = (1..3).find(|p| is_over(MAX_ANGLE, p)) {
            let (name, angle) = (name(place), values[place]);
            let help = format!("if it is in degrees, say so in its name, as in `{name} (deg)`");
            (format!("`{name}` cannot be {angle:.1} rad"), help)
        } else if let Some(place) = (3..5).find(|p| is_over(MAX_FORCE, p)) {
            let message = format!("`{}` cannot be {:e} N", name(place), values[place]);
            (message, "give the force on one foot, in N".to_owned())
        } else if rows.last().is_some_and(|last| at < last.at) {
            let message = format!("`{}` decreases", name(0));
            (
                message,
                "sort the rows, or keep those of one cycle".to_owned(),
            )
        } else if rows.len() == MAX_ROWS {
            let message = format!("the table has more than {MAX_ROWS} rows");
            (message, "keep those of one cycle".to_owned())
        } else {
            // Rounded times may repeat.
            rows.pop_if(|last| last.at == at);
            rows.push(Row {
                at,
                angles: [thigh, lower],
                vertical: columns.scales[0] * vertical,
                horizontal: columns.scales[1] * horizontal,
            });
            continue;
        };
        return Err(reader.error_here(message).help(help));
    }
    if columns.indices.len() < values.len() {
        let unused = (0..reader.columns().len()).filter(|at| !columns.indices.contains(at));
        let unused = Vec::from_iter(unused.take(8).map(|at| reader.name(at)));
        let hint = match unused.is_empty() {
            true => String::new(),
            false => format!("; if it is among {:.300}, rename it", format!("{unused:?}")),
        };
        let file = path.display();
        tracing::warn!(
            "{file} has no column `horizontal_force` or `Fx`, so that force is zero{hint}"
        );
    }
    if columns.has_knee {
        // A knee bends one way, whichever sign the table gives that.
        let sign = -rows.iter().map(|row| row.angles[1]).sum::<f64>().signum();
        for row in &mut rows {
            row.angles[1] = row.angles[0] + sign * row.angles[1];
        }
    }
    let span = rows.first().zip(rows.last()).map(|(a, b)| b.at - a.at);
    if !columns.is_timed && span.is_some_and(|span| span > 10.0) {
        for row in &mut rows {
            row.at /= 100.0;
        }
    }
    Ok(Table {
        rows,
        is_timed: columns.is_timed,
    })
}
