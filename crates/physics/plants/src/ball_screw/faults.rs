//! What can go wrong in a ball screw, its motor and its sensors.

use twinstep_drives::Condition;
use twinstep_drives::screw::ScrewCondition;
use twinstep_sim::FaultSite;

use super::State;
use crate::fault::site;
use crate::sensor_faults::SensorFault;

/// The name, the unit, the description and the symptom; the range; and where the severity goes.
type Kind<Part> = ([&'static str; 4], [f64; 2], fn(&mut Part) -> &mut f64);

#[rustfmt::skip]
const OF_THE_SCREW: [Kind<ScrewCondition>; 6] = [
    ([
        "screw_wear", "m",
        "the axial play that is worn from the balls and their tracks",
        "preload and stiffness go first, then backlash grows; more friction",
    ], [0.0, 0.0005], |condition| &mut condition.wear),
    ([
        "lubricant_loss", "",
        "the share of the screw's lubricant that is lost",
        "friction that grows with the load: more current, lower efficiency and a warm housing",
    ], [0.0, 1.0], |condition| &mut condition.lubricant_loss),
    ([
        "screw_spalling", "m",
        "the length of the spalls on the screw's track",
        "vibration at the rate at which balls pass a point of the screw, above the ball-pass frequency",
    ], [0.0, 0.002], |condition| &mut condition.screw_spall),
    ([
        "nut_spalling", "m",
        "the length of a spall on the nut's track",
        "more vibration at the ball-pass frequency, and far more at its multiples",
    ], [0.0, 0.002], |condition| &mut condition.nut_spall),
    ([
        "return_channel_deformation", "N",
        "the force that it takes to push a ball through a dent in the return channel",
        "friction in pulses at the ball-pass frequency, and much lower efficiency; then a jam",
    ], [0.0, 10000.0], |condition| &mut condition.channel_force),
    ([
        "jam", "N·m",
        "the torque that it takes to turn the screw",
        "more current; then following error, and the brake goes on",
    ], [0.0, 1000.0], |condition| &mut condition.jam_torque),
];

#[rustfmt::skip]
const OF_THE_MOTOR: [Kind<Condition>; 5] = [
    ([
        "demagnetisation", "",
        "the share of the actuator motor's flux that is lost",
        "more current for the same thrust",
    ], [0.0, 0.9], |condition| &mut condition.demagnetisation),
    ([
        "shorted_turns", "",
        "the share of the turns that is shorted in one phase of the actuator's motor",
        "drag, a hot winding, and vibration at twice motor.pole_pairs in each turn",
    ], [0.0, 0.5], |condition| &mut condition.shorted_turns),
    ([
        "supply_sag", "",
        "the share of the actuator's bus voltage that is lost",
        "a lower top speed; past it, following error, and the brake goes on",
    ], [0.0, 1.0], |condition| &mut condition.supply_sag),
    ([
        "brake_drag", "",
        "the share of brake.torque that stays on under power",
        "more current in motion, and a warm housing",
    ], [0.0, 1.0], |condition| &mut condition.brake_drag),
    ([
        "brake_slip", "",
        "the share of the actuator's brake.torque that is lost",
        "nothing under power; once braked, the load drives the screw back",
    ], [0.0, 1.0], |condition| &mut condition.brake_slip),
];

/// The sensors, in the order of [`SensorFaults`](crate::sensor_faults::SensorFaults).
const SCALE: usize = 0;
const ENCODER: usize = 1;
const CURRENT: usize = 2;

#[rustfmt::skip]
const OF_A_SENSOR: [(usize, Kind<SensorFault>); 8] = [
    (SCALE, ([
        "scale_bias", "m",
        "added to the reading of the linear scale",
        "`nut.position` returns to its target, and the nut stands off by as much the other way",
    ], [-0.005, 0.005], |fault| &mut fault.bias)),
    (SCALE, ([
        "scale_gain", "",
        "the share by which the linear scale reads too much, counted from zero",
        "the nut is off by that share of its position",
    ], [-0.5, 0.5], |fault| &mut fault.gain)),
    (SCALE, ([
        "scale_noise", "m",
        "the standard deviation of noise in the linear scale",
        "`nut.position` scatters, and the nut trembles",
    ], [0.0, 0.001], |fault| &mut fault.noise)),
    (SCALE, ([
        "scale_stuck", "",
        "the share of each 0.1 s for which the linear scale is frozen; 1 is always",
        "`nut.position` stands still, and the nut runs ahead until the brake goes on",
    ], [0.0, 1.0], |fault| &mut fault.stuck)),
    (ENCODER, ([
        "motor_encoder_noise", "rad",
        "the standard deviation of noise in the motor's encoder",
        "`nut.velocity` and the current scatter",
    ], [0.0, 0.05], |fault| &mut fault.noise)),
    (ENCODER, ([
        "motor_encoder_slip", "",
        "the share of the screw's turning that the motor's encoder misses",
        "`nut.velocity` reads low, and `screw.position` parts from the scale for good",
    ], [0.0, 1.0], |fault| &mut fault.slip)),
    (CURRENT, ([
        "current_sensor_bias", "A",
        "added to the reading `nut.current`",
        "`nut.current` is off by as much for the same thrust; in force mode, the thrust is off",
    ], [-10.0, 10.0], |fault| &mut fault.bias)),
    (CURRENT, ([
        "current_sensor_gain", "",
        "the share by which `nut.current` reads too high",
        "`nut.current` is off by that share for the same thrust",
    ], [-0.5, 0.5], |fault| &mut fault.gain)),
];

pub(super) fn declare(plant: &str) -> Vec<FaultSite> {
    let screw = OF_THE_SCREW.iter().map(|kind| ("", kind.0, kind.1));
    let motor = OF_THE_MOTOR.iter().map(|kind| (".motor", kind.0, kind.1));
    let sensors = OF_A_SENSOR.iter().map(|(sensor, kind)| match *sensor {
        SCALE => (".scale", kind.0, kind.1),
        _ => (".motor", kind.0, kind.1),
    });
    let kinds = screw.chain(motor).chain(sensors);
    let sites = kinds.map(|(part, texts, range)| site(format!("{plant}{part}"), range, texts));
    sites.collect()
}

/// The sites are in the order of [`declare`]. The nut travels `per_radian` of the screw.
pub(super) fn set(state: &mut State, site: usize, severity: f64, per_radian: f64) {
    let Some(site) = site.checked_sub(OF_THE_SCREW.len()) else {
        *OF_THE_SCREW[site].2(&mut state.actuator.condition) = severity;
        return;
    };
    let Some(site) = site.checked_sub(OF_THE_MOTOR.len()) else {
        *OF_THE_MOTOR[site].2(&mut state.actuator.motor_condition) = severity;
        return;
    };
    let (sensor, ([_, unit, ..], _, field)) = OF_A_SENSOR[site];
    // The servo reads the scale in radians of the screw.
    let size = if unit == "m" { per_radian } else { 1.0 };
    (state.sensor_faults).change(sensor, |fault| *field(fault) = severity / size);
}
