//! Calendar dates, in UTC.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const DAY: i64 = 86_400;
const YEARS: std::ops::Range<i64> = 1970..2200;

/// A date and a time of day, written as `2026-03-14` or `2026-03-14T09:30`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Date {
    /// Since 1970 began.
    seconds: i64,
}

fn month_lengths(year: i64) -> [i64; 12] {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [
        31,
        28 + i64::from(is_leap),
        31,
        30,
        31,
        30,
        31,
        31,
        30,
        31,
        30,
        31,
    ]
}

impl Date {
    /// That of a log's stamp, if it is from a wall clock: one that has been set, after 2001.
    pub(crate) fn of_stamp(seconds: f64) -> Option<Self> {
        (1e9..7e9).contains(&seconds).then_some(Self {
            seconds: seconds as i64,
        })
    }

    pub(super) fn days(self) -> f64 {
        self.seconds as f64 / DAY as f64
    }
}

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = || {
            let text = text.trim().trim_end_matches('Z');
            let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "0:0"));
            let numbers = |text: &str, by: char| -> Option<Vec<i64>> {
                text.split(by)
                    .map(|part| part.parse::<u16>().ok().map(i64::from))
                    .collect()
            };
            let [year, month, day] = numbers(date, '-')?[..] else {
                return None;
            };
            let (hour, minute, second) = match numbers(time, ':')?[..] {
                [hour, minute] => (hour, minute, 0),
                [hour, minute, second] => (hour, minute, second),
                _ => return None,
            };
            let (lengths, month) = (month_lengths(year), usize::try_from(month - 1).ok()?);
            let is_real = YEARS.contains(&year) && (1..=*lengths.get(month)?).contains(&day);
            let earlier = (YEARS.start..year).flat_map(month_lengths);
            let days = earlier.sum::<i64>() + lengths[..month].iter().sum::<i64>() + day - 1;
            (is_real && hour < 24 && minute < 60 && second < 60).then_some(Self {
                seconds: days * DAY + 3600 * hour + 60 * minute + second,
            })
        };
        parse().ok_or_else(|| format!("`{text}` is no date: write 2026-03-14 or 2026-03-14T09:30"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut days, time) = (self.seconds / DAY, self.seconds % DAY);
        for year in YEARS {
            for (month, length) in (1..).zip(month_lengths(year)) {
                if days < length {
                    write!(f, "{year}-{month:02}-{:02}", days + 1)?;
                    return match time {
                        0 => Ok(()),
                        _ => write!(
                            f,
                            "T{:02}:{:02}:{:02}",
                            time / 3600,
                            time / 60 % 60,
                            time % 60
                        ),
                    };
                }
                days -= length;
            }
        }
        Ok(())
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
