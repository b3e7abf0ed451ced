//! Extracts one periodic gait cycle from a table, and finds its stance phase.

use twinstep_input::InputError;
use twinstep_sim::numerics::upper_median;

use super::fit::closure_error;
use super::table::{Row, Table};

const MIN_ROWS: usize = 10;
/// Maximum gap between rows, as a fraction of the cycle.
const MAX_GAP: f64 = 0.11;
/// Contact thresholds as fractions of the peak force: swing below the first, stance above the
/// second.
const CONTACT_THRESHOLDS: [f64; 2] = [0.05, 0.25];
/// Maximum difference between an angle at the start and at the end of a cycle, in rad.
const MAX_CLOSURE_ERROR: f64 = 0.2;
/// Fraction of the cycle over which that closure error is blended out.
const BLEND: f64 = 0.35;

/// Unsorted rows whose `at` is the phase: the fraction of the cycle since heel strike.
pub(super) struct Cycle {
    pub rows: Vec<Row>,
    /// Period in s, if the table has times.
    pub period: Option<f64>,
    /// Stance duration, as a fraction of the cycle.
    pub stance: f64,
    /// Largest gap between rows, as a fraction of the cycle.
    pub gap: f64,
    /// Peak vertical force, in N.
    pub peak: f64,
}

fn refuse<T>(message: String, help: &str) -> Result<T, InputError> {
    Err(InputError::new(message).help(help))
}

/// Contact onset times: where each rise of the force through both thresholds extrapolates to zero.
fn contact_onsets(rows: impl Iterator<Item = [f64; 2]>, peak: f64) -> Vec<f64> {
    let ([low, high], rows) = (
        CONTACT_THRESHOLDS.map(|fraction| fraction * peak),
        Vec::from_iter(rows),
    );
    // Time at which the line through a row and the previous row crosses `level`.
    let crossing = |index: usize, level: f64| {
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
        let keeps_rising = rows.get(first + 1).is_some_and(|next| next[1] > force);
        let (from, to) = (crossing(first, low), crossing(index, high));
        // At a low sample rate, contact starts between an unloaded row and the next.
        found.push(
            match before < 0.2 * low && force > 2.0 * low && keeps_rising {
                true => crossing(first + 1, 0.0).max(at.min(then)).min(at.max(then)),
                false => from - (to - from) * low / (high - low),
            },
        );
    }
    found
}

/// Crops the table to one cycle, and returns its length in the unit of `at`.
fn crop_to_cycle(Table { rows, is_timed }: &mut Table, peak: f64) -> f64 {
    let strikes = contact_onsets(rows.iter().map(|row| [row.at, row.vertical]), peak);
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let (from, length) = if let [from, to, ..] = strikes[..] {
        tracing::warn!("the gait table holds more than one cycle, so the first whole one is used");
        (from, if *is_timed { to - from } else { 1.0 })
    } else if *is_timed {
        // The last row either repeats the first, or precedes it by one sample.
        let apart =
            |a: &Row, b: &Row| libm::hypot(a.angles[0] - b.angles[0], a.angles[1] - b.angles[1]);
        let step = apart(&first, &rows[1]).min(apart(&last, &rows[rows.len() - 2]));
        let mut gaps: Vec<_> = rows
            .windows(2)
            .map(|pair| pair[1].at - pair[0].at)
            .collect();
        let repeats = apart(&first, &last) <= 0.2 * step;
        let median_gap = upper_median(&mut gaps).unwrap_or(0.0);
        let last_gap = if repeats { 0.0 } else { median_gap };
        (first.at, last.at - first.at + last_gap)
    } else {
        (first.at, 1.0)
    };
    rows.retain(|row| row.at >= from && (row.at - from) / length < 1.0 - 1e-9);
    for row in rows {
        row.at = (row.at - from) / length;
    }
    length
}

/// Blends out the closure error at the less loaded end of the cycle, to preserve the stance.
fn make_periodic(rows: &mut [Row], gap: f64) -> Result<(), InputError> {
    let load = |from: f64| -> f64 {
        let within = rows
            .iter()
            .filter(|row| (from..from + BLEND).contains(&row.at));
        within.map(|row| row.vertical).sum()
    };
    let is_at_end = load(1.0 - BLEND) <= load(0.0);
    for (angle, limb) in ["thigh", "shank"].into_iter().enumerate() {
        let closure_error = closure_error(rows, angle, gap);
        if closure_error.abs() > MAX_CLOSURE_ERROR {
            let degrees = closure_error.abs().to_degrees();
            let message = format!("the {limb} ends {degrees:.0}° from where it begins");
            return refuse(
                message,
                "give one whole cycle, such as from heel strike to heel strike",
            );
        }
        for row in rows.iter_mut() {
            let (distance, shift) = if is_at_end {
                (1.0 - row.at, closure_error)
            } else {
                (row.at, -closure_error)
            };
            let u = (1.0 - distance / BLEND).max(0.0);
            row.angles[angle] += twinstep_sim::numerics::minimum_jerk_expanded(shift, u);
        }
    }
    Ok(())
}

/// The heel strike and the stance duration, as fractions of the cycle.
fn stance(rows: &[Row], peak: f64) -> Result<(f64, f64), InputError> {
    let lap = |lap: f64| rows.iter().map(move |row| [row.at + lap, row.vertical]);
    let laps = || [-1.0, 0.0, 1.0].into_iter().flat_map(lap);
    let [mut strikes, mut toe_offs] = [
        contact_onsets(laps(), peak),
        contact_onsets(laps().rev(), peak),
    ];
    for times in [&mut strikes, &mut toe_offs] {
        times.retain(|at| (-0.5..0.5).contains(at));
    }
    let (&[strike], &[toe_off]) = (&strikes[..], &toe_offs[..]) else {
        let message = match strikes.len() {
            0 => "the vertical force never returns to zero, so the foot has no swing phase"
                .to_owned(),
            count => format!("the foot comes down {count} times in the cycle"),
        };
        return refuse(
            message,
            "give the force on one foot, through one stance and one swing",
        );
    };
    match (toe_off - strike).rem_euclid(1.0) {
        fraction if (0.1..=0.9).contains(&fraction) => Ok((strike, fraction)),
        fraction => refuse(
            format!("the foot is down for {:.0}% of the cycle", 100.0 * fraction),
            "give one whole cycle, with a stance and a swing of at least 10% each",
        ),
    }
}

impl Cycle {
    pub fn of(mut table: Table) -> Result<Self, InputError> {
        let too_few = |count: usize| {
            let help = format!("give at least {MIN_ROWS} in one cycle");
            refuse(format!("the cycle has only {count} rows"), &help)
        };
        if table.rows.len() < MIN_ROWS {
            return too_few(table.rows.len());
        }
        let forces = || table.rows.iter().map(|row| row.vertical);
        let (min, peak) = (forces().fold(0.0, f64::min), forces().fold(0.0, f64::max));
        if peak <= 0.0 || min < -0.2 * peak {
            return refuse(
                format!("the vertical force runs from {min:.0} to {peak:.0} N"),
                "give the force of the ground on the foot, which is positive upwards",
            );
        }
        let length = crop_to_cycle(&mut table, peak);
        if table.is_timed && !(0.2..=30.0).contains(&length) {
            return refuse(
                format!("the cycle lasts {length:.3} s, and must last from 0.2 to 30"),
                "put the unit in the first column's name, as in `time (ms)`, or call it `percent`",
            );
        }
        let mut rows = table.rows;
        if rows.len() < MIN_ROWS {
            return too_few(rows.len());
        }
        let wrap_around_gap = 1.0 + rows[0].at - rows[rows.len() - 1].at;
        let gaps = rows.windows(2).map(|pair| pair[1].at - pair[0].at);
        let gap = gaps.fold(wrap_around_gap, f64::max);
        if gap > MAX_GAP {
            let message = format!("{:.0}% of the cycle has no row", 100.0 * gap);
            return refuse(
                message,
                "give the whole cycle, with a row at least every 10%",
            );
        }
        make_periodic(&mut rows, gap)?;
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
