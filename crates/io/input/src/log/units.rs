//! The units that people write beside a column's name.

use std::f64::consts::{PI, TAU};

/// The physical dimension of a column, which determines its valid units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimension {
    /// Dimensionless, or per cent.
    Pure,
    /// Read in s.
    Time,
    /// Read in rad.
    Angle,
    /// Read in rad/s.
    AngularSpeed,
    /// Read in rad/s².
    AngularAcceleration,
    /// Read in m.
    Length,
    /// Read in m/s.
    Speed,
    /// Read in m/s².
    Acceleration,
    /// Read in kg.
    Mass,
    /// Read in N.
    Force,
    /// Read in N·m.
    Torque,
    /// Read in kg·m².
    Inertia,
    /// Read in A.
    Current,
    /// Read in V.
    Voltage,
    /// Read in W.
    Power,
    /// Read in °C.
    Temperature,
}

/// The conversion factor to SI units, as a fraction: 2 ms ÷ 1000 is exactly the double that `0.002`
/// parses to, and 2 ms × 0.001 need not be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scale(f64, f64);

impl Scale {
    pub const SI: Self = Self(1.0, 1.0);

    pub fn to_si(self, value: f64) -> f64 {
        value * self.0 / self.1
    }
}

const MILLI: Scale = Scale(1.0, 1e3);
const DEGREE: Scale = Scale(PI, 180.0);

/// Each unit's spellings, with spaces between them. Errors show the first.
const UNITS: &[(Dimension, &str, Scale)] = {
    use Dimension::*;
    &[
        (Pure, "% percent pct", Scale(1.0, 100.0)),
        (Time, "s sec secs seconds", Scale::SI),
        (Time, "ms msec milliseconds", MILLI),
        (Time, "us µs μs usec microseconds", Scale(1.0, 1e6)),
        (Time, "ns nsec nanoseconds", Scale(1.0, 1e9)),
        (Angle, "rad radians", Scale::SI),
        (Angle, "mrad", MILLI),
        (Angle, "deg ° º degree degrees", DEGREE),
        (AngularSpeed, "rad/s rad/sec rad·s-1", Scale::SI),
        (AngularSpeed, "deg/s deg/sec dps deg °/s º/s", DEGREE),
        (
            AngularSpeed,
            "rpm r/min rev/min 1/min min-1 min⁻¹",
            Scale(TAU, 60.0),
        ),
        (AngularAcceleration, "rad/s² rad/s2 rad/s^2", Scale::SI),
        (
            AngularAcceleration,
            "deg/s² deg/s2 deg/s^2 °/s² °/s2 °/s^2",
            DEGREE,
        ),
        (Length, "m", Scale::SI),
        (Length, "cm", Scale(1.0, 100.0)),
        (Length, "mm", MILLI),
        (Speed, "m/s mps m/sec m·s-1", Scale::SI),
        (Speed, "mm/s", MILLI),
        (Speed, "km/h kmh kph", Scale(1.0, 3.6)),
        (Speed, "mph", Scale(0.44704, 1.0)),
        (Acceleration, "m/s² m/s2 m/s^2 mps2", Scale::SI),
        (Acceleration, "g g's", Scale(9.81, 1.0)),
        (Mass, "kg", Scale::SI),
        (Mass, "g", MILLI),
        (Force, "N newtons", Scale::SI),
        (Force, "kN", Scale(1e3, 1.0)),
        (Torque, "N·m Nm", Scale::SI),
        (Torque, "N·cm Ncm", Scale(1.0, 100.0)),
        (Torque, "mN·m mNm Nmm N·mm", MILLI),
        (Inertia, "kg·m² kg·m2 kg·m^2 kgm² kgm2 kgm^2", Scale::SI),
        (
            Inertia,
            "kg·cm² kg·cm2 kg·cm^2 kgcm² kgcm2 kgcm^2",
            Scale(1.0, 1e4),
        ),
        (
            Inertia,
            "10⁻⁴·kg·m² 10⁻⁴·kgm² 10-4·kg·m² 10-4·kg·m2 10-4·kgm² 10-4·kgm2 x10-4·kg·m² x10-4·kgm²",
            Scale(1.0, 1e4),
        ),
        (Inertia, "kg·mm² kg·mm2 kgmm² kgmm2", Scale(1.0, 1e6)),
        (
            Inertia,
            "g·cm² g·cm2 g·cm^2 gcm² gcm2 gcm^2",
            Scale(1.0, 1e7),
        ),
        (Current, "A amps amperes", Scale::SI),
        (Current, "mA", MILLI),
        (Voltage, "V volts", Scale::SI),
        (Voltage, "mV", MILLI),
        (Power, "W watts", Scale::SI),
        (Power, "kW", Scale(1e3, 1.0)),
        (Power, "mW", MILLI),
        (Temperature, "°C ºC C degC deg·C celsius", Scale::SI),
    ]
};

/// `text` in lower case, with its words joined by underscores.
pub(super) fn plain(text: &str) -> String {
    let text = text.to_lowercase();
    let words = text.split(|c: char| !(c.is_alphanumeric() || "°%".contains(c)));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join("_")
}

/// Each dimension that `unit` may have, with its scale.
pub(super) fn interpretations(unit: &str) -> impl Iterator<Item = (Dimension, Scale)> {
    let unit = plain(unit);
    let found = UNITS
        .iter()
        .filter(move |row| row.1.split(' ').any(|spelling| plain(spelling) == unit));
    found.map(|&(dimension, _, scale)| (dimension, scale))
}

impl Dimension {
    /// Whether `unit`, such as `N·m` or `deg/s`, is one of this dimension.
    pub fn accepts(self, unit: &str) -> bool {
        self.scale_of(unit).is_some()
    }

    pub(super) fn scale_of(self, unit: &str) -> Option<Scale> {
        interpretations(unit).find_map(|(dimension, scale)| (dimension == self).then_some(scale))
    }

    /// Its valid units, for an error message.
    pub(super) fn choices(self) -> String {
        let own = UNITS.iter().filter(|row| row.0 == self);
        let shown: Vec<_> = own.filter_map(|row| row.1.split(' ').next()).collect();
        shown.join(" or ")
    }
}
