//! The static equilibrium of an arm that has faults from the start.

use twinstep_drives::{Condition, Sensed, Servo};
use twinstep_lanes::Real;

use super::joints::JointState;
use super::{Arm, Saved};

impl<T: Real> Arm<T> {
    /// As [`Plant::settle`](twinstep_sim::Plant::settle).
    ///
    /// Each output encoder reads its joint's start position, the gears carry the true load, and
    /// the servos' integrators supply what their model lacks. A collision or a failure under load
    /// is an event, and still happens in the first step.
    pub(super) fn settle_faults(&mut self) -> bool {
        let states = self.each_joint().map(|(joints, lane)| joints.state(lane));
        let mut joints: Vec<_> = states.collect();
        let is_healthy = |joint: &JointState| {
            joint.drive.condition == Condition::default() && !joint.sensor_faults.any()
        };
        if self.state.undeclared_mass == 0.0 && joints.iter().all(is_healthy) {
            return false;
        }
        let start: Vec<_> = joints.iter().map(|joint| joint.position).collect();
        let true_position = |joint: &JointState| {
            let [(scale, bias), ..] = joint.sensor_faults.scale_and_bias();
            (joint.position - bias) / scale
        };
        let mut position: Vec<_> = joints.iter().map(true_position).collect();
        self.spec.follow_leaders(&mut position);
        let declared = self.workspace.loads_at_rest(&self.declared_tree, &start);
        let carried = self.workspace.loads_at_rest(&self.tree, &position);

        let mut has_moved = false;
        for (index, joint) in joints.iter_mut().enumerate() {
            if !self.spec.role(index).is_driven() {
                joint.position = position[index];
                continue;
            }
            let ((block, lane), spec) = (self.joint(index), &self.spec.joints[index].drive);
            let (model, condition) = (block.drives.drive(lane), joint.drive.condition);
            let (position, torque) = (position[index], carried[index].torque);
            let drive = model.at_rest_with(&condition, position, torque);
            let healthy = model.at_rest(position, torque);

            let [_, rotor, current] = joint.sensor_faults.scale_and_bias();
            let read = |(scale, bias): (f64, f64), value: f64| scale * value + bias;
            let sensed = Sensed {
                link: Some(start[index]),
                rotor: Some(read(rotor, drive.rotor_position)),
                current: read(current, drive.current()),
            };
            let offset = (torque - declared[index].torque)
                + spec.torque_per_ampere() * (sensed.current - healthy.current());
            let servo = Servo::new(spec, self.step);
            let servo = servo.at_rest_with(start[index], sensed, declared[index], offset);

            let before = (joint.position, joint.drive.rotor_position, joint.servo);
            if (position, drive.rotor_position, servo) != before {
                (joint.position, joint.drive, joint.servo) = (position, drive, servo);
                has_moved = true;
            }
        }
        let state = self.state.clone();
        self.set_state(Saved { joints, state });
        has_moved
    }
}
