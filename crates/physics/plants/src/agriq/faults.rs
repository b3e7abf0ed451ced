//! What can go wrong in the base.

use twinstep_sim::FaultSite;

use super::State;
use crate::fault;

struct Kind {
    name: &'static str,
    unit: &'static str,
    severities: [f64; 2],
    description: &'static str,
    symptom: &'static str,
}

const WHEEL_SLIP: Kind = Kind {
    name: "wheel_slip",
    unit: "",
    severities: [0.0, 1.0],
    description: "the share of the rim's speed that is lost to the ground",
    symptom: "the base falls behind its odometry and veers to that side; the encoders read as usual",
};

const DEAD_DRIVE: Kind = Kind {
    name: "dead_drive",
    unit: "",
    severities: [0.0, 1.0],
    description: "the share of the commanded speed that the drive loses; 1 stops the wheel",
    symptom: "the wheel's encoder reads less than its command, and the base veers to that side",
};

const STUCK_PITCH: Kind = Kind {
    name: "stuck_pitch",
    unit: "",
    severities: [0.0, 1.0],
    description: "the share of its speed that the pitch actuator loses; 1 holds it fast",
    symptom: "the panel lags its command, or stays where it is",
};

const ODOMETRY_DRIFT: Kind = Kind {
    name: "odometry_drift",
    unit: "rad/m",
    severities: [-1.0, 1.0],
    description: "the heading that odometry gains in error for each metre forwards",
    symptom: "odometry curves away from the localisation, while the base moves as commanded",
};

/// A kind, the part that it strikes, and the number in the state that is its severity.
type Site = (Kind, &'static str, fn(&mut State) -> &mut f64);

const SITES: [Site; 6] = [
    (WHEEL_SLIP, "left_wheel", |s| &mut s.base.wheels[0].slip),
    (WHEEL_SLIP, "right_wheel", |s| &mut s.base.wheels[1].slip),
    (DEAD_DRIVE, "left_wheel", |s| &mut s.base.wheels[0].weakness),
    (DEAD_DRIVE, "right_wheel", |s| {
        &mut s.base.wheels[1].weakness
    }),
    (STUCK_PITCH, "pitch", |s| &mut s.pitch_weakness),
    (ODOMETRY_DRIFT, "odometry", |s| &mut s.odometry.drift),
];

pub(super) fn declare(plant: &str) -> Vec<FaultSite> {
    let site = |(kind, part, _): Site| {
        let texts = [kind.name, kind.unit, kind.description, kind.symptom];
        fault::site(format!("{plant}.{part}"), kind.severities, texts)
    };
    SITES.map(site).into()
}

pub(super) fn set(state: &mut State, site: usize, severity: f64) {
    *SITES[site].2(state) = severity;
}
