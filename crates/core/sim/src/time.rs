//! Simulated time.

use std::fmt;
use std::ops::{Add, Mul, Sub};
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// An instant or a span of simulated time, as an integer number of nanoseconds.
///
/// Files hold it as text with a unit, such as `"2 ms"`, or as a number of seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Nanos(pub u64);

const UNITS: [(&str, u64); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("µs", 1_000),
    ("μs", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", 3_600_000_000_000),
];

impl Nanos {
    /// Zero time.
    pub const ZERO: Self = Self(0);
    /// The maximum time, 100 years. The sum of a few such times cannot overflow.
    pub const LIMIT: Self = Self(100 * 31_557_600 * 1_000_000_000);

    /// An integer number of milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis * 1_000_000)
    }

    /// The nearest time to `seconds`, or `None` if that is negative, NaN or past [`Self::LIMIT`].
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        (0.0..=Self::LIMIT.seconds())
            .contains(&seconds)
            .then(|| Self((seconds * 1e9).round() as u64))
    }

    /// This time in seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The same span of wall-clock time.
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.0)
    }

    /// Whether this is an integer number of `step`s.
    pub fn is_multiple_of(self, step: Self) -> bool {
        self.0.is_multiple_of(step.0)
    }
}

impl Add for Nanos {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// Saturates at zero.
impl Sub for Nanos {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Nanos {
    type Output = Self;
    fn mul(self, count: u64) -> Self {
        Self(self.0.saturating_mul(count))
    }
}

/// The format is exact, so that the text parses back to the same time.
impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, digits) = match self.0 {
            1..1_000_000_000 => ("ms", 6),
            _ => ("s", 9),
        };
        let scale = 10_u64.pow(digits as u32);
        let number = format!("{}.{:0digits$}", self.0 / scale, self.0 % scale);
        let number = number.trim_end_matches('0').trim_end_matches('.');
        f.pad(&format!("{number} {unit}"))
    }
}

impl FromStr for Nanos {
    type Err = String;

    /// Reads a decimal number and a unit. A bare number is in seconds.
    fn from_str(text: &str) -> Result<Self, String> {
        let refuse = || {
            format!(
                "{text:?} is not a time: write a number from 0 up and a unit \
                 (ns, us, ms, s, min or h), such as \"2 ms\""
            )
        };
        let trimmed = text.trim();
        let number = trimmed.trim_end_matches(char::is_alphabetic);
        let scale = match &trimmed[number.len()..] {
            "" => 1_000_000_000,
            unit => UNITS.iter().find(|u| u.0 == unit).ok_or_else(refuse)?.1,
        };
        let number = number.trim_end();
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let nanos = match format!("{whole}{fraction}").parse::<u64>() {
            Ok(digits) if fraction.len() < 20 => {
                let divisor = 10_u128.pow(fraction.len() as u32);
                (u128::from(digits) * u128::from(scale) + divisor / 2) / divisor
            }
            _ => match number.parse::<f64>() {
                Ok(value) if value >= 0.0 => (value * scale as f64).round() as u128,
                _ => return Err(refuse()),
            },
        };
        if nanos > u128::from(Self::LIMIT.0) {
            return Err(format!("{text:?} is longer than the limit of 100 years"));
        }
        Ok(Self(nanos as u64))
    }
}

impl Serialize for Nanos {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Nanos {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Nanos;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a time such as \"2 ms\", or a number of seconds")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Nanos, E> {
                text.parse().map_err(E::custom)
            }
            fn visit_f64<E: de::Error>(self, seconds: f64) -> Result<Nanos, E> {
                Nanos::from_seconds(seconds).ok_or_else(|| {
                    E::custom(format!("{seconds} s is not a time from 0 to 100 years"))
                })
            }
            fn visit_i64<E: de::Error>(self, seconds: i64) -> Result<Nanos, E> {
                self.visit_f64(seconds as f64)
            }
            fn visit_u64<E: de::Error>(self, seconds: u64) -> Result<Nanos, E> {
                self.visit_f64(seconds as f64)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_exactly_in_every_unit() {
        for (text, nanos) in [
            ("2 ms", 2_000_000),
            ("0.3ms", 300_000),
            ("250 µs", 250_000),
            ("1.5", 1_500_000_000),
            ("1e-3 s", 1_000_000),
            ("24 h", 86_400_000_000_000),
            ("8640000.000000001 s", 8_640_000_000_000_001),
        ] {
            assert_eq!(text.parse(), Ok(Nanos(nanos)), "{text}");
        }
    }

    #[test]
    fn display_and_parse_round_trip() {
        for nanos in [
            0,
            1,
            300_000,
            19_800_000,
            10_000_000_000,
            Nanos::LIMIT.0 - 1,
        ] {
            assert_eq!(Nanos(nanos).to_string().parse(), Ok(Nanos(nanos)));
        }
        assert_eq!(Nanos(19_800_000).to_string(), "19.8 ms");
    }

    #[test]
    fn other_text_is_refused() {
        for text in [
            "",
            "ms",
            "-1 s",
            "2 parsecs",
            "1,5 s",
            "nan",
            "inf",
            "1e30 h",
        ] {
            assert!(text.parse::<Nanos>().is_err(), "{text}");
        }
    }
}
