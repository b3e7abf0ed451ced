//! How far a healthy joint strays from its model.

use twinstep_drives::AgeingSpec;
use twinstep_plants::ArmJoint;

use super::baseline::JointBaseline;
use super::blocks::Effort;
use super::orders::{ORDERS, Source, band_of, order_of};

/// Most margins are this much wider for a joint that has no baseline.
const CAUTION: f64 = 2.5;
/// A joint at rest may hold this multiple of its dry friction. A real UR10e holds up to 1.5.
const BREAKAWAY: f64 = 2.0;
/// The ripple in a gear's twist beyond its declared error, in rad. That of a real UR10e is 0.1 mrad
/// at most as a median, and 0.22 mrad at most in any four turns.
const TWIST_RIPPLE: f64 = 2.5e-4;
/// The most that temperature is taken to add to the friction of all joints alike.
const COLD: f64 = 0.3;

/// One joint's constants and thresholds. Currents are in A, and angles in rad.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    pub name: String,
    /// 1 with a baseline, and [`CAUTION`] without.
    pub caution: f64,
    pub torque_per_ampere: f64,
    pub ratio: f64,
    /// Dry friction with no load.
    pub coulomb: f64,
    /// The part of that which acts on the link, in N·m.
    pub bearing: f64,
    /// Of the gear, in rad for each N·m.
    pub compliance: f64,
    /// The scatter of the rotor's speed for each ampere of scatter in its current, in rad/s.
    pub shaking: f64,
    /// The strongest order of the gear's declared error of transmission.
    pub transmission_error: f64,
    /// The growth of play at which the gear is worn out.
    pub wear_limit: f64,
    pub healthy: JointBaseline,
}

impl Limits {
    pub fn new(joint: &ArmJoint, learnt: Option<&JointBaseline>) -> Self {
        let drive = &joint.drive;
        let torque_per_ampere = drive.torque_per_ampere();
        // A joint that is declared to have no friction still needs a scale.
        let coulomb =
            drive.friction.coulomb.max(0.01 * drive.gear.rated_torque) / torque_per_ampere;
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
            caution: if learnt.is_some() { 1.0 } else { CAUTION },
            torque_per_ampere,
            ratio: drive.gear.ratio(),
            coulomb,
            bearing: drive.friction.bearing_share * drive.friction.coulomb,
            compliance: 1.0 / drive.gear.stiffness[1],
            // The servo takes about half of its time constant to answer.
            shaking: 0.5 * torque_per_ampere
                / (drive.rotor_inertia() * drive.servo.velocity_bandwidth),
            transmission_error: (drive.gear.transmission_error.iter())
                .fold(0.0, |most, term| term.amplitude.abs().max(most)),
            wear_limit: (drive.ageing.as_ref())
                .map_or(AgeingSpec::default().wear_limit, |ageing| ageing.wear_limit),
            healthy,
        }
    }

    /// The standard deviation of a block's mean residual, apart from stiction.
    pub fn deviation(&self, effort: &Effort) -> f64 {
        let parts = [
            self.healthy.scatter,
            0.06 * effort.friction,
            0.15 * effort.starting,
            0.015 * self.caution * effort.links,
            0.3 * effort.shock,
        ];
        parts.iter().map(|part| part * part).sum::<f64>().sqrt()
    }

    /// What a block's mean residual stays within, when friction is `rise` above the model's.
    pub fn tolerance(&self, effort: &Effort, rise: f64) -> f64 {
        let friction = match effort.sliding {
            true => 0.25 * effort.friction.abs() + 0.6 * effort.starting,
            false => BREAKAWAY * effort.hold,
        };
        5.0 * self.healthy.scatter
            + friction * (1.0 + rise.max(0.0))
            + 0.05 * self.caution * effort.links.abs()
            + 0.7 * effort.shock
    }

    /// The least offset of the current that is reported.
    pub fn bias(&self) -> f64 {
        4.0 * self.healthy.scatter + 0.3 * self.coulomb
    }

    /// The least error of scale that is reported. Magnets lose about 0.1% of their flux for each
    /// kelvin, so heat alone gives up to 5%.
    pub fn gain(&self) -> f64 {
        0.12 * self.caution
    }

    /// The least rise in friction that is reported, if the other joints have `shared` one. Like
    /// joints of two real UR5e arms differ by up to 25%.
    pub fn friction(&self, shared: Option<f64>) -> f64 {
        let own = if self.caution > 1.0 { 0.6 } else { 0.35 };
        own + shared.map_or(COLD, |rise| rise.clamp(0.0, COLD * self.caution))
    }

    /// The least play that is reported.
    pub fn backlash(&self) -> f64 {
        self.healthy.backlash + self.wear_limit.max(5e-4) * self.caution
    }

    /// The least amplitude that is reported at a line of the spectrum, with no load. At some speed
    /// any order meets the arm's resonance, so each gets a share of the strongest one's margin.
    pub fn vibration(&self, source: Source, line: usize) -> f64 {
        if source == Source::Twist {
            return self.transmission_error + TWIST_RIPPLE * self.caution;
        }
        let orders = &self.healthy.orders;
        let strongest = orders.iter().copied().fold(0.1 * self.coulomb, f64::max);
        let own = orders.get(band_of(order_of(line)));
        (2.0 * own.copied().unwrap_or(0.0)).max(strongest)
    }
}
