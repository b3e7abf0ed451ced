//! The outputs. Each is declared where it is read, so that declarations and values stay consistent.

use std::fmt::Display;

use twinstep_mobile::Arm;
use twinstep_sim::Signal;

use super::harvest::FruitStatus;
use super::{Rover, signal};

/// Receives an output's name, unit, description and value.
trait Sink: FnMut(&dyn Display, &str, &str, f64) {}
impl<F: FnMut(&dyn Display, &str, &str, f64)> Sink for F {}

/// The names and units of a planar pose's components.
const POSE: [(&str, &str); 3] = [("x", "m"), ("y", "m"), ("heading", "rad")];
const VELOCITY: [(&str, &str); 2] = [("speed", "m/s"), ("yaw_rate", "rad/s")];

impl Rover {
    pub(super) fn declare_outputs(&self) -> Vec<Signal> {
        let mut signals = Vec::new();
        self.visit(&mut |name: &dyn Display, unit: &str, text: &str, _| {
            signals.push(signal(format!("{}.{name}", self.name), unit, text));
        });
        signals
    }

    pub(super) fn read_outputs(&self, outputs: &mut [f64]) {
        let mut next = 0;
        self.visit(&mut |_: &dyn Display, _: &str, _: &str, value| {
            outputs[next] = value;
            next += 1;
        });
    }

    fn visit(&self, put: &mut impl Sink) {
        self.visit_joints(put);
        self.visit_navigation(put);
        self.visit_hand(put);
        self.visit_truth(put);
        self.visit_score(put);
    }

    fn visit_joints(&self, put: &mut impl Sink) {
        let (state, base) = (&self.state, &self.state.base);
        let [left, right] = &base.wheels;
        let of_base = [
            ("left_wheel", left.angle, left.velocity),
            ("right_wheel", right.angle, right.velocity),
            (
                "articulation",
                base.pose.articulation,
                base.articulation_rate,
            ),
            ("pitch", state.pitch.position, state.pitch.velocity),
        ];
        let of_arm = Arm::JOINT_NAMES.into_iter().zip(&state.joints);
        let of_arm = of_arm.map(|(name, joint)| (name, joint.position, joint.velocity));
        for (joint, position, velocity) in of_base.into_iter().chain(of_arm) {
            let reading = self.spec.sensors.encode(position);
            put(
                &format_args!("{joint}.position"),
                "rad",
                "position measured by the encoder",
                reading,
            );
            put(
                &format_args!("{joint}.velocity"),
                "rad/s",
                "velocity, measured without error",
                velocity,
            );
            put(
                &format_args!("{joint}.true_position"),
                "rad",
                "true joint position",
                position,
            );
        }
        put(
            &"stopped",
            "",
            "1 from a stop until its release",
            f64::from(state.is_stopped),
        );
    }

    fn visit_navigation(&self, put: &mut impl Sink) {
        let (odometry, localisation) = (&self.state.odometry, &self.state.localisation);
        let ([speed, yaw_rate], pose) = (odometry.velocity, &odometry.pose);
        let values = [pose.x, pose.y, pose.heading, speed, yaw_rate];
        for ((name, unit), value) in POSE.into_iter().chain(VELOCITY).zip(values) {
            let text = "wheel odometry of the front module";
            put(&format_args!("odometry.{name}"), unit, text, value);
        }
        for ((name, unit), value) in POSE.into_iter().zip(localisation.fix) {
            let text = "pose of the front module at the latest fix, with noise";
            put(&format_args!("localisation.{name}"), unit, text, value);
        }
        put(
            &"localisation.fixes",
            "",
            "number of localisation fixes so far",
            localisation.fixes,
        );
    }

    fn visit_hand(&self, put: &mut impl Sink) {
        let (view, harvest) = (&self.state.view, &self.state.harvest);
        put(
            &"gripper.closure",
            "",
            "gripper closure, from 0 (open) to 1 (closed)",
            harvest.closure,
        );
        let holding = f64::from(harvest.held.is_some());
        put(
            &"gripper.holding",
            "",
            "1 while the gripper holds a fruit",
            holding,
        );
        put(
            &"camera.frames",
            "",
            "number of camera frames so far",
            view.frames,
        );
        for (slot, sighting) in view.sightings.iter().enumerate() {
            let fruit = sighting.map_or(-1.0, |sighting| sighting.fruit as f64);
            let text = "index of a fruit detected in the latest frame, nearest first, or -1";
            put(&format_args!("sighting_{slot}.fruit"), "", text, fruit);
            let position = sighting.map_or([0.0; 3], |sighting| sighting.position);
            for (axis, value) in ["x", "y", "z"].into_iter().zip(position) {
                let text = "position of the detected fruit in the camera frame, with noise";
                put(&format_args!("sighting_{slot}.{axis}"), "m", text, value);
            }
        }
    }

    fn visit_truth(&self, put: &mut impl Sink) {
        let (truth, base) = (&self.truth, &self.state.base);
        let (pose, tool) = (&base.pose, &truth.world_from_tool);
        for ((name, unit), value) in POSE.into_iter().zip([pose.x, pose.y, pose.heading]) {
            let text = "true pose of the front module in the world";
            put(
                &format_args!("base_{name}.true_position"),
                unit,
                text,
                value,
            );
        }
        for ((name, unit), value) in VELOCITY.into_iter().zip(base.velocity) {
            put(
                &format_args!("true_{name}"),
                unit,
                "true velocity of the front module",
                value,
            );
        }
        let back = self.spec.robot.world_from_back(pose).translation;
        for (axis, value) in [("x", back.x), ("y", back.y)] {
            let text = "true position of the back module in the world";
            put(&format_args!("back_{axis}"), "m", text, value);
        }
        for (axis, &value) in ["x", "y", "z"].into_iter().zip(&tool.translation.vector) {
            let text = "true position of the tool in the world";
            put(&format_args!("tool_{axis}"), "m", text, value);
        }
        for (axis, &value) in ["x", "y", "z", "w"].into_iter().zip(&tool.rotation.coords) {
            let text = "true orientation of the tool, as a quaternion";
            put(&format_args!("tool_q{axis}"), "", text, value);
        }
    }

    fn visit_score(&self, put: &mut impl Sink) {
        let (truth, state, harvest) = (&self.truth, &self.state, &self.state.harvest);
        let goals = state
            .tool_goal
            .iter()
            .zip(&truth.world_from_tool.translation.vector);
        let gaps = goals.map(|(goal, actual)| goal.map_or(0.0, |goal| goal - actual));
        let tool_error = gaps.fold(0.0, |sum, gap| sum + gap * gap).sqrt();
        let mean_error = state.cross_track_integral / state.travelled.max(f64::MIN_POSITIVE);
        let picked = harvest.count(|status| status == FruitStatus::Picked);
        let skipped = harvest.count(|status| matches!(status, FruitStatus::Skipped(_)));
        for (name, unit, text, value) in [
            (
                "arm_clearance",
                "m",
                "true minimum distance from the arm to a collision",
                truth.arm_clearance,
            ),
            (
                "base_clearance",
                "m",
                "true minimum distance between the base and a row, capped at 10 m",
                truth.base_clearance,
            ),
            (
                "tip_over_margin",
                "rad",
                "true static tip-over margin",
                truth.tip_over_margin,
            ),
            (
                "manipulability",
                "",
                "true manipulability index of the arm, c_mod",
                truth.manipulability,
            ),
            (
                "travelled",
                "m",
                "true distance covered, forwards and backwards",
                state.travelled,
            ),
            (
                "progress",
                "m",
                "true distance along the route",
                truth.progress,
            ),
            (
                "cross_track_error",
                "m",
                "true distance to the left of the route",
                truth.cross_track_error,
            ),
            (
                "mean_cross_track_error",
                "m",
                "mean absolute cross-track error over the distance travelled",
                mean_error,
            ),
            (
                "tool_error",
                "m",
                "true distance from the tool to `tool_goal_*`, along the axes that are set",
                tool_error,
            ),
            (
                "grasp_error",
                "m",
                "true distance from the tool to the nearest fruit when the gripper last closed",
                harvest.grasp_error,
            ),
            ("fruit.picked", "", "number of fruit picked", picked),
            (
                "fruit.skipped",
                "",
                "number of fruit that the controller has skipped",
                skipped,
            ),
            (
                "fruit.missed",
                "",
                "number of failed grasps",
                harvest.misses,
            ),
        ] {
            put(&name, unit, text, value);
        }
    }
}
