//! One closed cycle out of a table, and where its stance lies.

use twinstep_input::InputError;

use super::fit::seam;
use super::table::{Row, Table};

const LEAST_ROWS: usize = 10;
/// Rows may be this share of the cycle apart.
const WIDEST_GAP: f64 = 0.11;
/// Shares of the peak force: the foot is up below the first, and down above the second.
const LEVELS: [f64; 2] = [0.05, 0.25];
/// An angle that ends this far from where it began, in rad, belongs to no cycle.
const WIDEST_SEAM: f64 = 0.2;
/// The share of the cycle over which a seam is taken up.
const BLEND: f64 = 0.35;

/// Rows whose `at` is the share of the cycle since heel strike, in no order.
pub(super) struct Cycle {
    pub rows: Vec<Row>,
    /// In s, if the table tells.
    pub period: Option<f64>,
    /// The share of the cycle.
    pub stance: f64,
    /// The widest gap between rows, as a share of the cycle.
    pub gap: f64,
    /// In N.
    pub peak: f64,
}

fn refuse<T>(message: String, help: &str) -> Result<T, InputError> {
    Err(InputError::new(message).help(help))
}

/// The times at which the force leaves zero, on each of its rises from low to high in `rows`.
fn rises(rows: impl Iterator<Item = [f64; 2]>, peak: f64) -> Vec<f64> {
    let ([low, high], rows) = (LEVELS.map(|share| share * peak), Vec::from_iter(rows));
    // When the line through a row and the one before it is at a level.
    let reaches = |index: usize, level: f64| {
        let ([before, from], [after, to]) = (rows[index - 1], rows[index]);
        before + (after - before) * (level - from) / (to - from)
    };
    let (mut found, mut left_low) = (Vec::new(), None);
    for (index, pair) in (1..).zip(rows.windows(2)) {
        let passes = |level: f64| pair[0][1] <= level && pair[1][1] > level;
        left_low = passes(low).then_some(index).or(left_low);
        let Some(first) = left_low.take_if(|_| passes(high)) else {
            continue;
        };
        let [[at, before], [then, force]] = [rows[first - 1], rows[first]];
        let goes_on = rows.get(first + 1).is_some_and(|next| next[1] > force);
        let (from, to) = (reaches(first, low), reaches(index, high));
        // Where rows are few, the foot lands between an empty row and the next.
        found.push(match before < 0.2 * low && force > 2.0 * low && goes_on {
            true => reaches(first + 1, 0.0).max(at.min(then)).min(at.max(then)),
            false => from - (to - from) * low / (high - low),
        });
    }
    found
}

/// The length of the cycle in the unit of `at`. Rows that lie outside it are removed.
fn cut(Table { rows, is_timed }: &mut Table, peak: f64) -> f64 {
    let strikes = rises(rows.iter().map(|row| [row.at, row.vertical]), peak);
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let (from, length) = if let [from, to, ..] = strikes[..] {
        tracing::warn!("the gait table holds more than one cycle, so the first whole one is used");
        (from, if *is_timed { to - from } else { 1.0 })
    } else if *is_timed {
        // The last row is either the first one again, or the one before it.
        let apart =
            |a: &Row, b: &Row| libm::hypot(a.angles[0] - b.angles[0], a.angles[1] - b.angles[1]);
        let step = apart(&first, &rows[1]).min(apart(&last, &rows[rows.len() - 2]));
        let mut gaps: Vec<_> = rows
            .windows(2)
            .map(|pair| pair[1].at - pair[0].at)
            .collect();
        gaps.sort_by(f64::total_cmp);
        let repeats = apart(&first, &last) <= 0.2 * step;
        let seam = if repeats { 0.0 } else { gaps[gaps.len() / 2] };
        (first.at, last.at - first.at + seam)
    } else {
        (first.at, 1.0)
    };
    rows.retain(|row| row.at >= from && (row.at - from) / length < 1.0 - 1e-9);
    for row in rows {
        row.at = (row.at - from) / length;
    }
    length
}

/// Takes up the seam on the side of it that bears less load, which leaves the stance as it was.
fn close(rows: &mut [Row], gap: f64) -> Result<(), InputError> {
    let load = |from: f64| -> f64 {
        let within = rows
            .iter()
            .filter(|row| (from..from + BLEND).contains(&row.at));
        within.map(|row| row.vertical).sum()
    };
    let is_at_end = load(1.0 - BLEND) <= load(0.0);
    for (angle, limb) in ["thigh", "shank"].into_iter().enumerate() {
        let seam = seam(rows, angle, gap);
        if seam.abs() > WIDEST_SEAM {
            let degrees = seam.abs().to_degrees();
            let message = format!("the {limb} ends {degrees:.0}° from where it begins");
            return refuse(
                message,
                "give one whole cycle, such as from heel strike to heel strike",
            );
        }
        for row in rows.iter_mut() {
            let (distance, shift) = if is_at_end {
                (1.0 - row.at, seam)
            } else {
                (row.at, -seam)
            };
            let u = (1.0 - distance / BLEND).max(0.0);
            row.angles[angle] += shift * u * u * u * (10.0 - 15.0 * u + 6.0 * u * u);
        }
    }
    Ok(())
}

/// The heel strike and the length of the stance, as shares of the cycle.
fn stance(rows: &[Row], peak: f64) -> Result<(f64, f64), InputError> {
    let lap = |lap: f64| rows.iter().map(move |row| [row.at + lap, row.vertical]);
    let laps = || [-1.0, 0.0, 1.0].into_iter().flat_map(lap);
    let [mut strikes, mut lifts] = [rises(laps(), peak), rises(laps().rev(), peak)];
    for times in [&mut strikes, &mut lifts] {
        times.retain(|at| (-0.5..0.5).contains(at));
    }
    let (&[strike], &[lift]) = (&strikes[..], &lifts[..]) else {
        let message = match strikes.len() {
            0 => "the vertical force never returns to zero, so the foot has no swing".to_owned(),
            count => format!("the foot comes down {count} times in the cycle"),
        };
        return refuse(
            message,
            "give the force on one foot, through one stance and one swing",
        );
    };
    match (lift - strike).rem_euclid(1.0) {
        share if (0.1..=0.9).contains(&share) => Ok((strike, share)),
        share => refuse(
            format!("the foot is down for {:.0}% of the cycle", 100.0 * share),
            "give one whole cycle, with a stance and a swing of at least 10% each",
        ),
    }
}

impl Cycle {
    pub fn of(mut table: Table) -> Result<Self, InputError> {
        let too_few = |count: usize| {
            let help = format!("give at least {LEAST_ROWS} in one cycle");
            refuse(format!("the cycle has only {count} rows"), &help)
        };
        if table.rows.len() < LEAST_ROWS {
            return too_few(table.rows.len());
        }
        let forces = || table.rows.iter().map(|row| row.vertical);
        let (least, peak) = (forces().fold(0.0, f64::min), forces().fold(0.0, f64::max));
        if peak <= 0.0 || least < -0.2 * peak {
            return refuse(
                format!("the vertical force runs from {least:.0} to {peak:.0} N"),
                "give the force of the ground on the foot, which is positive upwards",
            );
        }
        let length = cut(&mut table, peak);
        if table.is_timed && !(0.2..=30.0).contains(&length) {
            return refuse(
                format!("the cycle lasts {length:.3} s, and must last from 0.2 to 30"),
                "put the unit in the first column's name, as in `time (ms)`, or call it `percent`",
            );
        }
        let mut rows = table.rows;
        if rows.len() < LEAST_ROWS {
            return too_few(rows.len());
        }
        let across_seam = 1.0 + rows[0].at - rows[rows.len() - 1].at;
        let gaps = rows.windows(2).map(|pair| pair[1].at - pair[0].at);
        let gap = gaps.fold(across_seam, f64::max);
        if gap > WIDEST_GAP {
            let message = format!("{:.0}% of the cycle has no row", 100.0 * gap);
            return refuse(
                message,
                "give the whole cycle, with a row at least every 10%",
            );
        }
        close(&mut rows, gap)?;
        let (strike, stance) = stance(&rows, peak)?;
        for row in &mut rows {
            row.at = (row.at - strike).rem_euclid(1.0);
        }
        Ok(Self {
            rows,
            period: table.is_timed.then_some(length),
            stance,
            gap,
            peak,
        })
    }
}
