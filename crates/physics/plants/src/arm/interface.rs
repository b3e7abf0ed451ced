//! The declarations of the arm's inputs, outputs and charts.

use twinstep_lanes::Real;
use twinstep_sim::{Chart, Interface, Mechanism, Signal};

use super::{Arm, JointRole};

/// A name, a unit and a description.
type Declaration = (&'static str, &'static str, &'static str);

pub(super) const JOINT_INPUTS: [Declaration; 5] = [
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

pub(super) const ARM_INPUTS: [Declaration; 12] = [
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

pub(super) const JOINT_OUTPUTS: [Declaration; 19] = [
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

pub(super) const ARM_OUTPUTS: [Declaration; 21] = [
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

/// The TCP's outputs are these first ones of [`ARM_OUTPUTS`], which are the tool's pose.
pub(super) const POSE_OUTPUTS: usize = 7;

/// The index of the output `true_velocity` of `joint`.
pub(super) fn true_velocity_output(joint: usize) -> usize {
    let before = JOINT_OUTPUTS
        .iter()
        .take_while(|it| it.0 != "true_velocity");
    joint * JOINT_OUTPUTS.len() + before.count()
}

/// The description of a signal of a prismatic joint.
fn linear_description(text: &str) -> String {
    let text = text.replace(
        "angular acceleration of the link about",
        "acceleration of the link along",
    );
    let text = text.replace(
        "torsional deflection of the gear",
        "deflection of the screw",
    );
    text.replace("motor torque", "motor force")
        .replace("true torque", "true force")
        .replace("brake torque", "brake force")
        .replace("torque feed", "force feed")
}

impl<T: Real> Arm<T> {
    fn signals(&self, of_joint: &[Declaration], of_arm: &[Declaration]) -> Vec<Signal> {
        let (plant, spec) = (&self.name, &self.spec);
        let mut signals = Vec::new();
        for (index, joint) in spec.joints.iter().enumerate() {
            signals.extend(of_joint.iter().map(|&(name, unit, text)| Signal {
                name: format!("{plant}.{}.{name}", joint.name),
                unit: spec.unit(index, unit).to_owned(),
                description: match spec.is_prismatic(index) {
                    true => linear_description(text),
                    false => text.to_owned(),
                },
            }));
        }
        signals.extend(of_arm.iter().map(|&(name, unit, text)| Signal {
            name: format!("{plant}.{name}"),
            unit: unit.to_owned(),
            description: text.to_owned(),
        }));
        signals
    }

    pub(super) fn declare(&self) -> Interface {
        let (plant, spec) = (&self.name, &self.spec);
        let mut inputs = self.signals(&JOINT_INPUTS, &ARM_INPUTS);
        for coupling in &self.couplings {
            let description = match spec.role(coupling.joint) {
                JointRole::Mimic => "ignored: the joint follows its leader",
                _ => "ignored: the joint is locked",
            };
            let own = inputs.iter_mut().skip(coupling.joint * JOINT_INPUTS.len());
            for input in own.take(JOINT_INPUTS.len()) {
                input.description = description.to_owned();
            }
        }
        let mut outputs = self.signals(&JOINT_OUTPUTS, &ARM_OUTPUTS);
        if spec.tcp().is_some() {
            let pose = ARM_OUTPUTS[..POSE_OUTPUTS].iter();
            outputs.extend(pose.map(|&(name, unit, text)| Signal {
                name: format!("{plant}.{}", name.replace("tool", "tcp")),
                unit: unit.to_owned(),
                description: text.replace("tool", "TCP"),
            }));
        }
        let faults = self.sites.iter().map(|&site| self.declare_fault(site));
        let charts = CHARTS.map(|(title, quantity)| Chart {
            title: title.to_owned(),
            signals: format!("{plant}.*.{quantity}"),
        });
        let mut interface = Interface {
            inputs,
            outputs,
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
}
