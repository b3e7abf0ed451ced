//! Faults of the mobile base.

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
    description: "slip ratio: fraction of the wheel's rim speed that does not move the base",
    symptom: "the base travels less than odometry reports and veers to that side; encoder readings are normal",
};

const DEAD_DRIVE: Kind = Kind {
    name: "dead_drive",
    unit: "",
    severities: [0.0, 1.0],
    description: "fraction of the commanded speed that the drive loses; 1 stops the wheel",
    symptom: "the wheel's encoder reads less than its command, and the base veers to that side",
};

const STUCK_PITCH: Kind = Kind {
    name: "stuck_pitch",
    unit: "",
    severities: [0.0, 1.0],
    description: "fraction of the pitch actuator's speed that is lost; 1 locks it",
    symptom: "the panel lags its command, or stays where it is",
};

const ODOMETRY_DRIFT: Kind = Kind {
    name: "odometry_drift",
    unit: "rad/m",
    severities: [-1.0, 1.0],
    description: "odometry heading error per metre of forward travel",
    symptom: "odometry diverges from the localisation, while the base moves as commanded",
};

/// A fault kind, the part that it affects, and the state field that holds its severity.
type Site = (Kind, &'static str, fn(&mut State) -> &mut f64);

const SITES: [Site; 6] = [
    (WHEEL_SLIP, "left_wheel", |s| &mut s.base.wheels[0].slip),
    (WHEEL_SLIP, "right_wheel", |s| &mut s.base.wheels[1].slip),
    (DEAD_DRIVE, "left_wheel", |s| {
        &mut s.base.wheels[0].speed_loss
    }),
    (DEAD_DRIVE, "right_wheel", |s| {
        &mut s.base.wheels[1].speed_loss
    }),
    (STUCK_PITCH, "pitch", |s| &mut s.pitch_speed_loss),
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
