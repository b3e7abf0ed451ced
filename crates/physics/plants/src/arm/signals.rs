//! Sets the arm's inputs, and reads its outputs.

use nalgebra::Isometry3;
use twinstep_drives::Mode;
use twinstep_lanes::{Lanewise, Mask, Real};

use super::interface::{ARM_OUTPUTS, JOINT_INPUTS, JOINT_OUTPUTS, POSE_OUTPUTS};
use super::joints::{Joints, TARGETS};
use super::safety::{Reason, Safety};
use super::{Arm, PayloadSpec};

#[inline(always)]
fn write_pose(pose: &Isometry3<f64>, outputs: &mut [f64]) {
    outputs[..3].copy_from_slice(pose.translation.vector.as_slice());
    outputs[3..POSE_OUTPUTS].copy_from_slice(pose.rotation.coords.as_slice());
}

impl<T: Real> Arm<T> {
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
        let (of_arm, mut of_teeth) = of_arm.split_at_mut(ARM_OUTPUTS.len());
        if let Some(tool_from_tcp) = &self.tool_from_tcp {
            let of_tcp;
            (of_tcp, of_teeth) = of_teeth.split_at_mut(POSE_OUTPUTS);
            write_pose(&(self.world_from_tool * tool_from_tcp), of_tcp);
        }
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
        write_pose(&self.world_from_tool, of_arm);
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
