//! The motors and gears. They give the energy accounts, and do not act on the motion.

use serde::{Deserialize, Deserializer, Serialize};

use crate::OutOfRange;

/// What it costs Agri.Q to move. The defaults are assumed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Drives {
    /// The force that rolls the robot, over its weight on the ground.
    pub rolling_resistance: f64,
    /// Of the supply, in V.
    pub bus_voltage: f64,
    /// Of either side.
    #[serde(deserialize_with = "wheel")]
    pub wheel: Drive,
    /// Of the panel.
    #[serde(deserialize_with = "pitch")]
    pub pitch: Drive,
    /// Of each joint of the arm.
    #[serde(deserialize_with = "joint")]
    pub joint: Drive,
}

/// A motor with its gear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Drive {
    /// The motor's turns for each of the output.
    pub ratio: f64,
    /// In N·m/A.
    pub torque_constant: f64,
    /// The winding's loss over the square of the current, in Ω.
    pub resistance: f64,
    /// In A. It scales the assumed iron loss, and limits nothing.
    pub max_current: f64,
    /// Dry friction at the output, in N·m.
    pub coulomb: f64,
    /// More of it for each N·m of load.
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
struct Given {
    ratio: Option<f64>,
    torque_constant: Option<f64>,
    resistance: Option<f64>,
    max_current: Option<f64>,
    coulomb: Option<f64>,
    load_factor: Option<f64>,
}

impl Given {
    fn over(self, usual: Drive) -> Drive {
        Drive {
            ratio: self.ratio.unwrap_or(usual.ratio),
            torque_constant: self.torque_constant.unwrap_or(usual.torque_constant),
            resistance: self.resistance.unwrap_or(usual.resistance),
            max_current: self.max_current.unwrap_or(usual.max_current),
            coulomb: self.coulomb.unwrap_or(usual.coulomb),
            load_factor: self.load_factor.unwrap_or(usual.load_factor),
        }
    }
}

fn wheel<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(Given::deserialize(table)?.over(WHEEL))
}

fn pitch<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(Given::deserialize(table)?.over(PITCH))
}

fn joint<'de, D: Deserializer<'de>>(table: D) -> Result<Drive, D::Error> {
    Ok(Given::deserialize(table)?.over(JOINT))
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
    /// Of an axis: the left and the right wheel, the pitch, and then the arm's joints.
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
            for (key, value, least, most, unit) in [
                ("ratio", drive.ratio, 1.0, 1e6, ""),
                ("torque_constant", drive.torque_constant, 1e-4, 100.0, "N·m/A"),
                ("resistance", drive.resistance, 0.0, 1e3, "Ω"),
                ("max_current", drive.max_current, 1e-3, 1e4, "A"),
                ("coulomb", drive.coulomb, 0.0, 1e4, "N·m"),
                ("load_factor", drive.load_factor, 0.0, 10.0, ""),
            ] {
                OutOfRange::check([(&format!("drives.{name}.{key}")[..], value, least, most, unit)])?;
            }
        }
        Ok(())
    }
}
