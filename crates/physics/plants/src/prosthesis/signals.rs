//! The bench's inputs, outputs and charts.

use twinstep_sim::{Interface, Signal};

use super::{ARM, AXES, Bench, CELLS, SLIDE};
use crate::declare::{self, charts, signals};

/// An output of the part with an index.
type Row = declare::Row<fn(&Bench, usize) -> f64>;

#[rustfmt::skip]
const INPUT: [declare::Row<()>; 1] = [
    ("target_torque", "N·m", "Motor torque setpoint, referred to the axis. While it is unset, the brake holds.", ()),
];

/// Names and units are those of a revolute axis.
#[rustfmt::skip]
const AXIS_OUTPUTS: [Row; 12] = [
    ("position", "rad", "Position measured by the motor encoder", |b, i| b.state.sensors.position[i]),
    ("velocity", "rad/s", "Filtered derivative of `position`", |b, i| b.state.sensors.velocity[i]),
    ("current", "A", "Motor current measured by the current sensor", |b, i| b.state.sensors.current[i]),
    ("reference_position", "rad", "Reference position from the gait", |b, i| b.reference.position[i]),
    ("reference_velocity", "rad/s", "Derivative of `reference_position`", |b, i| b.reference.velocity[i]),
    ("reference_torque", "N·m", "Motor torque that the gait requires, without friction", |b, i| b.reference_effort[i]),
    ("true_position", "rad", "True position of the axis", |b, i| b.state.body.position[i]),
    ("true_velocity", "rad/s", "True velocity of the axis", |b, i| b.state.body.velocity[i]),
    ("motor_torque", "N·m", "True motor torque, referred to the axis", |b, i| b.state.body.effort[i]),
    ("gear_torque", "N·m", "Torque that the gear transmits to the axis", |b, i| b.state.body.load[i]),
    ("tracking_error", "rad", "`reference_position` minus `true_position`", |b, i| b.reference.position[i] - b.state.body.position[i]),
    ("at_end_stop", "", "1 while the axis presses on an end stop", |b, i| b.is_at_stop(i).into()),
];

#[rustfmt::skip]
const CELL_OUTPUTS: [Row; 2] = [
    ("horizontal_force", "N", "This load cell's reading of the force on the foot, forwards", |b, i| b.state.sensors.forces[i][0]),
    ("vertical_force", "N", "This load cell's reading of the force on the foot, upwards", |b, i| b.state.sensors.forces[i][1]),
];

#[rustfmt::skip]
const BENCH_OUTPUTS: [Row; 17] = [
    ("foot.horizontal_force", "N", "The sum of the load cells, forwards", |b, _| b.state.sensors.forces.iter().map(|f| f[0]).sum()),
    ("foot.vertical_force", "N", "The sum of the load cells, upwards", |b, _| b.state.sensors.forces.iter().map(|f| f[1]).sum()),
    ("foot.reference_horizontal_force", "N", "Reference ground reaction force, forwards", |b, _| b.reference.force[0]),
    ("foot.reference_vertical_force", "N", "Reference ground reaction force, upwards", |b, _| b.reference.force[1]),
    ("foot.true_horizontal_force", "N", "True ground reaction force, forwards", |b, _| b.contact.force[0]),
    ("foot.true_vertical_force", "N", "True ground reaction force, upwards", |b, _| b.contact.force[1]),
    ("foot.force_error", "N", "Reference minus true vertical force", |b, _| b.reference.force[1] - b.contact.force[1]),
    ("foot.stance_force_error", "N", "RMS of `force_error` over the last complete stance phase", |b, _| b.state.score.stance_error),
    ("foot.swing_force", "N", "The true vertical force while the gait is in swing", |b, _| if b.reference.is_stance { 0.0 } else { b.contact.force[1] }),
    ("foot.true_height", "m", "True height of the sole above the plate; a negative value is the foot's compression", |b, _| b.contact.place[1]),
    ("foot.slip", "m", "How far the sole has slid under load", |b, _| b.state.body.slip),
    ("gait.phase", "", "Fraction of the gait cycle since heel strike", |b, _| b.reference.phase),
    ("gait.stance", "", "1 during the stance phase of the reference gait", |b, _| b.reference.is_stance.into()),
    ("strides", "", "Number of cycles in which the foot carried at least half its reference load, and then left the plate", |b, _| b.state.score.strides as f64),
    ("braked", "", "1 once the bench has lost its controller, until a reset", |b, _| b.state.is_braked.into()),
    ("upright.true_position", "rad", "True angle of the upright relative to the arm", |b, _| -b.state.body.position[ARM]),
    ("upper_arm.true_position", "rad", "True angle of the parallelogram's upper bar", |b, _| b.state.body.position[ARM]),
];

const CHARTS: [(&str, &str); 12] = [
    ("Vertical force", "foot.*vertical_force"),
    ("Horizontal force", "foot.*horizontal_force"),
    ("Vertical force error", "foot.*force_error"),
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
        (&AXIS_OUTPUTS[..], AXES.len()),
        (&CELL_OUTPUTS[..], CELLS.len()),
        (&BENCH_OUTPUTS[..], 1),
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
    let cells = CELLS.map(|cell| signals(&format!("{plant}.{cell}"), &CELL_OUTPUTS));
    let outputs = [
        of_axes(plant, &AXIS_OUTPUTS),
        cells.concat(),
        signals(plant, &BENCH_OUTPUTS),
    ];
    Interface {
        inputs: of_axes(plant, &INPUT),
        outputs: outputs.concat(),
        charts: charts(plant, &CHARTS),
        ..Interface::default()
    }
}
