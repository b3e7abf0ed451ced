//! The units that people write beside a column's name.

use std::f64::consts::{PI, TAU};

/// What a column measures, which settles the units that it may be in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimension {
    /// A pure number, or per cent.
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

/// The size of a unit in SI units, as a fraction: 2 ms ÷ 1000 is the double that `0.002` spells,
/// and 2 ms × 0.001 need not be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Size(f64, f64);

impl Size {
    pub const SI: Self = Self(1.0, 1.0);

    pub fn to_si(self, value: f64) -> f64 {
        value * self.0 / self.1
    }
}

const MILLI: Size = Size(1.0, 1e3);
const DEGREE: Size = Size(PI, 180.0);

/// Each unit's spellings, with spaces between them. Errors show the first.
const UNITS: &[(Dimension, &str, Size)] = {
    use Dimension::*;
    &[
        (Pure, "% percent pct", Size(1.0, 100.0)),
        (Time, "s sec secs seconds", Size::SI),
        (Time, "ms msec milliseconds", MILLI),
        (Time, "us µs μs usec microseconds", Size(1.0, 1e6)),
        (Time, "ns nsec nanoseconds", Size(1.0, 1e9)),
        (Angle, "rad radians", Size::SI),
        (Angle, "mrad", MILLI),
        (Angle, "deg ° º degree degrees", DEGREE),
        (AngularSpeed, "rad/s rad/sec rad·s-1", Size::SI),
        (AngularSpeed, "deg/s deg/sec dps deg °/s º/s", DEGREE),
        (
            AngularSpeed,
            "rpm r/min rev/min 1/min min-1 min⁻¹",
            Size(TAU, 60.0),
        ),
        (AngularAcceleration, "rad/s² rad/s2 rad/s^2", Size::SI),
        (
            AngularAcceleration,
            "deg/s² deg/s2 deg/s^2 °/s² °/s2 °/s^2",
            DEGREE,
        ),
        (Length, "m", Size::SI),
        (Length, "cm", Size(1.0, 100.0)),
        (Length, "mm", MILLI),
        (Speed, "m/s mps m/sec m·s-1", Size::SI),
        (Speed, "mm/s", MILLI),
        (Speed, "km/h kmh kph", Size(1.0, 3.6)),
        (Speed, "mph", Size(0.44704, 1.0)),
        (Acceleration, "m/s² m/s2 m/s^2 mps2", Size::SI),
        (Acceleration, "g", Size(9.81, 1.0)),
        (Mass, "kg", Size::SI),
        (Mass, "g", MILLI),
        (Force, "N newtons", Size::SI),
        (Force, "kN", Size(1e3, 1.0)),
        (Torque, "N·m Nm", Size::SI),
        (Torque, "N·cm Ncm", Size(1.0, 100.0)),
        (Torque, "mN·m mNm Nmm N·mm", MILLI),
        (Inertia, "kg·m² kg·m2 kg·m^2 kgm² kgm2 kgm^2", Size::SI),
        (
            Inertia,
            "kg·cm² kg·cm2 kg·cm^2 kgcm² kgcm2 kgcm^2",
            Size(1.0, 1e4),
        ),
        (
            Inertia,
            "10⁻⁴·kg·m² 10⁻⁴·kgm² 10-4·kg·m² 10-4·kg·m2 10-4·kgm² 10-4·kgm2 x10-4·kg·m² x10-4·kgm²",
            Size(1.0, 1e4),
        ),
        (Inertia, "kg·mm² kg·mm2 kgmm² kgmm2", Size(1.0, 1e6)),
        (
            Inertia,
            "g·cm² g·cm2 g·cm^2 gcm² gcm2 gcm^2",
            Size(1.0, 1e7),
        ),
        (Current, "A amps amperes", Size::SI),
        (Current, "mA", MILLI),
        (Voltage, "V volts", Size::SI),
        (Voltage, "mV", MILLI),
        (Power, "W watts", Size::SI),
        (Power, "kW", Size(1e3, 1.0)),
        (Power, "mW", MILLI),
        (Temperature, "°C ºC C degC deg·C celsius", Size::SI),
    ]
};

/// `text` in lower case, with its words joined by underscores.
pub(super) fn plain(text: &str) -> String {
    let text = text.to_lowercase();
    let words = text.split(|c: char| !(c.is_alphanumeric() || "°%".contains(c)));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join("_")
}

/// What `unit` may measure, and its size then.
pub(super) fn meanings(unit: &str) -> impl Iterator<Item = (Dimension, Size)> {
    let unit = plain(unit);
    let found = UNITS
        .iter()
        .filter(move |row| row.1.split(' ').any(|spelling| plain(spelling) == unit));
    found.map(|&(dimension, _, size)| (dimension, size))
}

impl Dimension {
    /// Whether `unit`, such as `N·m` or `deg/s`, is one of this dimension.
    pub fn accepts(self, unit: &str) -> bool {
        self.size_of(unit).is_some()
    }

    pub(super) fn size_of(self, unit: &str) -> Option<Size> {
        meanings(unit).find_map(|(dimension, size)| (dimension == self).then_some(size))
    }

    /// Its units, for someone who wrote another.
    pub(super) fn choices(self) -> String {
        let own = UNITS.iter().filter(|row| row.0 == self);
        let shown: Vec<_> = own.filter_map(|row| row.1.split(' ').next()).collect();
        shown.join(" or ")
    }
}
