//! Detection thresholds: how far a healthy joint deviates from its model.

use twinstep_drives::AgeingSpec;
use twinstep_plants::FittedArm;

use super::baseline::JointBaseline;
use super::blocks::OperatingPoint;
use super::orders::{ORDERS, Source, band_of, order_of};
use crate::sensor;

/// Most margins are this much wider for a joint that has no baseline.
const NO_BASELINE_FACTOR: f64 = 2.5;
/// A joint at rest may hold this multiple of its dry friction. A real UR10e holds up to 1.5.
const BREAKAWAY: f64 = 2.0;
/// The ripple in the encoder mismatch beyond the declared transmission error, in rad. On a real
/// UR10e the median is at most 0.1 mrad, and the maximum over any four revolutions is 0.22 mrad.
const MISMATCH_RIPPLE: f64 = 2.5e-4;
/// The maximum relative rise in the friction of all joints that is attributed to temperature.
const MAX_COLD_RISE: f64 = 0.3;
/// The scale of a torque sensor's thresholds, as a fraction of its range. Assumed.
const SENSOR_SCALE: f64 = 0.03;

/// One joint's constants and thresholds. Currents are in A, and angles in rad.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    pub name: String,
    /// 1 with a baseline, and [`NO_BASELINE_FACTOR`] without.
    pub margin_factor: f64,
    /// Whether the efforts come from a link-side torque sensor. Currents are then torques in N·m.
    pub has_torque_sensor: bool,
    /// Whether angles are lengths in m, and torques are forces in N.
    pub is_prismatic: bool,
    /// What is measured, and its unit, for messages.
    pub quantity: &'static str,
    pub unit: &'static str,
    pub torque_per_ampere: f64,
    pub ratio: f64,
    /// Dry friction with no load, which is the scale of the thresholds. A torque sensor has an
    /// assumed scale instead.
    pub coulomb: f64,
    /// The part of that which acts on the link, in N·m.
    pub bearing: f64,
    /// The gear's compliance, in rad/(N·m).
    pub compliance: f64,
    /// The rotor's speed noise per ampere of current noise, in rad/s.
    pub speed_noise_gain: f64,
    /// The largest amplitude in the gear's declared transmission error.
    pub transmission_error: f64,
    /// The growth of backlash at which the gear is worn out.
    pub wear_limit: f64,
    pub healthy: JointBaseline,
}

impl Limits {
    pub fn new(arm: &FittedArm, index: usize, learnt: Option<&JointBaseline>) -> Self {
        let (joint, has_torque_sensor) = (&arm.joints[index], sensor::has_torque_sensors(arm));
        let drive = &joint.drive;
        let (quantity, unit, torque_per_ampere, scale) = match has_torque_sensor {
            true => ("torque", "N·m", 1.0, SENSOR_SCALE * sensor::range(drive)),
            false => {
                // A joint that is declared to have no friction still needs a scale.
                let dry = drive.friction.coulomb.max(0.01 * drive.gear.rated_torque);
                ("current", "A", drive.torque_per_ampere(), dry)
            }
        };
        let coulomb = scale / torque_per_ampere;
        // Two to three times what the joints of a real UR10e show.
        let assumed = JointBaseline {
            scatter: 0.25 * coulomb,
            current_noise: 0.4 * coulomb + drive.sensors.current_noise,
            position_noise: 1e-4,
            velocity_noise: 0.01,
            backlash: drive.gear.backlash,
            orders: vec![coulomb; ORDERS],
        };
        let mut healthy = learnt.cloned().unwrap_or(assumed);
        // Healthy logs may be cleaner than any other log of the same arm, as simulated ones are.
        healthy.scatter = healthy.scatter.max(0.05 * coulomb);
        healthy.current_noise = healthy.current_noise.max(0.05 * coulomb);
        Self {
            name: joint.name.clone(),
            margin_factor: if learnt.is_some() {
                1.0
            } else {
                NO_BASELINE_FACTOR
            },
            has_torque_sensor,
            is_prismatic: arm.is_prismatic(index),
            quantity,
            unit,
            torque_per_ampere,
            ratio: drive.gear.ratio(),
            coulomb,
            bearing: drive.friction.bearing_share * drive.friction.coulomb,
            compliance: 1.0 / drive.gear.stiffness[1],
            // The servo takes about half of its time constant to respond.
            speed_noise_gain: 0.5 * torque_per_ampere
                / (drive.rotor_inertia() * drive.servo.velocity_bandwidth),
            transmission_error: (drive.gear.transmission_error.iter())
                .fold(0.0, |max, term| term.amplitude.abs().max(max)),
            wear_limit: (drive.ageing.as_ref())
                .map_or(AgeingSpec::default().wear_limit, |ageing| ageing.wear_limit),
            healthy,
        }
    }

    /// Whether the logs show a rotary gear's backlash and vibration. An arm with link-side torque
    /// sensors confirms neither the gear's ratio nor an encoder on each side of it.
    pub fn shows_gear(&self) -> bool {
        !self.has_torque_sensor && !self.is_prismatic
    }

    /// The standard deviation of a block's mean residual, apart from stiction.
    pub fn deviation(&self, operating: &OperatingPoint) -> f64 {
        let parts = [
            self.healthy.scatter,
            0.06 * operating.friction,
            0.15 * operating.starting,
            0.015 * self.margin_factor * operating.links,
            0.3 * operating.transient,
        ];
        parts.iter().map(|part| part * part).sum::<f64>().sqrt()
    }

    /// The bound on a block's mean residual, when friction is `rise` above the model's.
    pub fn tolerance(&self, operating: &OperatingPoint, rise: f64) -> f64 {
        let friction = match operating.sliding {
            true => 0.25 * operating.friction.abs() + 0.6 * operating.starting,
            false => BREAKAWAY * operating.hold,
        };
        5.0 * self.healthy.scatter
            + friction * (1.0 + rise.max(0.0))
            + 0.05 * self.margin_factor * operating.links.abs()
            + 0.7 * operating.transient
    }

    /// The minimum offset of the current that is reported.
    pub fn bias(&self) -> f64 {
        4.0 * self.healthy.scatter + 0.3 * self.coulomb
    }

    /// The minimum gain error that is reported. Magnets lose about 0.1% of their flux for each
    /// kelvin, so heat alone gives up to 5%.
    pub fn gain(&self) -> f64 {
        0.12 * self.margin_factor
    }

    /// The minimum rise in friction that is reported, given the rise `shared` by the other joints.
    /// Corresponding joints of two real UR5e arms differ by up to 25%.
    pub fn friction(&self, shared: Option<f64>) -> f64 {
        let own = if self.margin_factor > 1.0 { 0.6 } else { 0.35 };
        own + shared.map_or(MAX_COLD_RISE, |rise| {
            rise.clamp(0.0, MAX_COLD_RISE * self.margin_factor)
        })
    }

    /// The minimum backlash that is reported.
    pub fn backlash(&self) -> f64 {
        self.healthy.backlash + self.wear_limit.max(5e-4) * self.margin_factor
    }

    /// The minimum amplitude that is reported at a line of the spectrum, with no load. At some
    /// speed any order meets the arm's resonance, so each gets a fraction of the strongest one's
    /// margin.
    pub fn vibration(&self, source: Source, line: usize) -> f64 {
        if source == Source::Mismatch {
            return self.transmission_error + MISMATCH_RIPPLE * self.margin_factor;
        }
        let orders = &self.healthy.orders;
        let strongest = orders.iter().copied().fold(0.1 * self.coulomb, f64::max);
        let own = orders.get(band_of(order_of(line)));
        (2.0 * own.copied().unwrap_or(0.0)).max(strongest)
    }
}
