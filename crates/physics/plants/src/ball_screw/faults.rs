//! Faults of a ball screw, its motor and its sensors.

use twinstep_drives::Condition;
use twinstep_drives::screw::ScrewCondition;
use twinstep_sim::FaultSite;

use super::State;
use crate::fault::site;
use crate::sensor_faults::SensorFault;

/// The name, the unit, the description and the symptom; the range; and the severity's field.
type Kind<Part> = ([&'static str; 4], [f64; 2], fn(&mut Part) -> &mut f64);

#[rustfmt::skip]
const SCREW_FAULTS: [Kind<ScrewCondition>; 6] = [
    ([
        "screw_wear", "m",
        "axial play from wear of the balls and raceways",
        "preload and stiffness are lost first, then backlash grows; more friction",
    ], [0.0, 0.0005], |condition| &mut condition.wear),
    ([
        "lubricant_loss", "",
        "fraction of the screw's lubricant that is lost",
        "friction that grows with the load: more current, lower efficiency and a warm housing",
    ], [0.0, 1.0], |condition| &mut condition.lubricant_loss),
    ([
        "screw_spalling", "m",
        "length of the spalls on the screw's raceway",
        "vibration at the rate at which balls pass a point of the screw, above the ball-pass frequency",
    ], [0.0, 0.002], |condition| &mut condition.screw_spall),
    ([
        "nut_spalling", "m",
        "length of a spall on the nut's raceway",
        "more vibration at the ball-pass frequency, and far more at its harmonics",
    ], [0.0, 0.002], |condition| &mut condition.nut_spall),
    ([
        "return_channel_deformation", "N",
        "force needed to push a ball through a dent in the return channel",
        "friction in pulses at the ball-pass frequency, and much lower efficiency; then a jam",
    ], [0.0, 10000.0], |condition| &mut condition.channel_force),
    ([
        "jam", "N·m",
        "torque needed to turn the jammed screw",
        "more current; then following error, and the brake engages",
    ], [0.0, 1000.0], |condition| &mut condition.jam_torque),
];

#[rustfmt::skip]
const MOTOR_FAULTS: [Kind<Condition>; 5] = [
    ([
        "demagnetisation", "",
        "fraction of the actuator motor's magnet flux that is lost",
        "more current for the same thrust",
    ], [0.0, 0.9], |condition| &mut condition.demagnetisation),
    ([
        "shorted_turns", "",
        "fraction of the turns that is short-circuited in one phase of the actuator's motor",
        "drag, a hot winding, and vibration at 2 × motor.pole_pairs cycles per revolution",
    ], [0.0, 0.5], |condition| &mut condition.shorted_turns),
    ([
        "supply_sag", "",
        "fraction of the actuator's bus voltage that is lost",
        "a lower top speed; past it, following error, and the brake engages",
    ], [0.0, 1.0], |condition| &mut condition.supply_sag),
    ([
        "brake_drag", "",
        "fraction of brake.torque that stays applied while the actuator is powered",
        "more current in motion, and a warm housing",
    ], [0.0, 1.0], |condition| &mut condition.brake_drag),
    ([
        "brake_slip", "",
        "fraction of the actuator's brake.torque that is lost",
        "none while powered; once braked, the load back-drives the screw",
    ], [0.0, 1.0], |condition| &mut condition.brake_slip),
];

/// The sensors, in the order of [`SensorFaults`](crate::sensor_faults::SensorFaults).
const SCALE: usize = 0;
const ENCODER: usize = 1;
const CURRENT: usize = 2;

#[rustfmt::skip]
const SENSOR_FAULTS: [(usize, Kind<SensorFault>); 8] = [
    (SCALE, ([
        "scale_bias", "m",
        "offset added to the linear scale's reading",
        "`nut.position` returns to its target, and the nut is offset by the bias in the opposite direction",
    ], [-0.005, 0.005], |fault| &mut fault.bias)),
    (SCALE, ([
        "scale_gain", "",
        "relative gain error of the linear scale, about zero",
        "the nut's position error is that fraction of its position",
    ], [-0.5, 0.5], |fault| &mut fault.gain)),
    (SCALE, ([
        "scale_noise", "m",
        "standard deviation of the linear scale's noise",
        "`nut.position` is noisy, and the nut vibrates",
    ], [0.0, 0.001], |fault| &mut fault.noise)),
    (SCALE, ([
        "scale_stuck", "",
        "fraction of each 0.1 s for which the linear scale is frozen; 1 is always",
        "`nut.position` is constant, and the nut runs ahead until the brake engages",
    ], [0.0, 1.0], |fault| &mut fault.stuck)),
    (ENCODER, ([
        "motor_encoder_noise", "rad",
        "standard deviation of the motor encoder's noise",
        "`nut.velocity` and the current are noisy",
    ], [0.0, 0.05], |fault| &mut fault.noise)),
    (ENCODER, ([
        "motor_encoder_slip", "",
        "fraction of the screw's rotation that the motor encoder misses",
        "`nut.velocity` reads low, and a permanent mismatch remains between `screw.position` and the scale",
    ], [0.0, 1.0], |fault| &mut fault.slip)),
    (CURRENT, ([
        "current_sensor_bias", "A",
        "offset added to `nut.current`",
        "`nut.current` is offset by the bias for the same thrust; in force mode, the thrust is wrong",
    ], [-10.0, 10.0], |fault| &mut fault.bias)),
    (CURRENT, ([
        "current_sensor_gain", "",
        "relative gain error of `nut.current`",
        "`nut.current` is wrong by that fraction for the same thrust",
    ], [-0.5, 0.5], |fault| &mut fault.gain)),
];

pub(super) fn declare(plant: &str) -> Vec<FaultSite> {
    let screw = SCREW_FAULTS.iter().map(|kind| ("", kind.0, kind.1));
    let motor = MOTOR_FAULTS.iter().map(|kind| (".motor", kind.0, kind.1));
    let sensors = SENSOR_FAULTS.iter().map(|(sensor, kind)| match *sensor {
        SCALE => (".scale", kind.0, kind.1),
        _ => (".motor", kind.0, kind.1),
    });
    let kinds = screw.chain(motor).chain(sensors);
    let sites = kinds.map(|(part, texts, range)| site(format!("{plant}{part}"), range, texts));
    sites.collect()
}

/// The sites are in the order of [`declare`]. The nut travels `per_radian` of the screw.
pub(super) fn set(state: &mut State, site: usize, severity: f64, per_radian: f64) {
    let Some(site) = site.checked_sub(SCREW_FAULTS.len()) else {
        *SCREW_FAULTS[site].2(&mut state.actuator.condition) = severity;
        return;
    };
    let Some(site) = site.checked_sub(MOTOR_FAULTS.len()) else {
        *MOTOR_FAULTS[site].2(&mut state.actuator.motor_condition) = severity;
        return;
    };
    let (sensor, ([_, unit, ..], _, field)) = SENSOR_FAULTS[site];
    // The servo reads the scale in radians of the screw.
    let size = if unit == "m" { per_radian } else { 1.0 };
    (state.sensor_faults).change(sensor, |fault| *field(fault) = severity / size);
}
