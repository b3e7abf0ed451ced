//! The bench's inputs, outputs and charts.

use twinstep_sim::{Interface, Signal};

use super::{ARM, AXES, Bench, CELLS, SLIDE};
use crate::declare::{self, charts, signals};

/// An output of the part with an index.
type Row = declare::Row<fn(&Bench, usize) -> f64>;

#[rustfmt::skip]
const INPUT: [declare::Row<()>; 1] = [
    ("target_torque", "N·m", "For the motor to give, referred to the axis. Unset, the brake holds.", ()),
];

/// As a turning axis has them.
#[rustfmt::skip]
const OF_AN_AXIS: [Row; 12] = [
    ("position", "rad", "From the motor's encoder", |b, i| b.state.sensors.position[i]),
    ("velocity", "rad/s", "The filtered rate of `position`", |b, i| b.state.sensors.velocity[i]),
    ("current", "A", "From the motor's current sensor", |b, i| b.state.sensors.current[i]),
    ("reference_position", "rad", "Where the gait wants the axis", |b, i| b.wanted.position[i]),
    ("reference_velocity", "rad/s", "The rate of `reference_position`", |b, i| b.wanted.velocity[i]),
    ("reference_torque", "N·m", "What the motor must give for the gait, friction apart", |b, i| b.wanted_effort[i]),
    ("true_position", "rad", "Of the axis", |b, i| b.state.body.position[i]),
    ("true_velocity", "rad/s", "Of the axis", |b, i| b.state.body.velocity[i]),
    ("motor_torque", "N·m", "What the motor gives, referred to the axis", |b, i| b.state.body.effort[i]),
    ("gear_torque", "N·m", "What the gear passes to the axis", |b, i| b.state.body.load[i]),
    ("tracking_error", "rad", "`reference_position` less `true_position`", |b, i| b.wanted.position[i] - b.state.body.position[i]),
    ("at_end_stop", "", "1 while the axis presses on a buffer", |b, i| b.is_at_stop(i).into()),
];

#[rustfmt::skip]
const OF_A_CELL: [Row; 2] = [
    ("horizontal_force", "N", "This load cell's reading of the force on the foot, forwards", |b, i| b.state.sensors.forces[i][0]),
    ("vertical_force", "N", "This load cell's reading of the force on the foot, upwards", |b, i| b.state.sensors.forces[i][1]),
];

#[rustfmt::skip]
const OF_THE_BENCH: [Row; 17] = [
    ("foot.horizontal_force", "N", "The sum of the load cells, forwards", |b, _| b.state.sensors.forces.iter().map(|f| f[0]).sum()),
    ("foot.vertical_force", "N", "The sum of the load cells, upwards", |b, _| b.state.sensors.forces.iter().map(|f| f[1]).sum()),
    ("foot.reference_horizontal_force", "N", "The gait's force on the foot, forwards", |b, _| b.wanted.force[0]),
    ("foot.reference_vertical_force", "N", "The gait's force on the foot, upwards", |b, _| b.wanted.force[1]),
    ("foot.true_horizontal_force", "N", "Of the plate on the foot, forwards", |b, _| b.contact.force[0]),
    ("foot.true_vertical_force", "N", "Of the plate on the foot, upwards", |b, _| b.contact.force[1]),
    ("foot.force_error", "N", "The gait's vertical force less the true one", |b, _| b.wanted.force[1] - b.contact.force[1]),
    ("foot.stance_force_error", "N", "The rms of `force_error` over the whole of the gait's last stance", |b, _| b.state.score.stance_error),
    ("foot.swing_force", "N", "The true vertical force while the gait is in swing", |b, _| if b.wanted.is_stance { 0.0 } else { b.contact.force[1] }),
    ("foot.true_height", "m", "Of the sole above the plate; below zero, the foot's compression", |b, _| b.contact.place[1]),
    ("foot.slip", "m", "How far the sole has slid under load", |b, _| b.state.body.slip),
    ("gait.phase", "", "The share of the cycle since the gait's heel strike", |b, _| b.wanted.phase),
    ("gait.stance", "", "1 while the gait has the foot on the plate", |b, _| b.wanted.is_stance.into()),
    ("strides", "", "Cycles in which the foot bore at least half its load, and then left the plate", |b, _| b.state.score.strides as f64),
    ("braked", "", "1 once the bench has lost its controller, until a reset", |b, _| b.state.is_braked.into()),
    ("upright.true_position", "rad", "Of the upright against the arm", |b, _| -b.state.body.position[ARM]),
    ("upper_arm.true_position", "rad", "Of the parallelogram's other long side", |b, _| b.state.body.position[ARM]),
];

const CHARTS: [(&str, &str); 12] = [
    ("Vertical force", "foot.*vertical_force"),
    ("Horizontal force", "foot.*horizontal_force"),
    ("Error of the vertical force", "foot.*force_error"),
    ("Hip angle", "hip.*position"),
    ("Knee angle", "knee.*position"),
    ("Hip error", "hip.tracking_error"),
    ("Arm angle", "arm.*position"),
    ("Slide", "slide.*position"),
    ("Height of the sole", "foot.true_height"),
    ("Knee torque", "knee.*_torque"),
    ("Motor torques", "*.motor_torque"),
    ("Motor currents", "*.current"),
];

pub(super) fn write(bench: &Bench, outputs: &mut [f64]) {
    let parts = [
        (&OF_AN_AXIS[..], AXES.len()),
        (&OF_A_CELL[..], CELLS.len()),
        (&OF_THE_BENCH[..], 1),
    ];
    let mut outputs = outputs.iter_mut();
    for (rows, count) in parts {
        for index in 0..count {
            for ((.., read), output) in rows.iter().zip(&mut outputs) {
                *output = read(bench, index);
            }
        }
    }
}

/// These `rows` for each axis. The slide has forces and lengths in place of torques and angles.
fn of_axes<Access>(plant: &str, rows: &[declare::Row<Access>]) -> Vec<Signal> {
    let mut all = AXES.map(|axis| signals(&format!("{plant}.{axis}"), rows));
    for signal in &mut all[SLIDE] {
        if let Some(stem) = signal.name.strip_suffix("torque") {
            signal.name = format!("{stem}force");
        }
        signal.unit = signal.unit.replace("N·m", "N").replace("rad", "m");
    }
    all.concat()
}

pub(super) fn declare(plant: &str) -> Interface {
    let cells = CELLS.map(|cell| signals(&format!("{plant}.{cell}"), &OF_A_CELL));
    let outputs = [
        of_axes(plant, &OF_AN_AXIS),
        cells.concat(),
        signals(plant, &OF_THE_BENCH),
    ];
    Interface {
        inputs: of_axes(plant, &INPUT),
        outputs: outputs.concat(),
        charts: charts(plant, &CHARTS),
        ..Interface::default()
    }
}
