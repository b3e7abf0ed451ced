//! Motor and gear parameters. They are used for energy accounting, and do not affect the motion.

use serde::{Deserialize, Deserializer, Serialize};

use crate::OutOfRange;

/// The parameters of Agri.Q's energy model. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Drives {
    /// Rolling resistance coefficient: the rolling force divided by the normal force.
    pub rolling_resistance: f64,
    /// Supply voltage, in V.
    pub bus_voltage: f64,
    /// The drive of each wheel.
    #[serde(deserialize_with = "wheel")]
    pub wheel: Drive,
    /// The drive that pitches the panel.
    #[serde(deserialize_with = "pitch")]
    pub pitch: Drive,
    /// The drive of each arm joint.
    #[serde(deserialize_with = "joint")]
    pub joint: Drive,
}

/// A motor with its gear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Drive {
    /// Gear ratio: motor speed divided by output speed.
    pub ratio: f64,
    /// In N·m/A.
    pub torque_constant: f64,
    /// Winding resistance: the copper loss divided by the square of the current, in Ω.
    pub resistance: f64,
    /// In A. It scales the assumed iron loss, and limits nothing.
    pub max_current: f64,
    /// Coulomb friction at the output, in N·m.
    pub coulomb: f64,
    /// Additional Coulomb friction per N·m of load.
    pub load_factor: f64,
}

const WHEEL: Drive = Drive {
    ratio: 40.0,
    torque_constant: 0.06,
    resistance: 0.25,
    max_current: 25.0,
    coulomb: 0.5,
    load_factor: 0.15,
};
const PITCH: Drive = Drive {
    ratio: 3000.0,
    resistance: 0.8,
    max_current: 5.0,
    coulomb: 10.0,
    load_factor: 0.5,
    ..WHEEL
};
const JOINT: Drive = Drive {
    ratio: 150.0,
    resistance: 2.0,
    max_current: 4.0,
    coulomb: 1.0,
    ..WHEEL
};

/// The keys of a [`Drive`] that a file gives.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DriveOverrides {
    ratio: Option<f64>,
    torque_constant: Option<f64>,
    resistance: Option<f64>,
    max_current: Option<f64>,
    coulomb: Option<f64>,
    load_factor: Option<f64>,
}

impl DriveOverrides {
    fn apply_to(self, defaults: Drive) -> Drive {
        Drive {
            ratio: self.ratio.unwrap_or(defaults.ratio),
            torque_constant: self.torque_constant.unwrap_or(defaults.torque_constant),
            resistance: self.resistance.unwrap_or(defaults.resistance),
            max_current: self.max_current.unwrap_or(defaults.max_current),
            coulomb: self.coulomb.unwrap_or(defaults.coulomb),
            load_factor: self.load_factor.unwrap_or(defaults.load_factor),
        }
    }
}

fn wheel<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(DriveOverrides::deserialize(table)?.apply_to(WHEEL))
}

fn pitch<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(DriveOverrides::deserialize(table)?.apply_to(PITCH))
}

fn joint<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(DriveOverrides::deserialize(table)?.apply_to(JOINT))
}

impl Default for Drives {
    fn default() -> Self {
        Self {
            rolling_resistance: 0.06,
            bus_voltage: 24.0,
            wheel: WHEEL,
            pitch: PITCH,
            joint: JOINT,
        }
    }
}

impl Drives {
    /// The drive of an axis. The order is left wheel, right wheel, pitch, then the arm's joints.
    pub(super) fn of(&self, axis: usize) -> &Drive {
        match axis {
            0 | 1 => &self.wheel,
            2 => &self.pitch,
            _ => &self.joint,
        }
    }

    #[rustfmt::skip]
    pub(super) fn check(&self) -> Result<(), OutOfRange> {
        OutOfRange::check([
            ("drives.rolling_resistance", self.rolling_resistance, 0.0, 1.0, ""),
            ("drives.bus_voltage", self.bus_voltage, 1.0, 1e4, "V"),
        ])?;
        for (name, drive) in [("wheel", self.wheel), ("pitch", self.pitch), ("joint", self.joint)] {
            for (key, value, min, max, unit) in [
                ("ratio", drive.ratio, 1.0, 1e6, ""),
                ("torque_constant", drive.torque_constant, 1e-4, 100.0, "N·m/A"),
                ("resistance", drive.resistance, 0.0, 1e3, "Ω"),
                ("max_current", drive.max_current, 1e-3, 1e4, "A"),
                ("coulomb", drive.coulomb, 0.0, 1e4, "N·m"),
                ("load_factor", drive.load_factor, 0.0, 10.0, ""),
            ] {
                OutOfRange::check([(&format!("drives.{name}.{key}")[..], value, min, max, unit)])?;
            }
        }
        Ok(())
    }
}
