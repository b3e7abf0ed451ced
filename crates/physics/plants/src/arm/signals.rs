//! The arm's inputs and outputs: their declarations, setters and readers.

use twinstep_drives::Mode;
use twinstep_lanes::{Lanewise, Mask, Real};
use twinstep_sim::{Chart, Interface, Mechanism, Signal};

use super::joints::{Joints, TARGETS};
use super::safety::{Reason, Safety};
use super::{Arm, PayloadSpec};

/// A name, a unit and a description.
type Declaration = (&'static str, &'static str, &'static str);

const JOINT_INPUTS: [Declaration; 5] = [
    ("target_position", "rad", "position setpoint"),
    (
        "target_velocity",
        "rad/s",
        "velocity setpoint, or velocity feed-forward",
    ),
    ("target_acceleration", "rad/s²", "acceleration feed-forward"),
    (
        "target_torque",
        "N·m",
        "motor torque setpoint referred to the output, or torque feed-forward",
    ),
    (
        "mode",
        "",
        "control mode: 0 inferred from the targets that are set, 1 position, 2 velocity, 3 torque, 4 hold",
    ),
];

const ARM_INPUTS: [Declaration; 12] = [
    ("payload_mass", "kg", "mass of the payload"),
    (
        "payload_x",
        "m",
        "payload's centre of mass in the tool frame",
    ),
    (
        "payload_y",
        "m",
        "payload's centre of mass in the tool frame",
    ),
    (
        "payload_z",
        "m",
        "payload's centre of mass in the tool frame",
    ),
    (
        "external_force_x",
        "N",
        "force to apply to the tool, in world axes",
    ),
    (
        "external_force_y",
        "N",
        "force to apply to the tool, in world axes",
    ),
    (
        "external_force_z",
        "N",
        "force to apply to the tool, in world axes",
    ),
    (
        "external_torque_x",
        "N·m",
        "torque to apply to the tool, in world axes",
    ),
    (
        "external_torque_y",
        "N·m",
        "torque to apply to the tool, in world axes",
    ),
    (
        "external_torque_z",
        "N·m",
        "torque to apply to the tool, in world axes",
    ),
    ("stop", "", "1 for a protective stop, 2 to brake"),
    (
        "release",
        "",
        "a rising edge to 1 ends a stop and unsets the targets",
    ),
];

const JOINT_OUTPUTS: [Declaration; 19] = [
    ("position", "rad", "position measured by the output encoder"),
    (
        "velocity",
        "rad/s",
        "velocity derived from the motor encoder",
    ),
    (
        "current",
        "A",
        "motor current measured by the current sensor",
    ),
    (
        "motor_position",
        "rad",
        "position measured by the motor encoder, divided by the gear ratio",
    ),
    (
        "encoder_valid",
        "",
        "1 if `position` is a new reading, else 0",
    ),
    (
        "vibration",
        "rad/s²",
        "angular acceleration of the link about the joint, from an ideal accelerometer",
    ),
    ("true_position", "rad", "true position of the link"),
    ("true_velocity", "rad/s", "true velocity of the link"),
    (
        "true_motor_position",
        "rad",
        "true rotor position, divided by the gear ratio",
    ),
    (
        "true_motor_velocity",
        "rad/s",
        "true rotor velocity, divided by the gear ratio",
    ),
    (
        "tracking_error",
        "rad",
        "commanded minus true position; 0 in torque mode without a target position",
    ),
    (
        "wind_up",
        "rad",
        "true torsional deflection of the gear, including backlash",
    ),
    ("gear_torque", "N·m", "true torque on the link"),
    (
        "friction_torque",
        "N·m",
        "true friction and brake torque, at the output",
    ),
    (
        "transmission_error",
        "rad",
        "true lead of the unloaded output over the motor",
    ),
    (
        "motor_torque",
        "N·m",
        "true motor torque, multiplied by the gear ratio",
    ),
    ("voltage", "V", "true phase voltage"),
    ("temperature", "°C", "true temperature of the housing"),
    (
        "winding_temperature",
        "°C",
        "true temperature of the winding",
    ),
];

const ARM_OUTPUTS: [Declaration; 21] = [
    ("tool_x", "m", "true position of the tool in the world"),
    ("tool_y", "m", "true position of the tool in the world"),
    ("tool_z", "m", "true position of the tool in the world"),
    (
        "tool_qx",
        "",
        "true orientation of the tool, as a quaternion",
    ),
    (
        "tool_qy",
        "",
        "true orientation of the tool, as a quaternion",
    ),
    (
        "tool_qz",
        "",
        "true orientation of the tool, as a quaternion",
    ),
    (
        "tool_qw",
        "",
        "true orientation of the tool, as a quaternion",
    ),
    (
        "tool_force_x",
        "N",
        "external force on the tool, in world axes",
    ),
    (
        "tool_force_y",
        "N",
        "external force on the tool, in world axes",
    ),
    (
        "tool_force_z",
        "N",
        "external force on the tool, in world axes",
    ),
    (
        "tool_torque_x",
        "N·m",
        "external torque on the tool, in world axes",
    ),
    (
        "tool_torque_y",
        "N·m",
        "external torque on the tool, in world axes",
    ),
    (
        "tool_torque_z",
        "N·m",
        "external torque on the tool, in world axes",
    ),
    ("safety_state", "", "0 normal, 1 protective stop, 2 braked"),
    (
        "stop_reason",
        "",
        "0 none, 1 requested, 2 joint limit, 3 speed limit, 4 following error, 5 overheating, \
         6 encoder lost, 7 overload, 8 power lost",
    ),
    (
        "stop_joint",
        "",
        "index of the joint that caused the stop, or -1",
    ),
    ("carried_mass", "kg", "declared mass of the payload"),
    (
        "energy_supplied",
        "J",
        "net energy supplied to the motors since the start",
    ),
    ("energy_copper", "J", "copper loss in the windings"),
    (
        "energy_friction",
        "J",
        "energy lost to friction and the brakes",
    ),
    (
        "energy_gear",
        "J",
        "energy lost to damping, hysteresis and impacts in the gears",
    ),
];

const CHARTS: [(&str, &str); 6] = [
    ("Joint positions", "position"),
    ("Tracking error", "tracking_error"),
    ("Motor currents", "current"),
    ("Gear wind-up", "wind_up"),
    ("Friction", "friction_torque"),
    ("Housing temperature", "temperature"),
];

impl<T: Real> Arm<T> {
    pub(super) fn declare(&self) -> Interface {
        let (plant, spec) = (&self.name, &self.spec);
        let joints = || {
            spec.joints
                .iter()
                .map(|joint| format!("{plant}.{}", joint.name))
        };
        let signals = |of_joint: &[Declaration], of_arm: &[Declaration]| {
            let per_joint =
                joints().flat_map(|owner| of_joint.iter().map(move |d| (owner.clone(), d)));
            per_joint
                .chain(
                    of_arm
                        .iter()
                        .map(|declaration| (plant.clone(), declaration)),
                )
                .map(|(owner, &(name, unit, description))| Signal {
                    name: format!("{owner}.{name}"),
                    unit: unit.to_owned(),
                    description: description.to_owned(),
                })
                .collect()
        };
        let faults = self.sites.iter().map(|&site| self.declare_fault(site));
        let charts = CHARTS.map(|(title, quantity)| Chart {
            title: title.to_owned(),
            signals: format!("{plant}.*.{quantity}"),
        });
        let mut interface = Interface {
            inputs: signals(&JOINT_INPUTS, &ARM_INPUTS),
            outputs: signals(&JOINT_OUTPUTS, &ARM_OUTPUTS),
            faults: faults.collect(),
            charts: charts.into(),
            rings: Vec::new(),
            plans: Vec::new(),
            mechanisms: vec![Mechanism {
                plant: plant.clone(),
                urdf: spec.urdf.clone(),
                joints: spec.joints.iter().map(|joint| joint.name.clone()).collect(),
                tool: spec.tool.clone(),
                mounting: spec.mounting,
            }],
        };
        self.declare_teeth(&mut interface);
        interface
    }

    #[inline(always)]
    pub(super) fn set_input(&mut self, input: usize, value: Option<f64>) {
        let (count, joints) = (JOINT_INPUTS.len(), self.spec.joints.len());
        if input >= count * joints {
            return self.set_arm_input(input - count * joints, value);
        }
        let (joints, lane) = self.joint_mut(input / count);
        if input % count < TARGETS.len() {
            return joints.command(lane, input % count, value);
        }
        let mode = match value {
            None | Some(0.0) => None,
            Some(1.0) => Some(Mode::Position),
            Some(2.0) => Some(Mode::Velocity),
            Some(3.0) => Some(Mode::Torque),
            Some(_) => Some(Mode::Hold),
        };
        joints.servo.chosen_mode.set_lane(lane, &mode);
    }

    #[inline(never)]
    fn set_arm_input(&mut self, input: usize, value: Option<f64>) {
        let (state, initial) = (&mut self.state, &self.spec.payload);
        let before = state.payload;
        match input {
            0 => {
                state.payload.mass = value
                    .unwrap_or(initial.mass)
                    .clamp(0.0, PayloadSpec::MAX_MASS)
            }
            1..=3 => {
                state.payload.center[input - 1] = value
                    .unwrap_or(initial.center[input - 1])
                    .clamp(-PayloadSpec::MAX_OFFSET, PayloadSpec::MAX_OFFSET)
            }
            4..=9 => {
                state.wrench[input - 4] = value.unwrap_or(0.0);
                return self.update_external_force_flag();
            }
            10 => state.stop_input = value.unwrap_or(0.0),
            _ => {
                let pressed = value.is_some_and(|value| value >= 0.5);
                state.release_due |= pressed && !state.release_input;
                state.release_input = pressed;
            }
        }
        if state.payload != before {
            self.update_payload();
        }
    }

    /// Applies the `stop` and `release` inputs, after all commands of the tick.
    #[inline]
    pub(super) fn apply_stop_inputs(&mut self) {
        let state = &mut self.state;
        let release = std::mem::take(&mut state.release_due);
        if state.stop_input >= 1.5 {
            state.safety.brake(Reason::Requested, None);
        } else if state.stop_input >= 0.5 {
            state.safety.stop(Reason::Requested, None);
        } else if release && state.safety.is_stopped() {
            state.safety = Safety::default();
            for joints in &mut self.joints {
                joints.forget_commands();
            }
        }
    }

    pub(super) fn read_outputs(&self, outputs: &mut [f64]) {
        let state = &self.state;
        let (of_joints, of_arm) =
            outputs.split_at_mut(self.spec.joints.len() * JOINT_OUTPUTS.len());
        let (of_arm, of_teeth) = of_arm.split_at_mut(ARM_OUTPUTS.len());
        if !of_teeth.is_empty() {
            self.read_teeth(of_teeth);
        }
        let (rows, mut energy) = (of_joints.as_chunks_mut().0, [0.0; 4]);
        T::run(
            #[inline(always)]
            || {
                for (rows, joints) in rows.chunks_mut(T::LANES).zip(&self.joints) {
                    joints.read_outputs(rows, &mut energy);
                }
            },
        );
        let pose = &self.world_from_tool;
        of_arm[..3].copy_from_slice(pose.translation.vector.as_slice());
        of_arm[3..7].copy_from_slice(pose.rotation.coords.as_slice());
        of_arm[7..13].copy_from_slice(&state.wrench_on_tool());
        of_arm[13..16].copy_from_slice(&state.safety.signals());
        of_arm[16] = state.payload.mass;
        of_arm[17..].copy_from_slice(&energy);
    }
}

impl<T: Real> Joints<T> {
    /// Fills a row for each joint, and adds to the arm's `energy`.
    #[inline(always)]
    fn read_outputs(&self, rows: &mut [[f64; JOINT_OUTPUTS.len()]], energy: &mut [f64; 4]) {
        let (link, readings, drive) = (&self.link, &self.servo.readings, &self.drives.now);
        let wanted = self.servo.wanted_position();
        let columns: [&T; JOINT_OUTPUTS.len()] = [
            &readings.position,
            &readings.velocity,
            &readings.current,
            &readings.motor_position,
            &readings.position_age.equals(0.0).select(T::ONE, T::ZERO),
            &link.acceleration,
            &link.position,
            &link.velocity,
            &drive.rotor_position,
            &drive.rotor_velocity,
            &(wanted.is_some).select(wanted.value - link.position, T::ZERO),
            &drive.wind_up,
            &drive.gear_torque,
            &drive.friction_torque,
            &drive.transmission_error,
            &drive.motor_torque,
            drive.voltage(),
            drive.housing_temperature(),
            drive.winding_temperature(),
        ];
        for (lane, row) in rows.iter_mut().enumerate() {
            for (output, column) in row.iter_mut().zip(columns) {
                *output = column.lane(lane);
            }
            let own = drive.energy.lane(lane);
            let parts = [own.supplied, own.copper, own.friction, own.gear];
            for (total, part) in energy.iter_mut().zip(parts) {
                *total += part;
            }
        }
    }
}
