//! Calendar dates, in UTC.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

const SECONDS_PER_DAY: f64 = 86_400.0;
const YEARS: std::ops::Range<i16> = 1970..2200;

/// A date and a time of day, written as `2026-03-14` or `2026-03-14T09:30`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Date(Timestamp);

/// The unsigned integers in `text`, between `separator`s.
fn fields(text: &str, separator: char) -> Option<Vec<u16>> {
    text.split(separator)
        .map(|field| field.parse().ok())
        .collect()
}

impl Date {
    /// The date of a log's timestamp, if it is plausible as Unix time: from 2001 to 2191.
    pub(crate) fn from_timestamp(seconds: f64) -> Option<Self> {
        let timestamp = Timestamp::from_second(seconds as i64).ok()?;
        (1e9..7e9).contains(&seconds).then_some(Self(timestamp))
    }

    /// Days since the Unix epoch.
    pub(super) fn days(self) -> f64 {
        self.0.as_second() as f64 / SECONDS_PER_DAY
    }

    /// Unlike ISO 8601, this accepts fields without leading zeros, and rejects offsets and
    /// fractions of a second.
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_end_matches('Z');
        let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "0:0"));
        let [year, month, day] = fields(date, '-')?[..] else {
            return None;
        };
        let (hour, minute, second) = match fields(time, ':')?[..] {
            [hour, minute] => (hour, minute, 0),
            [hour, minute, second] => (hour, minute, second),
            _ => return None,
        };
        let year = i16::try_from(year)
            .ok()
            .filter(|year| YEARS.contains(year))?;
        let [month, day, hour, minute, second] =
            [month, day, hour, minute, second].map(|field| i8::try_from(field).ok());
        let civil = DateTime::new(year, month?, day?, hour?, minute?, second?, 0).ok()?;
        Offset::UTC.to_timestamp(civil).ok().map(Self)
    }
}

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::parse(text)
            .ok_or_else(|| format!("`{text}` is not a date: write 2026-03-14 or 2026-03-14T09:30"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let civil = Offset::UTC.to_datetime(self.0);
        match civil.time() == Time::midnight() {
            true => write!(f, "{}", civil.date()),
            false => write!(f, "{civil}"),
        }
    }
}

impl TryFrom<String> for Date {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Date> for String {
    fn from(date: Date) -> Self {
        date.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accepted_forms_are_written_in_iso_8601() {
        for (text, written) in [
            ("2024-02-29", "2024-02-29"),
            (" 2026-3-4 9:5Z ", "2026-03-04T09:05:00"),
            ("1970-01-01T00:00:00", "1970-01-01"),
            ("2199-12-31T23:59:59", "2199-12-31T23:59:59"),
        ] {
            assert_eq!(text.parse::<Date>().unwrap().to_string(), written);
        }
    }

    #[test]
    fn invalid_dates_and_other_forms_are_rejected() {
        for text in [
            "2100-02-29",
            "1969-12-31",
            "2200-01-01",
            "2026-257-01",
            "20260314",
            "2026-03-14T09",
            "2026-03-14T24:00",
            "2026-03-14T23:59:60",
            "2026-03-14T09:30:00.5",
            "2026-03-14T09:30+01:00",
        ] {
            assert!(text.parse::<Date>().is_err(), "{text}");
        }
    }

    #[test]
    fn only_a_wall_clock_timestamp_has_a_date() {
        let date = Date::from_timestamp(1e9 + 0.7).unwrap();
        assert_eq!(date.to_string(), "2001-09-09T01:46:40");
        for seconds in [500.0, 7e9, f64::NAN, f64::INFINITY] {
            assert_eq!(Date::from_timestamp(seconds), None);
        }
    }
}
