//! The parameters of the bench, as its machine file gives them.

use serde::{Deserialize, Serialize};
use twinstep_drives::{MotorSpec, TorqueMotor};
use twinstep_sim::Nanos;

use super::{AXES, GaitFit};
use crate::OutOfRange;

/// A bench that walks a leg on a moving plate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BenchSpec {
    /// Lengths and masses.
    pub links: LinkSpec,
    /// The contact between the foot and the plate.
    pub contact: ContactSpec,
    /// The load cells, the current sensors and the encoders.
    pub sensors: SensorSpec,
    /// Turns the parallelogram, which raises the hip.
    pub arm: AxisSpec,
    /// Turns the thigh.
    pub hip: AxisSpec,
    /// Turns the shank relative to the thigh.
    pub knee: AxisSpec,
    /// Turns the pulley of the belt that moves the plate.
    pub slide: AxisSpec,
    /// The reference gait, against which the bench is scored.
    pub gait: GaitSpec,
}

/// Lengths in m, and point masses in kg.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LinkSpec {
    /// From the pivot to the hip, from there to the knee, and from there to the sole.
    pub lengths: [f64; 3],
    /// At the hip, the knee and the sole.
    pub masses: [f64; 3],
    /// From the pivot down to the plate.
    pub plate_depth: f64,
    /// The total mass that moves with the plate.
    pub slide_mass: f64,
    /// The radius of the belt's pulley.
    pub pulley_radius: f64,
}

/// An elastic foot with stick-slip friction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ContactSpec {
    /// Normal stiffness, in N/m.
    pub stiffness: f64,
    /// Tangential stiffness, in N/m.
    pub shear_stiffness: f64,
    /// Damping in both directions, in N·s/m.
    pub damping: f64,
    /// The Coulomb friction coefficient.
    pub friction: f64,
}

/// The bench's sensors. Zero disables a noise or the filter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SensorSpec {
    /// The distance between the two load cells under the plate, in m.
    pub cell_spacing: f64,
    /// The standard deviation of each reading of a load cell, in N.
    pub force_noise: f64,
    /// The standard deviation of each current reading, in A.
    pub current_noise: f64,
    /// The standard deviation of each encoder reading, in ticks.
    pub encoder_noise: f64,
    /// Encoder ticks per motor revolution. Zero means no quantisation.
    pub encoder_ticks: u32,
    /// The time constant of the low-pass filter on the encoder velocity, in s.
    pub velocity_filter: f64,
}

/// A motor with a rigid gear. Torques and speeds are at the gear's output, for the slide too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AxisSpec {
    /// The motor and its converter.
    pub motor: MotorSpec,
    /// Gear ratio: motor speed divided by output speed.
    pub ratio: f64,
    /// The gear's peak torque rating, in N·m. It is not enforced.
    pub peak_torque: f64,
    /// The unit's continuous torque rating, in N·m. It is not enforced.
    pub rated_torque: f64,
    /// Above this speed, in rad/s, the converter reduces the torque.
    pub max_speed: f64,
    /// The brake's holding torque, in N·m.
    pub brake_torque: f64,
    /// Coulomb friction with no load, in N·m.
    pub coulomb: f64,
    /// Coulomb friction per N·m that the gear carries.
    pub load_factor: f64,
    /// Viscous friction, in N·m·s/rad.
    pub viscous: f64,
    /// The minimum and maximum position: in rad, or for the slide in m.
    pub travel: [f64; 2],
    /// The stiffness of the end stops, in N·m/rad.
    pub stop_stiffness: f64,
}

/// A gait and its playback settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GaitSpec {
    /// The cycle time, if it overrides the fit's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<Nanos>,
    /// The factor on the ground forces, for a heavier or a lighter subject.
    pub load: f64,
    /// How far the sole is to clear the plate in mid-swing, in m.
    pub clearance: f64,
    /// The Fourier fit of the gait cycle.
    pub fit: GaitFit,
}

impl AxisSpec {
    fn check(&self) -> Result<(), OutOfRange> {
        TorqueMotor::check(&self.motor)?;
        OutOfRange::check([
            ("ratio", self.ratio, 1.0, 1e3, ""),
            ("peak_torque", self.peak_torque, 1e-3, 1e6, "N·m"),
            ("rated_torque", self.rated_torque, 1e-3, 1e6, "N·m"),
            ("max_speed", self.max_speed, 1e-2, 1e4, "rad/s"),
            ("brake_torque", self.brake_torque, 0.0, 1e6, "N·m"),
            ("coulomb", self.coulomb, 0.0, 1e4, "N·m"),
            ("load_factor", self.load_factor, 0.0, 0.5, ""),
            ("viscous", self.viscous, 0.0, 1e4, "N·m·s/rad"),
            ("travel.0", self.travel[0], -10.0, 10.0, ""),
            ("travel.1", self.travel[1], self.travel[0], 10.0, ""),
            ("stop_stiffness", self.stop_stiffness, 1.0, 1e9, "N·m/rad"),
        ])
    }
}

/// Prefixes `error` with the name of its `table`.
fn within(table: &str, error: OutOfRange) -> OutOfRange {
    OutOfRange {
        key: format!("{table}.{}", error.key),
        message: format!("in `{table}`, {}", error.message),
        help: error.help,
    }
}

impl BenchSpec {
    /// In the order of [`AXES`].
    pub fn axes(&self) -> [&AxisSpec; 4] {
        [&self.arm, &self.hip, &self.knee, &self.slide]
    }

    /// Refuses the first impossible parameter.
    pub(super) fn check(&self) -> Result<(), OutOfRange> {
        let (links, contact, sensors) = (&self.links, &self.contact, &self.sensors);
        let lengths = links.lengths.map(|l| ("links.lengths", l, 0.05, 2.0, "m"));
        let masses = links.masses.map(|m| ("links.masses", m, 0.05, 1e3, "kg"));
        #[rustfmt::skip]
        let others = [
            ("links.plate_depth", links.plate_depth, 0.05, 5.0, "m"),
            ("links.slide_mass", links.slide_mass, 0.1, 1e3, "kg"),
            ("links.pulley_radius", links.pulley_radius, 1e-3, 1.0, "m"),
            ("contact.stiffness", contact.stiffness, 1e3, 1e8, "N/m"),
            ("contact.shear_stiffness", contact.shear_stiffness, 1e3, 1e8, "N/m"),
            ("contact.damping", contact.damping, 0.0, 1e5, "N·s/m"),
            ("contact.friction", contact.friction, 0.0, 10.0, ""),
            ("sensors.cell_spacing", sensors.cell_spacing, 0.01, 2.0, "m"),
            ("sensors.force_noise", sensors.force_noise, 0.0, 1e3, "N"),
            ("sensors.current_noise", sensors.current_noise, 0.0, 10.0, "A"),
            ("sensors.encoder_noise", sensors.encoder_noise, 0.0, 1e4, "ticks"),
            ("sensors.velocity_filter", sensors.velocity_filter, 0.0, 0.1, "s"),
        ];
        OutOfRange::check(lengths.into_iter().chain(masses).chain(others))?;
        for (name, axis) in AXES.into_iter().zip(self.axes()) {
            axis.check().map_err(|error| within(name, error))?;
        }
        self.gait.check().map_err(|error| within("gait", error))
    }
}
