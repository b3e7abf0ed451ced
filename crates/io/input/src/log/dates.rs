//! Times that are written as dates or times of day.

use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;

const DAY: f64 = 86_400.0;

/// Whether this looks like a date with a time, or a time of day.
pub(super) fn is_clock_time(field: &str) -> bool {
    field.starts_with(|c: char| c.is_ascii_digit()) && field.contains(':')
}

/// The date in ISO 8601 order, unless its own order is ambiguous, as in `01/02/2024`.
fn iso_date(date: &str) -> Option<String> {
    let parts: Vec<_> = date.split(['-', '/', '.']).collect();
    match parts[..] {
        [year, month, day] if year.len() == 4 => Some(format!("{year}-{month:0>2}-{day:0>2}")),
        [day, month, year] if year.len() == 4 && date.contains('.') => {
            Some(format!("{year}-{month:0>2}-{day:0>2}"))
        }
        _ => None,
    }
}

/// Converts the fields of one column to seconds.
#[derive(Clone, Copy, Default)]
pub(super) struct Dates {
    /// The latest time of day, in s since the first midnight.
    latest: Option<f64>,
}

impl Dates {
    /// Since 1970 for a date, which is in UTC unless it has an offset. A time of day counts from
    /// the log's first midnight.
    pub fn seconds(&mut self, field: &str) -> Option<f64> {
        let field = field.trim_end_matches(" UTC");
        let Some((date, time)) = field.split_once(['T', ' ']) else {
            return self.time_of_day(field);
        };
        let time = time.replace(' ', "");
        let padding = if time.find(':') == Some(1) { "0" } else { "" };
        let text = format!("{}T{padding}{time}", iso_date(date)?);
        let instant: Timestamp = match time.contains(['Z', 'z', '+', '-']) {
            true => text.parse().ok()?,
            false => (Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?)).ok()?,
        };
        Some(instant.as_second() as f64 + f64::from(instant.subsec_nanosecond()) / 1e9)
    }

    fn time_of_day(&mut self, field: &str) -> Option<f64> {
        // With one colon, it could be hours and minutes or minutes and seconds.
        if field.matches(':').count() != 2 {
            return None;
        }
        let padding = if field.find(':') == Some(1) { "0" } else { "" };
        let time: Time = format!("{padding}{field}").parse().ok()?;
        let seconds = time.duration_since(Time::midnight()).as_secs_f64();
        let days = self
            .latest
            .map_or(0.0, |last| ((last - seconds) / DAY).round());
        self.latest = Some(seconds + days * DAY);
        self.latest
    }
}
